"""Verification by partial factors, against identities, closed forms and factoring by hand."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import rfemkit as rf
from helpers.studies import changed, lognormal, normal, run, section, slope
from rfemkit.testing import check_verification

DA1, DA3 = ({"standard": "en1997_2004", "approach": name} for name in ("DA1", "DA3"))
DRAINED = {"cohesion": 10, "friction_angle": 28}
Z = norm.ppf(0.05)


def verdict(study, code=DA3):
    return run(study.with_settings({"verification": code})).verification


def inputs(found, combination=-1):
    return {one["name"]: one for one in found["combinations"][combination]["inputs"]}


def fractile(mean, cov, z=Z, share=1.0):
    sd = np.sqrt(np.log(1 + cov**2))
    return mean * np.exp(z * share * sd - sd**2 / 2)


def factored_angle(degrees, factor=1.25):
    return float(np.degrees(np.arctan(np.tan(np.radians(degrees)) / factor)))


@pytest.mark.parametrize(
    ("soil", "factor"),
    [
        ({"cohesion": 50}, 1.4),
        (DRAINED, 1.25),
        ({**DRAINED, "dilation_angle": 5}, 1.25),
        ({"cohesion": 10, "tan_friction": 0.5}, 1.25),
        ({**DRAINED, "joints": [{"dip": -15, "cohesion": 3, "friction_angle": 18}]}, 1.25),
        ({"type": "anisotropic_clay", "compression": 60, "extension": 30, "shear": 45}, 1.4),
        ({"type": "shansep", "ratio": 0.3, "pop": 40, "cohesion": 5}, 1.4),
        ({"type": "power_law", "coefficient": 2, "exponent": 0.7}, 1.25),
        ({"type": "hoek_brown", "intact_strength": 2000, "gsi": 20, "mi": 8}, 1.25),
    ],
    ids=lambda one: "-".join(map(str, one)) if isinstance(one, dict) else "",
)
def test_with_one_kind_of_soil_it_is_the_factor_of_safety_over_the_partial_factor(soil, factor):
    study = slope(5).with_settings(
        {"materials.soil": {"unit_weight": 20, **soil}, "in_situ.without": []}
    )
    result = run(study.with_settings({"verification": DA3}))
    assert result.verification["overdesign"] == pytest.approx(result.at_mean / factor, rel=3e-3)


@pytest.mark.parametrize(("consequence", "factor"), [(1, 1.26), (2, 1.4), (3, 1.54)])
def test_the_consequence_classes(consequence, factor):
    found = verdict(slope(5), {"standard": "en1997_2024", "consequence_class": consequence})
    assert found["overdesign"] == pytest.approx(run(slope(5)).at_mean / factor, rel=3e-3)
    assert found["passes"] == (consequence < 3)


@pytest.mark.parametrize(
    "analysis", ["strength_reduction", {"type": "limit_equilibrium", "slices": "bishop"}]
)
def test_the_first_combination_factors_the_weight_of_soil_and_water_together(analysis):
    """That is the same as dividing the cohesion by the factor."""
    water = {"table": [[0, 16], [30, 13], [60, 13]], "unit_weight": 9.81}
    study = slope(soil=DRAINED, water=water, analysis=analysis)
    first, _ = verdict(study, DA1)["combinations"]
    assert first["overdesign"] == pytest.approx(
        run(changed(study, soil={"cohesion": 10 / 1.35})).at_mean, rel=3e-3
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("analysis", "low", "high"),
    [("strength_reduction", 1.14, 1.185), ("limit_equilibrium", 1.139, 1.186)],
)
def test_the_cutting_of_the_designers_guide(analysis, low, high, needs_gmsh):
    """SLOPE/W gives 1.174 by Spencer's method on circles."""
    study = section(
        [[0, 0], [80, 0], [80, 15], [50, 15], [30, 5], [0, 5]],
        {"unit_weight": 20, **DRAINED},
        1.5,
        water={"unit_weight": 9.807, "table": [[0, 5], [30, 5], [45.5, 9], [70, 12], [80, 12]]},
        loads=[{"type": "surcharge", "x": [52, 62], "pressure": 35, "action": "permanent"}],
        analysis=analysis,
        method={"refine": True},
    )
    assert low < verdict(study)["overdesign"] < high


