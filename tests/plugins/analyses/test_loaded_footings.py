"""Footings that carry a given load, and embedded ones."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import changed, lognormal, run, section, slope
from rfemkit.api.contract_checks.whole_study import check_gradients

GROUND = [[0, -6], [16, -6], [16, 0], [0, 0]]
FOOTING = {"type": "footing", "x": [7, 9], "rough": True}


def on_clay(*footings, weight=0, **more):
    soil = {"unit_weight": weight, "cohesion": 50}
    return section(GROUND, soil, 1, loads=footings, **more)


@pytest.mark.parametrize("free", [True, False])
def test_the_factor_of_safety_is_prandtls_capacity_over_the_load(free, needs_gmsh):
    study = on_clay({**FOOTING, "free": free, "pressure": 100}, method={"refine": True})
    assert run(study).at_mean == pytest.approx((2 + np.pi) * 50 / 100, rel=0.01)


def test_a_footing_at_its_capacity_leaves_a_factor_of_one():
    """Its neighbour, which carries a load throughout, takes some of that capacity."""
    own = {**FOOTING, "x": [15, 17.5], "inclination": 10}
    other = {**FOOTING, "x": [10, 12.5], "pressure": 150, "eccentricity": 0.2}
    study = slope(soil={"cohesion": 10, "friction_angle": 25}, loads=[own, other])
    capacity = run(changed(study, analysis="bearing_capacity")).at_mean
    assert run(changed(study, loads__0__pressure=capacity)).at_mean == pytest.approx(1, abs=3e-3)


def test_the_gradient_by_its_load():
    check_gradients(slope(loads=[{**FOOTING, "x": [12.5, 17.5], "pressure": lognormal(120, 0.2)}]))


@pytest.mark.long
@pytest.mark.parametrize("free", [True, False])
def test_an_embedded_footing_has_the_published_depth_factor(free, needs_gmsh):
    """Skempton (1951) gives 6.4 at a depth of one width, and Salgado et al. (2004) give 6.5."""
    footing = {**FOOTING, "depth": 2, "free": free}
    study = on_clay(footing, weight=18, analysis="bearing_capacity", method={"refine": True})
    assert 6.3 < (run(study).at_mean - 18 * 2) / 50 < 6.6


@pytest.mark.long
def test_a_trend_under_a_pit_runs_from_the_first_ground(needs_gmsh, tmp_path):
    trend = lognormal(20, 0.1, trend={"gradient": 5, "datum": "surface"})
    study = changed(on_clay({**FOOTING, "depth": 2, "pressure": 90}), soil={"cohesion": trend})
    study.run(progress=False, out=tmp_path)
    replay = rf.open_result(tmp_path).replay()
    assert replay.mesh.areas.sum() == pytest.approx(16 * 6 - 4)
    assert replay.properties["cohesion"] == pytest.approx(20 - 5 * replay.mesh.centroids[:, 1])


@pytest.mark.parametrize(
    ("footing", "more", "said"),
    [
        ({}, {}, "loads.0.pressure: missing"),
        ({"pressure": 90}, {"analysis": "bearing_capacity"}, "as analysis.threshold"),
        ({"pressure": 90, "depth": 7}, {}, "depth: got 7, which leaves no ground"),
        ({"pressure": 90, "depth": 1, "x": [0, 2]}, {}, "needs ground on both sides"),
        ({"pressure": 90, "depth": 1}, {"analysis": "limit_equilibrium"}, "sides of a pit"),
        ({"pressure": 90, "depth": 1}, {"geometry__length": 10}, "an embedded footing"),
        ({"pressure": 90}, {"analysis__solver": "viscoplastic"}, "cannot take a footing, unless"),
    ],
)
def test_refusals(footing, more, said, needs_gmsh):
    with pytest.raises(rf.InputError, match=said):
        run(changed(on_clay({**FOOTING, **footing}), **more))
