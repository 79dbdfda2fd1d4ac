"""The likelihood of a field's parameters, and the property's moments that follow from them.

    residuals = X b + sd (field + sqrt(ratio) noise)

A shape is (ln theta_x, ln theta_y, ln ratio). It fixes the correlation matrix R, which is
factorised once for each shape. With b' the generalised least-squares b, and S the sum of squares
(r - X b')' R^-1 (r - X b'), the likelihood with b integrated out is

    -2 ln L = (n - p) ln sd^2 + ln |R| + ln |X' R^-1 X| + S / sd^2
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize_scalar

from rfemkit.contracts.correlation import Correlation, Covariance
from rfemkit.core.arrays import Floats, Ints

JITTER = 1e-7  # keeps a smooth covariance positive definite
STEEPEST = 0.995  # the share of the mean that a line may lose by either end of the readings


def lags_between(points: Floats) -> tuple[Floats, Floats]:
    """The distance in plan, and the vertical one, between each two (x, depth, offset)."""
    along, down, across = np.abs(points.T[:, :, None] - points.T[:, None])
    return np.hypot(along, across), down


def of_averages(correlation: Correlation, along: Floats, down: Floats, length: float) -> Floats:
    """The covariance of vertical averages. Two points, 2/3 of the length apart, stand for each.

    Their mean distance is then that within the window, which is what sets its variance.
    """
    if not length:
        return correlation.at(along, down)
    above, level, below = (correlation.at(along, down + k * 2 * length / 3) for k in (-1, 0, 1))
    return (above + 2 * level + below) / 4


class Solved(NamedTuple):
    """The generalised least-squares solution at one shape."""

    best: Floats  # b'
    spread: Floats  # the covariance of b over sd^2, which is the inverse of X' R^-1 X
    squares: float  # S
    log_determinants: float
    whitened: Floats


class Likelihood:
    """`points` are (x, depth, offset), and each reading is an average over `averaging`."""

    def __init__(
        self,
        points: Floats,
        residuals: Floats,
        design: Floats,
        covariance: Covariance,
        averaging: float,
    ) -> None:
        self._covariance, self._averaging = covariance, averaging
        self._columns = np.column_stack([design, residuals])
        along, down = lags_between(points)
        distinct, places = np.unique(along + 1j * down, return_inverse=True)
        self._lags, self._places = (distinct.real, distinct.imag), places.reshape(along.shape)
        self.freedom = len(points) - design.shape[1]

    def solved(self, shape: Floats) -> Solved:
        theta_x, theta_y, ratio = np.exp(shape)
        correlation = Correlation(self._covariance, (theta_x, theta_y))
        matrix = of_averages(correlation, *self._lags, self._averaging)[self._places]
        matrix[np.diag_indices_from(matrix)] += ratio + JITTER
        lower = cholesky(matrix, lower=True, check_finite=False)
        columns = solve_triangular(lower, self._columns, lower=True, check_finite=False)
        design, residuals = columns[:, :-1], columns[:, -1]
        spread = np.linalg.inv(design.T @ design)
        best = spread @ design.T @ residuals
        whitened = residuals - design @ best
        logs = 2 * np.log(np.diag(lower)).sum() - np.linalg.slogdet(spread)[1]
        return Solved(best, spread, float(whitened @ whitened), float(logs), whitened)


class MeanLine(NamedTuple):
    """A mean that is `mean` at the depth `middle`, and rises by `gradient` with depth."""

    mean: float
    gradient: float
    middle: float

    def at(self, depths: Floats) -> Floats:
        return self.mean + self.gradient * (depths - self.middle)


def declustering_weights(points: Floats, soundings: Ints, correlation: Correlation) -> Floats:
    """Each reading counts inversely as the number of readings that it is correlated with.

    Those of one sounding count alike, since its ends are where a layer is least typical.
    """
    counts = np.abs(correlation.at(*lags_between(points))).sum(axis=1)
    soundings = np.unique(soundings, return_inverse=True)[1]
    weights = (np.bincount(soundings) / np.bincount(soundings, counts))[soundings]
    return weights / weights.sum()


def mean_line(depths: Floats, values: Floats, weights: Floats, has_trend: bool) -> MeanLine:
    """The line through the weighted mean of the readings, which is positive at all of them.

    Its gradient maximises the quasi-likelihood for a variance in proportion to the mean.
    """
    line = MeanLine(float(weights @ values), 0.0, float(weights @ depths))
    if not has_trend:
        return line
    below = depths - line.middle
    bounds = -STEEPEST / below.max(), -STEEPEST / below.min()
    best = minimize_scalar(
        lambda rate: -(weights * values / line.mean) @ np.log1p(rate * below),
        bounds=bounds,
        options={"xatol": 1e-10 / np.ptp(depths)},
    )
    return line._replace(gradient=float(best.x * line.mean))


def without_spikes(line: MeanLine, residuals: Floats, weights: Floats) -> MeanLine:
    """The line, or if it is lower, the mean of the lognormal that fits these log residuals.

    A few high readings, as in a sand lens, raise the readings' mean far more than that one.
    """
    share = min(1.0, float(np.exp(weights @ residuals + scatter(residuals, weights) ** 2 / 2)))
    return MeanLine(share * line.mean, share * line.gradient, line.middle)


def relative(values: Floats, means: Floats, logarithmic: bool) -> Floats:
    """The residuals that are taken to be normal."""
    return np.log(values / means) if logarithmic else values / means - 1


def scatter(residuals: Floats, weights: Floats) -> float:
    """Their weighted standard deviation."""
    return float(np.sqrt(weights @ (residuals - weights @ residuals) ** 2))


def cov_of(sd: Floats | float, logarithmic: bool) -> Floats:
    """The coefficient of variation that goes with an sd of the residuals."""
    return np.sqrt(np.expm1(np.minimum(np.square(sd), 50))) if logarithmic else np.asarray(sd)
