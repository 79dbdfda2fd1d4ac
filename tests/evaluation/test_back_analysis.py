"""pf, and the variables' distributions, given that the same ground has failed."""

import math

import numpy as np
import pytest
from scipy.stats import norm

import rfemkit as rf
from helpers.lognormal_laws import holds, law
from helpers.studies import EXAMPLES, changed, lognormal, multilevel, normal, run, slope
from rfemkit.contracts.correlation import FieldSupports
from rfemkit.contracts.limit_state import SLIDE, Draw, Draws
from rfemkit.evaluation.study_model import model_of
from rfemkit.fields.averages import average_covariances

SLID = rf.Study(
    parameters={"su": lognormal(1, 0.3), "load": lognormal(0.8, 0.1)},
    analysis={"type": "formula", "value": "= 1.3 * su / load", "threshold": 1},
    failed=[{"parameters.load": 1}],
    method=multilevel(target_error=0.05),
)
LOAD = law(0.8, [0.1])


def after(result, name):
    return result.details["back_analysis"]["variables"][name]["after"]


def test_a_factor_of_exactly_1_with_a_model_factor():
    factor = lognormal(math.exp(0.05**2 / 2), math.sqrt(math.expm1(0.05**2)))
    result = run(changed(SLID, parameters__m=factor, analysis__value="= 1.3 * m * su / load"))
    su, draws = after(result, "parameters.su"), result.details["back_analysis"]["effective_draws"]
    assert su["quantiles"]["0.5"] == pytest.approx(0.7740, rel=3 * 1.25 * 0.04929 / draws**0.5)
    assert su["sd"] / su["mean"] == pytest.approx(0.04929, rel=3 / (2 * draws) ** 0.5)
    assert holds(result, LOAD.sf(1))


def test_a_factor_of_1_or_less():
    result = run(changed(SLID, failed=[{"parameters.load": 1, "evidence": "beyond_threshold"}]))
    slide, su = result.details["back_analysis"], after(result, "parameters.su")
    assert slide["prior_probability"] == pytest.approx(0.2275, abs=2e-4)
    assert su["mean"] == pytest.approx(0.6550, abs=3 * su["sd"] / slide["effective_draws"] ** 0.5)
    factor = law(1.3, [0.3])
    exact = factor.expect(LOAD.sf, ub=1, conditional=True)
    assert holds(result, exact)


def test_a_small_pf_after_a_slide_that_mixes_two_causes():
    """Given a + b = 0, b is normal with a mean of -1 and a variance of 1/2."""
    parameters = {"a": normal(2, 1), "b": normal(0, 1), "repair": 1}
    analysis = {"type": "formula", "value": "= a + b + repair * (4 + b)", "threshold": 0}
    study = rf.Study(parameters=parameters, analysis=analysis, failed=[{"parameters.repair": 0}])
    result = run(study)
    assert holds(result, norm.cdf(-3 / 0.5**0.5)) and result.pf_interval[1] < 2 * result.pf


def test_survival_since_the_slide_counts_too():
    study = changed(SLID, failed=[{"parameters.load": 1, "evidence": "beyond_threshold"}])
    result, factor = run(changed(study, survived=[{"parameters.load": 0.8}])), law(1.3, [0.3])
    assert holds(result, factor.expect(LOAD.sf, lb=0.8, ub=1, conditional=True))


def test_a_slide_that_the_model_can_hardly_explain_is_pointed_out():
    for load, said in (0.5, "fail under"), (3, "stand up to"):
        result = run(changed(SLID, failed=[{"parameters.load": load}], method=multilevel()))
        assert any("hardly explain" in one and said in one for one in result.warnings)


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"method": "monte_carlo"}, "cannot allow for the slide"),
        ({"method": "form"}, "cannot allow for the slide"),
        ({"failed": [{"parameters.load": 1}] * 2}, "only one slide"),
        ({"failed": [{"parameters.load": 1, "evidence": "sure"}]}, "beyond_threshold"),
        ({"failed": [{}]}, "does not say what failed"),
        ({"period": {"years": 5, "yearly": ["parameters.load"]}}, "joined with period"),
    ],
)
def test_what_cannot_be_back_analysed_is_refused(settings, said):
    with pytest.raises(rf.InputError, match=said):
        run(changed(SLID, **settings))


CUT, BERM = [[0, 6], [9, 6], [18, 0], [33, 0]], [[0, 6], [9, 6], [15, 2], [21, 2], [24, 0], [33, 0]]


