"""Stress history and the zone above the water table, against hand calculations and differences."""

import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfemkit as rf
from helpers.studies import changed, factor, lognormal, monte_carlo, normal, rfemkit, run, slope
from rfemkit.api.contract_checks.whole_study import check_gradients
from rfemkit.core.formulas import Formula
from rfemkit.evaluation.study_model import model_of

pytestmark = pytest.mark.usefixtures("needs_gmsh")

FILL = {"unit_weight": 20, "cohesion": 1, "friction_angle": 34}
CLAY = {"type": "shansep", "unit_weight": 16, "ratio": 0.25}
DRAINED = {"unit_weight": 15, "cohesion": 5, "friction_angle": 30}


def table(level, **more):
    return {"table": [[0, level], [45, level]], "unit_weight": 10, **more}


def two_lifts(*stages, clay=(), **changes):
    """Each lift weighs 40 under the crest. At y = -5, the first effective stress is 30."""
    layers = [{"material": "top"}, {"material": "lift", "top": 2}, {"material": "clay", "top": 0}]
    study = rf.Study(
        geometry={
            "type": "layers",
            "ground": [[0, 4], [10, 4], [20, 0], [45, 0]],
            "base": -10,
            "layers": layers,
            "element_size": 2,
        },
        materials={"top": FILL, "lift": FILL, "clay": {**CLAY, **dict(clay)}},
        water=table(0),
        in_situ={"without": ["lift", "top"], "water": table(0), "stages": stages},
        analysis="strength_reduction",
        method={"type": "deterministic", "refine": False},
    )
    return changed(study, **changes)


def at(study, x=4, y=-5):
    return {name: values[0] for name, values in study.profile(x, y).items()}


def su(stress, yield_stress):
    return 0.25 * stress**0.2 * yield_stress**0.8


def left_at_mid_depth(time_factor):
    roots = np.pi * (np.arange(200) + 0.5)
    return float((2 / roots * np.sin(roots) * np.exp(-(roots**2) * time_factor)).sum())


def test_the_gain_in_strength_under_two_lifts():
    def lift(without, time_factor):
        return {"without": without, "consolidation": {"clay": 1 - left_at_mid_depth(time_factor)}}

    studies = (
        two_lifts(),
        two_lifts(lift(["top"], 0.197)),
        two_lifts(lift(["top"], 0.697), lift([], 0.5)),
    )
    found = [at(one) for one in studies]
    assert [one["undrained_strength"] for one in found] == pytest.approx(
        [7.50, 9.72, 21.51], abs=0.006
    )
    assert found[2]["pore_pressure"] == pytest.approx(50 + 110 - 21.51 * 4, abs=0.03)


@pytest.mark.parametrize(
    ("time_factor", "degree"), [(0, 0), (0.05, 0.2523), (0.197, 0.5003), (1, 0.9313)]
)
def test_terzaghis_average_degree(time_factor, degree):
    assert Formula("= terzaghi(t)").value({"t": time_factor}) == pytest.approx(degree, abs=1e-4)


@pytest.mark.parametrize("state", [{"pop": 20}, {"ocr": 50 / 30}, {"yield_stress": 50}])
def test_the_yield_stress_is_fixed_in_the_first_state(state):
    some, all_of_it = (
        at(two_lifts({"without": ["top"], "consolidation": share}, clay=state))
        for share in (0.25, 1)
    )
    assert (some["yield_stress"], all_of_it["yield_stress"]) == pytest.approx((50, 70), rel=1e-4)
    assert some["undrained_strength"] == pytest.approx(su(40, 50), rel=1e-4)


@pytest.mark.long
@given(st.floats(-8, 0), st.floats(0, 40), st.floats(0, 1))
@settings(max_examples=6, deadline=None)
def test_a_flood_lowers_su_at_the_same_yield_stress_and_new_fill_makes_none_of_it_good(
    level, pop, degree
):
    study = two_lifts(
        {"without": ["top"], "consolidation": degree},
        clay={"pop": pop},
        in_situ__water=table(level),
    )
    first = 80 - 10 * max(level + 5, 0)
    greatest, now = first + max(pop, 40 * degree), 30 + 40 * degree
    assert at(study)["undrained_strength"] == pytest.approx(su(now, greatest), rel=1e-4)
    held = changed(study, in_situ__swells=False)
    assert at(held)["undrained_strength"] == pytest.approx(
        su(first + 40 * degree, greatest), rel=1e-4
    )


def test_an_excavation_and_a_preload_leave_the_clay_overconsolidated():
    dug = [{"points": [[25, 0], [40, 0], [40, 3], [25, 3]], "unit_weight": 18}]
    assert at(two_lifts(in_situ__removed=dug), 30)["ocr"] == pytest.approx(84 / 30, rel=1e-4)
    preload = {
        "loads": [{"type": "surcharge", "x": [25, 40], "pressure": 50}],
        "consolidation": 0.6,
    }
    found = at(two_lifts(preload), 30)
    assert (found["ocr"], found["pore_pressure"]) == pytest.approx((2, 50), rel=1e-4)


