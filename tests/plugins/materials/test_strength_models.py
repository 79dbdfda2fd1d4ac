"""The materials other than plain Mohr-Coulomb, against closed forms, papers and Clarabel."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ellipe

import rfemkit as rf
from helpers import general_oracle as oracle
from helpers.gradients import assert_gradients_match_differences
from helpers.studies import (
    CLASSICAL,
    block,
    changed,
    factor,
    lognormal,
    normal,
    run,
    section,
    slope,
    warned,
)
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw, Request
from rfemkit_plugins import HoekBrown, PowerLaw

JOINT = {"dip": normal(30, 5), "cohesion": lognormal(25, 0.2), "friction_angle": lognormal(20, 0.1)}
RANDOM = {
    "mohr_coulomb": {"cohesion": lognormal(70, 0.2), "friction_angle": 10, "joints": [JOINT]},
    "shansep": {
        "ratio": lognormal(0.3, 0.2),
        "ocr": lognormal(3, 0.1),
        "exponent": normal(0.8, 0.04),
    },
    "anisotropic_clay": {
        "compression": lognormal(70, 0.2),
        "extension": lognormal(30, 0.2),
        "shear": lognormal(45, 0.2),
    },
    "hoek_brown": {
        "intact_strength": lognormal(5000, 0.3),
        "gsi": normal(20, 3),
        "mi": lognormal(6, 0.2),
    },
    "power_law": {
        "coefficient": lognormal(1.6, 0.2),
        "exponent": normal(0.7, 0.02),
        "shift": lognormal(8, 0.3),
    },
}


def random_slope(kind, **settings):
    soil = {"type": kind, "unit_weight": lognormal(20, 0.05), **RANDOM[kind]}
    solver = {"type": "limit", "tolerance": 2e-4}
    study = slope(3.4, geometry__gradient=1, materials__soil=soil, field={"theta": [20, 8]})
    return changed(study, **{"analysis__solver": solver, **settings})


@pytest.mark.parametrize("kind", RANDOM)
def test_each_strength_agrees_with_clarabel(kind):
    surcharge = {"type": "surcharge", "x": [12, 18], "pressure": 20}
    study = random_slope(kind, analysis__type="gravity_increase", loads=[surcharge])
    if kind == "mohr_coulomb":
        study = changed(study, geometry__gradient=0.5)
    ours, theirs = oracle.both_answers(study, getattr(oracle, kind))
    assert ours == pytest.approx(theirs, rel=2e-3)


@pytest.mark.parametrize("kind", RANDOM)
def test_gradients_match_differences(kind):
    assert_gradients_match_differences(random_slope(kind), step=0.15)


@pytest.mark.parametrize("kind", ["mohr_coulomb", "anisotropic_clay", "hoek_brown", "power_law"])
def test_the_viscoplastic_solver_refuses_by_name(kind):
    with pytest.raises(rf.InputError, match=r'materials\.soil.*Use solver = "limit"'):
        run(random_slope(kind, analysis__solver="viscoplastic"))


def test_the_viscoplastic_solver_takes_shansep():
    study = changed(random_slope("shansep"), soil={"cohesion": 10}, in_situ={"without": []})
    found = factor(changed(study, analysis__solver="viscoplastic"))
    assert found == pytest.approx(factor(study), rel=0.04)


@pytest.mark.parametrize("kind", ["hoek_brown", "power_law"])
def test_a_footing_on_a_curved_envelope_is_resolved(kind):
    """The pressure under it has far to climb along the curve."""
    soil = {"type": kind, "unit_weight": 20, **RANDOM[kind]}
    footing = {"loads": [{"type": "footing", "x": [5.5, 6.5]}], "field": {"theta": 4}}
    study = section([[0, 0], [12, 0], [12, 4], [0, 4]], soil, 1, **footing)
    model = model_of(changed(study, analysis="bearing_capacity"))
    outcomes = model.solve([Draw(0, index) for index in range(4)], Request())
    assert all(one.value > 0 and one.steps < 60 for one in outcomes)


@pytest.mark.parametrize("kind", ["hoek_brown", "power_law"])
def test_a_slope_on_a_curved_envelope_takes_few_steps(kind):
    """Rigid ground must not wander off the curve once the factor is found."""
    soil = {"type": kind, "unit_weight": 20, **RANDOM[kind]}
    model = model_of(slope(1.25, materials__soil=soil, field={"theta": 10}))
    assert sum(one.steps for one in model.solve([Draw(0, i) for i in range(4)], Request())) < 48


@pytest.mark.parametrize("dip", [-60, 45, 50, 75, 0])
def test_a_jointed_block_has_jaegers_strength(dip):
    joint = {"dip": dip, "cohesion": 20, "friction_angle": 25}
    study = block(geometry__height=5, soil={"friction_angle": 40, "joints": [joint]})
    angle, tan = np.radians(abs(dip)), np.tan(np.radians(25))
    exact = 40 / (1 - tan / np.tan(angle)) / np.sin(2 * angle) if dip else 200 * np.tan(1.1345)
    assert 0.998 < factor(study) / exact < 1.04


def test_a_positive_dip_falls_to_the_left():
    """The slope's face looks right, so only beds of a negative dip can slide out of it."""
    joints = ([{"dip": dip, "cohesion": 5, "friction_angle": 20}] for dip in (-30, 30))
    rock = slope(geometry__gradient=1, soil={"cohesion": 100, "friction_angle": 35})
    out, into = (factor(changed(rock, soil={"joints": one})) for one in joints)
    assert out < 0.6 * into


