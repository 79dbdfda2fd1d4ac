"""Values drawn over a mesh, on a colour scale that tells every soil from the others."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import FuncNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError, suggest
from rfemkit.mesh.plane import ABSENT, Mesh, next_corners
from rfemkit.report.plots.charts import NO_SLIDES
from rfemkit.report.text.phrases import UnitLabels, words
from rfemkit.results.replay import Replay
from rfemkit.results.result import Result, run_behind

# They leave out blue, which is the water's.
SOILS = [
    "#e3c98f",
    "#a9c79a",
    "#c9a08a",
    "#cdb9dc",
    "#f0a868",
    "#bdbdbd",
    "#f3e96b",
    "#e79aa8",
    "#86b8a8",
    "#b09a5c",
    "#f5dcd0",
    "#9a86b5",
]
HATCHES = "", "...", "xxx", "\\\\\\", "+++"
VARYING_SOIL = 4.0  # its part of the scale, over that of the step between two soils
LEAST_STEP = 0.1  # of a linear scale, at which two soils can be told apart


def soil_style(index: int) -> tuple[str, str]:
    """The colour of a soil, and once the colours have run out, a hatch."""
    turn, place = divmod(index, len(SOILS))
    return SOILS[place], HATCHES[turn % len(HATCHES)]


def spanning_scale(by_soil: Sequence[Floats]) -> tuple[Normalize, Floats | None]:
    """A scale from the least value to the greatest, with its ticks if it is not linear.

    A linear one may squeeze a varying soil into a few shades, or give two soils the same. It is
    then stretched piecewise: each varying soil, and each step between soils, gets its own part.
    """
    ranges = np.array([(own.min(), own.max()) for own in by_soil if np.isfinite(own).all()])
    knots, widths = np.unique(ranges), np.ptp(ranges, axis=1)
    fixed, whole = np.unique(ranges[widths == 0]), np.ptp(knots)
    is_squeezed = (widths[widths > 0] < 0.4 * whole).any()
    if not (is_squeezed or (np.diff(fixed) < LEAST_STEP * whole).any()):
        return Normalize(knots[0], knots[-1]), None
    low, high = ranges[widths > 0].T[:, :, None]
    covered = (low <= knots[:-1]) & (knots[1:] <= high)
    parts = VARYING_SOIL * (covered * np.diff(knots) / (high - low)).sum(0)
    parts += ~covered.any(0) | (np.isin(knots[:-1], fixed) & np.isin(knots[1:], fixed))
    places = np.append(0, np.cumsum(parts)) / parts.sum()
    there_and_back = (lambda x: np.interp(x, knots, places), lambda x: np.interp(x, places, knots))
    return FuncNorm(there_and_back, knots[0], knots[-1]), _ticks(knots, places, fixed)


def _ticks(knots: Floats, places: Floats, fixed: Floats) -> Floats:
    """The soils that do not vary come first. Others are added where there is room."""
    even = [float(f"{one:.2g}") for one in np.interp(np.linspace(0, 1, 7), places, knots)]
    chosen: dict[float, float] = {}
    for value in [*fixed, *even, *knots]:
        place = float(np.interp(value, knots, places))
        is_inside = knots[0] <= value <= knots[-1]
        if is_inside and all(abs(place - other) > 0.09 for other in chosen.values()):
            chosen[value] = place
    return np.sort(list(chosen))


class _FewTicks(MaxNLocator):
    """Round numbers, and none outside the view. Ticks are the slowest part of a map to draw."""

    def __init__(self, intervals: int) -> None:
        super().__init__(intervals, steps=[1, 2, 2.5, 5, 10])

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        (low, high), spare = sorted((vmin, vmax)), 1e-9 * abs(vmax - vmin)
        return [
            one for one in super().tick_values(vmin, vmax) if low - spare <= one <= high + spare
        ]


def draw_elements(
    axes: Axes,
    mesh: Mesh,
    values: Floats,
    label: str,
    colours: str,
    scale: tuple[Normalize | None, Floats | None] = (None, None),
    extend: str = "neither",
) -> None:
    """Elements without a value are left grey. `scale` holds a norm and its ticks."""
    (norm, ticks), shades = scale, colormaps[colours].with_extremes(bad="0.93")
    cells = PolyCollection(mesh.polygons, array=values, cmap=shades, norm=norm)  # type: ignore[arg-type]
    cells.set(edgecolor="face", linewidth=0.2)
    axes.add_collection(cells)
    draw_outline(axes, mesh)
    bar = axes.inset_axes((1.02, 0, 0.025, 1))
    style: dict[str, Any] = {"ticks": _FewTicks(4)}
    style |= {} if ticks is None else {"ticks": ticks, "format": "%.3g"}
    axes.figure.colorbar(cells, cax=bar, label=label, extend=extend, **style)


def draw_outline(axes: Axes, mesh: Mesh) -> None:
    """The section's outline, and the borders between its soils."""
    _draw_edges(axes, mesh, _borders(mesh), color="0.25", linewidth=0.6)
    _draw_edges(axes, mesh, mesh.boundary[:, :2], color="black", linewidth=0.8)
    axes.set_aspect("equal")
    axes.margins(0.02)
    axes.xaxis.set_major_locator(_FewTicks(5))
    axes.yaxis.set_major_locator(_FewTicks(3))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)


