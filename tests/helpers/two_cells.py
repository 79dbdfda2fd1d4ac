"""Studies whose answer is a known multiple of the mean of a property over two elements.

The statistics of that mean come from SciPy and from quadrature, and not from rfemkit.
"""

from functools import cache

import meshio
import numpy as np
from scipy import stats
from scipy.special import expit, logit, ndtr, ndtri

import rfemkit as rf

THETA = 1.5
SEAM = 0.002  # its thickness, as a share of an element's length


class _Bounded:
    """20 + 60 (1 + tanh(4 G / (2 pi))) / 2, where G is standard normal."""

    def ppf(self, share):
        return 20 + 60 * expit(4 / np.pi * ndtri(share))

    def cdf(self, value):
        return ndtr(np.pi / 4 * logit(np.clip((value - 20) / 60, 0, 1)))


_BOUNDS, _GUMBEL_SCALE = {"low": 20, "high": 80}, 15 * np.sqrt(6) / np.pi
# Each distribution's keys, and the same distribution by other means.
DISTRIBUTIONS = {
    "normal": ({"mean": 50, "cov": 0.2}, stats.norm(50, 10)),
    "lognormal": (
        {"mean": 50, "cov": 0.3},
        stats.lognorm(np.sqrt(np.log(1.09)), scale=50 / np.sqrt(1.09)),
    ),
    "bounded": ({**_BOUNDS, "scale": 4}, _Bounded()),
    "uniform": (_BOUNDS, stats.uniform(20, 60)),
    "triangular": ({**_BOUNDS, "mode": 35}, stats.triang(0.25, 20, 60)),
    "beta": ({**_BOUNDS, "mean": 44, "sd": 12}, stats.beta(2, 3, 20, 60)),
    "truncated_normal": ({**_BOUNDS, "mean": 40, "sd": 20}, stats.truncnorm(-1, 2, 40, 20)),
    "gumbel": (
        {"mean": 50, "sd": 15},
        stats.gumbel_r(50 - np.euler_gamma * _GUMBEL_SCALE, _GUMBEL_SCALE),
    ),
    "gev": ({"location": 46, "scale": 12, "shape": -0.1}, stats.genextreme(0.1, 46, 12)),
}
# The correlation at lags that are in units of theta. Matern's has a smoothness of 1.5.
COVARIANCES = {
    "markov": lambda x, y: np.exp(-2 * np.hypot(x, y)),
    "separable_markov": lambda x, y: np.exp(-2 * np.abs(x) - 2 * np.abs(y)),
    "gaussian": lambda x, y: np.exp(-np.pi * (x**2 + y**2)),
    "matern": lambda x, y: (1 + 4 * np.hypot(x, y)) * np.exp(-4 * np.hypot(x, y)),
}
# The answer over the mean of the property, and the elements' thickness. Their length is 1.
ANALYSES = {
    "block_compression": (2, 1),
    "bearing_capacity": (2, 1),
    "earth_pressure": (4, 1),
    "strength_reduction": (1 / 20, SEAM),
    "gravity_increase": (1 / 20, SEAM),
    "seepage": (2, 1),
}


def study(analysis, soil, options, **more):
    """`soil` is the cohesion or the conductivity, and `options` are the analysis's keys.

    Under a smooth platen, a footing of the full width or a smooth wall, each element is in
    unconfined compression and carries twice its cohesion. Seepage rises through both under a unit
    gradient. In the other analyses, a force of 40 slides a strong cap along a seam of length 2.
    """
    block = {"type": "block", "width": 2, "height": 1, "element_size": 1, "left_side": "roller"}
    tables = {"geometry": block, "materials": {"soil": {"unit_weight": 0, "cohesion": soil}}}
    if analysis == "bearing_capacity":
        tables["loads"] = [{"type": "footing", "x": [0, 2], "free": False}]
    elif analysis == "earth_pressure":
        tables["geometry"] = block | {"width": 1, "height": 2}
        options = options | {"wall": [[1, 0], [1, 2]], "side": "passive"}
    elif analysis == "seepage":
        boundaries = [{"along": "base", "head": 3}, {"along": "ground", "head": 2}]
        tables["materials"] = {"soil": {"conductivity": soil}}
        tables["water"] = {"type": "seepage", "unit_weight": 10, "boundaries": boundaries}
    elif analysis != "block_compression":
        tables["geometry"] = _cap_on_a_seam()
        tables["materials"]["cap"] = {"unit_weight": 80, "cohesion": 500, "young": 1e8}
        tables["loads"] = [{"type": "seismic", "kh": 0.5, "direction": "right"}]
    return rf.Study(**tables, analysis={"type": analysis, **options}, tension_cutoff=False, **more)


def _cap_on_a_seam():
    mesh = meshio.Mesh(
        [[x, y, 0.0] for y in (0, SEAM, SEAM + 0.5) for x in (0, 1, 2)],
        [("quad", [[0, 1, 4, 3], [1, 2, 5, 4], [3, 4, 7, 6], [4, 5, 8, 7]])],
        cell_sets={"soil": [np.array([0, 1])], "cap": [np.array([2, 3])]},
    )
    base = {"kind": "fixed", "points": [[0, 0], [2, 0]]}
    return {"type": "mesh", "source": mesh, "supports": {"base": base}}


@cache
def variance_function(covariance, length, thickness):
    """Vanmarcke's: the variance of a unit field's average over a rectangle."""
    nodes, weights = np.polynomial.legendre.leggauss(40)
    lags = (nodes + 1) / 2
    weights = weights * (1 - lags)
    correlations = COVARIANCES[covariance](length * lags[:, None] / THETA, thickness * lags / THETA)
    return weights @ correlations @ weights


class MeanOfTwo:
    """The mean of two values of a distribution, from Gaussians that are averaged over the cells.

    The sum and the difference of the Gaussians are independent. For each difference the mean rises
    with the sum, so its probability is one integral over the difference.
    """

    def __init__(self, distribution, variance_of_each, variance_of_both):
        self._sums = np.linspace(-6, 6, 601)
        differences, weights = np.polynomial.hermite_e.hermegauss(21)
        self._weights = weights / weights.sum()
        common = np.sqrt(variance_of_both) * self._sums
        apart = np.sqrt(variance_of_each - variance_of_both) * differences[:, None]
        grid = np.linspace(-7, 7, 1401)
        table = DISTRIBUTIONS[distribution][1].ppf(ndtr(grid))
        self._values = sum(np.interp(common + side * apart, grid, table) for side in (-1, 1)) / 2
        density = stats.norm.pdf(self._sums)
        masses = np.outer(self._weights, density / density.sum())
        self.mean = np.sum(masses * self._values)
        self.sd = np.sqrt(np.sum(masses * (self._values - self.mean) ** 2))

    def cdf(self, value):
        return self._weights @ [ndtr(np.interp(value, row, self._sums)) for row in self._values]


def in_the_field(distribution, covariance, thickness):
    return MeanOfTwo(distribution, *(variance_function(covariance, n, thickness) for n in (1, 2)))


def as_one_variable(distribution, variance=1.0):
    return MeanOfTwo(distribution, variance, variance)
