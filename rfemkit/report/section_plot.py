"""A section as the model understood it."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from rfemkit.fem.ground import Values
from rfemkit.fem.mesh import Mesh
from rfemkit.registry import installed
from rfemkit.report.maps import draw_outline
from rfemkit.roles import Load, Water
from rfemkit.running.model import Model

if TYPE_CHECKING:
    from rfemkit.result import Result


WATER, LOAD = "#1f6fd0", "#b02418"


def draw_section(axes: Axes, model: Model) -> None:
    site, mesh, swatches = model.site, model.site.mesh, []
    mean = model.sampler.realise(model.sampler.at_mean())[0]
    for index, (name, layer) in enumerate(zip(site.materials, mean.ground.layers, strict=True)):
        colour = colormaps["Set3"]((index + 1) % 12)
        cells = list(mesh.polygons[layer.elements])
        axes.add_collection(
            PolyCollection(cells, facecolors=colour, edgecolors="0.45", linewidths=0.25)
        )
        swatches.append(Patch(facecolor=colour, edgecolor="0.45", label=_plain(name)))
    draw_outline(axes, mesh)
    for support in mesh.supports:
        marker, face = ("^", "black") if support.kind == "fixed" else ("o", "white")
        label = _plain(f"{support.name}: {support.kind}")
        x, y = mesh.points[support.edges[:, 2]].T
        axes.plot(x, y, marker, color="black", markerfacecolor=face, markersize=4, label=label)
    if site.water:
        _draw_water(axes, mesh, site.water, mean.water or {})
    for index, (load, values) in enumerate(zip(site.loads, mean.loads, strict=True)):
        _draw_load(axes, mesh, load, values, index)
    for index, (kriging, _) in enumerate(model.sampler.fields.krigings):
        axes.plot(*kriging.points.T, "k.", markersize=3, label=None if index else "measurements")
    handles = [*swatches, *axes.get_legend_handles_labels()[0]]
    axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=2,
        ncols=4,
        frameon=False,
    )
    axes.set_title(f"{len(mesh)} elements")


def _plain(text: str) -> str:
    """Users' names, safe from matplotlib's mathematics and its hiding of a leading underscore."""
    return " " + text.replace("$", r"\$")


def _draw_water(axes: Axes, mesh: Mesh, water: Water, values: Values) -> None:
    """The level at which the pressure ends, found by bisection; and the ponds under it."""
    x = np.linspace(mesh.points[:, 0].min(), mesh.points[:, 0].max(), 600)
    low = np.full(len(x), mesh.points[:, 1].min())
    high, pressure = low + 3 * mesh.size, water.pressure(mesh, values)
    for _ in range(25):
        level = (low + high) / 2
        wet = pressure(np.stack([x, level], 1)) > 0
        low, high = np.where(wet, level, low), np.where(wet, high, level)
    ground = mesh.ground_level(x)
    axes.plot(x, level, color=WATER, label="water level")
    axes.fill_between(x, ground, np.maximum(level, ground), color=WATER, alpha=0.2, linewidth=0)


def _draw_load(axes: Axes, mesh: Mesh, load: Load, values: Values, index: int) -> None:
    sizes = "".join(f", {name} {value[0]:.4g}" for name, value in values.items())
    label, length = installed().name_of(type(load)) + sizes, 0.03 * mesh.size
    if ends := load.ends():
        x = np.linspace(ends[0], ends[-1], int(np.clip((ends[-1] - ends[0]) / length * 2, 3, 60)))
        y, colour = mesh.ground_level(x), f"C{(3 + index) % 10}"
        axes.quiver(
            x,
            y,
            0,
            -length,
            pivot="tip",
            angles="xy",
            scale_units="xy",
            scale=1,
            width=0.002,
            color=colour,
        )
        axes.plot(x, y + length, color=colour, label=label)
    if along := load.acceleration(values)[0]:
        x, y = np.average(mesh.centroids, axis=0, weights=mesh.areas)
        axes.quiver(x, y, np.sign(along), 0, pivot="middle", scale=10, width=0.005, color=LOAD)
        axes.plot([], [], color=LOAD, linewidth=3, label=label)


def section(result: "Result", axes: Axes) -> None:
    """The mesh, materials, supports, water and loads."""
    draw_section(axes, result._model())
