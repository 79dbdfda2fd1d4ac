"""The readings' own mean and scatter, which need no model of their correlation to be right."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from rfemkit.contracts.correlation import Correlation
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fitting.likelihood import lags_between

STEEPEST = 0.995  # the share of the mean that a line may lose by either end of the readings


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
