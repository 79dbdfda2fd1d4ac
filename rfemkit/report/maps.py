"""Values drawn over a mesh."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from rfemkit.arrays import Floats
from rfemkit.errors import InputError, suggest
from rfemkit.fem.mesh import Mesh
from rfemkit.report.charts import NO_SLIDES
from rfemkit.report.text import words
from rfemkit.running.replay import Replay

if TYPE_CHECKING:
    from rfemkit.result import Result


def draw_elements(
    axes: Axes, mesh: Mesh, values: Floats, label: str, colours: str, extend: str = "neither"
) -> None:
    cells = PolyCollection(list(mesh.polygons), array=values, cmap=colours, edgecolors="face")
    cells.set_linewidth(0.2)
    axes.add_collection(cells)
    draw_outline(axes, mesh)
    bar = axes.inset_axes((1.02, 0, 0.025, 1))
    axes.figure.colorbar(cells, cax=bar, label=label, extend=extend)


def draw_outline(axes: Axes, mesh: Mesh) -> None:
    ends = mesh.points[mesh.boundary[:, :2]]
    gaps = np.full((len(ends), 1, 2), np.nan)
    axes.plot(*np.concatenate([ends, gaps], 1).reshape(-1, 2).T, color="black", linewidth=0.8)
    axes.set_aspect("equal")
    axes.margins(0.02)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)


def mechanism(replay: Replay, axes: Axes) -> None:
    """The rate of shear strain at collapse, with arrows for the velocity."""
    mesh, mechanism = replay.mesh, replay.outcome.mechanism
    if mechanism is None:
        draw_outline(axes, mesh)
        axes.set_title("No mechanism")
        return
    shear = mechanism.shear_strain / max(mechanism.shear_strain.max(), 1e-300)
    draw_elements(axes, mesh, shear, "shear strain rate", "Reds")
    moving = np.flatnonzero(np.hypot(*mechanism.velocity.T) > 0.05)
    if len(moving):
        spacing = max(np.ptp(mesh.points[moving], axis=0).max() / 22, mesh.size / 80)
        boxes = np.round(mesh.points[moving] / spacing)
        shown = moving[np.unique(boxes, axis=0, return_index=True)[1]]
        arrows = *mesh.points[shown].T, *mechanism.velocity[shown].T
        axes.quiver(*arrows, angles="xy", scale_units="xy", scale=0.9 / spacing, width=0.002)
    axes.set_title("Mechanism")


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
        raise InputError(NO_SLIDES)
    draw_elements(
        axes, result._model().site.mesh, result.sliding_probability, "probability", "Reds"
    )
    axes.set_title("Probability of sliding")