def test_a_variable_load_is_left_out_where_it_helps():
    crest, toe = ({"type": "surcharge", "x": x, "pressure": 20} for x in ([5, 20], [40, 55]))
    by_hand = slope(soil={"cohesion": 50 / 1.4}, loads=[{**crest, "pressure": 26}])
    found = verdict(slope(loads=[{**one, "action": "variable"} for one in (crest, toe)]))
    assert found["overdesign"] == pytest.approx(run(by_hand).at_mean, rel=2e-3)
    assert [inputs(found)[f"loads.{i}.pressure"]["factor"] for i in (0, 1)] == [1.3, 0]
    kept = verdict(slope(loads=[{**crest, "action": 0.5}, {**toe, "action": "permanent"}]), DA1)
    assert [inputs(kept, 0)[f"loads.{i}.pressure"]["factor"] for i in (0, 1)] == pytest.approx(
        [1.425, 1]
    )


def test_members_are_factored_as_by_hand():
    def nailed(soil, strength, bond):
        nail = {
            "type": "reinforcement",
            "points": [[30, 15], [14, 12]],
            "count": 2,
            "step": [4, -2],
        }
        return slope(
            soil=soil, structures=[{**nail, "strength": strength, "plate": strength, "bond": bond}]
        )

    by_hand = nailed({"cohesion": 8, "friction_angle": factored_angle(28)}, 100 / 1.15, 8 / 1.4)
    assert verdict(nailed(DRAINED, 100, 8))["overdesign"] == pytest.approx(
        run(by_hand).at_mean, rel=2e-3
    )


@pytest.mark.long
def test_a_footing_against_prandtl(needs_gmsh):
    study = section(
        [[0, -6], [16, -6], [16, 0], [0, 0]],
        {"unit_weight": 0, "cohesion": 50},
        1,
        loads=[{"type": "footing", "x": [7, 9], "action": "permanent"}],
        analysis={"type": "bearing_capacity", "threshold": 150},
    )
    capacity = run(study).at_mean
    assert capacity == pytest.approx(5.14 * 50, rel=0.03)
    found = [
        one["overdesign"] for code in (DA1, DA3) for one in verdict(study, code)["combinations"]
    ]
    assert found == pytest.approx(capacity / 150 / np.array([1.35, 1.4, 1.35 * 1.4]), rel=3e-3)


@pytest.mark.long
@pytest.mark.parametrize("side", ["active", "passive"])
def test_a_wall_against_rankine(side, needs_gmsh):
    def force(friction, pressure):
        coefficient = np.tan(np.radians(45 + (1 if side == "passive" else -1) * friction / 2)) ** 2
        return coefficient * (20 * 4**2 / 2 + pressure * 4)

    study = section(
        [[0, 0], [16, 0], [16, 4], [0, 4]],
        {"unit_weight": 20, "cohesion": 0, "friction_angle": 30},
        1,
        method={"refine": True},
        loads=[{"type": "surcharge", "x": [0, 16], "pressure": 10, "action": "variable"}],
        analysis={
            "type": "earth_pressure",
            "wall": [[0, 0], [0, 4]],
            "side": side,
            "threshold": 100,
            "action": "variable",
        },
    )
    found, weaker = (
        [one["overdesign"] for one in verdict(study, DA1)["combinations"]],
        factored_angle(30),
    )
    if side == "active":
        exact = [100 / (1.35 * force(30, 15 / 1.35)), 100 / force(weaker, 13)]
    else:
        exact = [force(30, 0) / 150, force(weaker, 0) / 130]
    assert found == pytest.approx(exact, rel=0.02)


def test_any_factor_can_be_overridden():
    found = verdict(slope(5), {**DA1, "undrained": [1.1, 1.7], "resistance": [1, 1.05]})
    shares = [one["overdesign"] / run(slope(5)).at_mean for one in found["combinations"]]
    assert shares == pytest.approx([1 / 1.1 / 1.35, 1 / 1.7 / 1.05], rel=3e-3)
    assert found["governing"] == "DA1 combination 2"


