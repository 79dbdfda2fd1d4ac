"""Format 2. It only adds to format 1, whose records stay in a store that is brought up to it.

A mesh keeps its named curves, and an outcome names the gradients that it lacks. Keys are rounded.
A run also has a fingerprint, and may hold the records and outcomes of several variants. Points
may be shifted, refined or in another model. A result may have levels, an interval at the mean, a
count of impossible draws, a design, members, a timeline and a digest of its inputs. An outcome may
have a timeline too, and says what governs each member. A study's tables may hold formulas
and grids.
"""

from collections.abc import Sequence

import numpy as np

from rfemkit.contracts.limit_state import (
    Draw,
    HomogeneousSoil,
    InModelPoint,
    Point,
    RefinedPoint,
    ShiftedPoint,
)
from rfemkit.core.outcome import Level, Want
from rfemkit.storage import format_1
from rfemkit.storage.codec import Codec, Record, unrenamed

LAYOUTS = format_1.LAYOUTS | {
    "Mesh": format_1.LAYOUTS["Mesh"].plus("curves"),
    "Outcome": format_1.LAYOUTS["Outcome"].plus(
        "missing_gradients", "by_properties", "level", "systematic", "timeline", "governing"
    ),
    "Risk": format_1.LAYOUTS["Risk"].plus("governing"),
    "Estimate": format_1.LAYOUTS["Estimate"].plus("at_mean", "at_mean_interval", "levels"),
    "Shifted": Record(
        ShiftedPoint,
        {**unrenamed("draw", "scale"), "pull": "shift", "scouting": "is_initial_design"},
    ),
    "Refined": Record(RefinedPoint, unrenamed("point", "cuts", "detail")),
    "InModel": Record(InModelPoint, unrenamed("values", "point")),
    "Level": Record(Level, unrenamed("elements", "next_cut", "next_elements")),
}
FIGURES = format_1.FIGURES | unrenamed(
    "at_mean_interval", "levels", "impossible", "design", "timeline", "members", "fingerprint"
)


def outcome_key(point: Point, want: Want) -> str:
    """Numbers are rounded, so that the last digits of a library's arithmetic do not matter."""
    if isinstance(point, Draw):
        return format_1.outcome_key(point, want)
    if isinstance(point, HomogeneousSoil):
        kind = "conditioned" if point.conditioned else "unconditioned"
        return f"{want} {kind} {values_key(point.values)}"
    if isinstance(point, InModelPoint):
        return f"{outcome_key(point.point, want)} in {values_key(point.values)}"
    if isinstance(point, ShiftedPoint):
        shift = np.zeros(0) if point.shift is None else point.shift
        size = np.abs(shift).max(initial=1e-300)
        numbers = np.round(np.append(shift / size, [np.log(size), point.scale]), 8) + 0.0
        return f"{outcome_key(point.draw, want)} shifted {format_1.digest(numbers)}"
    if isinstance(point, RefinedPoint):
        cuts = np.concatenate([np.zeros(0), *(np.append(cut, -1) for cut in point.cuts)])
        detail = f"{point.detail.seed} {point.detail.index}"
        return f"{outcome_key(point.point, want)} refined {detail} {format_1.digest(cuts)}"
    assert isinstance(point, np.ndarray)
    return f"{want} rounded {format_1.digest(np.round(point, 10) + 0.0)}"


def values_key(values: Sequence[float]) -> str:
    return format_1.digest([float(f"{value:.12g}") for value in values])


CODEC = Codec(2, LAYOUTS, FIGURES, outcome_key)
