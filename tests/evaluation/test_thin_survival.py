"""pf after survival, where nearly all that fails now would have failed then too."""

import numpy as np
import pytest
from scipy.stats import gumbel_r, norm

import rfemkit as rf
from helpers.lognormal_laws import holds, law, log_variance
from helpers.studies import changed, lognormal, multilevel, run, slope

pytestmark = pytest.mark.long

SCALE = 0.4 * 6**0.5 / np.pi
RIVER, LEVELS = gumbel_r(2.6 - np.euler_gamma * SCALE, SCALE), np.linspace(0, 14, 14_001)


def levee(strength, rate, stood, **more):
    return rf.Study(
        parameters={
            "su": lognormal(strength, 0.1),
            "river": {"distribution": "gumbel", "mean": 2.6, "sd": 0.4},
        },
        analysis={
            "type": "formula",
            "value": f"= su * exp({rate} * (2.6 - river))",
            "threshold": 1,
        },
        survived=[{"parameters.river": stood}],
        **more,
    )


def exact(strength, rate, stood, years=1):
    now, then = (law(strength, [0.1]).cdf(np.exp(rate * (x - 2.6))) for x in (LEVELS, stood))
    chances = np.gradient(RIVER.cdf(LEVELS) ** years)
    return chances @ np.maximum(now - then, 0) / (1 - then)


@pytest.mark.parametrize(
    "case", [(1.4, 0.01, 4.5), (1.4, 0.002, 2.8), (1.1, 0.01, 3.5), (1.5, 0.15, 4.5)]
)
def test_a_river_that_hardly_matters_or_was_very_high(case):
    runs = [run(levee(*case, method=multilevel(seed=seed))) for seed in range(10)]
    assert sum(holds(one, exact(*case)) for one in runs) >= 8
    assert np.mean([one.pf for one in runs]) == pytest.approx(exact(*case), rel=0.06)
    assert np.mean([one.solves for one in runs]) < 700


def test_any_year_of_a_period_may_pass_the_flood():
    result = run(levee(1.4, 0.01, 4.5, period={"years": 30, "yearly": ["parameters.river"]}))
    assert result.pf == pytest.approx(exact(1.4, 0.01, 4.5, years=30), rel=0.2)


def test_a_second_mode_at_the_other_end_of_the_lines():
    value = "= 1.3 - abs(ln(su)) - 0.01 * (river - 2.6)"
    result = run(changed(levee(1.02, 0, 3.5), analysis__value=value))
    su, reach = law(1.02, [0.1]), 0.3 - 0.01 * (np.append(LEVELS, 3.5) - 2.6)
    stands = su.cdf(np.exp(reach)) - su.cdf(np.exp(-reach))
    shell = np.gradient(RIVER.cdf(LEVELS)) @ np.maximum(1 - stands[:-1] / stands[-1], 0)
    assert result.pf == pytest.approx(shell, rel=0.2)


def test_a_slope_that_stood_a_slightly_lower_weight():
    study = slope(5, soil={"cohesion": lognormal(60, 0.2)}, method=multilevel(refine=False))
    result = run(changed(study, survived=[{"materials.soil.unit_weight": 19.9}]))
    sd = log_variance(0.2) ** 0.5
    now, then = norm.cdf((np.log([1, 19.9 / 20]) - np.log(result.at_mean)) / sd + sd / 2)
    assert result.pf == pytest.approx((now - then) / (1 - then), rel=0.15)
