"""The one set of parameters that a study gets, which carries what the data cannot fix.

The mean is the readings' own, but for any spikes. The variance and each theta are their expected
values under the posterior, not their most likely ones. The variance of a slide's average strength
is linear in the field's variance and concave in each theta, so these values give it no less than
about its expected variance. The uncertainty of the mean and of its gradient becomes a bias.

A short record cannot tell a long theta from a trend, and so the variance can run away with theta.
It is therefore held near the readings' own, theta goes with it, and the excess joins the bias.
"""

from typing import NamedTuple

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.fitting.inference import Inference
from rfemkit.fitting.likelihood import cov_of
from rfemkit.fitting.posterior import PosteriorSample
from rfemkit.results.fit import Estimated

WIDEST = 1.3  # the offered sd over the readings' own
LOOSE = 10  # an interval that spans more than this ratio fixes nothing
THETAS = "theta_horizontal", "theta_vertical"


class FitOffer(NamedTuple):
    """`assumed` has the thetas that rest mostly on the priors. `mean_error` is relative."""

    parameters: dict[str, Estimated]
    assumed: dict[str, float]
    mean_error: float


def offer_from(inference: Inference, mean_depth: float) -> FitOffer:
    """The parameters, with the mean at `mean_depth`."""
    draws, line, logarithmic = inference.draws, inference.line, inference.logarithmic
    expected, own = draws.mean(draws.sd**2), inference.scatter**2
    noise = min(draws.quantiles(draws.noise, 0.5)[0], 0.9 * inference.scatter)
    variance = float(np.clip(expected, own - noise**2, WIDEST**2 * own - noise**2))

    def estimated(value: float, drawn: Floats) -> Estimated:
        low, high = draws.quantiles(drawn, 0.025, 0.975)
        return Estimated(float(value), min(low, float(value)), max(high, float(value)))

    lift = np.exp(np.minimum(draws.sd**2, 50) / 2) if logarithmic else 1
    at, below = (lift * _drawn_lines(inference, np.array([mean_depth, mean_depth + 1]))).reshape(
        2, -1
    )
    mean = estimated(line.at(np.array(mean_depth)).item(), at)
    found = {"mean": mean._replace(low=max(mean.low, 0.0))}
    if inference.has_trend:
        found["gradient"] = estimated(line.gradient, below - at)
    found["cov"] = estimated(
        cov_of(variance**0.5, logarithmic).item(), cov_of(draws.sd, logarithmic)
    )
    for name, thetas in reversed(list(zip(THETAS, draws.thetas.T, strict=True))):
        theta = draws.mean(thetas) * (variance / expected) ** _ridge_slope(draws, thetas)
        found[name] = estimated(theta, thetas)
    found["relative_error"] = estimated(noise, draws.noise)
    assumed = {n: found[n].value for n in THETAS if found[n].high > LOOSE * found[n].low}
    # The readings' mean is no worse than a single reading.
    shared = _variance_of_line(inference) + max(expected - variance, 0)
    return FitOffer(found, assumed, float(np.sqrt(min(shared, own))))


def _drawn_lines(inference: Inference, depths: Floats) -> Floats:
    """(depth, draw): the median of a lognormal property, or the mean of a normal one."""
    line, coefficients = inference.drawn_about, inference.draws.coefficients.T
    means, tilt = line.at(depths)[:, None], 0.0
    if inference.has_trend:
        tilt = (depths - line.middle)[:, None] * coefficients[1]
    if inference.logarithmic:
        return (means + tilt) * np.exp(np.minimum(coefficients[0], 50))
    return means * (1 + coefficients[0]) + tilt


def _variance_of_line(inference: Inference) -> float:
    """The posterior variance of the relative mean, averaged over the readings' depths."""
    line, draws = inference.drawn_about, inference.draws
    design = np.column_stack(
        [
            np.ones(len(inference.depths)),
            (inference.depths - line.middle) / line.at(inference.depths),
        ]
    )[:, : 1 + inference.has_trend]
    covariance = np.atleast_2d(np.cov(draws.coefficients.T, aweights=draws.weights, bias=True))
    return float(np.einsum("di,ij,dj->d", design, covariance, design).mean())


def _ridge_slope(draws: PosteriorSample, thetas: Floats) -> float:
    """How far ln theta goes with ln variance in the posterior. It is 1 along a Markov ridge."""
    covariance = np.cov(np.log([draws.sd**2, thetas]), aweights=draws.weights, bias=True)
    return float(np.clip(covariance[0, 1] / covariance[0, 0], 0, 1))
