"""What the methods share that allow for past survival.

pf = P(it fails now, and it stood then) / P(it stood then)
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from rfemkit.experimental import NestedLimitState
from rfemkit.plugin import Draws, Floats, LimitState, Point, fails

FIRST_DRAWS = 60
UNLIKELY = 0.05  # a chance of having stood, below which the model is at odds with the record
STREAM = 7 * 10**12  # the first index of the draws that are used here


def pasts_of(limit_state: LimitState) -> Sequence[LimitState]:
    """The same ground under each entry of `survived`. A limit state made by hand may have none."""
    if not hasattr(limit_state, "pasts"):
        return ()
    return cast(NestedLimitState, limit_state).pasts()


def stood(pasts: Sequence[LimitState], points: Sequence[Point]) -> Floats:
    """For each point: 1 if it stood in every past, 0 if it fell in one, and NaN if that is open."""
    found = np.ones(len(points))
    for past in pasts:
        left = np.flatnonzero(found != 0).tolist()
        outcomes = past.evaluate([points[i] for i in left], "verdict") if left else []
        verdicts = np.array([fails(past, outcome) for outcome in outcomes], float)
        found[left] = np.where(verdicts == 1, 0, found[left] - verdicts)
    return found


class Chance(NamedTuple):
    """The chance of having stood, and its standard error as a share of it."""

    value: float
    error: float

    @classmethod
    def of(cls, standing: float, draws: int) -> "Chance":
        error = math.sqrt((1 - standing / (draws + 1)) / standing) if standing else math.inf
        return cls(standing / draws, error)


def chance_of_standing(pasts: Sequence[LimitState], seed: int, target: float, most: int) -> Chance:
    """From plain draws, until its error is the `target`. What is open counts as having fallen."""
    found = np.zeros(0)
    while True:
        count = min(max(FIRST_DRAWS, len(found) // 3), max(most, FIRST_DRAWS) - len(found))
        start = STREAM + len(found)
        found = np.append(found, stood(pasts, Draws(seed, start, start + count)))
        chance = Chance.of(float((found == 1).sum()), len(found))
        if chance.error <= target or len(found) >= most:
            return chance


def details(chance: float, realisations: int | None = None) -> dict[str, Any]:
    more = {} if realisations is None else {"realisations": realisations}
    return {"survival": {"probability": chance, **more}}


def doubts(chance: float) -> list[str]:
    if chance >= UNLIKELY:
        return []
    share = f"only {chance:.2g} of its realisations" if chance else "none of its realisations"
    return [
        f"The model is at odds with the record: {share} stand under survived. Check the strengths "
        "and the past conditions before you rely on a pf that rests on so few."
    ]
