"""Random parameters, biases and model factors, against closed forms and finite differences."""

import math

import numpy as np
import pytest

import rfemkit as rf
from helpers.gradients import assert_gradients_match_differences
from helpers.lognormal_laws import CLAY_BLOCK, holds, law, log_variance
from helpers.studies import changed, lognormal, monte_carlo, multilevel, normal, run, slope, warned
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw

EVERY_SOURCE = changed(
    CLAY_BLOCK,
    parameters={"su": lognormal(50, 0.15), "load": lognormal(50, 0.1)},
    soil={"cohesion": lognormal("= su", 0.2, bias=lognormal(1.1, 0.12))},
    analysis__model_factor=lognormal(0.9, 0.08),
    analysis__threshold="= load",
)
EXACT = law(100 * 1.1 * 0.9, times=[0.2, 0.15, 0.12, 0.08], over=[0.1])


def test_form_is_exact_for_a_product_of_lognormals():
    result = run(changed(EVERY_SOURCE, method="form"))
    assert result.at_mean == pytest.approx(99, rel=2e-3)
    assert result.pf == pytest.approx(EXACT.cdf(50), rel=0.03)


@pytest.mark.parametrize(
    "method",
    [
        monte_carlo(800, only_pf=True),
        monte_carlo(300, sampling="latin_hypercube"),
        {"type": "subset_simulation", "samples": 400},
        pytest.param({"type": "importance_sampling", "target_error": 0.2}, marks=pytest.mark.long),
        multilevel(refine=False),
    ],
    ids=lambda method: method["type"],
)
@pytest.mark.long
def test_every_sampler_holds_the_exact_pf(method):
    assert holds(run(changed(EVERY_SOURCE, method=method)), EXACT.cdf(50))


def test_fosm_adds_the_variances():
    result = run(changed(EVERY_SOURCE, method="fosm"))
    assert result.sd == pytest.approx(99 * math.hypot(0.2, 0.15, 0.12, 0.08, 0.1), rel=0.02)


def test_verdicts_alone_agree_with_values():
    study = changed(EVERY_SOURCE, parameters__load__mean=90)
    both = [run(changed(study, method=monte_carlo(100, only_pf=flag))) for flag in (False, True)]
    assert both[0].failed.tolist() == both[1].failed.tolist() and 20 < both[0].failed.sum() < 80


@pytest.mark.parametrize("rho", [-0.7, 0.7])
def test_correlated_parameters(rho):
    pairs = [{"between": ["su", "load"], "rho": rho}]
    result = run(changed(EVERY_SOURCE, parameters__correlations=pairs, method="form"))
    covariance = -rho * math.sqrt(log_variance(0.15) * log_variance(0.1))
    exact = law(99, [0.2, 0.15, 0.12, 0.08], [0.1], covariance)
    assert result.pf == pytest.approx(exact.cdf(50), rel=0.03)


@pytest.mark.parametrize("method", [monte_carlo(300), multilevel(refine=False)])
@pytest.mark.long
def test_the_variance_is_split_between_the_field_and_each_source(method):
    """The field's theta is so long that it keeps its whole variance."""
    study = changed(EVERY_SOURCE, field={"theta": 1000}, method=method)
    covs = {
        "field": 0.2,
        "parameters.su": 0.15,
        "soil.cohesion.bias": 0.12,
        "analysis.model_factor": 0.08,
        "parameters.load": 0.1,
    }
    total = sum(map(log_variance, covs.values()))
    expected = {name: log_variance(cov) / total for name, cov in covs.items()}
    assert run(study).details["variance_split"] == pytest.approx(expected, abs=0.02)


def test_a_random_cov_gives_the_mixture_of_its_fields():
    study = changed(
        CLAY_BLOCK,
        parameters={"cov": {"distribution": "uniform", "low": 0.05, "high": 0.55}},
        soil={"cohesion": normal(50, "= 10 * cov")},
    )
    model = model_of(study)
    drawn = [model.values_at(Draw(0, index))["soil.cohesion"][0] for index in range(3000)]
    assert np.std(drawn) == pytest.approx(10 * math.sqrt(0.3**2 + 0.5**2 / 12), rel=0.05)


WET = {"unit_weight": 9.81, "table": [[0, "= 16 + rise"], [20, "= 15 + rise"], [40, 9], [60, 9]]}


