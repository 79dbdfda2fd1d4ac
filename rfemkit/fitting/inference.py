"""What the readings say: whether they have a trend, their own line, and the posterior about it."""

from typing import NamedTuple

import numpy as np

from rfemkit.contracts.correlation import Correlation, Covariance
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.fitting.likelihood import (
    Likelihood,
    MeanLine,
    declustering_weights,
    mean_line,
    relative,
    scatter,
    without_spikes,
)
from rfemkit.fitting.posterior import Posterior, PosteriorSample, Priors
from rfemkit.site_data.readings import thin

MOST = 2000  # readings, for their own mean and scatter
LEAST_SCATTER = 1e-5

LEAST_CHANGE = 0.1  # of the mean, from the top to the bottom of a plain trend
PLAIN_SHARES = 0.5, 0.35, 0.25, 0.2  # of the variance, in one, two, three, and more soundings
PLAIN_DEVIATIONS = 2.5


class Inference(NamedTuple):
    """`line` and `scatter` are the readings' own. `depths` are even steps through the readings.

    A draw's coefficients are a relative change of the line `drawn_about`, and an addition to its
    gradient. For a lognormal property the line so changed is the median.
    """

    logarithmic: bool
    has_trend: bool
    line: MeanLine
    scatter: float
    depths: Floats
    draws: PosteriorSample
    drawn_about: MeanLine
    whitened: Floats


def infer(
    points: Floats,
    values: Floats,
    soundings: Ints,
    kept: Ints,
    *,
    logarithmic: bool,
    trend: bool | None,
    covariance: Covariance,
    averaging: float,
    priors: Priors,
) -> Inference:
    """`points` are (x, depth, offset), and `soundings` numbers the hole of each.

    The likelihood takes only the rows that are `kept`. With a `trend` of None, there is one if it
    is plain.
    """
    ends = [points[:, 1].argmin(), points[:, 1].argmax()]  # so that the line is positive at both
    rows = np.union1d(thin(points, MOST, offsets=points[:, 2]), ends)
    depths, sample, equal = points[rows, 1], values[rows], np.full(len(rows), 1 / len(rows))

    def about(line: MeanLine, has_trend: bool) -> Likelihood:
        means, below = line.at(points[kept, 1]), points[kept, 1] - line.middle
        design = np.column_stack([np.ones(len(kept)), below / means])[:, : 1 + has_trend]
        residuals = relative(values[kept], means, logarithmic)
        return Likelihood(points[kept], residuals, design, covariance, averaging)

    line, mode = mean_line(depths, sample, equal, has_trend=True), None
    has_scatter = np.ptp(sample / line.at(depths)) > LEAST_SCATTER
    if trend and not has_scatter:
        raise InputError(
            "the readings lie on a straight line, so they show no field. Give the property that "
            "line as its trend, with a cov from other data."
        )
    has_trend = bool(has_scatter) and trend is not False
    if has_trend:
        likelihood = about(line, has_trend)
        mode = Posterior(likelihood, priors).mode()
        has_trend = trend or _is_plain(line, depths, sample, soundings.max() + 1, likelihood, mode)
    if mode is None or not has_trend:
        line = mean_line(depths, sample, equal, has_trend)
        likelihood = about(line, has_trend)
        mode = Posterior(likelihood, priors).mode(mode)
    correlation = Correlation(covariance, tuple(np.exp(mode[:2])))
    weights = declustering_weights(points[rows], soundings[rows], correlation)
    own = mean_line(depths, sample, weights, has_trend)
    if logarithmic:
        own = without_spikes(own, np.log(sample / own.at(depths)), weights)
    whitened = likelihood.solved(mode).whitened
    return Inference(
        logarithmic,
        has_trend,
        own,
        scatter(relative(sample, own.at(depths), logarithmic), weights),
        np.quantile(points[:, 1], np.linspace(0, 1, 21)),
        Posterior(likelihood, priors).draws(mode),
        line,
        whitened / np.sqrt(whitened @ whitened / likelihood.freedom),
    )


def _is_plain(
    line: MeanLine,
    depths: Floats,
    values: Floats,
    soundings: int,
    likelihood: Likelihood,
    mode: Floats,
) -> bool:
    """Whether a trend matters, and either holds much of the variance or is too steep for chance."""
    share = PLAIN_SHARES[min(soundings, len(PLAIN_SHARES)) - 1]
    if abs(line.gradient) * np.ptp(depths) < LEAST_CHANGE * line.mean:
        return False
    if np.var(values / line.at(depths)) < (1 - share) * np.var(values / line.mean):
        return True
    solved = likelihood.solved(mode)
    error = np.sqrt(solved.spread[1, 1] * solved.squares / likelihood.freedom)
    gradients = line.gradient, line.gradient + solved.best[1]
    return bool(min(np.abs(gradients)) > PLAIN_DEVIATIONS * error)