def with_berm(below=(), **clay):
    layers = [{"material": "fill"}, {"material": "clay", "top": CUT}, *below]
    materials = {
        "clay": {"unit_weight": 20, "cohesion": lognormal(24, 0.3, **clay)},
        "fill": {"unit_weight": 20, "cohesion": lognormal(30, 0.2)},
    }
    return rf.Study(
        geometry={"type": "layers", "ground": BERM, "base": -4, "layers": layers},
        materials=materials | {one["material"]: materials["fill"] for one in below},
        field={"theta": [20, 4]},
        analysis={"type": "strength_reduction"},
        failed=[{"geometry.ground": CUT, "geometry.layers": [{"material": "clay"}, *below]}],
        method=multilevel(refine=False),
    ).with_settings({"geometry.element_size": 3})


@pytest.mark.long
def test_both_geometries_see_one_field():
    soil = {"cohesion": lognormal(40, 0.3), "friction_angle": lognormal(10, 0.2)}
    soil["correlations"] = [{"between": ["cohesion", "friction_angle"], "rho": -0.6}]
    study = slope(4, soil=soil, field={"theta": [12, 4]}, method=multilevel(refine=False))
    model = model_of(changed(study, failed=[{"geometry.crest_width": 32, "geometry.gradient": 1}]))
    now, then = model.sampler, model.cases[SLIDE].sampler
    drawn = [
        np.concatenate([now.gaussians(at)[0], *then.gaussians(at)]) for at in Draws(0, 0, 6000)
    ]
    cells = FieldSupports(np.concatenate([one.site.mesh.corners for one in (now, then, then)]))
    exact, count = average_covariances(study.field.correlation(), cells), len(then.site.mesh)
    exact[-count:, :-count] *= -0.6
    exact[:-count, -count:] *= -0.6
    assert np.abs(np.cov(np.transpose(drawn)) - exact).max() < 5 * (2 / 6000) ** 0.5


@pytest.mark.long
def test_a_berm_of_a_new_material_is_left_out_of_the_slide():
    model = model_of(with_berm([{"material": "sand", "top": -2, "shift": normal(0, 0.4)}]))
    now, then = (one.values_at(Draw(0, 0)) for one in (model, model.cases[SLIDE]))
    assert now.keys() - then.keys() == {"fill.cohesion"}
    assert then["geometry.layers.2.shift"] == now["geometry.layers.2.shift"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("clay", "said"),
    [
        ({"trend": {"type": "depth", "gradient": 1, "datum": "surface"}}, "datum as an elevation"),
        ({"measurements": {"readings": [[5, 2, 25]], "relative_error": 0.1}}, "its measurements"),
    ],
)
def test_what_cannot_be_carried_to_another_geometry_is_refused(clay, said):
    with pytest.raises(rf.InputError, match=said):
        run(with_berm(**clay))


@pytest.mark.long
def test_a_very_safe_repair_has_a_useful_bound():
    study = rf.load(EXAMPLES / "slide_repair.toml")
    study = changed(study, parameters__ru=0.2, field={"theta": [20, 3]}, geometry__element_size=3)
    result = run(changed(study, method=multilevel(refine=False)))
    now = result.details["back_analysis"]["quantity"]
    assert now["mean"] - 6 * now["sd"] > 1 and result.pf_interval[1] < 1e-4


@pytest.mark.long
def test_a_field_fails_again_only_under_a_greater_weight():
    soil = {"cohesion": lognormal(45, 0.3), "unit_weight": "= weight"}
    study = slope(5, soil=soil, field={"theta": 10}, parameters={"weight": lognormal(16.08, 0.1)})
    study = changed(study, failed=[{"parameters.weight": 20}], method=multilevel(refine=False))
    assert holds(run(study), law(16.08, [0.1]).sf(20))


def test_scenarios_are_weighted_by_the_likelihood_of_the_slide():
    cases = [
        {"name": name, "probability": 0.5, "parameters.su": lognormal(mean, 0.3)}
        for name, mean in (("weak", 1), ("strong", 1.5))
    ]
    result = run(changed(SLID, cases=cases, combine="scenarios", method=multilevel()))
    weak, strong = (law(1.3 * mean, [0.3]).pdf(1) for mean in (1, 1.5))
    found = result.details["probabilities_given_the_slide"]["weak"]
    assert found == pytest.approx(weak / (weak + strong), rel=0.01)


@pytest.mark.long
def test_a_stored_slide_in_another_geometry_is_replayed(tmp_path):
    study = slope(5, soil={"cohesion": lognormal(40, 0.3)}, method=multilevel(target_error=0.25))
    study = changed(study, method__refine=True, failed=[{"geometry.gradient": 1}])
    study.run(out=tmp_path / "out", workers=1)
    stored = rf.open_result(tmp_path / "out")
    last = len(stored.outcomes) - 1
    assert stored.replay(last).outcome.value == pytest.approx(stored.outcomes["value"][last])
