"""The limit solver in three dimensions, against Clarabel, closed forms and the plane."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.gradients import assert_gradients_match_differences
from helpers.solid_oracle import collapse_gravity
from helpers.solids import bank, random_solid
from helpers.studies import block, factor, lognormal, normal
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw, Request

TIGHT = {"type": "limit", "tolerance": 2e-4}
TABLE = [[0, 14], [15, 13], [25, 7], [35, 7]]


def seeds(quick, long):
    return [*range(quick), *(pytest.param(s, marks=pytest.mark.long) for s in range(quick, long))]


def cut(seed, compiled):
    """A vertical cut of 12 bricks, each with its own cohesion, with one fixed end."""
    random = np.random.default_rng(seed)
    soil = {"unit_weight": 20, "cohesion": random.lognormal(3.5, 0.5, 12)}
    soil["friction_angle"] = [30, 0, 15][seed % 3]
    soil["tensile_strength"] = [10, 1e4][seed % 2]
    geometry = {"type": "block", "width": 6, "height": 4, "length": 4, "element_size": 2}
    return rf.Study(
        geometry=geometry | {"left_side": "roller", "rough": True, "ends": ["smooth", "free"]},
        materials={"soil": soil},
        analysis={"type": "gravity_increase", "solver": TIGHT | {"compiled": compiled}},
        method={"type": "deterministic", "refine": False},
    )


@pytest.mark.parametrize("seed", seeds(2, 18))
def test_plain_kernels_agree_with_clarabel_and_compiled_ones_with_them(seed):
    def is_held(at):
        x, y, z = np.isclose(at, 0)
        return np.array([x | y, y, z | y])

    plain = cut(seed, compiled=False)
    soil = plain.materials["soil"]
    strength = soil.cohesion, soil.friction_angle, soil.tensile_strength
    expected, found = collapse_gravity(plain.mesh(), is_held, 20, *strength), factor(plain)
    assert found == pytest.approx(expected, rel=3e-4)
    assert factor(cut(seed, compiled=True)) == pytest.approx(found, rel=1e-6)


@pytest.mark.parametrize("friction", [0, 30])
def test_a_smooth_pillar_carries_its_unconfined_strength(friction):
    pillar = block(
        geometry__length=1, geometry__element_size=0.5, soil={"friction_angle": friction}
    )
    assert factor(pillar) == pytest.approx(200 * np.tan(np.radians(45 + friction / 2)), rel=2e-3)


def test_a_pillar_of_rock_carries_hoek_and_browns_unconfined_strength():
    rock = {"type": "hoek_brown", "unit_weight": 0, "intact_strength": 1e4, "gsi": 60, "mi": 10}
    pillar = block(geometry__length=1, geometry__element_size=0.5, materials={"soil": rock})
    exponent = 1 / 2 + (np.exp(-60 / 15) - np.exp(-20 / 3)) / 6
    assert factor(pillar) == pytest.approx(1e4 * np.exp(-40 / 9) ** exponent, rel=3e-3)


@pytest.mark.parametrize(
    "settings",
    [
        {
            "soil": {"cohesion": lognormal(20, 0.3), "tan_friction": lognormal(0.4, 0.2)},
            "field": {"theta": [20, 6, 10]},
            "water": {"table": TABLE, "unit_weight": 9.81, "shift": normal(0, 1), "ponding": True},
            "loads": [{"type": "surcharge", "x": [8, 14], "z": [2, 7], "pressure": normal(60, 9)}],
        },
        pytest.param(
            {
                "soil": {"cohesion": lognormal(60, 0.3), "unit_weight": normal(20, 1)},
                "field": {"theta": 10},
                "loads": [{"type": "footing", "x": [5, 10], "z": [4, 8], "rough": True}],
                "analysis": "bearing_capacity",
            },
            marks=pytest.mark.long,
        ),
    ],
)
def test_gradients_match_differences(settings):
    assert_gradients_match_differences(bank(**settings), step=0.03)


@pytest.mark.long
@pytest.mark.parametrize("seed", seeds(3, 200))
def test_random_solids_are_resolved_to_within_the_tolerance(seed):
    study = random_solid(seed)
    found, tight = (
        model_of(one).evaluate([Draw(seed, 0)], Request())[0]
        for one in (study, study.with_settings({"analysis.solver": TIGHT}))
    )
    assert not found.reason and not np.isnan(found.value)
    assert found.value == pytest.approx(tight.value, rel=0.002)
