"""Piles against the closed forms of Broms and of Viggiani, which are derived here.

In each, the soil's pressure on the pile is at its limit q per unit length, one way or the other.
The soil is otherwise too strong to fail, so that nothing else shapes the answer.
"""

import numpy as np
import pytest
from scipy.optimize import brentq

import rfemkit as rf
from helpers import general_oracle as oracle
from helpers.gradients import assert_gradients_match_differences
from helpers.studies import CLASSICAL, changed, factor, lognormal, run, slope

WEIGHT = 20 * 8 * 3 * 0.5  # of the upper layer, shaken at 0.5 g: the force that the pile must hold
ROW = {"type": "pile", "spacing": 2, "diameter": 1, "limiting_pressure": 200}
UPPER, Q = 3.0, 100.0  # the sliding layer's thickness, and q per unit run


def sliding_layer(socket, moment, **pile):
    """A layer on a smooth bedding plane, shaken to the right, and a pile through it."""

    def band(low, high):
        return [[0, low], [8, low], [8, high], [0, high]]

    regions = {"firm": band(-8, -0.02), "seam": band(-0.02, 0.02), "layer": band(0.02, UPPER)}
    strong = {"unit_weight": 20, "cohesion": 1e4}
    bed = {"dip": 0, "cohesion": 0.01, "friction_angle": 0}
    seam = strong | {"unit_weight": 0, "joints": [bed]}
    return rf.Study(
        geometry={
            "type": "section",
            "element_size": 0.5,
            "supports": {"base": {"kind": "fixed", "points": [[0, -8], [8, -8]]}},
            "regions": [{"material": name, "points": one} for name, one in regions.items()],
        },
        materials={"firm": strong, "seam": seam, "layer": strong},
        loads=[{"type": "seismic", "kh": 0.5, "direction": "right"}],
        structures=[ROW | {"points": [[4, UPPER], [4, -socket]], "moment": 2 * moment, **pile}],
        analysis="strength_reduction",
        **CLASSICAL,
    )


def free_end(shear, length, q):
    """The greatest moment at the slip plane that a rigid length, with a free end, can supply.

    The pressure acts one way for a depth z and the other way beyond, so shear = q (2 z - length).
    Moments about the plane give q (length^2 / 2 - z^2).
    """
    return q * (length**2 / 2 - ((shear / q + length) / 2) ** 2)


def hinged(shear, moment, q):
    """The same, if the pile yields where its shear is zero, which is shear / q from the plane."""
    return moment - shear**2 / (2 * q)


def viggiani(socket, moment, lower_q):
    """The shear at which the two sides' moments just balance, unless one side flows first."""

    def spare(shear):
        sides = (UPPER, Q), (socket, lower_q)
        return sum(min(free_end(shear, *side), hinged(shear, moment, side[1])) for side in sides)

    most = min(Q * UPPER, lower_q * socket)
    return most if spare(most) >= 0 else brentq(spare, 0, most)


@pytest.mark.parametrize(
    ("socket", "moment", "lower_q", "governs"),
    [
        (0.6, 1e4, 100, "soil_flow"),  # A: it is dragged through the firm soil
        (3, 1e4, 200, "soil_flow"),  # B: it turns as one
        (7.5, 1e4, 200, "soil_flow"),  # C: the layer flows past it
        (2, 150, 100, "soil_flow"),
        (7, 300, 200, "soil_flow"),  # B2: one hinge, below the plane
        (7, 60, 200, "bending"),  # BY: two hinges
    ],
)
def test_a_pile_through_a_slide_has_viggianis_shear(socket, moment, lower_q, governs):
    result = run(sliding_layer(socket, moment, pressure_by_material={"firm": 2 * lower_q}))
    assert result.at_mean * WEIGHT == pytest.approx(viggiani(socket, moment, lower_q), rel=0.05)
    assert result.members[0]["governs"] == governs


