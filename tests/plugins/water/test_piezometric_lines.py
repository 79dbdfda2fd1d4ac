"""A line for each material, interpolation through an aquitard, contacts, ponding and uplift."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.flow_cases import head, morgenstern, section, seepage
from helpers.gradients import assert_gradients_match_differences
from helpers.studies import CLASSICAL, changed, factor, normal, run, slope, warned


def level(y):
    return [[0, y], [50, y]]


def layer(low, high):
    return [[0, low], [50, low], [50, high], [0, high]]


FILL = [[5, 9], [35, 9], [20, 14], [15, 14]]
LEVEE = rf.Study(
    geometry=section(1.5, fill=FILL, clay=layer(5, 9), sand=layer(0, 5)),
    materials={
        "fill": {"unit_weight": 19, "cohesion": 8, "friction_angle": 30},
        "clay": {"unit_weight": 17, "cohesion": 2, "friction_angle": 22},
        "sand": {"unit_weight": 20, "cohesion": 0, "friction_angle": 35},
    },
    water={
        "unit_weight": 10,
        "table": level(9),
        "by_material": {"sand": level(11), "clay": "interpolated"},
    },
    analysis="strength_reduction",
    **CLASSICAL,
)
JUMP = changed(LEVEE, water__by_material={"sand": level(11)})


def test_the_head_is_linear_through_an_aquitard_that_changes_its_thickness():
    clay, sand = [[0, 3], [50, 6], [50, 9], [0, 9]], [[0, 0], [50, 0], [50, 6], [0, 3]]
    result = run(changed(LEVEE, geometry=section(1.5, fill=FILL, clay=clay, sand=sand)))
    solved = result.replay()
    (x, y), pressures = solved.mesh.centroids.T, solved.outcome.fields["pore_pressure"]
    heads = 9 + 2 * np.clip((9 - y) / (6 - 0.06 * x), 0, 1)
    assert pressures == pytest.approx(10 * np.maximum(heads - y, 0), abs=1e-6)
    assert "piezometric" not in str(result.assumptions)


def test_it_is_what_seepage_gives_through_a_tight_blanket():
    bank = [[0, 9], [35, 9], [20, 14], [0, 14]]
    lines = changed(LEVEE, geometry=section(1.5, fill=bank, clay=layer(5, 9), sand=layer(0, 5)))
    flowing = changed(
        lines,
        water=seepage(head("base", 11), head([[0, 9], [0, 14]], 9), unit_weight=10),
        materials__fill__conductivity=1,
        materials__clay__conductivity=1e-5,
        materials__sand__conductivity=1,
    )
    assert factor(flowing) == pytest.approx(factor(lines), rel=0.01)


def test_a_sharp_jump_carries_its_load():
    """If the layer below the contact is strong, its own pressure must change nothing above."""
    on_rock = changed(JUMP, materials__sand__cohesion=500, water__sharp_jumps=True)
    assert factor(on_rock) == pytest.approx(
        factor(changed(on_rock, water__by_material={})), rel=0.003
    )


def test_by_default_a_contact_is_no_safer_than_a_thin_transition():
    thin = changed(
        LEVEE,
        geometry=section(1.5, fill=FILL, clay=layer(5.1, 9), seam=layer(5, 5.1), sand=layer(0, 5)),
        materials__seam=LEVEE.materials["clay"],
        water__by_material={"sand": level(11), "seam": "interpolated"},
    )
    spread, sharp = run(JUMP), factor(changed(JUMP, water__sharp_jumps=True))
    assert factor(LEVEE) < spread.at_mean < factor(thin) < sharp
    assert "differ by a pressure of up to 20 " in str(spread.assumptions)


def test_a_line_may_be_random():
    lines = {"sand": level("= aquifer"), "clay": "interpolated"}
    study = changed(
        LEVEE,
        parameters={"aquifer": normal(10.5, 0.3)},
        water__by_material=lines,
        water__shift=normal(-0.5, 0.1),
        analysis__solver={"type": "limit", "tolerance": 2e-4},
    )
    assert_gradients_match_differences(study, step=0.2)


def test_pore_pressure_above_the_weight_is_pointed_out_where_it_is():
    """The blanket weighs 68, so it lifts under a head of 11.8."""
    assert "reaches the weight" not in warned(changed(LEVEE, water__by_material__sand=level(11.7)))
    lifted = warned(changed(LEVEE, water__by_material__sand=[[0, 9], [50, 12.5]]))
    assert "pore pressure reaches the weight of the ground at x = 4" in lifted


def test_without_ponding_the_water_only_lifts():
    """A depth of 1 that does not press on the ground takes away 10 tan(phi) of cohesion."""
    soil = {"cohesion": 25, "friction_angle": 20}
    ground = {"table": [[0, 20], [20, 20], [40, 10], [60, 10]], "unit_weight": 10}
    weaker = slope(5, soil={**soil, "cohesion": 25 - 10 * np.tan(np.radians(20))}, water=ground)
    flooded = changed(weaker, soil=soil, water__shift=1)
    assert factor(changed(flooded, water__ponding=False)) == pytest.approx(
        factor(weaker), rel=0.003
    )
    assert factor(changed(flooded, water__ponding=True)) > 1.05 * factor(weaker)


@pytest.mark.parametrize(
    "line, published",
    [
        ([[0, 0], [300, 100], [373, 100]], 1.20),
        ([[0, 50], [150, 50], [300, 100], [373, 100]], 1.41),
    ],
)
def test_the_rapid_drawdown_of_morgenstern(line, published):
    assert 0.97 < factor(morgenstern(line)) / published < 1.01


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"water__by_material": {"snad": level(9)}}, r"by_material\.snad: .*Did you mean 'sand'"),
        ({"water__by_material__clay": "linear"}, r"by_material\.clay: got 'linear'"),
        ({"water__by_material__sand": [[9, 9], [50, 9]]}, "Extend it across the material"),
        ({"water__by_material__sand": [[0, 9], [50, 9], [9, 9]]}, r"sand\.2: x turns back"),
        ({"water__by_material": {"clay": "interpolated"}}, "no material has a line"),
        ({"materials__sand__pore_pressure_ratio": 0.3}, "has a pore_pressure_ratio too"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(rf.InputError, match=message):
        run(changed(LEVEE, **settings))
