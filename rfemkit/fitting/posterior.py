"""The priors on a field's parameters, and a weighted sample of their posterior.

Phoon and Kulhawy (1999), Characterization of geotechnical variability, Canadian Geotechnical
Journal 36(4), 612-624, report for strength and cone resistance a vertical scale of fluctuation of
about 0.1 to 6 m, a horizontal one of 3 to 80 m, an inherent cov of up to about 0.6, and
measurement errors of up to about 0.2. Each prior here is wider than its range, so that enough
readings overrule it.

Only the shape, of two thetas and the noise's ratio, needs a factorisation. It is drawn by adaptive
multiple importance sampling (Cornuet et al. 2012), which starts from the Laplace approximation at
the mode. Given a shape, the sd and the trend's coefficients have known distributions. All the
random numbers are fixed, so a fit is repeatable.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, ndtri, softmax
from scipy.stats import chi2, multivariate_t, qmc

from rfemkit.core.arrays import Floats
from rfemkit.fitting.likelihood import Likelihood, Solved

MEDIAN_THETAS = 30.0, 1.0  # m, horizontal and vertical
THETA_SPREAD = 1.1  # the sd of ln theta, so that 95% lie within 8.6 times the median
SD_SCALE, NOISE_SCALE = 0.5, 0.15  # of half-normal distributions
MEASURED_NOISE_SPREAD = 0.35  # the sd of ln noise, about the value that close readings gave
QUIETEST = 1e-3
ROUNDS, SHAPES = 3, 128  # of the sampling, and in each round
SDS = 32  # draws of the sd and the coefficients at each shape
TAILS = 5  # the degrees of freedom of each proposal
FARTHEST = 12  # that the logarithm of a theta may be from the prior's
LOG_RATIOS = -16.0, 8.0


@dataclass(frozen=True)
class Priors:
    """`metres` is the length of one unit. `noise` is a variance, if close readings gave it."""

    metres: float
    noise: float | None

    @property
    def log_thetas(self) -> Floats:
        """The logarithms of the median thetas, horizontal and vertical."""
        return np.log(np.array(MEDIAN_THETAS) / self.metres)

    def log_density(self, log_thetas: Floats, sd: Floats, noise: Floats) -> Floats:
        """The density of the logarithms of the thetas, the field's sd and the noise's sd."""
        of_thetas = -(((log_thetas - self.log_thetas) / THETA_SPREAD) ** 2).sum() / 2
        if self.noise is None:
            of_noise = _half_normal(noise, NOISE_SCALE)
        else:
            measured = max(np.sqrt(self.noise), QUIETEST)
            of_noise = -((np.log(noise / measured) / MEASURED_NOISE_SPREAD) ** 2) / 2
        return of_thetas + _half_normal(sd, SD_SCALE) + of_noise


def _half_normal(value: Floats, scale: float) -> Floats:
    """The log density of ln `value`, but for a constant."""
    return np.log(value) - (value / scale) ** 2 / 2


class PosteriorSample(NamedTuple):
    """Each array has one row for each draw. `thetas` are horizontal and vertical."""

    weights: Floats
    thetas: Floats
    sd: Floats
    noise: Floats
    coefficients: Floats

    def mean(self, values: Floats) -> float:
        return float(self.weights @ values)

    def quantiles(self, values: Floats, *shares: float) -> list[float]:
        return np.quantile(values, shares, weights=self.weights, method="inverted_cdf").tolist()


class Posterior:
    def __init__(self, likelihood: Likelihood, priors: Priors) -> None:
        self._likelihood, self._priors = likelihood, priors
        self._chi_squared = chi2.ppf((np.arange(SDS) + 0.5) / SDS, likelihood.freedom)
        self._least = np.append(priors.log_thetas - FARTHEST, LOG_RATIOS[0])
        self._most = np.append(priors.log_thetas + FARTHEST, LOG_RATIOS[1])

    def mode(self, start: Floats | None = None) -> Floats:
        """The most probable shape, from `start`, or else from the best of a coarse grid."""
        if start is None:
            centre = np.append(self._priors.log_thetas, -3)
            grid = (centre + np.array(step) for step in product((-2, 0), (-2, 0, 2), (-3, 0, 2)))
            start = min(grid, key=self._cost)
        bounds = list(zip(self._least, self._most, strict=True))
        options = {"eps": 1e-5, "ftol": 1e-7}
        return minimize(self._cost, start, method="L-BFGS-B", bounds=bounds, options=options).x

    def draws(self, mode: Floats) -> PosteriorSample:
        shapes, solutions, sds, log_weights = self._sampled(mode)
        normals = ndtri(qmc.Sobol(len(solutions[0].best), seed=0).random(2**14))
        normals = normals[: sds.size].reshape(*sds.shape, -1)
        coefficients = [
            solved.best + sd[:, None] * (own @ np.linalg.cholesky(solved.spread).T)
            for solved, sd, own in zip(solutions, sds, normals, strict=True)
        ]
        return PosteriorSample(
            softmax(log_weights.ravel()),
            np.exp(shapes[:, :2]).repeat(SDS, axis=0),
            sds.ravel(),
            (sds * np.exp(shapes[:, 2:] / 2)).ravel(),
            np.concatenate(coefficients),
        )

    def _at(self, shape: Floats) -> tuple[Solved, Floats, Floats]:
        """The solution, sds that are equally likely but for the priors, and their log densities."""
        solved = self._likelihood.solved(shape)
        sds = np.sqrt(solved.squares / self._chi_squared)
        evidence = -(solved.log_determinants + self._likelihood.freedom * np.log(solved.squares))
        prior = self._priors.log_density(shape[:2], sds, sds * np.exp(shape[2] / 2))
        return solved, sds, evidence / 2 + prior

    def _cost(self, shape: Floats) -> float:
        return -float(logsumexp(self._at(shape)[2]))

    def _laplace(self, mode: Floats) -> Floats:
        """The inverse of the cost's curvature. In a flat direction the sd is taken as 2."""
        steps, curvature = 0.2 * np.eye(3), np.empty((3, 3))
        for i, j in zip(*np.triu_indices(3), strict=True):
            corners = [a * b * self._cost(mode + a * steps[i] + b * steps[j]) for a, b in _SIGNS]
            curvature[i, j] = curvature[j, i] = sum(corners) / (2 * 0.2) ** 2
        values, vectors = np.linalg.eigh(curvature)
        return vectors / np.maximum(values, 1 / 2**2) @ vectors.T

    def _sampled(self, mode: Floats) -> tuple[Floats, list[Solved], Floats, Floats]:
        """Shapes, their solutions, and for each of their sds, its value and its log weight."""
        laplace = self._laplace(mode)
        centre, spread = mode, 2 * laplace
        sequence, proposals = qmc.Sobol(4, seed=0), []
        shapes = np.zeros((0, 3))
        found: list[tuple[Solved, Floats, Floats]] = []
        for _ in range(ROUNDS):
            proposals.append(multivariate_t(centre, spread, TAILS))
            uniform = sequence.random(SHAPES)
            student = ndtri(uniform[:, :3]) / np.sqrt(chi2.ppf(uniform[:, 3:], TAILS) / TAILS)
            new = centre + student @ np.linalg.cholesky(spread).T
            new = new[((new > self._least) & (new < self._most)).all(axis=1)]
            shapes = np.vstack([shapes, new])
            found += map(self._at, new)
            proposed = logsumexp([proposal.logpdf(shapes) for proposal in proposals], axis=0)
            log_weights = np.array([density for _, _, density in found]) - proposed[:, None]
            weights = softmax(logsumexp(log_weights, axis=1))
            centre = weights @ shapes
            spread = np.cov(shapes.T, aweights=weights, bias=True) + laplace / 4
        solutions, sds, _ = zip(*found, strict=True)
        return shapes, list(solutions), np.array(sds), log_weights


_SIGNS = list(product((1, -1), repeat=2))
