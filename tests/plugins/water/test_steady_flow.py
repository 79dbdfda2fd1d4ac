"""Steady flow against exact solutions and published ones."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ellipk, ellipkinc

import rfemkit as rf
from helpers import flow_cases as cases
from helpers.flow_cases import box, flow_of, flux, head, pressure_heads, section, seepage, study
from helpers.studies import changed, factor, run
from rfemkit_plugins.water.seepage import network

long = pytest.mark.long


def block(width, height, size):
    return {"type": "block", "width": width, "height": height, "element_size": size}


@pytest.mark.parametrize(
    "depth, ratio", [(5, 1), pytest.param(10, 4, marks=long), pytest.param(15, 1, marks=long)]
)
def test_flow_and_exit_gradient_at_a_sheet_pile(depth, ratio):
    m, pile = math.sin(math.pi * depth / 40), cases.sheet_pile(depth, ratio)
    exact = math.sqrt(ratio) * 10 * ellipk(1 - m**2) / (2 * ellipk(m**2))
    assert factor(pile) == pytest.approx(exact, rel=0.01)
    gradient = run(changed(pile, analysis__quantity="exit_gradient"))
    assert gradient.at_mean == pytest.approx(math.pi * 10 / (80 * m * ellipk(m**2)), rel=0.03)
    assert not gradient.warnings


def test_a_flat_weir():
    weir, m = cases.weir(20), math.tanh(math.pi / 4)
    assert factor(weir) == pytest.approx(10 * ellipk(1 - m**2) / (2 * ellipk(m**2)), rel=0.01)
    x = np.array([-7.5, -5, -2.5])
    exact = 5 * (1 - ellipkinc(np.arcsin(np.tanh(np.pi * x / 40) / m), m**2) / ellipk(m**2))
    assert pressure_heads(flow_of(weir), np.c_[x, 0 * x + 20]) == pytest.approx(exact, rel=0.005)
    uplift = {"type": "seepage", "quantity": "uplift", "along": [[-10, 20], [10, 20]]}
    assert factor(changed(weir, analysis=uplift)) == pytest.approx(9.81 * 10 * 20 / 2, rel=0.002)


def test_the_gradient_at_a_weirs_toe_is_infinite_unless_it_is_averaged():
    weir = changed(cases.weir(20, size=4), analysis__quantity="exit_gradient")
    with pytest.raises(rf.InputError, match=r"depth: missing; at \(10, 20\) .* is infinite"):
        run(weir)
    averaged = run(changed(weir, analysis__depth=2))
    under_the_toe = pressure_heads(flow_of(weir), [[10, 18]])[0] - 2
    assert averaged.at_mean == pytest.approx(under_the_toe / 2, rel=0.03) and not averaged.warnings


@given(st.lists(st.floats(-6, 0), min_size=4, max_size=4), st.floats(0.1, 50))
@settings(max_examples=10)
def test_layers_add_side_by_side_and_their_resistances_add_in_turn(powers, ratio):
    layers = 10 ** np.array(powers)
    soil = {"conductivity": np.repeat(layers, 6), "conductivity_ratio": ratio}
    along = seepage(head("left", 11), head("right", 10), flux("ground", 0))
    across = seepage(head("base", 11), head("ground", 10))
    assert factor(study(block(6, 4, 1), soil, along)) == pytest.approx(layers.sum() / 6)
    assert factor(study(block(6, 4, 1), soil, across)) == pytest.approx(6 / (ratio / layers).sum())


@pytest.mark.parametrize(
    "width, upstream, downstream, exit_level",
    [(0.5, 1, 0.5, 0.662382), (16, 24, 4, 12.706), (10, 10, 0, 3.682), (20, 10, 0, 1.856)],
)
def test_a_rectangular_dam_has_charnys_flow(width, upstream, downstream, exit_level):
    dam = cases.rectangular_dam(width, upstream, downstream)
    assert factor(dam) == pytest.approx((upstream**2 - downstream**2) / (2 * width), rel=0.01)
    flow = flow_of(dam)
    (x, y), is_wet = flow.network.grid.points.T, flow.history.steps[0].pressure >= 0
    assert y[is_wet & (x > 0.999 * width)].max() == pytest.approx(exit_level, abs=upstream / 25)


def test_the_capillary_zone_adds_to_it_as_clement_found():
    soil = {"conductivity": 1.1574e-5, "retention": cases.van_genuchten(0.64, 4.65)}
    assert factor(cases.rectangular_dam(10, 10, 2, **soil)) == pytest.approx(6.076e-5, rel=0.01)


def test_the_earth_dams_of_bowles():
    assert factor(cases.bowles_dam()) == pytest.approx(1.378e-3, rel=0.02)
    assert factor(cases.bowles_dam_with_toe_drain()) == pytest.approx(4.23e-6, rel=0.03)


def test_rain_recharges_the_free_surface_as_dupuit_says():
    """Between two ditches of depth h, the mound is sqrt(h^2 + rain L^2 / 4k) high."""
    water = seepage(head("left", 4), head("right", 4), flux("ground", 0.002))
    mound = study(block(100, 8, 0.5), {"conductivity": 1}, water)
    assert pressure_heads(flow_of(mound), [[50, 0]])[0] == pytest.approx(math.sqrt(21), rel=0.005)
    assert factor(mound) == pytest.approx(0.2)
    assert factor(changed(mound, analysis__along="left")) == pytest.approx(0.1)
    assert factor(changed(mound, analysis__along="ground")) == pytest.approx(0.2)


def test_rain_that_the_soil_cannot_take_runs_off():
    water = seepage(flux("ground", 5), head("base", 0))
    assert factor(study(block(2, 4, 0.5), {"conductivity": 1}, water)) == pytest.approx(2)


@pytest.mark.parametrize("rain", [0.1, 0.5])
def test_steady_rain_on_gardners_soil(rain):
    """With k = exp(alpha p), exp(alpha p) = rain + (1 - rain) exp(-alpha y) above the table."""
    suctions, y = np.linspace(0, 10, 101), np.array([1, 2, 4.0])
    curve = {"water_content": 0.4 + 0 * suctions, "relative_conductivity": np.exp(-suctions / 2)}
    soil = {"conductivity": 1, "retention": {"suction_head": suctions, **curve}}
    flow = flow_of(cases.column(0.25, soil, flux("ground", rain), head("base", 0), height=5))
    exact = 2 * np.log(rain + (1 - rain) * np.exp(-y / 2))
    assert pressure_heads(flow, np.c_[0 * y, y]) == pytest.approx(exact, rel=0.005)


def test_water_trickles_down_behind_a_core():
    """The shells lose no head, so the core is a rectangular dam with a dry toe."""
    geometry = section(0.4, shell=box(4, 10), core=box(4, 10, 4), toe=box(12, 10, 8))
    soils = {name: {"conductivity": 1e5} for name in ("shell", "toe")}
    water = seepage(head("left", 9), head("right", 0))
    dam = study(geometry, {**soils, "core": {"conductivity": 1}}, water)
    assert factor(dam) == pytest.approx(81 / 8, rel=0.01)
    assert pressure_heads(flow_of(dam), [[9, 3]])[0] <= 0


def test_a_drain_inside_the_section_takes_what_reaches_it():
    """A chimney drain makes a rectangular dam of what is upstream, and leaves the rest dry."""
    water = seepage(head("left", 8), drains=[[[6, 0], [6, 9]]])
    dam = study(block(12, 10, 0.5), {"conductivity": 1}, water)
    assert factor(dam) == pytest.approx(64 / 12, rel=0.01)
    assert pressure_heads(flow_of(dam), [[8, 1]])[0] <= 0


def test_survey_coordinates_and_the_sparse_solver_change_nothing(monkeypatch):
    def dam(x, y):
        outline = (np.array([[0, 0], [50, 0], [30, 10], [20, 10]]) + np.array([x, y])).tolist()
        water = seepage(head([outline[0], outline[3]], y + 8))
        return study(section(1.5, outline), {"conductivity": 1}, water)

    near = factor(dam(0, 0))
    monkeypatch.setattr(network, "WIDEST_BAND", 0)
    assert factor(dam(6e5, 2000)) == pytest.approx(near, rel=1e-5)
