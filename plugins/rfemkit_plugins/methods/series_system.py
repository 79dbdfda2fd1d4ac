"""The probability that any of several flat failure modes occurs."""

from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp

from rfemkit.plugin import Bools, Floats

POINTS = 2**14


def system_index(betas: Floats, directions: Floats) -> float:
    """The reliability index of the union of half-spaces, direction . z > beta."""
    if len(betas) == 1:
        return float(betas[0])
    chance = log_chance(betas, directions, lambda points: np.ones(len(points), bool))
    return min(-float(ndtri_exp(min(chance, -1e-16))), float(betas.min()))


def log_chance(betas: Floats, directions: Floats, counts: Callable[[Floats], Bools]) -> float:
    """ln of the probability of that union, of which only the points that `counts` are taken.

    P(union) is the sum over modes of P(mode) E[1 / modes that fail | that mode fails] (Owen,
    Maximov and Chertkov 2019). The mean is over a fixed Sobol sequence, so it holds in any tail.
    """
    from scipy.stats import qmc  # slow to import, and seldom needed

    shares = qmc.Sobol(directions.shape[1] + 1, scramble=False).random(POINTS) + 0.5 / POINTS
    normals, terms = ndtri(shares[:, 1:]), []
    for beta, direction in zip(betas, directions, strict=True):
        along = -ndtri_exp(np.log(shares[:, 0]) + log_ndtr(-beta))
        points = normals + np.outer(along - normals @ direction, direction)
        failing = np.maximum((points @ directions.T > betas).sum(1), 1)
        with np.errstate(divide="ignore"):
            terms.append(log_ndtr(-beta) + np.log(np.mean(counts(points) / failing)))
    return float(logsumexp(terms))
