"""Where the risk lies, gathered from sampled outcomes."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from rfemkit.experimental import Failures, Risk
from rfemkit.plugin import Estimate, Floats, LimitState, Outcome, Point

QUANTILES = 0.05, 0.5, 0.95
KEPT_FAILURES = 150


class RiskTally:
    def __init__(self, limit_state: LimitState) -> None:
        self._limit_state = limit_state
        self._sliding: Any = 0.0
        self._areas: list[tuple[float, float]] = []  # with their weights
        self._lengths: list[float] = []  # of the slides of a solid
        self._failures: list[tuple[Point, float]] = []
        self._random = np.random.default_rng(0)
        self._gradient: list[Floats] | None = None
        self._gradient_weight = 0.0
        self._governing: dict[str, dict[str, float]] = {}  # each member's ways, and their weights

    def add_failure(
        self, outcome: Outcome, weight: float = 1.0, point: Point | None = None
    ) -> None:
        """A method that gives each one's `point` gets `Estimate.failures`."""
        if point is not None and weight:
            self._failures.append((point, weight))
            if len(self._failures) >= 2 * KEPT_FAILURES:
                self._thin_failures()
        if outcome.slide is not None:
            self._lengths += (
                [outcome.slide.ends[1] - outcome.slide.ends[0]] if outcome.slide.ends else []
            )
            self._sliding = self._sliding + weight * outcome.slide.elements
            self._areas.append((outcome.slide.area, weight))
        for member, way in outcome.governing.items() if weight else ():
            self._governing.setdefault(member, defaultdict(float))[way] += float(weight)

    def _thin_failures(self) -> None:
        """Systematic resampling. A point that is chosen twice is kept once, with both weights."""
        totals = np.cumsum([weight for _, weight in self._failures])
        each = totals[-1] / KEPT_FAILURES
        marks = each * (np.arange(KEPT_FAILURES) + self._random.random())
        chosen = zip(
            *np.unique(np.searchsorted(totals[:-1], marks), return_counts=True), strict=True
        )
        self._failures = [(self._failures[index][0], each * count) for index, count in chosen]

    def add_gradient(self, outcome: Outcome, weight: float = 1.0) -> None:
        if outcome.gradient is not None:
            before = self._gradient or [0 * part for part in outcome.gradient]
            self._gradient = [a + weight * b for a, b in zip(before, outcome.gradient, strict=True)]
            self._gradient_weight += weight

    def added_to(self, estimate: Estimate, sd: float | None = None) -> Estimate:
        """The estimate with its `risk`. Failures with no mechanism slide as the others do."""
        areas, weights = np.reshape(self._areas, (-1, 2)).T
        details, sliding, gradient = dict(estimate.details), None, None
        if estimate.pf and weights.sum() > 0:
            sliding = self._sliding * estimate.pf / weights.sum()
            details["sliding_area"] = _quantiles(areas, weights)
            if self._lengths:
                details["sliding_length"] = _quantiles(np.array(self._lengths), weights)
        if self._gradient and self._gradient_weight:
            gradient = [part / self._gradient_weight for part in self._gradient]
            details |= self._variance_shares(gradient, sd)
        governing = {member: _shares(ways) for member, ways in self._governing.items()}
        risk = Risk(sliding, areas, weights, gradient, governing)
        if kept := [self._failures[i] for i in self._random.permutation(len(self._failures))]:
            failures = Failures(np.array([weight for _, weight in kept]), lambda i: kept[i][0])
            estimate = replace(estimate, failures=failures)
        return replace(estimate, risk=risk, details=details)

    def _variance_shares(self, gradient: list[Floats], sd: float | None) -> dict[str, Any]:
        """The shares are of the variance of the best linear fit, whose slope is the mean gradient.

        A variable's share is its part's covariance with the whole, so shares add up to 1, and one
        can be negative if variables are correlated. Given `sd`, the fit's own share is added.
        """
        by_normals = self._limit_state.by_normals
        whole = by_normals(gradient)
        if not (variance := float(whole @ whole)):
            return {}
        shares = {
            variable.name: float(by_normals([g * (g is own) for g in gradient]) @ whole) / variance
            for variable, own in zip(self._limit_state.variables, gradient, strict=True)
        }
        explained = {"variance_explained": min(variance / sd**2, 1.0)} if sd else {}
        return {"variance_shares": shares, **explained}


def _quantiles(values: Floats, weights: Floats) -> dict[str, float]:
    found = np.quantile(values, QUANTILES, weights=weights, method="inverted_cdf")
    return dict(zip(map(str, QUANTILES), found.tolist(), strict=True))


def _shares(weights: dict[str, float]) -> dict[str, float]:
    """The commonest comes first."""
    total = sum(weights.values())
    return {way: weights[way] / total for way in sorted(weights, key=lambda way: -weights[way])}


def brief(outcome: Outcome) -> Outcome:
    """An outcome's value and what `add_failure` reads, for a method that keeps many."""
    kept = "status", "value", "on_mesh", "slide", "governing", "year"
    return Outcome(**{name: getattr(outcome, name) for name in kept})
