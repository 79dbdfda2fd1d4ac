"""A section as the model understood it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from rfemkit.core.arrays import Floats
from rfemkit.fem.mesh import Mesh
from rfemkit.mechanics.section_view import LoadView, SectionView
from rfemkit.report.colour_scale import soil_style
from rfemkit.report.flow_plot import draw_water
from rfemkit.report.maps import draw_excluded, draw_outline
from rfemkit.report.member_plot import draw_structures
from rfemkit.report.text import plot_label

LOAD = "#b02418"
MOST_NAMED = 15


def draw_section(section: SectionView, axes: Axes) -> None:
    """The mesh, materials, supports, water, structures, loads and measurements."""
    mesh, swatches = section.mesh, []
    for index, (name, elements) in enumerate(section.materials.items()):
        colour, hatch = soil_style(index)
        style: dict[str, Any] = {"facecolor": colour, "edgecolor": (0, 0, 0, 0.3), "hatch": hatch}
        cells: Any = mesh.polygons[elements]
        axes.add_collection(PolyCollection(cells, linewidths=0.2, **style))
        swatches.append(Patch(label=plot_label(name), **style))
    draw_outline(axes, mesh)
    axes.locator_params(nbins="auto")  # coordinates are read from this picture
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
    _draw_soundings(axes, section)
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
    axes.set_title(
        f"{len(mesh):,} elements", loc="right", fontsize="medium", pad=14 if section.measured else 6
    )


def _draw_soundings(axes: Axes, section: SectionView) -> None:
    """Their readings, with the name of each above the ground if they are few."""
    if not section.measured:
        return
    points = np.concatenate([one.points for one in section.measured])
    axes.plot(*points.T, "k.", markersize=2.5, label="readings")
    named = {one.name: one.points[0] for one in section.measured if one.name}
    for name, (x, y) in named.items() if len(named) <= MOST_NAMED else ():
        ground = section.mesh.ground_level(np.array([x]))[0]
        axes.plot([x, x], [y, ground], color="black", linewidth=0.6)
        place: dict[str, Any] = {"xytext": (0, 3), "textcoords": "offset points", "ha": "center"}
        axes.annotate(name[:20], (x, ground), fontsize=8, parse_math=False, **place)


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
