"""The probability that any of several flat failure modes occurs."""

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp

from rfemkit.plugin import Floats

POINTS = 2**14


def system_index(betas: Floats, directions: Floats) -> float:
    """The reliability index of the union of half-spaces, direction . z > beta.

    P(union) is the sum over modes of P(mode) E[1 / modes that fail | that mode fails] (Owen,
    Maximov and Chertkov 2019). The mean is over a fixed Sobol sequence, so it holds in any tail.
    """
    if len(betas) == 1:
        return float(betas[0])
    from scipy.stats import qmc  # slow to import, and seldom needed

    shares = qmc.Sobol(directions.shape[1] + 1, scramble=False).random(POINTS) + 0.5 / POINTS
    normals, terms = ndtri(shares[:, 1:]), []
    for beta, direction in zip(betas, directions, strict=True):
        along = -ndtri_exp(np.log(shares[:, 0]) + log_ndtr(-beta))
        points = normals + np.outer(along - normals @ direction, direction)
        failing = np.maximum((points @ directions.T > betas).sum(1), 1)
        terms.append(log_ndtr(-beta) + np.log(np.mean(1 / failing)))
    return min(-float(ndtri_exp(min(logsumexp(terms), -1e-16))), float(betas.min()))
