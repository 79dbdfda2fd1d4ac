"""Distributions against SciPy's, and the Matern correlation against its definition."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import kv

import rfemkit as rf
import rfemkit_plugins as parts
from rfemkit import testing

SCALE = 2 * math.sqrt(6) / math.pi
PAIRS = [
    (parts.Gumbel(mean=5, sd=2), stats.gumbel_r(5 - np.euler_gamma * SCALE, SCALE)),
    *(
        (parts.GEV(location=3, scale=2, shape=shape), stats.genextreme(-shape, 3, 2))
        for shape in (-0.5, 0, 0.2)
    ),
    (parts.UniformDistribution(low=-1, high=3), stats.uniform(-1, 4)),
    *(
        (parts.Triangular(low=1, mode=mode, high=5), stats.triang((mode - 1) / 4, 1, 4))
        for mode in (1, 2, 5)
    ),
    (parts.Beta(low=10, high=20, mean=12.5, sd=10 / math.sqrt(48)), stats.beta(2, 6, 10, 10)),
    (parts.TruncatedNormal(mean=2, sd=2, low=0, high=8), stats.truncnorm(-1, 3, 2, 2)),
    (parts.TruncatedNormal(mean=2, cov=1, low=2, high=1e9), stats.halfnorm(2, 2)),
]


@pytest.mark.parametrize("ours, theirs", PAIRS, ids=lambda one: type(one).__name__)
def test_quantiles_and_moments(ours, theirs):
    for count in 41, 20_001:  # many values at once may take another route
        gaussian = np.linspace(-5, 5, count)
        expected = theirs.ppf(stats.norm.cdf(gaussian))
        np.testing.assert_allclose(ours.from_normal(gaussian), expected, rtol=1e-6, atol=1e-6)
    assert ours.moments() == pytest.approx((theirs.mean(), theirs.std()))
    testing.check_distribution(ours)


@given(st.sampled_from(PAIRS), st.floats(-40, 40), st.floats(0.01, 10))
def test_far_tails_are_finite_and_in_order(pair, gaussian, step):
    low, high = pair[0].from_normal(np.array([gaussian, gaussian + step]))
    assert np.isfinite([low, high]).all() and low <= high + 1e-12


@pytest.mark.parametrize(
    "kind, arguments, said",
    [
        (parts.UniformDistribution, {"low": 2, "high": 1}, "above low"),
        (parts.Triangular, {"low": 0, "high": 1, "mode": 2}, "mode"),
        (parts.Beta, {"low": 0, "high": 1, "mean": 0.5, "sd": 0.6}, "below 0.5"),
        (parts.TruncatedNormal, {"low": 0, "high": 1, "mean": 2, "sd": 1}, "mean"),
        (parts.GEV, {"location": 0, "scale": 1, "shape": 0.6}, "shape"),
    ],
)
def test_refusals(kind, arguments, said):
    with pytest.raises(rf.InputError, match=said):
        kind(**arguments)


@pytest.mark.parametrize("nu", [0.5, 0.8, 1.5, 2.5, 7])
def test_matern_keeps_theta_as_the_scale_of_fluctuation(nu):
    matern, lags = parts.Matern(smoothness=nu), np.geomspace(1e-4, 5, 50)
    s = 2 * math.sqrt(math.pi) * math.gamma(nu + 0.5) / math.gamma(nu) * lags
    expected = 2 * (s / 2) ** nu * kv(nu, s) / math.gamma(nu)
    assert matern.correlation(0.6 * lags, 0.8 * lags) == pytest.approx(expected, abs=1e-8)
    testing.check_covariance(matern)


@pytest.mark.parametrize("generator", [parts.LAS, parts.Cholesky, parts.Circulant])
@pytest.mark.long
def test_every_generator_draws_a_matern_field(generator):
    testing.check_field(generator(theta=[4, 1], covariance={"type": "matern", "smoothness": 1}))
