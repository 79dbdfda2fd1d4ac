"""With smooth ends and nothing that varies along it, a solid is its section."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.solids import bank
from helpers.studies import EXAMPLES, factor, lognormal, monte_carlo, run
from rfemkit.evaluation.study_model import model_of

SAND = {"cohesion": 8, "friction_angle": 30}
SLOW = "nailed_cutting", "drawdown", "cutting", "rock_slope"
WATER = {"unit_weight": 9.81}
CASES = {
    "clay": {},
    "gravity": {"analysis": "gravity_increase", "soil": SAND},
    "pond": {"soil": SAND, "water": {"table": [[0, 12], [35, 9]], **WATER}},
    "pore_pressure_ratio": {"soil": SAND | {"pore_pressure_ratio": 0.3}},
    "surcharge": {"loads": [{"type": "surcharge", "x": [6, 13], "pressure": 50, "horizontal": 5}]},
    "earthquake": {"loads": [{"type": "seismic", "kh": 0.15}]},
    "free_footing": {
        "loads": [{"type": "footing", "x": [5, 10], "rough": True, "eccentricity": 0.5}],
        "analysis": "bearing_capacity",
    },
    "propped_footing": {
        "loads": [{"type": "footing", "x": [5, 10], "free": False}],
        "analysis": "bearing_capacity",
    },
    "power_law": {
        "materials": {
            "soil": {"type": "power_law", "unit_weight": 20, "coefficient": 2, "exponent": 0.75}
        }
    },
    "shansep": {
        "materials": {
            "soil": {"type": "shansep", "unit_weight": 20, "ratio": 0.3, "exponent": 0.8, "pop": 40}
        },
        "in_situ": {"without": []},
    },
}


def assert_equals_its_section(plane):
    solid = model_of(plane.with_settings({"geometry.length": 3, "geometry.ends": "smooth"}))
    section = model_of(plane, mesh=solid.site.mesh.section)
    assert solid.solve_mean().value == pytest.approx(section.solve_mean().value, rel=1.5e-3)


@pytest.mark.parametrize("name", CASES)
def test_each_load_and_material_gives_the_answer_of_the_section(name):
    assert_equals_its_section(bank(geometry__length=None, **CASES[name]))


@pytest.mark.parametrize(
    "name", ["levee_on_aquifer", *(pytest.param(one, marks=pytest.mark.long) for one in SLOW)]
)
def test_examples_with_members_and_seepage_give_the_answer_of_the_section(name):
    study = rf.load(EXAMPLES / f"{name}.toml")
    settings = {"method": "deterministic"}
    if hasattr(study.geometry, "element_size"):
        settings["geometry.element_size"] = None
    assert_equals_its_section(study.with_settings(settings))


def test_each_realisation_equals_its_plane_one():
    soil = {"cohesion": lognormal(20, 0.4), "tan_friction": lognormal(0.3, 0.3)}
    solid = bank(geometry__ends="smooth", soil=soil, method=monte_carlo(4))
    solid = solid.with_settings({"field.theta": [20, 4, np.inf]})
    plane = solid.with_settings({"geometry.length": None, "geometry.ends": None})
    values = run(solid).values
    assert values == pytest.approx(run(plane).values, rel=1.5e-3) and np.ptp(values) > 0.05


def test_half_a_bank_with_a_smooth_end_is_the_whole_one():
    half = bank(geometry__length=10, geometry__ends=["fixed", "smooth"])
    assert factor(half) == pytest.approx(factor(bank(geometry__length=20)), rel=0.01)


def test_a_load_on_part_of_the_length_does_less_harm_than_on_all_of_it():
    def under(**extent):
        return factor(bank(loads=[{"type": "surcharge", "x": [8, 15], "pressure": 60, **extent}]))

    assert under(z=[0, 12]) == pytest.approx(under(), rel=1e-3)
    assert under(z=[0, 4]) == pytest.approx(under(z=[8, 12]), rel=1e-3)
    assert 1.02 * under() < under(z=[4, 8]) < factor(bank()) / 1.02


FOOTING = {"type": "footing", "x": [5, 10]}
JOINTS = [{"dip": 40, "cohesion": 5, "friction_angle": 20}]


@pytest.mark.parametrize(
    "settings, place, said",
    [
        ({"analysis__solver": "viscoplastic"}, "analysis.solver", "cannot take a solid"),
        ({"soil": {"joints": JOINTS}}, "materials.soil", "depends on direction"),
        ({"geometry__length": None, "geometry__ends": "smooth"}, "geometry.length", "missing"),
        ({"geometry__ends": "rough"}, "geometry.ends", r'^geometry.ends: .*give "fixed"'),
        ({"field": {"theta": [25, 25, 2]}}, "field.theta", r"Write \[25, 2, 25\]"),
        ({"geometry__element_size": 0.2}, "element_size", "the limit is 100,000"),
        ({"geometry__element_size": 0.6}, "geometry", "GB to solve"),
        ({"loads": [FOOTING | {"z": [9, 14]}]}, "loads.0.z", "runs from 0 to 12"),
        ({"loads": [FOOTING | {"z": [2, 4], "shape": "circle"}]}, "loads.0.z", "5 across"),
        ({"loads": [FOOTING | {"z": [2, 4]}], "geometry__length": None}, "loads.0.z", "no z"),
        ({"loads": [FOOTING], "analysis": "bearing_capacity"}, "loads.0.x", "into a support"),
    ],
)
def test_what_a_solid_cannot_take_is_refused_by_name(settings, place, said):
    with pytest.raises(rf.InputError, match=said) as refusal:
        run(bank(**settings))
    assert place in str(refusal.value).partition(":")[0]