@settings(max_examples=5)
@given(st.floats(0.05, 0.5), st.floats(0.02, 0.3))
def test_a_uniform_soil_takes_the_fractile_of_its_strength_and_bias_together(cov, of_bias):
    strength = lognormal(50, cov, bias=lognormal(1, of_bias))
    found = inputs(verdict(slope(10, soil={"cohesion": strength})))["soil.cohesion"]
    together = np.sqrt((1 + cov**2) * (1 + of_bias**2) - 1)
    assert found["characteristic"] == pytest.approx([fractile(50, together)] * 2, rel=1e-4)


def test_a_field_takes_the_fractile_of_its_average_over_the_mechanism():
    """The check is a plain sample of the average, weighted by the mechanism's shear."""
    study = slope(soil={"cohesion": lognormal(50, 0.3)}, field={"theta": [15, 4]})
    replay = run(study).replay()
    weights = replay.outcome.mechanism.shear_strain * replay.mesh.areas
    averages = np.exp(np.log(study.draw(8000)["cohesion"]) @ weights / weights.sum())
    found = inputs(verdict(study))["soil.cohesion"]
    assert found["characteristic"][0] == pytest.approx(np.quantile(averages, 0.05), rel=0.015)
    assert found["basis"] == "5% fractile of the average over the mechanism"


def test_measurements_narrow_it():
    x, y = np.meshgrid([8, 18, 28, 38, 48], [1, 3, 5, 7, 9])
    readings = {
        "readings": np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 48)]),
        "relative_error": 0.05,
    }
    found = [
        verdict(slope(soil={"cohesion": lognormal(50, 0.3, **more)}, field={"theta": [30, 6]}))[
            "overdesign"
        ]
        for more in ({}, {"measurements": readings})
    ]
    assert 1.1 * found[0] < found[1] < run(slope(soil={"cohesion": 48 / 1.4})).at_mean


def test_a_layer_that_governs_only_at_its_fractile_is_found(needs_gmsh):
    ground = [[0, 20], [20, 20], [40, 10], [60, 10]]
    study = rf.Study(
        geometry={
            "type": "layers",
            "ground": ground,
            "base": 0,
            "element_size": 2,
            "layers": [{"material": "top"}, {"material": "deep", "top": 7}],
        },
        materials={
            "top": {"unit_weight": 20, "cohesion": 50},
            "deep": {"unit_weight": 20, "cohesion": lognormal(110, 0.9)},
        },
        field={"theta": 200},
        analysis="strength_reduction",
        method={"type": "deterministic", "refine": False},
    )
    result = run(study.with_settings({"verification": DA3}))
    deep = inputs(result.verification)["deep.cohesion"]
    assert result.verification["overdesign"] < 0.7 * result.at_mean / 1.4
    assert fractile(110, 0.9) < deep["characteristic"][0] < fractile(110, 0.9, share=0.8)
    assert "average" in deep["basis"]


def test_a_given_value_is_taken_and_a_trend_keeps_its_shape():
    strength = lognormal(30, 0.3, trend={"gradient": 2, "datum": "crest"})
    found = verdict(slope(soil={"cohesion": {**strength, "characteristic": 24}}))
    assert found["overdesign"] == pytest.approx(
        run(slope(soil={"cohesion": strength})).at_mean * 0.8 / 1.4, rel=3e-3
    )


def test_every_other_input_takes_its_unfavourable_fractile():
    study = slope(
        soil={**DRAINED, "unit_weight": normal(20, 1)},
        parameters={
            "level": normal(14, 1),
            "berm": lognormal(20, 0.3),
            "fixed": normal(10, 3, characteristic=12),
        },
        water={"table": [[0, "= level"], [40, 10], [60, 10]], "unit_weight": 9.81},
        loads=[
            {"type": "surcharge", "x": [35, 45], "pressure": "= berm", "action": "permanent"},
            {"type": "surcharge", "x": [10, 20], "pressure": "= fixed", "action": "permanent"},
        ],
    )
    found = {name: one["characteristic"][0] for name, one in inputs(verdict(study)).items()}
    assert found["parameters.level"] == pytest.approx(14 - Z)
    assert found["parameters.berm"] == pytest.approx(fractile(20, 0.3))
    assert found["loads.1.pressure"] == 12 and found["soil.unit_weight"] == pytest.approx(20 - Z)


