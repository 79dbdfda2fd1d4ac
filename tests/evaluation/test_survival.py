"""pf given that the same ground has stood under other conditions."""

import numpy as np
import pytest
from scipy.integrate import quad

import rfemkit as rf
from helpers.lognormal_laws import CLAY_BLOCK, CUT_OF_UNKNOWN_HEIGHT, holds, law
from helpers.studies import changed, lognormal, monte_carlo, multilevel, normal, run, slope, warned

PROVED = changed(
    CLAY_BLOCK,
    parameters={"load": lognormal(65, 0.2)},
    analysis__threshold="= load",
    analysis__model_factor=lognormal(1, 0.1),
    survived=[{"parameters.load": 70}, {"parameters": {"load": 80}}],
)
CAPACITY, LOAD = law(100, [0.2, 0.1]), law(65, [0.2])
EXACT = quad(lambda q: CAPACITY.pdf(q) * LOAD.sf(q), 80, 400)[0] / CAPACITY.sf(80)


@pytest.mark.parametrize(
    "method",
    [
        pytest.param(monte_carlo(1500, only_pf=True), marks=pytest.mark.long),
        pytest.param({"type": "importance_sampling"}, marks=pytest.mark.long),
        multilevel(refine=False),
    ],
    ids=lambda method: method["type"],
)
def test_samplers_hold_the_exact_pf(method):
    result = run(changed(PROVED, method=method))
    assert holds(result, EXACT) and not holds(result, law(100, [0.2, 0.1], [0.2]).cdf(65))
    assert result.details["survival"]["probability"] == pytest.approx(CAPACITY.sf(80), abs=0.1)


def test_form_is_exact_where_both_boundaries_are_flat():
    assert run(changed(PROVED, method="form")).pf == pytest.approx(EXACT, rel=0.03)


def test_the_very_same_field_stood_before():
    study = slope(5, soil={"cohesion": lognormal(34, 0.4)}, field={"theta": 10})
    every = run(changed(study, method=monte_carlo(60))).values
    lighter = [{"materials.soil.unit_weight": 18}]
    result = run(changed(study, method=monte_carlo(60), survived=lighter))
    assert result.values == pytest.approx(every[every > 0.9]) and (every < 0.9).any()


def test_a_slope_that_stood_had_a_factor_of_1_whatever_is_asked_of_it_now():
    study = slope(5, soil={"cohesion": lognormal(42, 0.3)}, analysis__threshold=1.3, method="form")
    result = run(changed(study, survived=[{}]))
    exact = law(result.at_mean, [0.3])
    assert result.pf == pytest.approx(1 - exact.sf(1.3) / exact.sf(1), rel=0.02)


@pytest.mark.long
@pytest.mark.parametrize("method", ["form", "importance_sampling", multilevel(refine=False)])
def test_having_stood_worse_leaves_no_pf_to_speak_of(method):
    study = changed(CLAY_BLOCK, survived=[{"analysis.threshold": 80}], method=method)
    result = run(study)
    assert not result.pf and result.warnings


def test_a_record_that_the_model_cannot_explain_is_pointed_out():
    for load, said in (145, "only"), (900, "none"):
        study = changed(PROVED, survived=[{"parameters.load": load}], method=monte_carlo(200))
        assert f"at odds with the record: {said}" in warned(study)


WET = slope(5, water={"unit_weight": 9.81, "table": [[0, 3], [60, 3]], "shift": normal(0, 1)})


@pytest.mark.parametrize(
    "study, settings, said",
    [
        (WET, {"survived": [{}]}, r"survived\.0.*water\.shift"),
        (PROVED, {"survived": [{}]}, r"parameters\.load random"),
        (PROVED, {"survived": [{"parameters.laod": 1}]}, "'laod'.*load"),
        (PROVED, {"survived": [{"parameters.load": 1, "geometry.width": 2}]}, "geometry"),
        (PROVED, {"survived": [{"parameters.load": 1}] * 21}, "limit is 20"),
        (PROVED, {"method": "subset_simulation"}, "survived"),
        (PROVED, {"method": "fosm"}, "survived"),
        (CUT_OF_UNKNOWN_HEIGHT, {"survived": [{}]}, "model of its own"),
    ],
)
def test_refusals(study, settings, said):
    for action in rf.Study.check, run:
        with pytest.raises(rf.InputError, match=said):
            action(study.with_settings({"method": monte_carlo(5), **settings}))


SHAKEN = slope(
    2.5,
    parameters={"shaking": {"distribution": "gumbel", "mean": 0.04, "sd": 0.02}},
    soil={"cohesion": lognormal(52, 0.3, bias=lognormal(1, 0.1))},
    field={"theta": 10},
    loads=[{"type": "seismic", "direction": "right", "kh": "= shaking"}],
    survived=[{"parameters.shaking": 0.05}],
)


@pytest.fixture(scope="module")
def plain():
    return changed(SHAKEN, method=monte_carlo(30_000, only_pf=True)).run(progress=False)


@pytest.mark.long
@pytest.mark.parametrize("method", [multilevel(refine=False), {"type": "importance_sampling"}])
def test_with_a_field_and_another_mechanism_in_the_past(method, plain):
    runs = [run(changed(SHAKEN, method={**method, "seed": seed})) for seed in range(20)]
    held, pf = sum(holds(one, plain.pf) for one in runs), np.mean([one.pf for one in runs])
    print(plain.pf, plain.pf_interval, plain.details, held, pf, np.mean([r.solves for r in runs]))
    assert held >= 17 and pf == pytest.approx(plain.pf, rel=0.12)


def test_the_past_and_the_present_are_stored_apart(tmp_path):
    study = changed(PROVED, method=monte_carlo(30))
    stored, plain = study.run(1, progress=False, out=tmp_path), run(study)
    assert np.array_equal(stored.values, plain.values) and 0 < len(plain.values) < 30
