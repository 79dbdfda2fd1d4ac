"""A period's pf, against quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import gumbel_r, lognorm, norm

import rfemkit as rf
from helpers.studies import ONE_SOLVE, lognormal, monte_carlo, normal, run, slope
from rfemkit.fields.years import extreme_years

Z = np.linspace(-9, 9, 3601)
MULTILEVEL = {"type": "multilevel", "target_error": 0.04}


def over_years(chance, years):
    """From one year's chance at each Z of what the years share."""
    return np.trapezoid((1 - (1 - chance) ** years) * norm.pdf(Z), Z)


def formula(value, years=50, yearly=("load",), method=MULTILEVEL, **more):
    parameters = {name: normal(0, 1) for name in ("soil", "load", "other") if name in value}
    return rf.Study(
        parameters=parameters | more.pop("parameters", {}),
        analysis={"type": "formula", "value": value, "threshold": 0},
        period=rf.Period(years=years, yearly=yearly),
        method=method,
        **more,
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "rel"),
    [
        (MULTILEVEL, 0.12),
        (monte_carlo(3000), 0.2),
        ({"type": "subset_simulation", "samples": 2000}, 0.25),
    ],
)
def test_every_method_that_takes_a_period(method, rel):
    result = run(formula("= 4.6 + soil - load", method=method))
    assert result.pf == pytest.approx(over_years(norm.sf(4.6 + Z), 50), rel=rel)
    low, high = result.first_year["pf_interval"] or (5.6e-4, 5.8e-4)
    assert 0.9 * low < norm.sf(4.6 / 2**0.5) < 1.1 * high


@pytest.mark.long
@pytest.mark.parametrize(
    ("value", "years", "chance"),
    [
        ("= 5.5 + 0.3 * soil - load", 1000, norm.sf(5.5 + 0.3 * Z)),
        ("= 5.5 + soil - 0.3 * load", 1000, norm.sf((5.5 + Z) / 0.3)),
        ("= 5 + 0.5 * soil + load", 50, norm.sf(5 + 0.5 * Z)),
        ("= 5 + 0.5 * soil - abs(load)", 50, np.minimum(2 * norm.sf(5 + 0.5 * Z), 1)),
        ("= 6.5 + 0.5 * soil - load + other", 50, norm.sf((6.5 + 0.5 * Z) / 2**0.5)),
        ("= 5 + 0.3 * soil - max(load, other)", 50, 1 - norm.cdf(5 + 0.3 * Z) ** 2),
    ],
)
def test_either_tail_and_several_yearly_parameters(value, years, chance):
    result = run(formula(value, years, [name for name in ("load", "other") if name in value]))
    assert result.pf == pytest.approx(over_years(chance, years), rel=0.13)


def test_correlated_yearly_parameters_act_together():
    pairs = {"correlations": [{"between": ["load", "other"], "rho": 0.6}]}
    result = run(
        formula("= 8 + 0.5 * soil - load - other", 20, ["load", "other"], parameters=pairs)
    )
    assert result.pf == pytest.approx(over_years(norm.sf((8 + 0.5 * Z) / 3.2**0.5), 20), rel=0.13)


@pytest.mark.long
def test_a_middling_year_may_be_the_worst():
    result = run(formula("= 1.5 + soil + 4 * abs(load - 0.5)", 10, method=monte_carlo(1500)))
    half = np.maximum(-1.5 - Z, 0) / 4
    exact = over_years(norm.cdf(0.5 + half) - norm.cdf(0.5 - half), 10)
    assert result.pf_interval[0] < exact < result.pf_interval[1] < 2 * exact


@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(1, 40))
@settings(max_examples=40, derandomize=True, deadline=None)
def test_no_year_is_passed_over_that_a_monotone_failure_would_find(seed, count, years):
    random = np.random.default_rng(seed)
    gaussians = random.standard_normal((years, count))
    signed = gaussians * random.choice([-1, 1], count) - random.standard_normal(count)
    kept = extreme_years(gaussians)
    for severity in signed.min(1), signed.max(1), np.exp(signed) @ random.random(count):
        assert severity.argmax() in kept