def test_a_footing_on_anisotropic_clay_carries_the_exact_pressure():
    """It is the sum of the two triaxial strengths, and half the ellipse's perimeter."""
    soil = {"type": "anisotropic_clay", "compression": 100, "extension": 50, "shear": 70}
    study = section(
        [[0, 0], [5, 0], [5, 2], [0, 2]],
        {"unit_weight": 0, **soil},
        0.25,
        loads=[{"type": "footing", "x": [2, 3]}],
        analysis="bearing_capacity",
    )
    assert 0.998 < factor(study) / (150 + 2 * 75 * ellipe(1 - (70 / 75) ** 2)) < 1.025


def test_a_block_of_rock_has_hoek_and_browns_unconfined_strength():
    rock = {"intact_strength": 5e4, "gsi": 55, "mi": 12, "disturbance": 0.5}
    study = block(materials__soil={"type": "hoek_brown", "unit_weight": 0, **rock})
    a = 0.5 + (np.exp(-55 / 15) - np.exp(-20 / 3)) / 6
    assert factor(study) == pytest.approx(5e4 * np.exp(-45 / 7.5) ** a, rel=2e-3)


def test_a_straight_power_law_is_mohr_coulomb():
    tan = np.tan(np.radians(25))
    law = {"type": "power_law", "coefficient": tan, "exponent": 1, "shift": 12 / tan}
    assert factor(slope(materials__soil={"unit_weight": 20, **law})) == pytest.approx(
        factor(slope(soil={"cohesion": 12, "friction_angle": 25})), rel=2e-3
    )


def test_reduction_divides_the_shear_strength_of_a_curved_envelope():
    law = {"type": "power_law", "unit_weight": 20, "exponent": 0.6, "shift": 3}
    weak, strong = (factor(slope(materials__soil=law | {"coefficient": a})) for a in (1.5, 4.5))
    assert strong == pytest.approx(3 * weak, rel=3e-3)


@given(st.floats(5, 90), st.floats(2, 30), st.floats(0, 1), st.floats(-3, 4))
def test_a_tangent_touches_hoek_and_browns_curve(gsi, mi, disturbance, power):
    rock = HoekBrown(unit_weight=25, intact_strength=2e4, gsi=gsi, mi=mi, disturbance=disturbance)
    mb = mi * np.exp((gsi - 100) / (28 - 14 * disturbance))
    s, a = (
        np.exp((gsi - 100) / (9 - 3 * disturbance)),
        0.5 + (np.exp(-gsi / 15) - np.exp(-20 / 3)) / 6,
    )
    radius = 1e4 * (mb * 10**power / 2e4 + s) ** a
    assert _radius(rock, -(10**power) - radius) == pytest.approx(radius, rel=1e-4)


