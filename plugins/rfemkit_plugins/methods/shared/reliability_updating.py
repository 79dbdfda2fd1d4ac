"""Reliability updating: pf given that the ground survived some past conditions.

pf = P(it fails now, and it survived then) / P(it survived then)
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Draws, Estimate, Floats, LimitState, Notice, Point, fails

FIRST_DRAWS = 60
UNLIKELY = 0.05  # a probability of survival, below which the model is at odds with the record


def survived(pasts: Sequence[LimitState], points: Sequence[Point]) -> Floats:
    """For each point: 1 if it survived every past, 0 if it failed in one, NaN if unresolved."""
    found = np.ones(len(points))
    for past in pasts:
        left = np.flatnonzero(found != 0).tolist()
        outcomes = past.evaluate([points[i] for i in left], "verdict") if left else []
        verdicts = np.array([fails(past, outcome) for outcome in outcomes], float)
        found[left] = np.where(verdicts == 1, 0, found[left] - verdicts)
    return found


class SurvivalProbability(NamedTuple):
    """The probability of having survived, and its standard error as a share of it."""

    value: float
    error: float


def survival_probability(
    survives: Callable[[Draws], Floats], draws: Draws, target: float
) -> SurvivalProbability:
    """By Monte Carlo, on as many of the `draws` as its error needs to reach the `target`.

    `survives` gives 1 for each draw that survived. An unresolved draw counts as having failed.
    """
    count, survivors, error = 0, 0.0, math.inf
    while error > target and count < len(draws):
        batch = draws[count : count + max(FIRST_DRAWS, count // 3)]
        count, survivors = count + len(batch), survivors + float((survives(batch) == 1).sum())
        error = math.sqrt((1 - survivors / (count + 1)) / survivors) if survivors else math.inf
    return SurvivalProbability(survivors / count, error)


def with_survival(estimate: Estimate, probability: float, **more: int) -> Estimate:
    """Add the probability of survival and `more` about it, with a warning if it is low."""
    details = {**estimate.details, "survival": {"probability": probability, **more}}
    if probability >= UNLIKELY:
        return replace(estimate, details=details)
    share = f"only {probability:.2g}" if probability else "none"
    warning = Notice(
        "survival_unlikely",
        f"The model is at odds with the record: {share} of its realisations stand under survived.",
        "Check the strengths and the past conditions before you rely on a pf that rests on so few.",
    )
    return replace(estimate, details=details, warnings=[warning, *estimate.warnings])
