"""Colours for soils, and a scale on which every soil can be told from the others."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import FuncNorm, Normalize

from rfemkit.core.arrays import Floats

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
