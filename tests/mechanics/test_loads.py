"""Water and loads, against equivalent problems and closed forms."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import CLASSICAL, changed, factor, run, slope
from rfemkit.fem import Discretisation
from rfemkit.mechanics.stress_probes import overburden_matrix
from rfemkit_plugins import Slope, Surcharge

SOIL = {"cohesion": 10, "friction_angle": 25}
SAND = {"cohesion": 0, "friction_angle": 38}
SOLVERS = ["limit", "viscoplastic"]


def level(y, **more):
    return {"table": [[0, y], [60, y]], "unit_weight": 10, **more}


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("analysis", ["strength_reduction", "gravity_increase"])
def test_under_any_depth_of_water_the_soil_has_its_buoyant_weight(solver, analysis):
    study = slope(soil=SOIL | {"friction_angle": 15}, analysis={"type": analysis, "solver": solver})
    buoyant = factor(changed(study, soil={"unit_weight": 10}))
    assert [factor(changed(study, water=level(y))) for y in (21, 3000)] == pytest.approx(
        [buoyant] * 2, rel=0.003
    )


def test_a_pond_part_way_up_is_buoyant_weight_below_it():
    dry = slope(soil=SOIL)
    weights = np.where(dry.mesh().centroids[:, 1] < 15, 10, 20)
    wet = factor(changed(dry, water=level(12, shift=3, ponding=True)))
    assert wet == pytest.approx(factor(changed(dry, soil={"unit_weight": weights})), rel=0.003)


def test_a_waterline_across_elements_does_not_topple_sand():
    across, along_edges = (factor(slope(1.25, soil=SAND, water=level(y))) for y in (14.4, 15))
    assert across == pytest.approx(along_edges, rel=0.01)


@pytest.mark.parametrize(
    "settings, exact",
    [
        # Infinite slopes at 2:1, where cos^2 = 0.8 and tan = 0.5.
        ({"materials__soil__pore_pressure_ratio": 0.25}, (1 - 0.25 / 0.8) / 0.5),
        (
            {"water": {"table": [[0, 20], [20, 20], [40, 10], [60, 10]], "unit_weight": 5}},
            (1 - 0.25 / 0.8) / 0.5,
        ),
        (
            {"loads": [{"type": "seismic", "kh": 0.2, "direction": "right"}]},
            (1 - 0.2 * 0.5) / (0.5 + 0.2),
        ),
    ],
    ids=["ratio", "seepage", "seismic"],
)
def test_a_sand_face_has_the_infinite_slopes_factor(settings, exact):
    assert factor(slope(1, soil=SAND, **settings)) == pytest.approx(
        exact * np.tan(np.radians(38)), rel=0.035
    )


def test_an_unbounded_pore_pressure_ratio_takes_the_place_of_the_water_table():
    by_ratio = slope(soil=SOIL | {"pore_pressure_ratio": 0.2}, bound_pore_pressure=False)
    assert factor(changed(by_ratio, water=level(10))) == pytest.approx(factor(by_ratio), rel=0.003)


def test_a_ratio_that_matches_the_table_changes_nothing():
    """Under level ground with the table at the surface, u = 10 x depth is also a ratio of 1/2."""
    soil = {"unit_weight": 20, "cohesion": 5, "friction_angle": 25}
    layers = [
        ("soil", [[0, 2], [12, 2], [12, 3], [0, 3]]),
        ("deep", [[0, 0], [12, 0], [12, 2], [0, 2]]),
    ]
    regions = [{"material": name, "points": points} for name, points in layers]
    study = footing(soil, geometry__regions=regions, materials__deep=soil, water=level(3))
    assert factor(changed(study, soil={"pore_pressure_ratio": 0.5})) == pytest.approx(
        factor(study), rel=0.002
    )


def test_overburden_is_the_depth_below_the_ground():
    body = Discretisation(Slope(height=10, angle=52, element_size=1.7).mesh())
    x, y = body.points.reshape(-1, 2).T
    assert overburden_matrix(body.mesh, body.points).sum(1) == pytest.approx(
        body.mesh.ground_level(x) - y
    )


@pytest.mark.parametrize("x", [(3.1, 4.4), (26.2, 17.3), (0.5, 59.5)])
def test_a_surcharge_has_its_force_and_moment_even_on_part_of_an_edge(x):
    body = Discretisation(slope().mesh())
    down = -body.nodal(Surcharge(x=x, pressure=7).force(body, {"pressure": np.array([7.0])}))[:, 1]
    assert down.sum() == pytest.approx(7 * np.ptp(x))
    assert down @ body.mesh.points[:, 0] / down.sum() == pytest.approx(np.mean(x))


def test_gravity_increase_leaves_a_surcharge_alone():
    study = slope(
        analysis="gravity_increase", loads=[{"type": "surcharge", "x": [5, 20], "pressure": 60}]
    )
    heavier = changed(
        study, analysis="strength_reduction", soil={"unit_weight": 20 * factor(study)}
    )
    assert factor(heavier) == pytest.approx(1, abs=0.002)


def test_the_solvers_agree_with_every_load_at_once():
    study = slope(
        soil=SOIL | {"cohesion": 25, "tensile_strength": 0},
        water={"table": [[0, 17], [34, 13], [60, 13]], "unit_weight": 9.81},
        loads=[
            {"type": "surcharge", "x": [8, 19], "pressure": 30},
            {"type": "seismic", "kh": 0.1, "direction": "right"},
        ],
    )
    assert factor(changed(study, analysis__solver="viscoplastic")) == pytest.approx(
        factor(study), rel=0.03
    )


def test_a_tension_cut_off_takes_a_vertical_cut_towards_druckers_height():
    """gamma H / c is 3.78 with tension, and 2 without, where a thin slab topples."""
    cut = slope(0.4, geometry__gradient=0, geometry__depth_ratio=1, geometry__crest_width=14)
    whole, cracked = (
        factor(changed(cut, soil=s)) * 20 * 10 / 50 for s in ({}, {"tensile_strength": 0})
    )
    assert 3.776 < whole < 3.9 and 2 < cracked < 0.8 * whole


def test_a_skin_uncovers_the_deep_slide():
    sand_on_clay = slope(1.25)
    upper = sand_on_clay.mesh().centroids[:, 1] > 10
    study = changed(sand_on_clay, soil={"cohesion": 55.0 * ~upper, "friction_angle": 32.0 * upper})
    shallow, deep = run(study), run(changed(study, analysis__skin={"depth": 3, "cohesion": 10}))
    assert shallow.slide["depth"] < 2.5 and deep.slide["depth"] > 12
    assert deep.at_mean > 1.15 * shallow.at_mean and "added within 3" in " ".join(deep.assumptions)


def test_a_mechanism_at_a_side_is_warned_of():
    narrow, wide = (
        run(slope(geometry__crest_width=width, geometry__toe_width=width)) for width in (8, 40)
    )
    assert "side boundary" in narrow.warnings[0] and not wide.warnings


def footing(soil, rough=False, loads=(), width=12, **settings):
    outline = [[0, 0], [width, 0], [width, 3], [0, 3]]
    study = rf.Study(
        geometry={
            "type": "section",
            "element_size": 0.4,
            "regions": [{"material": "soil", "points": outline}],
        },
        materials={"soil": soil},
        loads=[
            {
                "type": "footing",
                "x": [width / 2 - 0.5, width / 2 + 0.5],
                "rough": rough,
                "free": False,
            },
            *loads,
        ],
        analysis="bearing_capacity",
        **CLASSICAL,
    )
    return changed(study, **settings)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("rough", [False, True])
def test_prandtls_capacity_in_clay_whatever_its_weight(solver, rough):
    found = factor(footing({"unit_weight": 18, "cohesion": 100}, rough, analysis__solver=solver))
    assert found == pytest.approx(100 * (2 + np.pi), rel=0.025)


def test_prandtl_and_reissners_factors_with_friction_and_surcharge():
    n_q = np.exp(np.pi * np.tan(np.radians(20))) * np.tan(np.radians(55)) ** 2
    beside = [{"type": "surcharge", "x": x, "pressure": 20} for x in ([0, 5.5], [6.5, 12])]
    found = factor(footing({"unit_weight": 0, "cohesion": 10, "friction_angle": 20}, loads=beside))
    assert found == pytest.approx(10 * (n_q - 1) / np.tan(np.radians(20)) + 20 * n_q, rel=0.025)


def test_a_footing_at_the_crest_of_a_weightless_clay_slope():
    """The fan is short of Prandtl's by the slope's angle."""
    outline = [[0, 0], [12, 0], [12, 1], [6.5 + 2 * 3**0.5, 1], [6.5, 3], [0, 3]]
    found = factor(
        footing({"unit_weight": 0, "cohesion": 100}, geometry__regions__0__points=outline)
    )
    assert found == pytest.approx(100 * (2 + np.pi - 2 * np.radians(30)), rel=0.025)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_slope_that_falls_without_the_footing_has_no_capacity(solver):
    loads = [{"type": "footing", "x": [10, 15], "free": False}]
    result = run(
        slope(
            soil={"cohesion": 20},
            loads=loads,
            analysis={"type": "bearing_capacity", "solver": solver},
        )
    )
    assert (result.at_mean, result.never_stands) == (0, 1)
