"""A section as the model understood it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from rfemkit.core.arrays import Floats
from rfemkit.fem.mesh import Mesh
from rfemkit.mechanics.section_view import LoadView, SectionView
from rfemkit.report.flow_plot import draw_water
from rfemkit.report.maps import draw_excluded, draw_outline
from rfemkit.report.member_plot import draw_structures
from rfemkit.report.text import plot_label

LOAD = "#b02418"


def draw_section(section: SectionView, axes: Axes) -> None:
    """The mesh, materials, supports, water, structures, loads and measurements."""
    mesh, swatches = section.mesh, []
    for index, (name, elements) in enumerate(section.materials.items()):
        colour = colormaps["Set3"]((index + 1) % 12)
        cells = list(mesh.polygons[elements])
        axes.add_collection(
            PolyCollection(cells, facecolors=colour, edgecolors="0.45", linewidths=0.25)
        )
        swatches.append(Patch(facecolor=colour, edgecolor="0.45", label=plot_label(name)))
    draw_outline(axes, mesh)
    for support in mesh.supports:
        marker, face = ("^", "black") if support.kind == "fixed" else ("o", "white")
        label = plot_label(f"{support.name}: {support.kind}")
        x, y = mesh.points[support.edges[:, 2]].T
        axes.plot(x, y, marker, color="black", markerfacecolor=face, markersize=4, label=label)
    if section.water:
        draw_water(axes, section.water)
    if section.excluded.any():
        swatches.append(draw_excluded(axes, mesh, section.excluded))
    draw_structures(axes, section)
    for index, load in enumerate(section.loads):
        _draw_load(axes, mesh, load, index)
    for index, points in enumerate(section.measured):
        axes.plot(*points.T, "k.", markersize=3, label=None if index else "measurements")
    drawn, labels = axes.get_legend_handles_labels()
    handles = [*swatches, *dict(zip(labels, drawn, strict=True)).values()]
    axes.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=2,
        ncols=4,
        frameon=False,
    )
    axes.set_title(f"{len(mesh)} elements")


def _draw_load(axes: Axes, mesh: Mesh, load: LoadView, index: int) -> None:
    sizes = "".join(f", {name} {value:.4g}" for name, value in load.values.items())
    label, length = load.name + sizes, 0.03 * mesh.size
    if arrows := load.arrows or (load.ends and (_along_ground(mesh, load.ends), (0.0, -1.0))):
        tips, colour = arrows[0], f"C{(3 + index) % 10}"
        size = length * (2 if len(tips) == 1 else 1) / (np.hypot(*arrows[1]) or 1)
        arrow = size * np.array(arrows[1])
        scale: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1}
        axes.quiver(*tips.T, *arrow, pivot="tip", width=0.002, color=colour, **scale)
        axes.plot(*(tips - arrow).T, color=colour, label=label)
        if load.ends and len(tips) == 1:
            axes.plot(*_along_ground(mesh, load.ends).T, color=colour, linewidth=3)
    if along := load.sideways:
        x, y = np.average(mesh.centroids, axis=0, weights=mesh.areas)
        axes.quiver(x, y, np.sign(along), 0, pivot="middle", scale=10, width=0.005, color=LOAD)
        axes.plot([], [], color=LOAD, linewidth=3, label=label)


def _along_ground(mesh: Mesh, ends: Sequence[float]) -> Floats:
    count = int(np.clip(70 * (ends[-1] - ends[0]) / mesh.size, 3, 60))
    x = np.linspace(ends[0], ends[-1], count)
    return np.column_stack([x, mesh.ground_level(x)])
