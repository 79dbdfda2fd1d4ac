"""P(it survived then | it fails now), from `SurvivalLines` through some of the failing draws."""

import math
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import ShiftedPoint
from rfemkit.plugin import Draw, Floats, Point
from rfemkit_plugins.methods.multilevel.estimator import WIDER, Estimator
from rfemkit_plugins.methods.multilevel.survival_lines import SurvivalLines

CANDIDATES = 2000  # draws of the surrogate sample, among which those to solve are chosen
FIRST_DRAWS, FIRST_COST = 30, 15  # and the solves that each is expected to take
OF_TARGET = 0.7  # the part of the target error that the share may take


class Share(NamedTuple):
    """The share, its standard error, what unresolved draws could add, and the effective draws."""

    value: float
    error: float
    unresolved: float
    draws: float

    @property
    def relative_error(self) -> float:
        return self.error / self.value if self.value else math.inf


def as_shifted(point: Point) -> ShiftedPoint:
    assert isinstance(point, Draw | ShiftedPoint)
    return ShiftedPoint(point) if isinstance(point, Draw) else point


def surviving_share(
    estimator: Estimator, lines: SurvivalLines, random: np.random.Generator
) -> Share:
    """It solves until the share's error is small enough, or the solves run out."""
    budget, (points, weights, chances) = estimator.budget, _candidates(estimator, lines, random)
    times, found = np.zeros(len(points)), np.zeros((len(points), 2))
    share, wanted, cost = Share(0.0, math.inf, 0.0, 0.0), FIRST_DRAWS, float(FIRST_COST)
    while (count := min(wanted, int(budget.left / cost))) >= 5 and times.sum() < CANDIDATES:
        before, evenly = budget.left, (np.arange(count) + random.random(count)) / count
        chosen = np.searchsorted(np.cumsum(chances)[:-1], evenly)
        if len(fresh := np.unique(chosen[times[chosen] == 0])):
            found[fresh] = lines.integrals([points[index] for index in fresh])
            cost = 1.2 * (before - budget.left) / len(fresh)
        times += np.bincount(chosen, minlength=len(points))
        share = _ratio_of(found[times > 0], (times * weights / chances)[times > 0])
        wanted = max(int(times.sum()) // 3, 10)
        if share.relative_error <= OF_TARGET * budget.target or (share.draws and not share.value):
            break
    return share


def _candidates(
    estimator: Estimator, lines: SurvivalLines, random: np.random.Generator
) -> tuple[list[ShiftedPoint], Floats, Floats]:
    """Draws that may fail, in the order of their loads; their weights; and their chances."""
    sample, failing = estimator.sample, estimator.predicted(WIDER).ravel()
    likely = sample.weights.ravel() * failing
    first = (likely / likely.sum() + failing / failing.sum()) / 2
    drawn, times = np.unique(random.choice(len(first), CANDIDATES, p=first), return_counts=True)
    points = [as_shifted(one) for one in sample.points(drawn)]
    weights, loads = sample.weights.ravel()[drawn] * times / first[drawn], lines.loads_at(points)
    shares = weights * failing[drawn] + 1e-300
    chances = shares * lines.emphasise(loads, shares)
    order = np.argsort(loads, kind="stable")
    return [points[index] for index in order], weights[order], chances[order] / chances.sum()


def _ratio_of(integrals: Floats, weights: Floats) -> Share:
    """The ratio of two weighted sums. An unresolved draw could be a failure that survived."""
    is_known = ~np.isnan(integrals).any(1)
    failing, survived = weights[is_known] * integrals[is_known].T
    if np.count_nonzero(failing) < 2:
        return Share(0.0, math.inf, 0.0, 0.0)
    total, unknown = float(failing.sum()), float(weights[~is_known].sum())
    value, draws = float(survived.sum()) / total, total**2 / float(failing @ failing)
    squares = (survived - value * failing) ** 2
    # The terms are skewed, so a sample tends to lack its largest. Two more are allowed for.
    variance = (squares.sum() + 2 * squares.max()) * draws / max(draws - 1, 1e-9)
    return Share(value, math.sqrt(variance) / total, unknown / (total + unknown), draws)
