"""Pore pressure lies between what a ratio gives and the weight above."""

import numpy as np
import pytest
from scipy.stats import norm

from helpers.studies import changed, factor, lognormal, normal, run, slope
from rfemkit.api.contract_checks.whole_study import check_gradients
from rfemkit.mechanics.pore_bounds import HELD

TABLE = {"unit_weight": 10, "table": [[0, 18], [20, 18], [40, 10], [60, 10]]}
DRAINED = slope(soil={"cohesion": 10, "friction_angle": 25})
ARTESIAN = {"unit_weight": 10, "table": [[0, 13], [60, 13]], "ponding": False}


def test_a_ratio_beside_water_gives_the_greater_of_the_two():
    wet, by_ratio = (
        changed(DRAINED, water=TABLE),
        changed(DRAINED, soil={"pore_pressure_ratio": 0.6}),
    )
    assert factor(changed(wet, soil={"pore_pressure_ratio": 0})) == pytest.approx(
        factor(wet), rel=2e-3
    )
    assert factor(changed(by_ratio, water=TABLE)) == pytest.approx(factor(by_ratio), rel=5e-3)
    both = changed(wet, soil={"pore_pressure_ratio": 0.3})
    replay = run(both).replay()
    (x, y), depths = replay.mesh.centroids.T, replay.mesh.depths
    table = 10 * (np.interp(x, *np.transpose(TABLE["table"])) - y)
    assert replay.outcome.fields["pore_pressure"] == pytest.approx(
        np.maximum(table, 6 * depths), abs=0.01
    )
    assert factor(both) < 0.995 * factor(wet)


def test_pressure_is_held_at_the_weight_above_unless_a_load_holds_the_ground_down():
    study = slope(1, soil={"cohesion": 38}, water=ARTESIAN, tension_cutoff=True)
    result = run(study)
    assert result.at_mean > 1 and factor(changed(study, bound_pore_pressure=False)) < 0.1
    uplift = result.details["uplift"]  # 10 (3 + depth) exceeds 20 depth, down to 3 m
    assert uplift["probability"] == 1 and uplift["x"][1] > 59 and 7 < uplift["y"][0] < 8
    replay = result.replay()
    is_lifted = (replay.mesh.centroids[:, 0] > 45) & (replay.mesh.depths < 2)
    held = HELD * 20 * replay.mesh.depths[is_lifted]
    assert replay.outcome.fields["pore_pressure"][is_lifted] == pytest.approx(held, rel=1e-6)
    berm = changed(study, loads=[{"type": "surcharge", "x": [30, 60], "pressure": 40}])
    assert "uplift" not in run(berm).details


@pytest.mark.parametrize("mean", [-2.0, 0.4])
def test_the_chance_of_lifting_is_given(mean):
    """The ground at the toe lifts once the head is above it, by more than the allowance."""
    water = {**ARTESIAN, "table": [[0, 10], [60, 10]], "shift": normal(mean, 0.5)}
    result = run(slope(1, water=water))
    assert -norm.ppf(result.details["uplift"]["probability"]) == pytest.approx(
        (0.15 - mean) / 0.5, abs=0.1
    )
    assert "pore pressure reaches the weight of the ground" in " ".join(result.warnings)


def test_gradients_pass_through_both_bounds_and_the_cut_off():
    soil = {
        "unit_weight": lognormal(20, 0.05),
        "cohesion": lognormal(25, 0.2),
        "pore_pressure_ratio": normal(0.3, 0.03),
    }
    water = {**ARTESIAN, "shift": normal(0, 0.3)}
    check_gradients(
        changed(DRAINED, soil=soil, water=water, field={"theta": 20}, tension_cutoff=True)
    )
