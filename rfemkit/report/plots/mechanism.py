"""A mechanism, with its slip line, its water and its members."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Mechanism
from rfemkit.fem.slide import slip_lines
from rfemkit.mesh.plane import ABSENT, Mesh
from rfemkit.report.plots.maps import draw_elements, draw_excluded, draw_outline
from rfemkit.report.plots.members import draw_members
from rfemkit.report.plots.water import WATER, draw_water_levels
from rfemkit.report.text.phrases import UnitLabels
from rfemkit.results.replay import Replay


def draw_mechanism(replay: Replay, axes: Axes) -> None:
    """Draw the rate of shear strain at collapse, the velocity, the slip line and pore pressure.

    Parameters
    ----------
    replay
        What `Result.replay` or `Result.example` gave.
    axes
        The matplotlib axes to draw on.
    """
    mesh, outcome = replay.mesh, replay.outcome
    if (mechanism := outcome.mechanism) is None:
        draw_outline(axes, mesh)
        axes.set_title("No mechanism")
        return
    rate, shares = mechanism.shear_strain, mechanism.shear_strain * mesh.areas + 1e-300
    # The fastest tenth of the shearing is off the scale, or a footing's edge would hide the rest.
    top = np.quantile(rate, 0.9, weights=shares, method="inverted_cdf")
    shear = np.minimum(rate / max(float(top), 1e-300), 1)
    draw_elements(axes, mesh, shear, "shear strain rate", "Reds", extend="max")
    _draw_velocity(axes, mesh, mechanism)
    if "excluded" in outcome.fields:
        draw_excluded(axes, mesh, outcome.fields["excluded"] > 0)
    if outcome.water:
        draw_water_levels(axes, outcome.water)
    pressure = outcome.fields.get("pore_pressure", np.zeros(len(mesh)))
    if is_wet := len(pressure) == len(mesh) and pressure.max() > 0:
        _draw_pore_pressure(axes, mesh, pressure)
    for line in slip_lines(mesh, mechanism):
        axes.plot(*line.T, color="black", linewidth=1.4, linestyle=(0, (4, 1.5)), label="_slip")
    draw_members(axes, outcome)
    time = outcome.water and outcome.water.time
    when = "" if time is None else f" at time {time:.6g}"
    water = f", {UnitLabels.of(replay.study).axis('pore_pressure')} in blue" if is_wet else ""
    axes.set_title(f"Mechanism{when}: slip line dashed{water}")


def _draw_velocity(axes: Axes, mesh: Mesh, mechanism: Mechanism) -> None:
    moving = np.flatnonzero(np.hypot(*mechanism.velocity.T) > 0.05)
    if len(moving):
        spacing = max(np.ptp(mesh.points[moving], axis=0).max() / 22, mesh.size / 80)
        boxes = np.round(mesh.points[moving] / spacing)
        shown = moving[np.unique(boxes, axis=0, return_index=True)[1]]
        arrows = *mesh.points[shown].T, *mechanism.velocity[shown].T
        axes.quiver(
            *arrows, angles="xy", scale_units="xy", scale=0.9 / spacing, width=0.002, color="0.3"
        )


def _draw_pore_pressure(axes: Axes, mesh: Mesh, pressure: Floats) -> None:
    """Contours through the values at the centroids, which no averaging has smoothed."""
    corners = mesh.cells[:, :4]
    if (
        len(mesh) < 4
        or np.linalg.matrix_rank(mesh.centroids - mesh.centroids[0], 1e-6 * mesh.size) < 2
    ):
        return
    grid = Triangulation(*mesh.centroids.T)
    # A triangle that spans a hollow in the outline joins elements that do not touch.
    first, second = corners[grid.triangles], corners[np.roll(grid.triangles, 1, axis=1)]
    same = (first[..., None] == second[:, :, None]) & (first != ABSENT)[..., None]
    grid.set_mask(same.any((2, 3)).sum(1) < 2)
    levels = np.array(MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(0, pressure.max()))
    levels = levels[(levels > max(pressure.min(), 0)) & (levels < pressure.max())]
    if len(levels):
        lines = axes.tricontour(grid, pressure, levels, colors=WATER, linewidths=0.7)
        axes.clabel(lines, fmt="%g", fontsize=8)
