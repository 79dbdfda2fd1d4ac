"""Water: its levels and ponds, and a flow's heads, flow lines and free surface."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import Locator, MaxNLocator
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.water_picture import FlowNet, WaterPicture
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import Solid
from rfemkit.report.plots.maps import FewTicks, draw_outline
from rfemkit.report.text.phrases import UnitLabels, plot_label
from rfemkit.results.replay import Replay

WATER = "#1f6fd0"
CHANNELS = 10
_STYLES = {  # the colours that lines of each kind take in turn, and their width
    "level": ([WATER, "#8b2fc9", "#00897b", "#d1620f"], 1.5),
    "head": (["#0b3c8c", "#00a0c8", "#8b2fc9", "#5a6f9a"], 3.0),
    "flux": (["#1b9e4b", "#7cb518"], 3.0),
    "exit": (["#e08a00"], 1.8),
    "sealed": (["black"], 3.0),
    "drain": (["#c2185b"], 2.5),
}


def draw_water(axes: Axes, water: WaterPicture) -> None:
    """The ponds, the lines, and any free surface, each with its label for a legend."""
    ponds = PolyCollection(
        water.ponds, facecolors="#d2e2f6", linewidths=0.3, edgecolors="face", zorder=0
    )
    axes.add_collection(ponds)
    seen: dict[str, list[str]] = {}
    for kind, label, segments in water.lines:
        (colours, width), labels = _STYLES[kind], seen.setdefault(kind, [])
        shown = None
        if label not in labels:
            shown = plot_label(label)
            labels.append(label)
        colour = colours[labels.index(label) % len(colours)]
        lines = LineCollection(
            list(segments), colors=colour, linewidths=width, label=shown, zorder=3
        )
        axes.add_collection(lines)
    if (net := water.net) and net.pressure_head.min() < 0 < net.pressure_head.max():
        _contours(axes, net, net.pressure_head, [-1e-9 * np.ptp(net.points)], WATER, 1.8)
        axes.plot([], [], color=WATER, linewidth=1.8, label=plot_label("free surface"))
    axes.autoscale_view()


def draw_water_levels(axes: Axes, water: WaterPicture) -> None:
    """As `draw_water`, without the boundaries of a flow."""
    draw_water(axes, replace(water, lines=[one for one in water.lines if one.kind == "level"]))


def draw_flow(replay: Replay, axes: Axes) -> None:
    """Draw one realisation's heads, flow lines and free surface, at its worst moment.

    Parameters
    ----------
    replay
        What `Result.replay` or `Result.example` gave, for a study with seepage.
    axes
        The matplotlib axes to draw on.
    """
    if not ((water := replay.outcome.water) and water.net):
        raise InputError('this realisation has no flow. Give the study water of type = "seepage".')
    draw_flow_net(replay.mesh, water, axes, UnitLabels.of(replay.study))


def draw_flow_net(body: Mesh | Solid, water: WaterPicture, axes: Axes, units: UnitLabels) -> None:
    """Heads under the free surface; and flow lines, or if the flow is not steady, arrows.

    A solid's flow is that of its section.
    """
    net, mesh = water.net, body.section if isinstance(body, Solid) else body
    assert net is not None and mesh is not None
    _draw_heads(axes, net, units.axis("head"), None if mesh is body else FewTicks(4))
    if net.stream_function is None:
        _draw_arrows(axes, mesh, net)
    elif (span := np.ptp(net.stream_function)) > 0 and np.ptp(
        net.head[net.pressure_head >= 0]
    ) > 1e-9 * mesh.size:
        levels = net.stream_function.min() + span * (np.arange(CHANNELS) + 0.5) / CHANNELS
        _contours(axes, net, net.stream_function, levels, "0.1", 0.7)
    draw_outline(axes, mesh)
    draw_water(axes, water)
    is_steady = water.time is None
    axes.set_title(
        "Heads and flow lines" if is_steady else f"Heads and flow at time {water.time:.6g}"
    )


def _contours(
    axes: Axes, net: FlowNet, values: Floats, levels: ArrayLike, colour: str, width: float
) -> None:
    axes.tricontour(_grid(net), values, levels, colors=colour, linewidths=width, linestyles="solid")


def _grid(net: FlowNet) -> Triangulation:
    """matplotlib takes triangles anticlockwise."""
    a, b = np.diff(net.points[net.triangles], axis=1).swapaxes(0, 1)
    is_clockwise = a[:, 0] * b[:, 1] < a[:, 1] * b[:, 0]
    triangles = np.where(is_clockwise[:, None], net.triangles[:, ::-1], net.triangles)
    return Triangulation(net.points[:, 0], net.points[:, 1], triangles)


def _draw_heads(axes: Axes, net: FlowNet, label: str, ticks: Locator | None) -> None:
    wet = net.head[net.pressure_head >= 0]
    if not len(wet):
        return
    pad = max(1e-6 * np.ptp(net.points[:, 1]), 1e-6 * np.ptp(wet))
    spare = pad if np.ptp(wet) < pad else 0
    levels = MaxNLocator(12).tick_values(wet.min() - spare, wet.max() + spare)
    heads = np.clip(net.head, levels[0] + pad / 100, levels[-1] - pad / 100)
    bands = axes.tricontourf(_grid(net), heads, levels, cmap="YlGnBu", alpha=0.75, antialiased=True)
    if (driest := net.pressure_head.min()) < 0:
        axes.tricontourf(
            _grid(net), net.pressure_head, [2 * driest, -1e-9 * np.ptp(net.points)], colors="0.95"
        )
    axes.figure.colorbar(bands, cax=axes.inset_axes((1.02, 0, 0.025, 1)), label=label, ticks=ticks)


def _draw_arrows(axes: Axes, mesh: Mesh, net: FlowNet) -> None:
    """Their length is the root of the speed, so that slow flow still shows."""
    centres, spacing = net.points[net.triangles].mean(1), mesh.size / 45
    boxes = np.round(centres / spacing)
    order = np.argsort(np.hypot(*(centres / spacing - boxes).T))
    shown = order[np.unique(boxes[order], axis=0, return_index=True)[1]]
    speeds = np.hypot(*net.velocity[shown].T)
    if (fast := np.quantile(speeds, 0.95)) > 0:
        shown, speeds = shown[speeds > 0.01 * fast], speeds[speeds > 0.01 * fast]
        arrows = net.velocity[shown].T / speeds * np.sqrt(np.minimum(speeds / fast, 1))
        axes.quiver(
            *centres[shown].T,
            *arrows,
            angles="xy",
            scale_units="xy",
            scale=1 / spacing,
            width=0.002,
            pivot="middle",
            zorder=2,
        )
