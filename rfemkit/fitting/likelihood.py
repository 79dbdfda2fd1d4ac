"""The restricted likelihood of a linear trend plus a Gaussian field plus noise.

    residuals = design b + sd (field + sqrt(ratio) noise)

A vector of parameters is (ln theta_x, ln theta_y, ratio, ln sd, *b). The first three fix the
correlation matrix R, which is factorised once for each value of them. With b' the best b for that
R,

    deviance = (n - p) ln sd^2 + ln |R| + ln |X' R^-1 X| + (r - X b)' R^-1 (r - X b) / sd^2

which at b = b' is -2 ln of the restricted likelihood.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize

from rfemkit.contracts.correlation import Correlation, Covariance
from rfemkit.core.arrays import Floats
from rfemkit.fitting.smoothing import Smoothing

LOUDEST = 20.0  # the noise's variance over the field's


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
    best: Floats  # b'
    information: Floats  # X' R^-1 X
    squares: float  # of the whitened residuals at b'
    log_determinants: float
    whitened: Floats


class Likelihood:
    """`points` are (x, depth, offset)."""

    def __init__(
        self,
        points: Floats,
        residuals: Floats,
        design: Floats,
        covariance: Covariance,
        smoothing: Smoothing,
    ) -> None:
        self._covariance, self._columns = covariance, np.column_stack([design, residuals])
        self._averaging, lags = smoothing.length, lags_between(points)
        distinct, self._places = np.unique(lags[0] + 1j * lags[1], return_inverse=True)
        self._lags, self._places = (
            (distinct.real, distinct.imag),
            self._places.reshape(lags[0].shape),
        )
        self.freedom = len(points) - design.shape[1]
        self.centre = design.mean(0)  # b times this is the relative change of the whole mean
        self._known: dict[bytes, Solved] = {}
        self.bounds = [*map(_theta_bounds, lags), _noise_bounds(smoothing.noise, residuals)]

    def solved(self, shape: Floats) -> Solved:
        key = np.array(shape[:3], float).tobytes()
        if key not in self._known:
            correlation = Correlation(self._covariance, tuple(np.exp(shape[:2])))
            matrix = of_averages(correlation, *self._lags, self._averaging)[self._places]
            matrix[np.diag_indices_from(matrix)] += shape[2] + 1e-7
            lower = cholesky(matrix, lower=True, check_finite=False)
            columns = solve_triangular(lower, self._columns, lower=True, check_finite=False)
            design, residuals = columns[:, :-1], columns[:, -1]
            information = design.T @ design
            best = np.linalg.solve(information, design.T @ residuals)
            whitened = residuals - design @ best
            logs = 2 * np.log(np.diag(lower)).sum() + np.linalg.slogdet(information)[1]
            self._known[key] = Solved(
                best, information, float(whitened @ whitened), float(logs), whitened
            )
        return self._known[key]

    def deviance(self, parameters: Floats) -> float:
        solved, log_sd = self.solved(parameters), parameters[3]
        offset = parameters[4:] - solved.best
        squares = solved.squares + offset @ solved.information @ offset
        return float(
            2 * self.freedom * log_sd + solved.log_determinants + squares / np.exp(2 * log_sd)
        )

    def completed(self, shape: Floats) -> Floats:
        """The first three parameters, with the best of the others for them."""
        solved = self.solved(shape)
        return np.concatenate([shape[:3], [np.log(solved.squares / self.freedom) / 2], solved.best])

    def best(self, start: Floats | None = None, held: Sequence[int] = ()) -> Floats:
        """From `start`, with the parameters at `held` as they are there; or from a coarse grid."""
        bounds = list(self.bounds)
        if start is not None:
            bounds = [(start[k], start[k]) if k in held else one for k, one in enumerate(bounds)]

        def cost(shape: Floats) -> float:
            return self.deviance(self.completed(shape))

        starts = [] if start is None else [np.clip(start[:3], *np.array(bounds).T)]
        if not starts:
            along, down = (np.linspace(*self.bounds[k], 7)[1:-2] for k in (0, 1))
            starts = sorted(
                (
                    np.array([a, b, np.clip(0.1, *bounds[2])])
                    for a in np.unique(along)
                    for b in np.unique(down)
                ),
                key=cost,
            )[:2]
        options = {"eps": 1e-6, "ftol": 1e-9}
        found = [
            minimize(cost, shape, method="L-BFGS-B", bounds=bounds, options=options)
            for shape in starts
        ]
        return self.completed(min(found, key=lambda one: one.fun).x)


def _theta_bounds(lags: Floats) -> tuple[float, float]:
    """From where neighbours are independent, to where the whole site is one."""
    if not lags.any():
        return 0.0, 0.0
    nearest = np.median(np.where(lags > 0, lags, np.inf).min(1))
    return float(np.log(nearest / 5)), float(np.log(lags.max() * 100))


def _noise_bounds(known: float | None, residuals: Floats) -> tuple[float, float]:
    """Of the ratio. If close readings gave the noise, only the field's variance is in doubt."""
    if known is None:
        return 0.0, LOUDEST
    ratio = known / max(float(residuals.var()) - known, known / LOUDEST, 1e-300)
    return ratio / 2, ratio * 2
