"""The restricted likelihood of a linear trend plus a Gaussian field plus noise.

    residuals = X b + sd (field + sqrt(ratio) noise)

A shape is (ln theta_x, ln theta_y, ln ratio). It fixes the correlation matrix R, which is
factorised once for each shape. With b' the generalised least-squares b, and S the sum of squares
(r - X b')' R^-1 (r - X b'), the likelihood with b integrated out is

    -2 ln L = (n - p) ln sd^2 + ln |R| + ln |X' R^-1 X| + S / sd^2
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from rfemkit.contracts.correlation import Correlation, Covariance
from rfemkit.core.arrays import Floats

JITTER = 1e-7  # keeps a smooth covariance positive definite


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