def test_fill_that_is_placed_in_a_pond_takes_no_strength_away():
    assert at(two_lifts(water=table(3), in_situ__water=table(3)))[
        "undrained_strength"
    ] == pytest.approx(7.5, rel=1e-4)


def test_a_load_that_consolidates_and_spreads():
    load = {
        "type": "surcharge",
        "x": [28, 32],
        "pressure": 70,
        "consolidation": {"clay": 0.25},
        "spread": 45,
    }
    found = at(two_lifts(loads=[load]), 36)
    assert (found["undrained_strength"], found["pore_pressure"]) == pytest.approx(
        (35 / 4, 65), rel=1e-4
    )


def test_pop_is_linear_between_lines_and_along_them():
    upper = {"points": [[0, -2], [45, -2]], "above": 5}
    lines = [
        {**upper, "x": 0, "below": 10},
        {**upper, "x": 40, "below": 30},
        {"points": [[0, -8], [45, -8]], "above": 55, "below": 0},
    ]
    found = two_lifts(clay={"pop_lines": lines}).profile(30, [-1, -5, -9])
    assert found["yield_stress"] - found["effective_stress"] == pytest.approx([5, 40, 0], abs=1e-2)


@pytest.mark.parametrize(
    "analysis", ["strength_reduction", {"type": "limit_equilibrium", "slices": "bishop"}]
)
def test_what_has_not_consolidated_is_pore_pressure_in_drained_soil(analysis):
    """A wide load of which nothing has consolidated adds nothing to the strength below it."""
    load = {"type": "surcharge", "x": [0, 20], "pressure": 30}
    study = slope(2, soil={"cohesion": 20, "friction_angle": 25}, analysis=analysis)
    drained, half, none = (
        factor(changed(study, loads=[{**load, "consolidation": one}])) for one in (1, 0.5, 0)
    )
    assert drained == pytest.approx(factor(changed(study, loads=[load])), rel=1e-6)
    assert 0.8 * drained < none < 0.98 * drained and half == pytest.approx(
        (drained + none) / 2, rel=0.01
    )


@pytest.mark.long
def test_excess_pressure_under_a_wide_load_is_that_of_a_higher_head():
    """The head rises by the unconsolidated load over water's weight, in the buried soil alone."""
    ground = [[0, 8], [12, 8], [28, 3], [45, 3]]
    study = two_lifts(
        in_situ=None,
        geometry__ground=ground,
        materials__clay={"unit_weight": 18, "cohesion": 0, "friction_angle": 8},
    )
    load = {"type": "surcharge", "x": [0, 45], "pressure": 40}
    excess = changed(study, loads=[{**load, "consolidation": {"clay": 0}}])
    raised = table(0, by_material={"clay": [[0, 4], [45, 4]]}, sharp_jumps=True)
    assert factor(excess) == pytest.approx(
        factor(changed(study, loads=[load], water=raised)), rel=5e-3
    )
    assert factor(excess) < 0.95 * factor(changed(study, loads=[load]))


def zoned(above=DRAINED, **changes):
    water = {"table": [[0, 12], [40, 5], [60, 5]], "unit_weight": 9.81}
    ground = [[0, 15], [20, 15], [40, 5], [60, 5]]
    study = rf.Study(
        geometry={
            "type": "layers",
            "ground": ground,
            "base": 0,
            "layers": [{"material": "clay"}],
            "element_size": 1.5,
        },
        materials={"clay": {"unit_weight": 20, "cohesion": 35, "above_water": above}},
        water=water,
        analysis="strength_reduction",
        method={"type": "deterministic", "refine": False},
    )
    return changed(study, **changes)


@pytest.mark.long
@pytest.mark.parametrize(
    "above",
    [
        DRAINED,
        {"type": "power_law", "unit_weight": 15, "coefficient": 2, "exponent": 0.75},
        {
            "type": "anisotropic_clay",
            "unit_weight": 15,
            "compression": 30,
            "shear": 20,
            "extension": 12,
        },
    ],
    ids=["drained", "curved", "anisotropic"],
)
@pytest.mark.parametrize("analysis", ["strength_reduction", "limit_equilibrium"])
def test_above_water_is_as_if_the_section_were_cut_along_the_table(above, analysis):
    layers = [{"material": "dry"}, {"material": "clay", "top": [[0, 12], [40, 5], [60, 5]]}]
    cut = zoned(
        geometry__layers=layers,
        materials={"dry": above, "clay": {"unit_weight": 20, "cohesion": 35}},
        analysis=analysis,
    )
    assert factor(zoned(above, analysis=analysis)) == pytest.approx(factor(cut), rel=0.02)


