"""Which water stands on the ground, and tables that step, against hydrostatics by hand."""

from dataclasses import replace

import numpy as np
import pytest

import rfemkit as rf
from helpers.flow_cases import section
from helpers.studies import block, changed, factor, slope
from rfemkit.fem import Discretisation
from rfemkit.mechanics.water_load import WaterLoad
from rfemkit.plugin import Probes
from rfemkit.study.inputs import site_of

LEVEE = slope(
    geometry=section(3, [[0, 0], [60, 0], [60, 4], [45, 4], [33, 10], [27, 10], [15, 4], [0, 4]])
)
QUAY = slope(geometry=section(2, [[0, 0], [30, 0], [30, 4], [12, 4], [12, 10], [0, 10]]))
RIVER = [[0, 7], [21, 7], [45, 4], [60, 4]]


def pressure(study, table, shift=0.0, **keys):
    """With water of unit weight 1, a pressure is a depth. The mesh comes with it."""
    site = site_of(changed(study, water={"table": table, "unit_weight": 1, **keys}))
    return site.water.prepare_pressure(site).solve({}, {"shift": np.array([shift])}), site.mesh


def depths(study, table, shift, points, **keys):
    """Of the water that stands on the ground."""
    outside = Probes(np.array(points, float), np.full(len(points), -1))
    return pressure(study, table, shift, **keys)[0](outside)


ON_LEVEE = [[5, 4], [19, 6], [40, 6.5], [50, 4]]


@pytest.mark.parametrize(
    "shift, keys, expected",
    [
        (0, {}, [3, 1, 0, 0]),
        (1, {}, [4, 2, 0, 0]),
        (-2, {}, [1, 0, 0, 0]),
        (1, {"ponding": True}, [4, 2, 0, 1]),
        (1, {"ponding": False}, [0, 0, 0, 0]),
    ],
)
def test_a_river_rises_with_the_shift_and_the_dry_side_stays_dry(shift, keys, expected):
    assert depths(LEVEE, RIVER, shift, ON_LEVEE, **keys) == pytest.approx(expected)


def test_a_pond_spreads_up_its_bank():
    assert depths(LEVEE, [[0, 7], [60, 7]], 2, [[23, 8], [37, 8], [30, 10]]) == pytest.approx(
        [1, 1, 0]
    )


def test_a_river_over_the_crest_keeps_its_weight_and_floods_nothing():
    table = [[0, 11], [27, 11], [45, 4], [60, 4]]
    assert depths(LEVEE, table, 1, [[5, 4], [42, 5.5], [50, 4]]) == pytest.approx([8, 0, 0])


def test_under_a_sloping_table_the_pond_is_level_at_its_lowest():
    points = [[36, 12], [45, 10], [55, 10]]
    assert depths(slope(), [[0, 19], [60, 13]], 0, points) == pytest.approx([1, 3, 3])


def test_water_rises_against_a_vertical_face():
    assert depths(QUAY, [[0, 6], [30, 6]], 1, [[12, 5], [20, 4]]) == pytest.approx([2, 3])
    assert depths(QUAY, [[0, 4], [30, 4]], 2, [[12, 5], [20, 4]]) == pytest.approx([0, 0])
    assert depths(block(), [[0, 0.5], [1, 0.5]], 0.2, [[0, 0.1], [1, 0.1]]) == pytest.approx(0.6)


def test_weightless_water_does_not_hold_up_an_undrained_slope():
    """With no friction, only water that has weight can change the factor."""
    table = {"table": [[0, 14], [20, 14], [40, 10], [60, 10]], "unit_weight": 9.81, "shift": 3}
    raised, dry = slope(5, water=table, bound_pore_pressure=False), factor(slope(5))
    assert factor(raised) == pytest.approx(dry, rel=0.005)
    assert factor(changed(raised, water__ponding=True)) > 1.1 * dry
    assert "has no weight" in " ".join(raised.check().split())


