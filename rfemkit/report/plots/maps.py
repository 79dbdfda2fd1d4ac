"""Values drawn over a mesh, on a colour scale that tells every soil from the others."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Colormap, FuncNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.mesh.plane import ABSENT, Mesh, next_corners
from rfemkit.report.data.cuts import Cut
from rfemkit.report.data.surfaces import polylines
from rfemkit.report.text.phrases import plot_label

Lines = Floats | list[Floats]  # segments, shaped (segment, 2, 2); or polylines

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


def support_style(name: str, kind: str) -> dict[str, Any]:
    """The markers of a support, with their label."""
    marker, face = ("^", "black") if kind == "fixed" else ("o", "white")
    shape = {"marker": marker, "markerfacecolor": face, "markersize": 4, "linestyle": ""}
    return {"color": "black", "label": plot_label(f"{name}: {kind}"), **shape}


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


class FewTicks(MaxNLocator):
    """Round numbers, and none outside the view. Ticks are the slowest part of a map to draw."""

    def __init__(self, intervals: int) -> None:
        super().__init__(intervals, steps=[1, 2, 2.5, 5, 10])

    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        (low, high), spare = sorted((vmin, vmax)), 1e-9 * abs(vmax - vmin)
        return [
            one for one in super().tick_values(vmin, vmax) if low - spare <= one <= high + spare
        ]


class Colours(NamedTuple):
    """A colour bar: its label, the name of its colour map, and any scale and ticks of its own."""

    label: str
    name: str
    norm: Normalize | None = None
    ticks: Floats | None = None
    extend: str = "neither"

    @property
    def shades(self) -> Colormap:
        return colormaps[self.name].with_extremes(bad="0.93")

    def spanning(self, values: Floats) -> "Colours":
        """With a scale for all these `values`, so that each view of a solid has the same."""
        norm = self.norm or Normalize()
        norm.autoscale_None(np.ma.masked_invalid(values))
        if norm.vmin is not None and norm.vmin == norm.vmax:
            spare = 0.1 * (abs(norm.vmin) or 1)
            norm = Normalize(norm.vmin - spare, norm.vmin + spare)
        return self._replace(norm=norm)


def draw_elements(axes: Axes, mesh: Mesh | Cut, values: Floats, colours: Colours) -> None:
    """Elements without a value are left grey."""
    cells = PolyCollection(mesh.polygons, array=values, cmap=colours.shades, norm=colours.norm)  # type: ignore[arg-type]
    cells.set(edgecolor="face", linewidth=0.2)
    axes.add_collection(cells)
    draw_outline(axes, mesh)
    draw_colour_bar(axes, cells, colours.label, colours.ticks, colours.extend)


def draw_colour_bar(
    axes: Axes,
    scale: ScalarMappable,
    label: str,
    ticks: Floats | None = None,
    extend: str = "neither",
    height: float = 1.0,
) -> None:
    """It stands to the right of the axes, and takes this share of their `height`."""
    upright = max(axes.dataLim.height / axes.dataLim.width, 1)
    bar = axes.inset_axes((1 + 0.02 * upright, (1 - height) / 2, 0.025 * upright, height))
    style: dict[str, Any] = {"ticks": FewTicks(4)}
    style |= {} if ticks is None else {"ticks": ticks, "format": "%.3g"}
    axes.figure.colorbar(scale, cax=bar, label=label, extend=extend, **style)


def draw_outline(axes: Axes, mesh: Mesh | Cut) -> None:
    """The section's outline, and the borders between its soils."""
    borders: Lines
    outline: Lines
    if isinstance(mesh, Cut):
        borders, outline = polylines(mesh.borders), polylines(mesh.outline)
    else:
        borders, outline = mesh.points[_borders(mesh)], mesh.points[mesh.boundary[:, :2]]
    draw_lines(axes, borders, color="0.25", linewidth=0.6)
    draw_lines(axes, outline, color="black", linewidth=0.8)
    axes.set_aspect("equal")
    axes.margins(0.02)
    axes.xaxis.set_major_locator(FewTicks(5))
    axes.yaxis.set_major_locator(FewTicks(3))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.spines[["top", "right"]].set_visible(False)


def draw_lines(axes: Axes, lines: Lines, **style: Any) -> None:
    """They are drawn as one line with gaps."""
    if isinstance(lines, np.ndarray):
        points = np.concatenate([lines, np.full((len(lines), 1, 2), np.nan)], 1).reshape(-1, 2)
    else:
        points = np.vstack([np.zeros((0, 2)), *(np.vstack([one, [np.nan] * 2]) for one in lines)])
    if len(points):
        axes.plot(*points.T, **style)


def _borders(mesh: Mesh) -> Ints:
    """The two ends of each edge whose middle node lies in two regions."""
    regions = np.zeros(len(mesh.points), int)
    for elements in mesh.regions.values():
        middles = np.unique(mesh.cells[elements, 4:])
        regions[middles[middles != ABSENT]] += 1
    shared = (mesh.cells[:, 4:] != ABSENT) & (regions[mesh.cells[:, 4:]] > 1)
    return np.stack([mesh.cells[:, :4][shared], next_corners(mesh.cells)[shared]], 1)


def draw_excluded(axes: Axes, mesh: Mesh | Cut, excluded: Bools) -> Patch:
    """Hatch the ground that is kept from failing. Returns a swatch for a legend."""
    style: dict[str, Any] = {
        "facecolor": "none",
        "edgecolor": "0.4",
        "linewidth": 0,
        "hatch": "///",
    }
    axes.add_collection(PolyCollection(list(mesh.polygons[excluded]), **style))
    return Patch(label="kept from failing", **style)
