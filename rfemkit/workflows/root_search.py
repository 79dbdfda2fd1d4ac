"""Finding where a costly, noisy function is zero, in as few trials as can be.

It starts in the middle of the range, or where a cheaper search ended. It tries an end only if the
trials point past it. Positions run from 0 to 1.
"""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

FIRST_STEP = 0.15
NARROWEST = 5e-4
MOST_TRIALS = 24


class Reading(NamedTuple):
    """How far a figure is past its target, and how near counts as met.

    A figure that is only known roughly has a `tolerance` of 0. It may be infinite.
    """

    excess: float
    tolerance: float


class RootTrial(NamedTuple):
    position: float
    excess: float
    tolerance: float

    @property
    def is_met(self) -> bool:
        return abs(self.excess) < self.tolerance


class Start(NamedTuple):
    """Where to try first; and the slope to take, until the trials show their own."""

    position: float = 0.5
    slope: float | None = None


def search(read: Callable[[float], Reading], start: Start) -> list[RootTrial]:
    """Every trial, in order. It ends on one that is met, on a jump, or with both ends tried."""
    trials = [RootTrial(start.position, *read(start.position))]
    while len(trials) < MOST_TRIALS and (position := _next_position(trials, start)) is not None:
        trials.append(RootTrial(position, *read(position)))
    return trials


def start_from(rough: Sequence[RootTrial], overstated: float = 0) -> Start:
    """Where a rough form of the function puts the zero, if it is `overstated` by so much."""
    best = min(rough, key=lambda one: abs(one.excess))
    slope = slope_near(rough, best)
    move = (overstated - best.excess) / slope if slope and best.is_met else 0
    return Start(min(max(best.position + move, 0.0), 1.0), slope)


def bracket(trials: Sequence[RootTrial]) -> tuple[RootTrial, RootTrial] | None:
    """The closest two neighbours between which the sign changes."""
    pairs = [(a, b) for a, b in pairwise(sorted(trials)) if (a.excess < 0) != (b.excess < 0)]
    return min(pairs, key=lambda pair: pair[1].position - pair[0].position, default=None)


def slope_near(trials: Sequence[RootTrial], chosen: RootTrial) -> float | None:
    """Of the excess by the position: from the nearest trial that differs by more than the noise."""
    others = [
        one for one in trials if one.position != chosen.position and math.isfinite(one.excess)
    ]
    clear = [one for one in others if abs(one.excess - chosen.excess) > 5 * chosen.tolerance]
    if not clear or not math.isfinite(chosen.excess):
        return None
    other = min(clear, key=lambda one: (not one.tolerance, abs(one.position - chosen.position)))
    return (other.excess - chosen.excess) / (other.position - chosen.position)


def _next_position(trials: Sequence[RootTrial], start: Start) -> float | None:
    best = min(trials, key=lambda one: (not one.is_met, abs(one.excess)))
    slope = slope_near(trials, best) or (start.slope if math.isfinite(best.excess) else None)
    if len(trials) == 1 and not slope:
        step = FIRST_STEP * (1 if best.excess < 0 else -1)
        return best.position + (step if 0 < best.position + step < 1 else -step)
    untried = [end for end in (0.0, 1.0) if all(one.position != end for one in trials)]
    if best.is_met:
        return None if slope or not untried else untried[0]
    aim = best.position - best.excess / slope if slope else None
    if ends := bracket(trials):
        return _within(*ends, aim, trials)
    if aim is not None and 0 < aim < 1 and _is_new(aim, trials) and len(trials) < MOST_TRIALS / 3:
        return aim
    likeliest = aim if aim is not None else trials[-1].position
    return min(untried, key=lambda end: abs(end - likeliest), default=None)


def _within(
    low: RootTrial, high: RootTrial, aim: float | None, trials: Sequence[RootTrial]
) -> float | None:
    """The secant's aim; or the middle, if that is outside or the last steps gained little."""
    width = high.position - low.position
    if width < NARROWEST:
        return None
    if not (aim is not None and low.position < aim < high.position):
        aim = low.position + width * low.excess / (low.excess - high.excess)
    earlier, misses = bracket(trials[:-2]), [abs(one.excess) for one in trials]
    is_slow = (
        earlier is not None
        and width > (earlier[1].position - earlier[0].position) / 2
        and min(misses) > min(misses[:-2]) / 4
    )
    if is_slow or not low.position < aim < high.position or not _is_new(aim, trials):
        return low.position + width / 2
    return aim


def _is_new(position: float, trials: Sequence[RootTrial]) -> bool:
    return all(abs(position - one.position) > NARROWEST / 10 for one in trials)