@pytest.mark.parametrize("table", [RIVER, [[0, 9], [60, 2]], [[0, 5], [60, 5]]])
def test_no_depth_changes_faster_than_the_shift(table):
    """So gradients by the shift exist, even as the water passes the crest."""
    site = site_of(changed(LEVEE, water={"table": table, "unit_weight": 1}))
    prepared, x = site.water.prepare_pressure(site), np.linspace(0, 60, 241)
    ground = Probes(np.column_stack([x, site.mesh.ground_level(x)]), np.full(len(x), -1))
    found = [prepared.solve({}, {"shift": np.array([s])})(ground) for s in np.arange(-4, 7, 0.1)]
    rises = np.diff(found, axis=0)
    assert rises.min() > -1e-9 and rises.max() < 0.1 + 1e-9


STEP = [[0, 9], [12, 9], [12, 6], [30, 6]]


@pytest.mark.parametrize("table", [STEP, STEP[::-1]], ids=["rightward", "leftward"])
def test_a_step_at_a_wall_has_each_level_on_its_own_side(table):
    solved, mesh = pressure(QUAY, table)
    x, y = mesh.centroids.T
    inside = solved(Probes(mesh.centroids, np.arange(len(mesh))))
    assert inside == pytest.approx(np.maximum(np.where(x < 12, 9, 6) - y, 0))
    assert depths(QUAY, table, 0, [[12, 5], [12, 8], [13, 4]]) == pytest.approx([1, 0, 2])


@pytest.mark.parametrize("x", [30, 31.3], ids=["on edges", "through elements"])
def test_a_step_pushes_with_the_difference_of_two_hydrostatic_thrusts(x):
    solved, mesh = pressure(slope(), [[0, 8], [x, 8], [x, 5], [60, 5]])
    body = Discretisation(replace(mesh, supports=()))
    load = WaterLoad(body, np.zeros(len(mesh), bool))
    thrust = body.nodal(load.force(solved(load.probes)))[:, 0].sum()
    assert thrust == pytest.approx((8**2 - 5**2) / 2, rel=0.005)


def test_a_step_that_is_drawn_a_millimetre_wide_is_refused():
    water = {"table": [[0, 8], [30, 8], [30.001, 5], [60, 5]], "unit_weight": 10}
    with pytest.raises(rf.InputError, match=r"water\.table\.2: .* the same x, for a step"):
        factor(slope(water=water))


def test_a_piezometric_line_may_step():
    solved, mesh = pressure(QUAY, [[0, 2], [30, 2]], by_material={"soil": STEP})
    x, y = mesh.centroids.T
    inside = solved(Probes(mesh.centroids, np.arange(len(mesh))))
    assert inside == pytest.approx(np.maximum(np.where(x < 12, 9, 6) - y, 0))


@pytest.mark.parametrize(
    "table",
    [
        [[0, 8], [30, 8], [29, 5], [60, 5]],
        [[0, 8], [30, 8], [30, 5], [30, 6], [60, 5]],
        [[0, 8], [0, 5]],
    ],
)
def test_a_line_that_turns_back_is_refused(table):
    with pytest.raises(rf.InputError, match=r"water\.table"):
        slope(water={"table": table, "unit_weight": 10})


def test_a_line_runs_on_level_over_ground_that_was_added():
    site = site_of(slope(water={"table": [[10, 8], [50, 6]], "unit_weight": 1}))
    values, points = {"shift": np.zeros(1)}, np.array([[0.0, 0.0], [60, 0]])
    widened = replace(site, mesh=replace(site.mesh, drawn_span=(10, 50)))
    pressure = site.water.prepare_pressure(widened).solve({}, values)
    assert pressure(Probes(points, np.zeros(2, int))) == pytest.approx([8, 6])
    with pytest.raises(rf.InputError, match="Extend it across the section"):
        site.water.prepare_pressure(site).solve({}, values)