def test_a_yearly_load_takes_its_fifty_year_value():
    load = {"type": "surcharge", "x": [5, 20], "pressure": lognormal(10, 0.4), "action": "variable"}
    study = slope(5, loads=[load], period={"years": 50, "yearly": ["loads.0.pressure"]})
    found = inputs(verdict(study))["loads.0.pressure"]
    assert found["design"][0] == pytest.approx(1.3 * fractile(10, 0.4, norm.ppf(0.98)))


@pytest.mark.long
def test_a_design_aims_at_it_and_beta_stands_beside_it(tmp_path):
    design = {"key": "materials.soil.cohesion.mean", "between": [30, 120], "overdesign": 1}
    study = slope(
        5, soil={"cohesion": lognormal(50, 0.2)}, method="form", verification=DA3, design=design
    )
    result = study.run(1, progress=False, out=tmp_path)
    needed = 50 * 1.4 / run(slope(5)).at_mean / fractile(1, 0.2)
    assert (
        result.design["value"] == pytest.approx(needed, rel=5e-3) and result.verification["passes"]
    )
    assert result.beta == pytest.approx(np.log(1.4) / np.sqrt(np.log(1.04)) - Z, abs=0.03)
    assert (
        rf.open_result(tmp_path).to_dict()
        == result.to_dict()
        == study.run(2, progress=False, out=tmp_path).to_dict()
    )
    report = re.sub("<[^>]*>", "", (tmp_path / "report.html").read_text("utf-8"))
    assert all(
        words in report
        for words in ("characteristic value", "÷ 1.4", "the code aims at 3.8", "national annex")
    )


def test_cases_and_sweeps():
    cases = [
        {"name": "short", "materials.soil.cohesion": 45},
        {"name": "long", "materials.soil": DRAINED},
        {
            "name": "rule",
            "analysis": {"type": "formula", "value": 2, "threshold": 1, "fails": "below"},
        },
    ]
    sweep = [{"keys": ["verification.approach"], "values": ["DA1", "DA3"]}]
    found = run(slope(5, verification=DA3, cases=cases, sweep=sweep))
    last = found.results[-1]
    assert last.verification["governing"] == "short, DA3" and "verdict" in found.summary()
    assert last.verification["overdesign"] == pytest.approx(last.cases[0].at_mean / 1.4, rel=3e-3)
    assert "The verdict leaves out rule" in last.summary()


def test_a_short_solid_is_verified_and_a_long_one_needs_its_values():
    result = run(slope(10, geometry__length=20, verification=DA3))
    assert result.verification["overdesign"] == pytest.approx(result.at_mean / 1.4, rel=4e-3)
    long = slope(
        10,
        geometry__length=400,
        geometry__ends="smooth",
        soil={"cohesion": lognormal(50, 0.3)},
        field={"theta": 100},
    )
    with pytest.raises(
        rf.InputError, match=r"cohesion\.characteristic: missing; the solid is so long"
    ):
        verdict(long)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"loads": [{"type": "surcharge", "x": [5, 20], "pressure": 20}]},
            "loads.0.action: missing",
        ),
        ({"loads": [{"type": "seismic", "kh": 0.1, "action": "live"}]}, "action: got 'live'"),
        ({"analysis": "gravity_increase"}, "do not apply to gravity_increase"),
        ({"verification": {**DA1, "friction": 1.3}}, "friction: got 1 for 2"),
        ({"verification": {"standard": "en1997_2004"}}, "approach: missing"),
        ({"verification": {"approach": "DA1"}}, "standard: missing"),
        (
            {
                "verification": None,
                "design": {"key": "geometry.gradient", "between": [1, 3], "overdesign": 1},
            },
            "verification: missing",
        ),
        (
            {
                "analysis": "bearing_capacity",
                "loads": [{"type": "footing", "x": [5, 10], "action": "permanent"}],
            },
            "threshold: missing",
        ),
    ],
)
def test_refusals(changes, said):
    with pytest.raises(rf.InputError, match=said):
        changed(slope(5, verification=DA3), **changes).check()


@pytest.mark.parametrize("code", [DA1, DA3, {"standard": "en1997_2024", "consequence_class": 2}])
def test_the_standards_keep_their_contract(code):
    check_verification(code)