def test_the_factor_does_not_jump_as_the_table_moves():
    study = zoned(
        water__shift=normal(0, 1),
        geometry__element_size=3,
        analysis__solver={"type": "limit", "tolerance": 2e-4},
    )
    outcomes = model_of(study).solve(
        list(np.linspace(-1.5, 1.5, 31)[:, None]), rf.plugin.Request("value", None, 2e-4)
    )
    steps = np.diff([one.value for one in outcomes])
    shares = steps / steps.mean()  # if whole elements switched, most would be 0
    assert 0.3 < shares.min() <= shares.max() < 2


def test_another_weight_alone_keeps_the_strength():
    study = zoned({"unit_weight": 10}, water=None)
    assert factor(study) == pytest.approx(
        2 * factor(changed(study, materials__clay__above_water=None)), rel=3e-3
    )


def test_a_property_on_both_sides_varies_as_one():
    study = zoned(
        {**DRAINED, "cohesion": lognormal(5, 0.2)}, materials__clay__cohesion=lognormal(35, 0.2)
    )
    drawn = study.draw(3)
    assert drawn["cohesion"] == pytest.approx(7 * drawn["above_water.cohesion"])


STAGE = {"without": ["top"], "consolidation": {"clay": 0.5}}
GRADIENTS = {
    "a degree": lambda: two_lifts({**STAGE, "consolidation": normal(0.5, 0.1)}),
    "a time": lambda: two_lifts(
        STAGE,
        parameters={"t": lognormal(0.2, 0.4)},
        in_situ__stages__0__consolidation__clay="= terzaghi(t)",
    ),
    "a fill": lambda: two_lifts(
        STAGE, {"without": []}, clay={"pop": 10}, materials__lift__unit_weight=normal(20, 2)
    ),
    "a flood": lambda: two_lifts(
        STAGE, clay={"pop": 10}, water=table(-1, shift=normal(0, 0.4)), in_situ__water=table(-4)
    ),
    "a load": lambda: two_lifts(
        STAGE,
        loads=[
            {"type": "surcharge", "x": [0, 10], "pressure": normal(20, 5), "consolidation": 0.7}
        ],
    ),
    "the table": lambda: zoned(water__shift=normal(0, 1)),
    "a dry weight": lambda: zoned({**DRAINED, "unit_weight": normal(15, 1.5)}),
    "a dry field": lambda: zoned({**DRAINED, "friction_angle": normal(30, 3)}, field={"theta": 10}),
    "a past dry weight": lambda: two_lifts(
        STAGE,
        clay={"pop": 10, "above_water": {"unit_weight": normal(14, 1)}},
        in_situ__water=table(-4),
    ),
}


@pytest.mark.parametrize("name", GRADIENTS)
def test_gradients_match_differences(name):
    model = model_of(study := GRADIENTS[name]())
    (outcome,) = model.solve([np.zeros(model.sampler.dimension)], rf.plugin.Request("gradient"))
    assert np.abs(np.concatenate(outcome.gradient)).sum() > 2e-3
    check_gradients(study)


def test_a_solid_between_smooth_ends_gives_its_sections_answer():
    study = two_lifts(
        STAGE, clay={"pop": 20, "above_water": DRAINED}, water=table(-1), geometry__element_size=4
    )
    solid = changed(study, geometry__length=4, geometry__ends="smooth")
    assert factor(solid) == pytest.approx(factor(study), rel=5e-3)


@pytest.mark.long
def test_a_design_finds_how_long_to_wait_and_its_pictures_are_drawn(tmp_path):
    study = two_lifts(
        STAGE,
        clay={"pop": 20},
        parameters={"t": 1},
        in_situ__stages__0__consolidation__clay="= terzaghi(t)",
    )
    wanted = factor(changed(study, parameters__t=0.3))
    design = {"key": "parameters.t", "between": [0.01, 2], "at_mean": wanted}
    assert changed(study, design=design).run(1, progress=False, out=tmp_path).design[
        "value"
    ] == pytest.approx(0.3, rel=0.05)
    assert "Three verticals through the slide" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.long
