"""Maps of where the risk lies."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from rfemkit.fem.mesh import Mesh
from rfemkit.limit_state import Risk
from rfemkit.report.plots import FAILED, draw_elements
from rfemkit.report.summary import words

if TYPE_CHECKING:
    from rfemkit.result import Result


def risk_figure(result: "Result", risk: Risk, mesh: Mesh) -> Figure:
    """A map for each random property and one of sliding; then the areas that slide."""
    maps = [
        (f"Where {words(name)} matters", values, "change per sd, per unit area", "RdBu_r")
        for name, values in result.influence.items()
    ]
    if risk.sliding_probability is not None:
        maps.append(("Probability of sliding", risk.sliding_probability, "probability", "Reds"))
    width, height = np.ptp(mesh.points, axis=0)
    rows = len(maps) + (risk.sliding_probability is not None)
    figure = Figure(
        figsize=(8, rows * float(np.clip(6.5 * height / width + 0.7, 2.2, 5))), layout="constrained"
    )
    panels = figure.subplots(rows, squeeze=False)[:, 0]
    for axes, (title, values, label, colours) in zip(panels, maps, strict=False):
        draw_elements(axes, mesh, values, label, colours)
        largest = float(np.nanmax(np.abs(values)))
        axes.collections[0].set_clim(0 if colours == "Reds" else -largest, largest)
        axes.set_title(title)
    if risk.sliding_probability is not None:
        shares = risk.area_weights / risk.area_weights.sum()
        panels[-1].hist(risk.sliding_areas, 25, weights=shares, color=FAILED, edgecolor="white")
        panels[-1].set(xlabel="sliding area", ylabel="share of failures")
        panels[-1].spines[["top", "right"]].set_visible(False)
    return figure
