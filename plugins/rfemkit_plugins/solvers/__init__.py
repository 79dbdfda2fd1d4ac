"""Ways to find collapse."""
