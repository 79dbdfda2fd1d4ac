"""Text, plots, HTML, CSV and VTU, all drawn from plain records."""