HEAVY = slope(
    5,
    parameters={
        "weight": {"distribution": "gumbel", "mean": 20, "sd": 1.5},
        "su": lognormal(62, 0.15),
    },
    soil={"unit_weight": "= weight", "cohesion": "= su"},
    period={"years": 50, "yearly": ["weight"]},
    method={"type": "multilevel", "refine": False, "target_error": 0.05},
)


def heaviest_that_stands(su):
    """At each Z, for a mean strength `su`."""
    unit = run(slope(5, soil={"cohesion": 1, "unit_weight": 1})).at_mean
    spread = np.log(1 + 0.15**2) ** 0.5
    return unit * lognorm(spread, scale=su * np.exp(-(spread**2) / 2)).ppf(
        norm.cdf(Z).clip(0, 1 - 1e-16)
    )


def heavy_pf(su, survived=0):
    scale = 1.5 * 6**0.5 / np.pi
    limits = heaviest_that_stands(su)
    chance = gumbel_r(20 - np.euler_gamma * scale, scale).sf(limits)
    return over_years(chance * (limits > survived), 50) / over_years(1.0 * (limits > survived), 1)


@pytest.mark.long
def test_a_slope_over_fifty_years_replays_its_worst_year(tmp_path):
    result = HEAVY.run(1, progress=False, out=tmp_path)
    assert result.pf == pytest.approx(heavy_pf(62), rel=0.13)
    assert "in 50 years" in " ".join(str(result).split()) and "first year" in str(result)
    again = rf.open_result(tmp_path)
    replay = again.example()
    su, weight = (replay.properties[name][0] for name in ("cohesion", "unit_weight"))
    assert replay.outcome.value == pytest.approx(result.at_mean * su / 62 * 20 / weight, rel=0.005)
    assert again.first_year == result.first_year


@pytest.mark.long
def test_a_period_after_what_was_survived():
    result = run(HEAVY.with_settings({"survived": [{"parameters.weight": 25}]}))
    assert result.pf == pytest.approx(heavy_pf(62, survived=25), rel=0.15)


@pytest.mark.long
def test_a_design_for_a_period():
    design = {"key": "parameters.su.mean", "between": [55, 90], "pf": 1e-3}
    result = run(HEAVY.with_settings({"design": design}))
    assert heavy_pf(result.design["value"]) == pytest.approx(1e-3, rel=0.2)
    assert result.first_year["pf"] < result.pf / 10


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"period.yearly": ["wieght"]}, "^period.yearly.0: .*weight"),
        ({"period.yearly": []}, "^period.yearly: "),
        ({"period.years": 2000}, "^period.years: "),
        ({"parameters.twice": "= 2 * weight", "period.yearly": ["twice"]}, "is a formula"),
        (
            {"geometry.height": "= weight / 2", "geometry.remesh": True},
            "^period.yearly.0: weight changes the mesh",
        ),
        ({"parameters.correlations": [{"between": ["su", "weight"], "rho": 0.5}]}, "correlated"),
        ({"survived": [{"parameters.su": 60}]}, "^survived.0: it leaves parameters.weight random"),
        ({"method": "form"}, "^method: form cannot allow for a period"),
        ({"method": "fosm"}, "^method: it cannot allow for a period"),
        ({"method": "importance_sampling"}, "^method: importance_sampling cannot allow"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(rf.InputError, match=message):
        HEAVY.with_settings(changes).check()


def test_a_period_that_leaves_its_load_out_is_warned_of():
    said = HEAVY.with_settings({"parameters.other": 1, "period.yearly": ["other"]}).check()
    assert "Nothing is drawn anew" in said and "weight has the distribution of an extreme" in said
    assert (
        "Warnings"
        not in HEAVY.with_settings({"geometry.crest_width": 40, "geometry.toe_width": 40}).check()
    )


def test_a_period_changes_nothing_at_the_mean():
    result = run(HEAVY.with_settings({"method": ONE_SOLVE}))
    assert result.at_mean == run(slope(5, soil={"cohesion": 62})).at_mean
    assert result.first_year is None and "period_ignored" in [
        one.code for one in result.assumptions
    ]
