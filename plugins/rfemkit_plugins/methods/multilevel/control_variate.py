"""A control variate: a surrogate's pf over a large sample, corrected by true values at a few draws.

    pf = mean of w p over the sample + mean of w (f - p) / (N q) over the chosen draws

N is the size of the sample, w a draw's weight, p the surrogate's probability that it fails, and f
the true one. Draws are chosen with the probabilities q. No q is zero, so the sum has no bias
however poor the surrogate is. A poor one only widens the error.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Floats, Ints

DEFENSIVE_SHARE = 0.15


def defensive_mixture(focused: Floats, broad: Floats) -> Floats:
    """The probabilities q of defensive importance sampling, from two sets of weights."""
    focused, broad = focused + 1e-300, broad + 1e-300
    return (1 - DEFENSIVE_SHARE) * focused / focused.sum() + DEFENSIVE_SHARE * broad / broad.sum()


def expected_variance(w: Floats, p: Floats, q: Floats, true: Floats) -> float:
    """That of one chosen draw's term, if each draw fails with the probability `true`."""
    squares = true * (1 - p) ** 2 + (1 - true) * p**2
    return max(float(np.mean(w**2 * squares / (len(q) * q)) - np.mean(w * (true - p)) ** 2), 0.0)


class CorrectedPf(NamedTuple):
    """pf, the standard errors of its two means, and how far unresolved draws may move it."""

    pf: float
    sample_error: float
    correction_error: float
    unresolved: tuple[float, float]

    @property
    def error(self) -> float:
        return math.hypot(self.sample_error, self.correction_error)

    def relative(self, error: float) -> float:
        return error / self.pf if self.pf > 0 else math.inf


class ControlVariate:
    """An unresolved draw counts as safe, or with `imputes` as what the surrogate predicts.

    `factors` holds w / (N q) for each chosen draw.
    """

    def __init__(self, random: np.random.Generator, imputes: bool = False) -> None:
        self._random, self._imputes = random, imputes
        self.factors, self._predicted, self._true = np.zeros((3, 0))

    def __len__(self) -> int:
        return len(self.factors)

    def add(
        self, count: int, w: Floats, p: Floats, q: Floats, solve: Callable[[Ints], Floats]
    ) -> None:
        """Choose `count` more draws. `solve` gives f at their indices, and NaN if unresolved."""
        chosen = self._random.choice(len(q), count, p=q)
        self.factors = np.append(self.factors, w[chosen] / (len(q) * q[chosen]))
        self._predicted = np.append(self._predicted, p[chosen])
        self._true = np.append(self._true, solve(chosen))

    def corrected(self, pf: float, variance: float = 0.0, count: int | None = None) -> CorrectedPf:
        """The surrogate's `pf`, which has this `variance`, corrected by the first `count` draws."""
        factors, p, f = self.factors[:count], self._predicted[:count], self._true[:count]
        unresolved = np.isnan(f)
        f = np.where(unresolved, p if self._imputes else 0.0, f)
        terms = factors * (f - p)
        down, up = (float((factors * unresolved * move).mean()) for move in (f, 1 - f))
        error = math.sqrt(terms.var(ddof=1) / len(terms))
        return CorrectedPf(pf + float(terms.mean()), math.sqrt(variance), error, (down, up))
