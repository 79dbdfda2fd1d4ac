"""Inputs that are likely mistakes are refused, and their valid neighbours are not."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import changed, factor, lognormal, normal, run, slope
from rfemkit.diagnostics.input_checks import vet_inputs
from rfemkit.storage.earlier_defaults import with_earlier_defaults

SLOPE = slope(5)
LOAD = {"type": "surcharge", "x": [5, 20]}
WIDE = lognormal(1, 10)


def table(level, unit_weight=9.81, **keys):
    return {"table": [[0, level], [60, level]], "unit_weight": unit_weight, **keys}


def sweep(key, *values):
    return [{"keys": [key], "values": list(values)}]


def weights(lower, upper):
    """Two soils, which meet at the level of the toe."""
    return {"unit_weight": np.where(SLOPE.mesh().centroids[:, 1] < 10, lower, upper)}


@pytest.mark.parametrize(
    "settings, place",
    [
        ({"soil": {"cohesion": lognormal(50, 10)}}, "materials.soil.cohesion.cov"),
        ({"soil": {"cohesion": lognormal(50, 0.2, bias=WIDE)}}, "materials.soil.cohesion.bias.cov"),
        ({"loads": [LOAD | {"pressure": WIDE}]}, "loads.0.pressure.cov"),
        ({"analysis__model_factor": WIDE}, "analysis.model_factor.cov"),
        ({"parameters": {"k": WIDE}, "soil": {"cohesion": "= 50 * k"}}, "parameters.k.cov"),
        (
            {"parameters": {"k": WIDE}, "soil": {"cohesion": "= 50 * k", "conductivity": "= k"}},
            "parameters.k.cov",
        ),
        (
            {
                "soil": {"cohesion": lognormal(50, 0.2)},
                "sweep": sweep("materials.soil.cohesion.cov", 0.1, 5),
            },
            "materials.soil.cohesion.cov",
        ),
        ({"soil": {"cohesion": lognormal(50, 0.2, bias=15)}}, "materials.soil.cohesion.bias"),
        ({"analysis__model_factor": lognormal(100, 0.1)}, "analysis.model_factor"),
        ({"analysis__model_factor": 0.15}, "analysis.model_factor"),
        ({"soil": {"unit_weight": 120}, "water": table(5)}, "water.unit_weight"),
        ({"water": table(5, 62.4)}, "water.unit_weight"),
        ({"water": table(5, 9810)}, "water.unit_weight"),
        ({"water": table(5, 1)}, "water.unit_weight"),
        ({"water": table("= h", 1), "parameters": {"h": normal(5, 1)}}, "water.unit_weight"),
        ({"water": table(-2)}, "water"),
        ({"water": table(3, shift=-5)}, "water"),
        ({"water": table(-2, shift=normal(0, 0.3))}, "water"),
        ({"water": table(-9), "sweep": sweep("water.shift", 0, 5)}, "water"),
        ({"water": table(-9), "sweep": sweep("materials.soil.cohesion", 40, 50)}, "water"),
        ({"analysis__solver": {"type": "limit", "tolerance": 0.05}}, "analysis.solver.tolerance"),
    ],
)
def test_a_run_and_a_check_refuse(settings, place):
    for action in run, rf.Study.check:
        with pytest.raises(rf.InputError) as refusal:
            action(changed(SLOPE, **settings))
        assert str(refusal.value).startswith(f"{place}: ")


def test_a_mesh_check_refuses_too():
    with pytest.raises(rf.InputError, match=r"for 10% give 0\.1"):
        changed(SLOPE, soil={"cohesion": lognormal(50, 10)}).check_mesh(2, progress=False)


@pytest.mark.parametrize(
    "settings",
    [
        {"soil": {"cohesion": {"distribution": "lognormal", "mean": 50, "sd": 150}}},
        {"soil": {"conductivity": lognormal(1e-6, 5, bias=lognormal(10, 3))}},
        {"parameters": {"k": WIDE, "low": "= k / 9"}, "soil": {"conductivity": "= low"}},
    ],
)
def test_a_wide_spread_may_be_meant(settings):
    vet_inputs(changed(SLOPE, **settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"soil": weights(18, 0.3), "water": table(5)},
        {"soil": weights(10.5, 25), "water": table(5)},
        {"soil": {"unit_weight": 0}, "water": table(5), "loads": [LOAD | {"pressure": 50}]},
        {"soil": {"unit_weight": 120, "cohesion": 500}, "water": table(5, 62.4)},
        {"water": table(0)},
        {"water": table(-2, shift=normal(0, 2))},
        {"water": table("= h"), "parameters": {"h": normal(-2, 2)}},
        {"water": table(-2), "sweep": sweep("water.shift", 0, 5)},
        {"water": table(-2, by_material={"soil": [[0, 4], [60, 4]]})},
    ],
)
def test_light_soil_and_water_that_can_reach_the_section_are_valid(settings):
    run(changed(SLOPE, **settings))


NAIL = {"type": "reinforcement", "points": [[26, 17], [14, 14]], "strength": 150}


def test_a_bars_bond_is_required_and_may_be_infinite():
    with pytest.raises(rf.InputError, match=r"structures\.0\.bond: missing"):
        changed(SLOPE, structures=[NAIL])
    with pytest.raises(rf.InputError, match=r"structures\.0\.bond: got inf"):
        changed(SLOPE, structures=[NAIL | {"bond": np.inf, "bond_ratio": 1}])
    infinite, large = ([NAIL | {"bond": bond, "plate": 150}] for bond in (np.inf, 1e3))
    assert factor(changed(SLOPE, structures=infinite)) == pytest.approx(
        factor(changed(SLOPE, structures=large)), rel=0.003
    )


def test_parts_under_survived_keep_their_earlier_defaults():
    footing = {"type": "footing", "x": [0, 1]}
    entry = {"water": table(3), "loads.0": footing, "structures": [NAIL], "water.shift": 1}
    study = {"analysis": {}, "method": {}, "survived": [entry, {"loads.0.inclination": 5}]}
    assert with_earlier_defaults(study)["survived"] == [
        {
            "water": table(3, ponding=True),
            "loads.0": footing | {"free": False},
            "structures": [NAIL | {"bond": "inf"}],
            "water.shift": 1,
        },
        {"loads.0.inclination": 5, "loads.0.free": True},
    ]
