"""How far a design can be trusted: its interval, and its warnings."""

import math
from collections.abc import Sequence
from itertools import pairwise

from rfemkit.contracts.findings import Findings, is_corrected
from rfemkit.inputs.design import Design
from rfemkit.running.design_readings import (
    against_target,
    bounds_of,
    goal_of,
    in_words,
    value_at,
)
from rfemkit.running.root_search import (
    Start,
    Trial,
    bracket,
    slope_near,
)
from rfemkit.running.study_model import REMESHING


def design_interval(
    design: Design,
    trials: Sequence[Trial],
    chosen: Trial,
    result: Findings,
    start: Start,
    noise: float,
) -> tuple[float, float]:
    """Where the ends of the figure's interval would meet the target, widened by a solve's noise."""
    slope = slope_near(trials, chosen) or (start.slope if chosen.is_met else None)
    if not slope:
        ends = bracket(trials) if not chosen.is_met else None
        low, high = (ends[0].position, ends[1].position) if ends else (0.0, 1.0)
        return value_at(design, low), value_at(design, high)
    goal, excess = goal_of(design), against_target(design, result).excess
    bounds = bounds_of(design, result) or (goal + excess,) * 2
    root = chosen.position - excess / slope
    reaches = sorted(chosen.position + (goal - bound) / slope - root for bound in bounds)
    low = min(root - math.hypot(reaches[0], noise), chosen.position)
    high = max(root + math.hypot(reaches[1], noise), chosen.position)
    return value_at(design, max(low, -1)), value_at(design, min(high, 2))


def solve_noise(results: dict[float, Findings], position: float, share: float) -> float:
    """The move that changes the value at the mean by this share; or 0, if none clearly does."""
    if not results:
        return 0.0
    position = min(results, key=lambda at: abs(at - position))
    own = results[position].at_mean or math.nan
    changes = {at: abs((one.at_mean or math.nan) / own - 1) for at, one in results.items()}
    clear = [at for at, change in changes.items() if 5 * share < change < math.inf]
    other = min(clear, key=lambda at: abs(at - position), default=None)
    return 0.0 if other is None else share * abs(other - position) / changes[other]


def interval_assumption(design: Design, result: Findings, remeshed: bool) -> str:
    held = ["the method's own interval"] * bool(bounds_of(design, result))
    held += [
        f"the {REMESHING:.1%} by which remeshing moves a factor" if remeshed else "a solve's noise"
    ]
    unsafe = (
        "" if is_corrected(result) else " It is this mesh's design, and so errs on the unsafe side."
    )
    return f"The design's interval holds {' and '.join(held)}.{unsafe}"


def jump_warnings(design: Design, chosen: Trial, result: Findings) -> list[str]:
    if abs(chosen.excess) <= 5 * chosen.tolerance:
        return []
    return [
        f"The figure jumps past its target at this value of {design.key}, so the design on the "
        f"safe side of the jump is given. There {in_words(design, result)}."
    ]


def turning_warnings(design: Design, trials: Sequence[Trial]) -> list[str]:
    known = [one for one in sorted(trials) if one.tolerance]
    steps = [
        b.excess - a.excess
        for a, b in pairwise(known)
        if abs(b.excess - a.excess) > 8 * max(a.tolerance, b.tolerance)
    ]
    if not (steps and min(steps) < 0 < max(steps)):
        return []
    return [
        f"The figure both rises and falls with {design.key}, so other values may meet the "
        "target too. Sweep the key to see them."
    ]
