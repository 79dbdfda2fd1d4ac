"""The report's plots, each drawn on matplotlib axes that you supply."""

from rfemkit.report.charts import convergence, correlation, histogram, sliding_areas
from rfemkit.report.maps import field, influence, mechanism, sliding
from rfemkit.report.section_plot import section

__all__ = [
    "convergence",
    "correlation",
    "field",
    "histogram",
    "influence",
    "mechanism",
    "section",
    "sliding",
    "sliding_areas",
]