@pytest.mark.parametrize(
    ("socket", "moment", "exact"),
    [
        (3, 1e4, Q * 3 * (np.sqrt(2) - 1)),  # short: free_end is zero
        (7, 80, np.sqrt(2 * 80 * Q)),  # long: hinged is zero
    ],
)
def test_a_pile_pushed_at_its_head_has_bromss_load(socket, moment, exact):
    """The layer grips only the head, by a pressure that never gives, and leaves it free to turn."""
    pile = {"points": [[4, 0.03], [4, -socket]], "pressure_by_material": {"layer": 1e5}}
    assert factor(sliding_layer(socket, moment, **pile)) * WEIGHT == pytest.approx(exact, rel=0.05)


def test_a_long_pile_with_an_unrotated_head_has_two_hinges():
    """Broms: shear^2 / (2 q) is twice the moment."""
    pile = {"points": [[4, 0.03], [4, -7]], "pressure_by_material": {"layer": 1e5}}
    found = factor(sliding_layer(7, 80, head="unrotated", **pile)) * WEIGHT
    assert found == pytest.approx(np.sqrt(4 * 80 * Q), rel=0.05)


def test_a_long_pile_in_sand_has_bromss_load():
    """With q = q0 + k z, the shear is zero at the depth f where H = q0 f + k f^2 / 2.

    The moment there is q0 f^2 / 2 + k f^3 / 3. The layer's weight gives q0.
    """
    pile = {"points": [[4, 0.03], [4, -7]], "pressure_by_material": {"layer": 1e5}}
    study = sliding_layer(7, 400, limiting_pressure=0, pressure_ratio=3, **pile)
    k = 3 * 20 / 2
    f = brentq(lambda f: k * UPPER * f**2 / 2 + k * f**3 / 3 - 400, 0, 7)
    assert factor(study) * WEIGHT == pytest.approx(k * UPPER * f + k * f**2 / 2, rel=0.05)


def test_the_profile_is_in_balance_and_has_the_stated_signs():
    """The layer pushes to the right, so the upper hinge stretches the pile's right side."""
    result = run(sliding_layer(7, 60))
    profile = {key: np.array(one) for key, one in result.members[0]["profile"].items()}
    depth, moment = profile["distance"], profile["moment"]
    assert np.abs(moment).max() == pytest.approx(120 / result.at_mean, rel=0.01)
    assert depth[moment.argmin()] < UPPER < depth[moment.argmax()]
    assert profile["shear"].max() == pytest.approx(2 * WEIGHT, rel=0.15)
    assert np.interp(2.6, depth, profile["load"]) == pytest.approx(200 / result.at_mean, rel=0.02)


def piled_slope(**pile):
    soil = {"cohesion": lognormal(30, 0.2)}
    pile = {"type": "pile", "points": [[30, 15], [30, 1]], "moment": lognormal(900, 0.2), **pile}
    tight = {"type": "limit", "tolerance": 2e-4}
    return slope(3.4, soil=soil, field={"theta": 15}, structures=[pile], analysis__solver=tight)


KINDS = [{}, {"head": "propped"}, ROW | {"limiting_pressure": lognormal(250, 0.2)}]


@pytest.mark.parametrize("pile", KINDS)
def test_piles_agree_with_clarabel(pile):
    study = changed(piled_slope(**pile), analysis__type="gravity_increase")
    ours, theirs = oracle.both_answers(study, oracle.mohr_coulomb)
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize("pile", KINDS[1:])
def test_gradients_match_differences(pile):
    study = piled_slope(**pile | {"head": "propped", "moment": lognormal(300, 0.3)})
    assert_gradients_match_differences(study, step=0.3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": [[30, 18], [30, 1]]}, "points: .* is not in the ground"),
        ({"points": [[30, 9], [30, 9]]}, "points: it has no length"),
        ({"moment": 0}, "moment: it is 0, so the pile has no capacity"),
        ({"spacing": 2}, "diameter: missing; a row of piles needs"),
        (ROW | {"limiting_pressure": 0}, "limiting_pressure: it is 0"),
        (ROW | {"diameter": 800}, "diameter: got 800"),
    ],
)
def test_a_pile_that_cannot_work_is_refused_by_name(changes, message):
    with pytest.raises(rf.InputError, match=rf"structures\.0\.{message}"):
        run(piled_slope(**changes))
