"""Walls against Rankine's forces, the method of characteristics, and Clarabel."""

import numpy as np
import pytest
from scipy import stats

import rfemkit as rf
from helpers import general_oracle as oracle
from helpers.gradients import assert_gradients_match_differences
from helpers.studies import changed, factor, lognormal, multilevel, normal, run, section, warned

SAND = {"unit_weight": 20, "cohesion": 0, "friction_angle": 30}
WATER = {"type": "table", "table": [[0, 7], [24, 7]], "unit_weight": 10}
TIGHT = {"type": "limit", "tolerance": 2e-4}


def wall(side, soil=SAND, x=0, friction=0, size=1.2, **more):
    """It is 5 m high, so the force of a fluid as heavy as the sand would be 250."""
    face = {"wall": [[x, 7], [x, 2]], "side": side, "wall_friction": friction}
    outline = [[0, 0], [24, 0], [24, 7], [0, 7]]
    return section(outline, soil, size, analysis={"type": "earth_pressure", **face}, **more)


def assert_just_on_the_unsafe_side(study, exact):
    """Four elements up the wall read 3 to 4% strong: a passive force is high, an active one low."""
    error = (factor(study) / exact - 1) * (1 if study.analysis.side == "passive" else -1)
    assert -0.003 < error < 0.04


@pytest.mark.parametrize(("side", "k", "x"), [("passive", 3, 24), ("active", 1 / 3, 0)])
def test_a_smooth_wall_has_rankines_force_with_water_and_surcharge(side, k, x):
    loads = [{"type": "surcharge", "x": [0, 24], "pressure": 10}]
    study = wall(side, x=x, water=WATER, loads=loads)
    assert_just_on_the_unsafe_side(study, k * (125 + 50) + 125)


@pytest.mark.parametrize(("side", "k"), [("passive", 4.939), ("active", 0.2827)])
def test_a_rough_wall_has_the_force_of_the_characteristics(side, k):
    assert_just_on_the_unsafe_side(wall(side, friction=20), 250 * k)


OVERSHOOTS = pytest.mark.xfail(
    strict=True, reason="its interval ends 0.06% short, on the safe side"
)


@pytest.mark.long
@pytest.mark.parametrize(
    ("side", "k"), [pytest.param("passive", 4.939, marks=OVERSHOOTS), ("active", 0.2827)]
)
def test_refining_the_mesh_closes_in_on_that_force(side, k):
    study = wall(
        side, friction=20, method={"type": "deterministic", "refine": True, "target_error": 0.01}
    )
    low, high = run(study).at_mean_interval
    assert low < 250 * k < high < 1.025 * low


def test_cohesion_adds_to_the_passive_force():
    assert_just_on_the_unsafe_side(wall("passive", SAND | {"cohesion": 10}), 750 + 100 * np.sqrt(3))


def test_soil_that_stands_unaided_needs_no_force():
    result = run(wall("active", SAND | {"cohesion": 60}, size=2))
    assert result.at_mean == 0 and "the soil stands unaided" in result.warnings[0]
    assert result.supports["wall"] == "moves horizontally"


def test_a_tie_takes_its_strength_off_the_active_force():
    tie = {"type": "reinforcement", "points": [[0, 4], [12, 4]], "strength": 20}
    tie |= {"bond": np.inf, "plate_width": 3}
    relief = factor(wall("active")) - factor(wall("active", structures=[tie]))
    assert relief == pytest.approx(20, rel=0.01)


RANDOM = {"unit_weight": 20, "cohesion": lognormal(3, 0.4), "friction_angle": lognormal(30, 0.1)}


def random_wall(side, **more):
    study = wall(side, RANDOM, friction=15, size=3, field={"theta": 6}, **more)
    return changed(study, analysis__solver=TIGHT)


def test_a_rough_wall_agrees_with_clarabel():
    ours, theirs = oracle.both_answers(random_wall("passive", water=WATER), oracle.mohr_coulomb)
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize("side", ["active", "passive"])
def test_gradients_match_differences(side):
    study = random_wall(side, water=WATER | {"shift": normal(-2, 0.5)})
    assert_gradients_match_differences(study, step=0.2)


@pytest.mark.parametrize(
    "method", ["form", pytest.param(multilevel(refine=False), marks=pytest.mark.long)]
)
@pytest.mark.parametrize(("side", "ratio"), [("active", 1.3), ("passive", 1 / 1.3)])
def test_active_fails_above_its_threshold_and_passive_below(side, ratio, method):
    """The force is in proportion to the unit weight."""
    study = wall(side, SAND | {"unit_weight": normal(20, 2)}, size=3, method=method)
    result = run(changed(study, analysis__safety_factor=1.3))
    assert result.threshold == pytest.approx(ratio * result.at_mean)
    assert result.pf == pytest.approx(stats.norm.sf(10 * abs(ratio - 1)), rel=0.3)


def test_a_mechanism_that_reaches_the_far_side_is_warned_of():
    narrow = changed(wall("passive"), geometry__regions__0__points=[[0, 0], [6, 0], [6, 7], [0, 7]])
    assert "side boundary" in warned(narrow) and not warned(wall("passive"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"analysis__wall": [[5, 7], [5, 2]]}, r"analysis\.wall: part of it is inside the soil"),
        ({"analysis__wall": [[2, 7], [5, 7]]}, r"analysis\.wall: it has no height"),
        ({"analysis__wall": [[0, 9], [0, 2]]}, r"analysis\.wall"),
        ({"analysis__solver": "viscoplastic"}, "cannot take a wall"),
    ],
)
def test_a_wall_that_cannot_be_is_refused(settings, message):
    with pytest.raises(rf.InputError, match=message):
        run(changed(wall("active", size=3), **settings))