def _draw_edges(axes: Axes, mesh: Mesh, edges: Ints, **style: Any) -> None:
    if len(edges):
        gaps = np.full((len(edges), 1, 2), np.nan)
        axes.plot(*np.concatenate([mesh.points[edges], gaps], 1).reshape(-1, 2).T, **style)


def _borders(mesh: Mesh) -> Ints:
    """The two ends of each edge whose middle node lies in two regions."""
    regions = np.zeros(len(mesh.points), int)
    for elements in mesh.regions.values():
        middles = np.unique(mesh.cells[elements, 4:])
        regions[middles[middles != ABSENT]] += 1
    shared = (mesh.cells[:, 4:] != ABSENT) & (regions[mesh.cells[:, 4:]] > 1)
    return np.stack([mesh.cells[:, :4][shared], next_corners(mesh.cells)[shared]], 1)


def draw_excluded(axes: Axes, mesh: Mesh, excluded: Bools) -> Patch:
    """Hatch the ground that is kept from failing. Returns a swatch for a legend."""
    style: dict[str, Any] = {
        "facecolor": "none",
        "edgecolor": "0.4",
        "linewidth": 0,
        "hatch": "///",
    }
    axes.add_collection(PolyCollection(list(mesh.polygons[excluded]), **style))
    return Patch(label="kept from failing", **style)


def draw_field(replay: Replay, axes: Axes, name: str = "cohesion") -> None:
    """Draw one property of one realisation, or a field that the analysis found.

    A property's colours span every soil.

    Parameters
    ----------
    replay
        What `Result.replay` or `Result.example` gave.
    axes
        The matplotlib axes to draw on.
    name
        A key of `replay.properties`, or of `replay.outcome.fields`, such as "pore_pressure".
    """
    mesh, known = replay.mesh, {**replay.outcome.fields, **replay.properties}
    if name not in known:
        raise InputError(
            f"there is no property {name!r}. {suggest(name, known)}", code="unknown_name"
        )
    values, label = _by_element(mesh, known[name]), UnitLabels.of(replay.study).axis(name)
    if name not in replay.properties:
        draw_elements(axes, mesh, values, label, "viridis")
        return
    if name == "conductivity" and np.nanmin(values) > 0:
        values, label = np.log10(values), f"log10 of {label}"
    by_soil = [values[elements] for elements in mesh.regions.values()] or [values]
    draw_elements(axes, mesh, values, label, "cividis_r", spanning_scale(by_soil))


def _by_element(mesh: Mesh, values: Floats) -> Floats:
    """Values at nodes are averaged over each element."""
    if len(values) == len(mesh):
        return values
    return np.mean(values[mesh.cells], axis=1, where=mesh.cells != ABSENT)


def draw_influence(result: Result, axes: Axes, name: str = "cohesion") -> None:
    """Draw where a random property matters.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    name
        A key of `result.influence`.
    """
    mesh, maps = run_behind(result).model().site.mesh, result.influence
    if (values := maps.get(name)) is None:
        raise InputError(f"there is no map of {name!r}. {suggest(name, maps)}", code="unknown_name")
    scale = Normalize(-np.abs(values).max(), np.abs(values).max()), None
    draw_elements(axes, mesh, values, "change per sd and area", "RdBu_r", scale)
    axes.set_title(f"Where {words(name)} matters")


def draw_sliding(result: Result, axes: Axes) -> None:
    """Draw the probability that each element slides.

    Parameters
    ----------
    result
        A study's result.
    axes
        The matplotlib axes to draw on.
    """
    if result.sliding_probability is None:
        raise InputError(NO_SLIDES)
    mesh = run_behind(result).model().site.mesh
    draw_elements(axes, mesh, result.sliding_probability, "probability", "Reds")
    axes.set_title("Probability of sliding")
