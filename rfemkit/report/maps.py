"""Values drawn over a mesh."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from rfemkit.arrays import Floats
from rfemkit.fem.mesh import Mesh
from rfemkit.outcome import Mechanism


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


def draw_mechanism(axes: Axes, mesh: Mesh, mechanism: Mechanism | None) -> None:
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
