"""Water that sees the soil: its load, its gradients, and what is said when it has none."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfemkit as rf
from helpers.gradients import assert_gradients_match_differences
from helpers.seepage import Flow, Permeable, Seepage
from helpers.studies import CLASSICAL, changed, factor, lognormal, monte_carlo, normal, run, slope
from rfemkit.evaluation.study_model import model_of
from rfemkit.fem import Discretisation
from rfemkit.mechanics.water_load import WaterLoad
from rfemkit.plugin import Draws, Request
from rfemkit.testing import check_study

MIXED = slope(2.5).mesh()  # its face has triangles
BODY = Discretisation(MIXED)
SAND = {"unit_weight": 20, "cohesion": 5, "friction_angle": 30}


@given(st.integers(0, 2**32))
def test_a_pressure_that_jumps_at_every_edge_loads_as_the_weak_form_says(seed):
    """The load is the integral of p div(v), which the elements' own points give exactly here."""
    planes = np.random.default_rng(seed).normal(size=(len(MIXED), 3))

    def pressure(points, elements):
        tilt = ((points - MIXED.centroids[elements]) * planes[elements, 1:]).sum(-1)
        return np.where(elements < 0, 0, planes[elements, 0] + tilt)

    load = WaterLoad(BODY, np.zeros(len(MIXED), bool))
    expected = BODY.pore_force(pressure(BODY.points, np.arange(len(MIXED))[:, None]))
    found = load.force(pressure(load.probes.points, load.probes.elements))
    assert MIXED.is_triangle.any() and found == pytest.approx(expected, abs=1e-9)


def test_the_loads_transpose_is_its_transpose():
    random = np.random.default_rng(0)
    load = WaterLoad(BODY, random.random(len(MIXED)) < 0.3)
    pressures, velocity = random.normal(size=len(load.probes.points)), np.zeros(BODY.size)
    velocity[: BODY.unknowns] = random.normal(size=BODY.unknowns)
    assert load.transpose(velocity) @ pressures == pytest.approx(load.force(pressures) @ velocity)


def footing_on(upper, lower, water=None):
    """Two layers 3 thick, meshed in quadrilaterals and triangles."""
    regions = [
        {"material": name, "points": [[0, y], [12, y], [12, y + 3], [0, y + 3]]}
        for name, y in (("upper", 3), ("lower", 0))
    ]
    return rf.Study(
        geometry={"type": "section", "element_size": 1.5, "regions": regions},
        materials={"upper": upper, "lower": lower},
        water=water,
        loads=[{"type": "footing", "x": [0, 3], "free": False}],
        analysis="bearing_capacity",
        **CLASSICAL,
    )


def test_flow_up_through_two_layers_lightens_each_by_its_own_gradient():
    """Of the excess head, three quarters is lost in the layer that is a third as permeable."""
    upper, lower = (Permeable(**SAND, conductivity=k) for k in (1, 3))
    wet = footing_on(upper, lower, Seepage(base=8.4))
    dry = footing_on(*({**SAND, "unit_weight": 20 - 10 - 10 * lost / 3} for lost in (1.8, 0.6)))
    solved = run(wet).replay()
    y = solved.mesh.centroids[:, 1]
    assert solved.mesh.is_triangle.any()
    assert solved.outcome.fields["pore_pressure"] == pytest.approx(
        10 * (np.interp(y, [0, 3, 6], [8.4, 7.8, 6]) - y)
    )
    assert solved.outcome.value == pytest.approx(factor(dry), rel=0.003)
    assert factor(changed(wet, water=Seepage(base=6))) > 1.2 * solved.outcome.value


ARTESIAN = slope(
    5,
    materials={
        "soil": Permeable(**{**SAND, "cohesion": lognormal(30, 0.2)}, conductivity=lognormal(1, 1))
    },
    water=Seepage(base=normal(19, 2)),
    field={"theta": 15},
    analysis={"type": "strength_reduction", "solver": {"type": "limit", "tolerance": 2e-4}},
    method=monte_carlo(4),
    bound_pore_pressure=False,
)


def test_gradients_go_back_through_the_flow():
    assert_gradients_match_differences(ARTESIAN, step=0.2)
    assert set(run(ARTESIAN).influence) == {"cohesion", "conductivity"}


@pytest.mark.long
def test_it_keeps_the_contract_of_a_plugin_and_reaches_the_report(tmp_path):
    check_study(ARTESIAN)
    ARTESIAN.run(1, progress=False, out=tmp_path)
    assert (tmp_path / "report.html").stat().st_size > 1e5


def test_without_an_adjoint_the_gradient_is_missing_and_not_zero():
    study = changed(ARTESIAN, water__adjoint=False)
    result = run(study)
    assert np.array_equal(result.values, run(ARTESIAN).values)
    assert result.influence == {} and "variance_shares" not in result.details
    assert "In 4 of 4 analyses there was no gradient by soil.conductivity." in str(result.warnings)
    for action in run, rf.Study.check:
        with pytest.raises(rf.InputError, match=r"there is none by soil\.conductivity"):
            action(changed(study, method="importance_sampling"))


def test_with_a_fixed_conductivity_no_adjoint_is_needed():
    study = changed(ARTESIAN, water__adjoint=False, soil={"conductivity": 1})
    assert_gradients_match_differences(study, step=0.2)


@pytest.mark.parametrize("conductivity, solves", [(1, 1), (lognormal(1, 1), 5)])
def test_the_flow_is_solved_once_for_each_soil(conductivity, solves, monkeypatch):
    calls, solve = [], Flow.solve
    monkeypatch.setattr(Flow, "solve", lambda *given: calls.append(1) or solve(*given))
    model = model_of(changed(ARTESIAN, water__base=19, soil={"conductivity": conductivity}))
    model.solve(Draws(0, 0, 4), Request("gradient"))
    assert len(calls) == solves


def test_a_soil_property_that_no_material_has_is_refused():
    with pytest.raises(rf.InputError, match="no material has a property 'conductivity'"):
        run(slope(5, water=Seepage(base=19)))