@pytest.mark.parametrize(
    "settings",
    [
        {"soil": {"cohesion": lognormal("= 20 * a", "= 0.3 * b")}, "field": {"theta": 10}},
        {"soil": {"cohesion": "= 20 * a", "unit_weight": "= 20 / a", "friction_angle": "= 9 * b"}},
        {"soil": {"cohesion": lognormal(20, 0.3, bias="= a"), "friction_angle": "= 20 * b"}},
        {"soil": {"cohesion": normal(20, 3, trend={"gradient": "= 2 * a", "datum": "surface"})}},
        {"analysis__model_factor": "= a ^ 2", "analysis__threshold": "= b"},
        {"loads": [{"type": "seismic", "direction": "right", "kh": "= 0.1 * a"}]},
        {"water": WET, "soil": {"friction_angle": 25, "cohesion": 10}},
    ],
)
def test_gradients_by_parameters(settings):
    parameters = {"a": lognormal(1, 0.2), "b": lognormal(1, 0.2), "rise": normal(0, 1)}
    assert_gradients_match_differences(slope(5, parameters=parameters, **settings), step=0.2)


def test_a_random_point_of_the_water_table_gives_the_factor_of_that_table():
    study = slope(5, parameters={"rise": normal(0, 1)}, water=WET, soil={"friction_angle": 25})
    result = run(changed(study, method=monte_carlo(3)))
    for index, value in enumerate(result.values):
        rise = result.replay(index).outcome.systematic["parameters.rise"]
        assert run(changed(study, parameters__rise=rise)).at_mean == pytest.approx(value, rel=2e-3)
    assert np.ptp(result.values) > 0.01


def test_a_bias_acts_after_conditioning():
    readings = {"readings": [[0.5, 0.5, 40]], "relative_error": 0.001}
    cohesion = lognormal(50, 0.2, measurements=readings, bias=lognormal(1, 0.15))
    study = changed(CLAY_BLOCK, soil={"cohesion": cohesion}, field={"theta": 1e5}, method="form")
    assert run(study).pf == pytest.approx(law(80, [0.15]).cdf(60), rel=0.05)
    with pytest.raises(rf.InputError, match="random bias"):
        run(changed(study, parameters={"a": normal(50, 5)}, soil={"cohesion.mean": "= a"}))


@pytest.mark.long
def test_a_small_pf_from_a_field_alone_says_what_it_leaves_out():
    study = changed(
        CLAY_BLOCK, field={"theta": 10}, analysis__threshold=40, method="importance_sampling"
    )
    assert "allows only for the soil's scatter" in warned(study)
    assert not warned(changed(study, analysis__threshold=70))
    assert not warned(changed(study, analysis__model_factor=lognormal(1, 0.02)))


def test_a_factor_that_is_really_a_percentage_is_refused():
    with pytest.raises(rf.InputError, match=r"cohesion\.bias: it multiplies every value by 15"):
        run(changed(CLAY_BLOCK, soil={"cohesion.bias": 15}))
    with pytest.raises(rf.InputError, match="model_factor: it multiplies"):
        run(changed(CLAY_BLOCK, analysis__model_factor=5))
    assert not warned(changed(CLAY_BLOCK, soil={"cohesion.bias": 1.2}))


def test_a_fit_gives_no_pf_far_beyond_its_samples():
    near, far = (
        run(changed(CLAY_BLOCK, analysis__threshold=load, method=monte_carlo(50)))
        for load in (70, 10)
    )
    assert near.details["lognormal_fit"]["pf"] > 0.01
    assert far.details["lognormal_fit"]["pf"] is None and "too far beyond" in far.summary(
        verbose=True
    )


@pytest.mark.long
def test_multilevel_agrees_with_a_long_plain_run():
    study = slope(
        2.5,
        parameters={"su": lognormal(55, 0.12)},
        soil={"cohesion": lognormal("= su", 0.3)},
        field={"theta": 10},
        analysis__model_factor=lognormal(1, 0.08),
    )
    plain = changed(study, method=monte_carlo(40_000)).run(progress=False)
    runs = [run(changed(study, method=multilevel(refine=False, seed=seed))) for seed in range(40)]
    held = sum(holds(one, plain.pf) for one in runs)
    pf, sd = np.mean([(one.pf, one.sd) for one in runs], axis=0)
    print(plain.pf, plain.pf_interval, plain.sd, held, pf, sd, np.mean([r.solves for r in runs]))
    assert held >= 34 and holds(plain, pf) and sd == pytest.approx(plain.sd, rel=0.03)
