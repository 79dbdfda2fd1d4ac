"""The report's plots, each drawn on matplotlib axes that you supply."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from rfemkit.errors import InputError, suggest
from rfemkit.report.charts import FAILED, convergence, correlation, histogram
from rfemkit.report.maps import draw_elements, draw_mechanism
from rfemkit.report.section_plot import draw_section
from rfemkit.report.summary import words
from rfemkit.running.model import Replay

if TYPE_CHECKING:
    from rfemkit.result import Result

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


def section(result: "Result", axes: Axes) -> None:
    """The mesh, materials, supports, water and loads."""
    draw_section(axes, result._model())


def field(replay: Replay, axes: Axes, name: str = "cohesion") -> None:
    """One property of one realisation. The colours span the materials in which it varies."""
    if name not in replay.properties:
        raise InputError(f"there is no property {name!r}. {suggest(name, replay.properties)}")
    by_region = (replay.properties[name][elements] for elements in replay.mesh.regions.values())
    varying = [values for values in by_region if np.ptp(values) > 0]
    extend = "both" if 0 < len(varying) < len(replay.mesh.regions) else "neither"
    draw_elements(axes, replay.mesh, replay.properties[name], words(name), "cividis_r", extend)
    if varying:
        axes.collections[-1].set_clim(np.hstack(varying).min(), np.hstack(varying).max())


def mechanism(replay: Replay, axes: Axes) -> None:
    draw_mechanism(axes, replay.mesh, replay.outcome.mechanism)


def influence(result: "Result", axes: Axes, name: str = "cohesion") -> None:
    """Where a random property matters."""
    values = result.influence.get(name)
    if values is None:
        raise InputError(f"there is no map of {name!r}. {suggest(name, result.influence)}")
    draw_elements(axes, result._model().site.mesh, values, "change per sd and area", "RdBu_r")
    axes.collections[-1].set_clim(-np.abs(values).max(), np.abs(values).max())
    axes.set_title(f"Where {words(name)} matters")


def sliding(result: "Result", axes: Axes) -> None:
    """The probability that each element slides."""
    if result.sliding_probability is None:
        raise InputError(_NO_SLIDES)
    draw_elements(
        axes, result._model().site.mesh, result.sliding_probability, "probability", "Reds"
    )
    axes.set_title("Probability of sliding")


def sliding_areas(result: "Result", axes: Axes) -> None:
    """The distribution of the area that slides, among failures."""
    risk = result._estimate.risk
    if risk is None or risk.sliding_probability is None:
        raise InputError(_NO_SLIDES)
    shares = risk.area_weights / risk.area_weights.sum()
    axes.hist(risk.sliding_areas, 25, weights=shares, color=FAILED, edgecolor="white")
    axes.set(xlabel="sliding area", ylabel="share of failures")
    axes.spines[["top", "right"]].set_visible(False)


_NO_SLIDES = "this result has no failures with a mechanism. Use a sampling method, without only_pf."
