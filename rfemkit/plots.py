"""The report's plots, each drawn on matplotlib axes that you supply."""

from rfemkit.api.plots import (
    convergence,
    correlation,
    field,
    flow,
    histogram,
    influence,
    levels,
    mechanism,
    member_forces,
    section,
    sliding,
    sliding_areas,
    timeline,
)

__all__ = [
    "convergence",
    "correlation",
    "field",
    "flow",
    "histogram",
    "influence",
    "levels",
    "mechanism",
    "member_forces",
    "section",
    "sliding",
    "sliding_areas",
    "timeline",
]
