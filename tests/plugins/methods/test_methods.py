"""On a uniform undrained slope the factor is proportional to cohesion, so pf has a closed form."""

from math import inf

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from helpers.closed_forms import ClosedForm
from helpers.studies import (
    WIDTHS,
    block,
    changed,
    factor,
    lognormal,
    monte_carlo,
    normal,
    run,
    slope,
)
from rfemkit_plugins import Exact, MonteCarlo
from rfemkit_plugins.methods.first_order.fosm import along_curve, along_line
from rfemkit_plugins.methods.shared.statistics import binomial_interval, samples_needed

CLAY = slope(5, soil={"cohesion": lognormal(50, 0.5)})
S = np.sqrt(np.log(1.25))


@pytest.fixture(scope="module")
def beta():
    return (np.log(factor(CLAY)) - S**2 / 2) / S


def test_monte_carlo_and_its_fits(beta):
    result = run(changed(CLAY, method=monte_carlo(300)))
    assert result.pf_interval[0] < stats.norm.sf(beta) < result.pf_interval[1]
    assert result.pf == np.mean(result.values < 1) and result.solves == 301
    assert (
        result.details["lognormal_fit"]["p_value"] > 0.01 > result.details["normal_fit"]["p_value"]
    )
    assert result.details["lognormal_fit"]["pf"] == pytest.approx(stats.norm.sf(beta), abs=0.05)
    assert "one random variable" in " ".join(result.assumptions)
    assert np.array_equal(run(changed(CLAY, method=monte_carlo(7))).values, result.values[:7])


def test_a_latin_hypercube_puts_one_sample_in_each_stratum(beta):
    result = run(changed(CLAY, method=monte_carlo(50, sampling="latin_hypercube")))
    assert result.pf == pytest.approx(stats.norm.sf(beta), abs=1 / 50)


def test_the_stopping_rule_reaches_its_target_and_stops():
    limit_state = ClosedForm(lambda z: (2 - z[0], None), 0, dimension=1)
    estimate = MonteCarlo(samples=10**6, target_error=0.1, only_pf=True).run(limit_state)
    assert 0.09 < estimate.details["relative_error"] <= 0.1
    assert estimate.pf == pytest.approx(stats.norm.sf(2), rel=0.3)
    short = MonteCarlo(samples=500, target_error=0.1).run(limit_state)
    assert short.warnings[-1].code == "target_error_not_reached"


def test_intervals_match_scipy_and_are_honest_at_zero():
    assert binomial_interval(7, 0, 90) == pytest.approx(
        tuple(stats.binomtest(7, 90).proportion_ci())
    )
    assert binomial_interval(0, 0, 1000) == pytest.approx((0, 1 - 0.025**0.001))
    published = 2435  # Griffiths et al. (2009)
    assert samples_needed(0.1, 0.01 / 0.1 / 1.645) == pytest.approx(published, abs=1)


def test_unresolved_realisations_widen_the_interval_both_ways():
    partly = ClosedForm(lambda z: (np.nan if z[1] > 1 else 1 - z[0], None), 0, dimension=2)
    estimate = MonteCarlo(samples=2000).run(partly)
    assert estimate.pf == pytest.approx(0.159, abs=0.03)
    assert (
        estimate.pf_interval[0] < estimate.pf * 0.84
        and estimate.pf_interval[1] > estimate.pf + 0.13
    )
    assert estimate.warnings[0].code == "unresolved_samples"


def test_failure_above_a_threshold():
    above = ClosedForm(lambda z: (z[0], None), 0, dimension=1, threshold=1, fails_below=False)
    estimate = MonteCarlo(samples=2000).run(above)
    assert [estimate.pf, estimate.details["normal_fit"]["pf"]] == pytest.approx(
        [0.159] * 2, abs=0.025
    )


def test_infinite_values_leave_quantiles_but_no_mean():
    soil = {"cohesion": 5, "friction_angle": normal(26, 4)}
    result = run(slope(5, analysis="gravity_increase", soil=soil, method=monte_carlo(20)))
    assert 0 < result.no_collapse < 20 and result.unresolved == 0
    assert result.mean is None and result.quantiles["0.99"] == inf > result.quantiles["0.01"]


@pytest.mark.parametrize("surface", [False, True])
@pytest.mark.parametrize("solver", ["limit", "viscoplastic"])
def test_form_is_exact_for_one_variable(surface, solver):
    result = run(
        changed(CLAY, analysis__solver=solver, method={"type": "form", "response_surface": surface})
    )
    assert result.beta == pytest.approx((np.log(result.at_mean) - S**2 / 2) / S, abs=0.02)
    assert result.details["design_point"]["soil.cohesion"] == pytest.approx(
        50 / result.at_mean, rel=0.01
    )


