"""The estimators that several methods share, against closed forms."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from rfemkit.plugin import Draws
from rfemkit_plugins.methods.multilevel.control_variate import ControlVariate, defensive_mixture
from rfemkit_plugins.methods.shared.reliability_updating import survival_probability
from rfemkit_plugins.methods.shared.statistics import log_interval

Z = 2 + norm.ppf((np.arange(4000) + 0.5) / 4000)  # an importance sample, centred on 2
WEIGHTS = norm.pdf(Z) / norm.pdf(Z - 2)


def corrected(seed, surrogate_beta, truth, imputes=False):
    predicted = norm.cdf((Z - surrogate_beta) / 0.3)
    selection = defensive_mixture(WEIGHTS * np.sqrt(predicted * (1 - predicted)), np.ones(len(Z)))
    control_variate = ControlVariate(np.random.default_rng(seed), imputes)
    control_variate.add(300, WEIGHTS, predicted, selection, lambda chosen: truth[chosen])
    return control_variate.corrected(np.mean(WEIGHTS * predicted))


@pytest.mark.parametrize("surrogate_beta", [1.7, 2.0, 3.0])
def test_a_poor_surrogate_brings_no_bias_and_the_stated_error_is_the_scatter(surrogate_beta):
    runs = [corrected(seed, surrogate_beta, 1.0 * (Z > 2)) for seed in range(200)]
    pfs = np.array([one.pf for one in runs])
    assert pfs.mean() == pytest.approx(norm.sf(2), abs=4 * pfs.std() / math.sqrt(len(runs)))
    assert np.mean([one.error for one in runs]) == pytest.approx(pfs.std(), rel=0.2)


@pytest.mark.parametrize("imputes", [False, True])
def test_unresolved_draws_span_the_results_of_all_being_safe_and_of_all_failing(imputes):
    def with_band(value):
        return corrected(0, 2.0, np.where(abs(Z - 2) < 0.1, value, Z > 2), imputes)

    found = with_band(np.nan)
    assert found.pf - found.unresolved[0] == pytest.approx(with_band(0).pf)
    assert found.pf + found.unresolved[1] == pytest.approx(with_band(1).pf)


def test_intervals_on_a_log_scale():
    double = math.log(2)
    assert log_interval(0.1, double) == pytest.approx((0.05, 0.2))
    assert log_interval(0.1, double, unresolved=0.05) == pytest.approx((0.05, 0.3))
    assert log_interval(0.1, double, widening=(0.1, 0.9)) == (0, 1)
    assert log_interval(0.5, double, of_odds=True) == pytest.approx((1 / 3, 2 / 3))


def test_the_probability_of_survival_reaches_its_target_or_uses_every_draw():
    def survives(draws):
        return np.array([one.normals(1)[0] > 0.5 for one in draws], float)

    found = survival_probability(survives, Draws(1, 0, 5000), 0.05)
    assert found.error <= 0.05 and found.value == pytest.approx(norm.sf(0.5), rel=0.15)
    few = Draws(1, 0, 100)
    assert survival_probability(survives, few, 0.01).value == survives(few).mean()