@given(st.floats(0.3, 5), st.floats(0.5, 1), st.floats(1, 3.5), st.floats(0.5, 3))
def test_the_largest_circle_just_fits_under_a_power_law(coefficient, exponent, power, reduction):
    soil = PowerLaw(unit_weight=20, coefficient=coefficient, exponent=exponent)
    stress = 10**power * np.linspace(0, 1, 20001)
    nearest = np.hypot(stress - 10**power, coefficient * stress**exponent / reduction).min()
    assert _radius(soil, -(10**power), reduction) == pytest.approx(nearest, rel=1e-3)


def _radius(material, pressure, reduction=1.0):
    cone, _ = material.cones(
        {key: material.mean_of(key) for key in material.properties()}, reduction
    )
    intercept, coefficient = cone.tangent(np.array([[pressure]]))[0]
    return (intercept + coefficient * pressure).item()


def staged_fill(clay, **settings):
    """Duncan and Wright's Fig. 15.9, in feet and pounds."""
    regions = [
        {"material": "clay", "points": [[0, 0], [140, 0], [140, 20], [0, 20]]},
        {"material": "fill", "points": [[40, 20], [140, 20], [140, 40], [90, 40]]},
    ]
    fill = {"unit_weight": 125, "cohesion": 0, "friction_angle": 35}
    return rf.Study(
        geometry={"type": "section", "element_size": 4, "regions": regions},
        materials={"clay": {"unit_weight": 100, **clay}, "fill": fill},
        analysis="strength_reduction",
        **CLASSICAL | settings,
    )


SOFT = {"type": "shansep", "cohesion": 300, "ratio": 0.1}


def test_clay_under_a_new_fill_keeps_the_strength_that_it_had():
    result = run(staged_fill(SOFT, in_situ={"without": ["fill"]}))
    assert 1.03 < result.at_mean < 1.08  # published: 1.03 to 1.05
    assert "clay consolidated under the section without fill" in " ".join(result.assumptions)
    late = run(staged_fill(SOFT, in_situ={"without": []}))
    assert late.at_mean > 1.2 and "any fill included" in " ".join(late.assumptions)


def test_the_water_of_in_situ_sets_the_effective_stress():
    """Under water at the ground, the effective stress is 0.376 of the dry one."""
    water = {"type": "table", "table": [[0, 20], [140, 20]], "unit_weight": 62.4}
    wet = staged_fill(SOFT | {"ratio": 0.1 / 0.376}, in_situ={"without": ["fill"], "water": water})
    dry = staged_fill(SOFT, in_situ={"without": ["fill"]})
    assert factor(wet) == pytest.approx(factor(dry), rel=2e-3)


def test_pop_and_ocr_raise_the_strength_as_shansep_says():
    clay = {"type": "shansep", "unit_weight": 20, "ratio": 0.25}
    old = partial(slope, in_situ={"without": []})
    normal_clay = factor(old(materials__soil=clay))
    assert factor(old(materials__soil=clay | {"ocr": 4})) == pytest.approx(
        normal_clay * 4**0.8, rel=3e-3
    )
    assert factor(old(materials__soil=clay | {"pop": 80, "exponent": 1})) == pytest.approx(
        factor(old(materials__soil=clay | {"cohesion": 20})), rel=3e-3
    )


@pytest.mark.parametrize(
    ("without", "message"), [("fil", "Did you mean 'fill'"), ("clay", "so it must be there")]
)
def test_in_situ_refuses_what_cannot_be_left_out(without, message):
    with pytest.raises(rf.InputError, match=rf"in_situ\.without.*{message}"):
        run(staged_fill(SOFT, in_situ={"without": [without]}))


def test_an_idle_in_situ_is_warned_of():
    study = staged_fill({"cohesion": 500}, in_situ={"without": ["fill"]})
    assert "in_situ is not used" in warned(study)