@pytest.mark.parametrize("surface", [False, True])
@pytest.mark.parametrize("rho, threshold", [(0, 200), (-0.5, 150), (0.5, 420), (1, 200)])
def test_form_matches_a_general_optimiser_on_the_block(surface, rho, threshold):
    def physical(z):
        return 100 / np.sqrt(1.25) * np.exp(S * z[0]), 0.6 + 0.1 * (
            rho * z[0] + np.sqrt(1 - rho**2) * z[1]
        )

    def strength(z):
        cohesion, tan = physical(z)
        return 2 * cohesion * (tan + np.hypot(1, tan))

    exact = minimize(
        lambda z: z @ z,
        [0, 0],
        constraints={"type": "eq", "fun": lambda z: strength(z) / threshold - 1},
    ).x
    soil = {
        "unit_weight": 0,
        "cohesion": lognormal(100, 0.5),
        "tan_friction": normal(0.6, 0.1),
        "correlations": [{"between": ["cohesion", "tan_friction"], "rho": rho}],
    }
    method = {"type": "form", "response_surface": surface}
    result = run(block(materials={"soil": soil}, analysis__threshold=threshold, method=method))
    assert result.beta == pytest.approx(
        np.hypot(*exact) * np.sign(strength([0, 0]) - threshold), abs=0.01
    )
    assert list(result.details["design_point"].values()) == pytest.approx(physical(exact), rel=0.02)
    assert result.details["sensitivity"]["soil.cohesion"] > 0.95


def test_form_says_when_there_is_no_design_point():
    bounded = {"distribution": "bounded", "low": 45, "high": 80, "scale": 3}
    result = run(changed(CLAY, soil={"cohesion": bounded}, method="form"))
    assert result.pf is None and result.warnings[-1].code == "no_design_point"


def test_fosm_with_correlation_matches_the_closed_form():
    """The factor is proportional to cohesion over unit weight."""
    soil = {
        "cohesion": normal(50, 10),
        "unit_weight": normal(20, 1),
        "correlations": [{"between": ["cohesion", "unit_weight"], "rho": 0.5}],
    }
    result = run(changed(CLAY, soil=soil, method="fosm", field={"theta": 10}))
    variance = 0.2**2 + 0.05**2 - 0.2 * 0.05
    assert (
        result.sd / result.mean == pytest.approx(np.sqrt(variance), rel=0.005)
        and result.solves == 5
    )
    assert result.details["variance_shares"]["soil.cohesion"] == pytest.approx(
        0.035 / variance, rel=0.005
    )
    assert result.pf == pytest.approx(stats.norm.cdf(1, result.mean, result.sd))
    assert result.warnings[-1].code == "field_ignored"


def test_a_fosm_step_stops_short_of_the_range():
    result = run(changed(CLAY, soil={"cohesion": lognormal(50, 1.5)}, method="fosm"))
    assert result.sd / result.mean == pytest.approx(1.5, rel=0.005) and not result.clipped


def test_extended_fosm_averages_the_underlying_gaussian():
    method = {"type": "extended_fosm", "slip_length": 45, "segments": 3, "fit": "lognormal"}
    result = run(changed(CLAY, field={"theta": 10}, method=method))
    reduction = 2 * (3 - 1 + np.exp(-3)) / 9
    assert result.details["variance_reduction"]["soil.cohesion"] == pytest.approx(reduction)
    assert result.beta == pytest.approx(
        (np.log(result.at_mean) - S**2 / 2) / (S * reduction**0.5), abs=0.005
    )


def test_averaging_follows_the_direction_of_the_surface():
    layered = Exact(theta=[40, 4]).correlation()
    for end, theta in (
        ([30, 0], 40),
        ([0, 30], 4),
        ([30, 3], 40 / np.sqrt(2) * np.hypot(30, 3) / 30),
    ):
        exact = along_line(Exact(theta=theta).correlation(), np.hypot(*end))
        assert along_curve(layered, np.array([[0, 0], end], float), 1) == pytest.approx(
            exact, rel=0.002
        )


def test_the_slip_length_of_a_steep_clay_slope_is_that_of_the_critical_toe_circle():
    """Taylor's circle for a vertical cut has a chord at 47.5 degrees and spans 30 degrees."""
    study = changed(
        CLAY,
        geometry={
            "type": "slope",
            "height": 10,
            "angle": 90,
            "element_size": 0.6,
            "depth_ratio": 1.2,
            **WIDTHS,
        },
    )
    result = run(changed(study, field={"theta": 10}, method="extended_fosm"))
    chord = 10 / np.sin(np.radians(47.5))
    assert result.details["slip_length"] == pytest.approx(
        chord * np.radians(15) / np.sin(np.radians(15)), rel=0.07
    )
    assert result.slide["area"] == pytest.approx(50 / np.tan(np.radians(47.5)) + 8, rel=0.15)