def test_a_stored_run_replays_and_a_vtu_has_the_history_and_the_members(tmp_path):
    sheet = {
        "type": "reinforcement",
        "points": [[1, 0.5], [17, 0.5]],
        "strength": 60,
        "bond_ratio": 1,
    }
    study = two_lifts(
        {**STAGE, "consolidation": normal(0.5, 0.1)}, structures=[sheet], method=monte_carlo(3)
    )
    result = study.run(1, progress=False, out=tmp_path)
    replay = rf.open_result(tmp_path).replay(2)
    assert replay.outcome.value == pytest.approx(result.values[2], rel=2e-3)
    replay.to_vtu(tmp_path / "one.vtu")
    read = meshio.read(tmp_path / "one.vtu")
    assert {"undrained_strength", "yield_stress", "ocr", "excess_pore_pressure"} < {*read.cell_data}
    assert np.ptp(read.points[read.cells[-1].data], axis=(0, 1)) == pytest.approx(
        [16, 0, 0], abs=0.6
    )
    assert read.cell_data["member_tension"][-1].max() > 30


@pytest.mark.long
def test_the_command_prints_a_profile(tmp_path):
    (file := tmp_path / "study.toml").write_text(
        'geometry = { type = "slope", height = 10, gradient = 2 }\n'
        'analysis = "strength_reduction"\nin_situ.without = []\n'
        'materials."=clay" = { type = "shansep", unit_weight = 20, ratio = 0.25 }'
    )
    header, *rows = rfemkit(
        "profile", file, "5", "--plot", tmp_path / "profile.png"
    ).stdout.splitlines()
    last = dict(zip(header.split(","), rows[-1].split(","), strict=True))
    assert last["material"] == "'=clay" and (tmp_path / "profile.png").exists()
    assert float(last["undrained_strength"]) == pytest.approx(
        5 * (float(rows[0].split(",")[1]) - float(last["y"])), rel=1e-3
    )


def test_tables_that_are_straight_are_the_plain_models():
    line = {"type": "shear_table", "unit_weight": 20, "points": [[0, 10], [500, 210], [1000, 410]]}
    plain = slope(soil={"cohesion": 10, "tan_friction": 0.4})
    (name,) = plain.materials
    assert factor(plain.with_settings({"materials": {name: line}})) == pytest.approx(
        factor(plain), rel=2e-3
    )
    by_table = two_lifts(
        STAGE,
        materials__clay={
            "type": "su_table",
            "unit_weight": 16,
            "points": [[0, 0], [400, 100]],
            "pop": 20,
            "exponent": 0.8,
        },
    )
    assert factor(by_table) == pytest.approx(factor(two_lifts(STAGE, clay={"pop": 20})), rel=2e-3)


@pytest.mark.parametrize("analysis", ["strength_reduction", "limit_equilibrium"])
def test_a_table_of_a_power_law_gives_that_laws_factor(analysis):
    normals = np.append(0, np.geomspace(1, 500, 9))
    study = slope(analysis=analysis)
    (name,) = study.materials
    curved = {"type": "power_law", "unit_weight": 20, "coefficient": 2, "exponent": 0.7}
    points = {
        "type": "shear_table",
        "unit_weight": 20,
        "points": np.column_stack([normals, 2 * normals**0.7]).tolist(),
    }
    one, other = (
        factor(study.with_settings({"materials": {name: own}})) for own in (points, curved)
    )
    assert 0.98 * other < one < 1.002 * other


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"in_situ__stages": [{"consolidation": 60}]},
            "stages.0.consolidation.*: it is 60; it must be 0 to 1",
        ),
        (
            {"in_situ__stages": [{"consolidation": {"cly": 0.5}}]},
            "stages.0.consolidation: there is no material 'cly'",
        ),
        ({"in_situ__stages": [{"without": ["clay"]}]}, "stages.0.without: clay takes its strength"),
        ({"in_situ": {"stages": [{"without": ["top"]}]}}, "in_situ: missing"),
        ({"in_situ__stages": [{"water": table(0, shift=normal(0, 1))}]}, "not drawn at random"),
        (
            {"in_situ__loads": [{"type": "seismic", "kh": 0.1}]},
            "in_situ.loads.0: Seismic does not say",
        ),
        (
            {"materials__clay__pop": 5, "materials__clay__yield_stress": 50},
            "exactly one of pop and yield_stress",
        ),
        ({"materials__lift__above_water": {"cohesion": 5}}, "above_water.unit_weight: missing"),
        (
            {"materials__lift__above_water": {**DRAINED, "conductivity": 1}},
            "Move it out of above_water",
        ),
        (
            {"materials__lift__above_water": DRAINED, "analysis__solver": "viscoplastic"},
            "second strength",
        ),
        (
            {
                "materials__lift": {
                    "type": "shear_table",
                    "unit_weight": 1,
                    "points": [[5, 5], [9, 9]],
                }
            },
            "stress of 0",
        ),
        (
            {
                "materials__lift": {
                    "type": "shear_table",
                    "unit_weight": 1,
                    "points": [[0, 0], [5, 1], [9, 9]],
                }
            },
            "points.2: .* gets steeper",
        ),
    ],
)
def test_refusals(changes, said):
    with pytest.raises(rf.InputError, match=said):
        run(two_lifts(**changes))
