"""The checks that plugin authors run: the built-ins pass them, and faulty parts do not."""

import numpy as np
import pytest

import rfemkit_plugins as parts
from helpers.analyses import MeanStrength
from helpers.studies import lognormal, monte_carlo, slope
from rfemkit import testing
from rfemkit.plugin import Part
from rfemkit_plugins.fields.cholesky import MatrixMap

CLAY = slope(5, soil={"cohesion": lognormal(45, 0.4)}, field={"theta": 10}, method=monte_carlo(3))


def test_the_built_ins_keep_their_contracts():
    for distribution in (
        parts.Normal(mean=1, sd=2),
        parts.Lognormal(mean=5, cov=1.5),
        parts.Bounded(low=0, high=1, scale=9),
    ):
        testing.check_distribution(distribution)
    for covariance in "markov", "separable_markov", "gaussian":
        testing.check_covariance(covariance)
    for generator in parts.LAS, parts.Cholesky, parts.Circulant:
        testing.check_field(generator(theta=[4, 1]))
    for solver in "limit", "viscoplastic":
        testing.check_study(CLAY.with_settings({"analysis.solver": solver}))


class Median(parts.Lognormal):
    def from_normal(self, gaussian):
        return self.mean * np.exp(self.cov * gaussian)


class DecayLength(Part):
    def correlation(self, x, y):
        return np.exp(-np.hypot(x, y))


class PointValues(parts.Cholesky):
    def linear_map(self, supports):
        return MatrixMap(np.eye(len(supports)))


class Batched(MeanStrength):
    def solve(self, realisations, request):
        return super().solve(realisations, request)[::-1]


@pytest.mark.parametrize(
    "check, part, said",
    [
        (testing.check_distribution, Median(mean=5, cov=0.5), "moments"),
        (testing.check_covariance, DecayLength(), "is 2 theta"),
        (testing.check_field, PointValues(theta=2), "variances are"),
        (testing.check_study, CLAY.with_settings({"analysis": Batched()}), "depend on their batch"),
    ],
)
def test_faulty_parts_are_caught(check, part, said):
    with pytest.raises(AssertionError, match=said):
        check(part)
