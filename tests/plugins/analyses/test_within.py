"""`within` keeps the ground outside it from failing."""

import pytest

import rfemkit as rf
from helpers.flow_cases import section
from helpers.gradients import assert_gradients_match_differences
from helpers.studies import CLASSICAL, block, changed, factor, lognormal, run, slope
from rfemkit.evaluation.study_model import model_of

SOIL = {"soil": {"unit_weight": 19, "cohesion": 8, "friction_angle": 25}}
BANK = rf.Study(
    geometry=section(1, [[0, 0], [44, 0], [26, 6], [9, 6]]),
    materials=SOIL,
    analysis="strength_reduction",
    **CLASSICAL,
)
GENTLE_SIDE = changed(BANK, geometry=section(1, [[9, 0], [44, 0], [26, 6], [9, 6]]))


@pytest.mark.parametrize("solver", ["limit", "viscoplastic"])
@pytest.mark.long
def test_each_side_of_a_bank_is_assessed_apart(solver):
    bank, alone = (changed(one, analysis__solver=solver) for one in (BANK, GENTLE_SIDE))
    gentle, whole = run(changed(bank, analysis__within=[17, 44])), factor(bank)
    assert gentle.at_mean == pytest.approx(factor(alone), rel=0.01) and gentle.at_mean > 1.3 * whole
    assert factor(changed(bank, analysis__within=[0, 17])) == pytest.approx(whole, rel=0.01)
    said = next(one for one in gentle.assumptions if "kept from failing" in one)
    assert "outside x = 17 to 44" in said and f"is {whole:.4g}, in a slide" in said
    assert not gentle.warnings


def test_a_sliver_at_the_edge_of_a_load_is_set_aside():
    sand = changed(
        GENTLE_SIDE,
        soil={"cohesion": 0, "friction_angle": 35},
        loads=[{"type": "surcharge", "pressure": 10, "x": [11, 14]}],
    )
    result, past = (
        run(sand),
        run(changed(sand, analysis__within=[[17, -1], [50, -1], [50, 9], [17, 9]])),
    )
    assert "sliver" in str(result.warnings) and "sliver" not in str(past.warnings)
    assert past.at_mean == pytest.approx(factor(changed(sand, loads=[])), rel=0.01)


def test_excluded_ground_is_like_rock_and_a_slide_that_it_shapes_is_refused():
    study = slope(analysis__within=[[0, 10], [60, 10], [60, 20], [0, 20]])
    held = model_of(study).solve_mean()
    assert held.value == pytest.approx(factor(slope(geometry__depth_ratio=1)), rel=0.01)
    assert held.fields["excluded"].sum() == 24 * 4
    with pytest.raises(rf.InputError, match=r"analysis\.within: .* runs along its edge"):
        run(study)


def test_it_serves_a_load_that_grows():
    """The block's weak half is excluded, and the other is as tall as it needs to be."""
    weak_base = [20] * 16 + [100] * 32
    tall = block(geometry__height=3, soil={"cohesion": weak_base, "friction_angle": 0})
    assert factor(tall) < 50
    upper = changed(tall, analysis__within=[[0, 1], [1, 1], [1, 3], [0, 3]])
    assert model_of(upper).solve_mean().value == pytest.approx(200, rel=0.01)


def test_gradients():
    study = slope(
        soil={"cohesion": lognormal(50, 0.3), "unit_weight": lognormal(20, 0.05)},
        field={"theta": 10},
        analysis__within=[15, 45],
        analysis__solver={"type": "limit", "tolerance": 2e-4},
    )
    assert_gradients_match_differences(study, step=0.2)


@pytest.mark.parametrize(
    "within, message",
    [
        ([70, 90], "it holds no element"),
        ([9, 3], "give the least and the greatest x"),
        ([[0, 0], [9, 9], [9, 0], [0, 9]], "does not cross itself"),
        ([1, "a"], r"within\.1: got 'a'"),
    ],
)
def test_refusals(within, message):
    with pytest.raises(rf.InputError, match=message):
        run(slope(5, analysis__within=within))
