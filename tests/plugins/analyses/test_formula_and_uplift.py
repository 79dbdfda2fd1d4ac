"""The formula analysis, the uplift of a blanket, and the chances that a levee reports unasked."""

import numpy as np
import pytest
from scipy.stats import norm

import rfemkit as rf
from helpers.studies import ONE_SOLVE, lognormal, monte_carlo, normal, run
from rfemkit.contracts.limit_state import Draw
from rfemkit.core.outcome import Request
from rfemkit.evaluation.study_model import model_of

CREST = rf.Study(
    parameters={"river": normal(3, 0.4), "crest": normal(4.5, 0.3)},
    analysis={"type": "formula", "value": "= crest - river", "threshold": 0, "name": "freeboard"},
)
ABOVE = {"type": "formula", "value": "= river", "threshold": "= crest", "fails": "above"}


@pytest.mark.parametrize("method", [{}, "form", "fosm", "importance_sampling"])
@pytest.mark.parametrize("analysis", [CREST.arguments()["analysis"], ABOVE])
def test_a_formula_needs_no_ground(analysis, method):
    result = run(CREST.with_settings({"analysis": analysis, "method": method}))
    assert result.beta == pytest.approx(3, abs=0.15 if method == "fosm" else 0.08)
    assert result.elements == 0 and "mesh" not in str(result) and not result.warnings


@pytest.mark.parametrize("method", [{}, "form", "deterministic", monte_carlo(50)])
def test_a_formula_has_a_report(method, tmp_path):
    result = CREST.with_settings({"method": method}).run(1, progress=False, out=tmp_path)
    assert "freeboard below 0" in (tmp_path / "report.html").read_text()
    assert rf.open_result(tmp_path).to_dict() == result.to_dict()
    with pytest.raises(rf.InputError, match="uses no ground"):
        result.replay()


def test_a_formula_on_the_wrong_side_is_warned_of():
    result = run(CREST.with_settings({"analysis": {**ABOVE, "fails": "below"}}))
    assert result.pf > 0.99 and 'fails = "above"' in result.warnings[0]


def test_a_draw_with_no_value_widens_the_interval():
    root = {"analysis.value": "= sqrt(river - 2.5)", "method": monte_carlo(200)}
    result = run(CREST.with_settings(root))
    assert 10 < result.impossible < 35 and result.pf_interval[1] > result.impossible / 200


def test_a_formula_must_say_where_it_fails_and_any_other_analysis_needs_ground():
    with pytest.raises(rf.InputError, match=r"^analysis.threshold: missing"):
        CREST.with_settings({"analysis": {"type": "formula", "value": "= river"}})
    with pytest.raises(rf.InputError, match=r"^geometry: missing"):
        CREST.with_settings({"analysis": "strength_reduction"})


GROUND = [[0, 0], [10, 0], [22, 4], [26, 4], [38, 0], [45, 0], [46, -1], [48, -1], [49, 0], [60, 0]]
LEVEE = rf.Study(
    parameters={"river": normal(2, 0.5)},
    geometry={
        "type": "layers",
        "ground": GROUND,
        "base": -8,
        "layers": [{"material": "clay"}, {"material": "sand", "top": -4}],
        "element_size": 3,
    },
    materials={
        "clay": {"unit_weight": 17, "cohesion": 30},
        "sand": {"unit_weight": 20, "friction_angle": 33, "cohesion": 0},
    },
    water={
        "unit_weight": 10,
        "table": [[0, "= river"], [22, "= river"], [38, -0.5], [60, -0.5]],
        "by_material": {"sand": [[0, "= river"], [60, "= 0.2 * river"]]},
    },
    analysis={"type": "blanket_uplift", "aquifer": "sand", "within": [38, 60]},
)
HEAD_AT_DITCH = 1 - 0.8 * 46 / 60  # over the river's level
RIVER_THAT_LIFTS = ((3 * 17 + 0.5 * 10) / 10 - 4) / HEAD_AT_DITCH


def test_the_blanket_lifts_under_the_ditch_with_the_water_in_it():
    result = run(LEVEE)
    assert result.at_mean == pytest.approx(56 / (10 * (4 + 2 * HEAD_AT_DITCH)), rel=1e-5)
    assert result.beta == pytest.approx((RIVER_THAT_LIFTS - 2) / 0.5, abs=0.06)
    assert "for uplift at one cross-section" in " ".join(str(result).split())
    assert "do not depend on a mesh" in str(result)


@pytest.mark.parametrize("solid", [{}, {"geometry.length": 30}])
def test_within_is_kept_to_between_the_nodes(solid):
    result = run(
        LEVEE.with_settings({"analysis.within": [50.3, 60], "method": "deterministic", **solid})
    )
    assert result.at_mean == pytest.approx(68 / (10 * (4 + 2 * (1 - 0.8 * 50.3 / 60))), rel=1e-4)


def test_the_gradient_of_uplift_matches_differences():
    settings = {
        "materials.clay.unit_weight": lognormal(17, 0.05),
        "materials.clay.cohesion": lognormal(30, 0.2),
        "field": {"theta": 10},
        "analysis.model_factor": lognormal(1, 0.1),
    }
    model = model_of(LEVEE.with_settings(settings))
    normals, way = (Draw(1, index).normals(model.sampler.dimension) for index in (0, 1))
    here, ahead, behind = model.solve(
        [normals + s * way for s in (0, 1e-5, -1e-5)], Request("gradient")
    )
    slope = model.sampler.by_normals(here.gradient) @ way
    assert slope == pytest.approx((ahead.value - behind.value) / 2e-5, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"analysis.aquifer": "snad"}, "^analysis.aquifer: .*sand"),
        ({"analysis.aquifer": "clay"}, "^analysis.within: no other ground lies on clay"),
        ({"analysis.within": [70, 80]}, "^analysis.within: no other ground"),
        ({"analysis.within": [60, 38]}, "lesser x first"),
        ({"water": None}, "^water: missing"),
    ],
)
def test_uplift_refusals(changes, message):
    with pytest.raises(rf.InputError, match=message):
        LEVEE.with_settings(changes).check()


def test_the_unasked_chance_of_uplift_allows_for_every_parameter():
    sand = [[0, "= river"], [60, "= response * river"]]
    study = LEVEE.with_settings(
        {"parameters.response": normal(0.2, 0.08), "water.by_material.sand": sand}
    )
    unasked = run(study.with_settings({"analysis": "strength_reduction", "method": ONE_SOLVE}))
    assert unasked.details["uplift"]["probability"] == pytest.approx(run(study).pf, rel=0.3)


@pytest.mark.parametrize("years", [1, 50])
def test_a_levee_reports_overtopping_and_uplift_unasked(years):
    period = {"years": years, "yearly": ["river"]}
    method = {"type": "deterministic", "refine": False}
    result = run(
        LEVEE.with_settings({"analysis": "strength_reduction", "method": method, "period": period})
    )
    for name, level in ("overtopping", 4), ("uplift", RIVER_THAT_LIFTS):
        exact = -np.expm1(years * norm.logcdf(level, 2, 0.5))
        assert result.details[name]["probability"] == pytest.approx(exact, rel=0.03)
        assert f"chance of {name}" in str(result)
