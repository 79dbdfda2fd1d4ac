"""Published slopes in rock, and with bars or piles. Run with -s to print the figures.

The sections and figures were transcribed from secondary sources, chiefly the verification pages of
xslope.
"""

import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import CLASSICAL, changed, factor, run, section


def layered(element_size, soils, **more):
    """`soils` gives each material its outline and its properties."""
    regions = [{"material": name, "points": points} for name, (points, _) in soils.items()]
    return rf.Study(
        geometry={"type": "section", "element_size": element_size, "regions": regions},
        materials={name: soil for name, (_, soil) in soils.items()},
        analysis="strength_reduction",
        **CLASSICAL,
        **more,
    )


def soil(unit_weight, cohesion, friction_angle=0, **more):
    return dict(unit_weight=unit_weight, cohesion=cohesion, friction_angle=friction_angle, **more)


def hammah():
    rock = {"type": "hoek_brown", "unit_weight": 25, "intact_strength": 3e4, "gsi": 5, "mi": 2}
    return section([[0, 0], [50, 0], [50, 15], [30, 15], [20, 5], [0, 5]], rock, 0.8)


def lorig_and_varona():
    """The published joints are discrete, and 10 m apart."""
    joint = {"dip": -35, "cohesion": 100, "friction_angle": 40}
    outline = [[0, 0], [700, 0], [700, 140], [560, 140], [377.786, 400], [0, 400]]
    return section(outline, soil(26.1, 675, 43, tensile_strength=0, joints=[joint]), 14)


def pockoski_and_duncan():
    """The nails are 5 ft apart, and plates of that width stand for the facing."""
    nail = {"type": "reinforcement", "strength": 5183.6, "bond": 301.6, "plate": 5183.6}
    nail["plate_width"] = 5
    lengths = {23: 40, 18: 40, 13: 40, 8: 33, 3: 25.5}
    soils = {
        "clay": ([[0, 0], [50, 0], [50, 25], [0, 25]], soil(120, 800, tensile_strength=0)),
        "firm": ([[-14, -10], [50, -10], [50, 0], [-14, 0]], soil(130, 5000, 35)),
    }
    loads = [{"type": "surcharge", "x": [0, x], "pressure": q} for x, q in ((50, 250), (7.3, 500))]
    nails = [nail | {"points": [[0, y], [0.966 * n, y - 0.259 * n]]} for y, n in lengths.items()]
    return layered(2, soils, loads=loads, structures=nails)


def tie_in_clay(reduced):
    tie = {"type": "reinforcement", "points": [[20, 20], [57, 20]], "strength": 9000}
    tie |= {"bond": np.inf, "plate_width": 10, "reduced": reduced}
    return section([[15, 10], [57, 10], [57, 30], [25, 30]], soil(98, 350), 1, structures=[tie])


def leshchinsky_and_han():
    """Three tiers of sand, each behind a column of blocks and with five sheets."""
    tiers = [(6 + 1.2 * i, 6 + 3 * i) for i in range(3)]
    steps = [[x + 0.3, y + up] for x, y in reversed(tiers) for up in (3, 0)]
    soils = {
        "foundation": ([[0, 0], [24, 0], [24, 6], [0, 6]], soil(18, 10, 34)),
        "fill": ([[24, 6], [24, 15], *steps], soil(18, 0, 34)),
    }
    sheet = {"type": "reinforcement", "count": 5, "step": [0, 0.6], "facing": True, "plate": 10}
    sheet |= {"strength": 10, "bond_ratio": 1.6 * np.tan(np.radians(34))}
    for x, y in tiers:
        soils[f"blocks_{y}"] = (
            [[x, y], [x + 0.3, y], [x + 0.3, y + 3], [x, y + 3]],
            soil(18, 2.5, 34),
        )
    sheets = [sheet | {"points": [[x, y + 0.3], [x + 6.3, y + 0.3]]} for x, y in tiers]
    return layered(0.4, soils, structures=sheets)


def cai_and_ugai():
    """The limiting pressure is Ito and Matsui's for this soil and spacing."""
    row = {"type": "pile", "points": [[17.5, 5], [17.5, -10]], "spacing": 2.4, "diameter": 0.8}
    row |= {"moment": 1e5, "limiting_pressure": 38, "pressure_ratio": 2.38}
    outline = [[0, -10], [35, -10], [35, 10], [25, 10], [10, 0], [0, 0]]
    return section(outline, soil(20, 10, 20), 1, structures=[row])


def refined(study):
    result = run(
        changed(study, method={"type": "deterministic", "refine": True, "target_error": 0.02})
    )
    print(
        f"\n{result.at_mean:.3f}; {result.levels[0]['at_mean']:.3f} on {result.elements} elements"
    )
    return result.at_mean


@pytest.mark.long
@pytest.mark.parametrize(
    ("case", "least", "greatest"),
    [
        (hammah, 1.15, 1.166),
        pytest.param(lorig_and_varona, 1.25, 1.31, marks=pytest.mark.long),
        pytest.param(pockoski_and_duncan, 0.98, 1.02, marks=pytest.mark.long),
        pytest.param(leshchinsky_and_han, 0.99, 1.05, marks=pytest.mark.long),
        pytest.param(cai_and_ugai, 1.36, 1.43, marks=pytest.mark.long),
    ],
)
def test_the_factor_is_among_the_published_ones(case, least, greatest):
    assert least <= refined(case()) <= greatest


@pytest.mark.long
def test_a_tie_gives_no_more_than_on_the_published_circles():
    reduced, whole = refined(tie_in_clay(True)), refined(tie_in_clay(False))
    assert factor(changed(tie_in_clay(True), structures=[])) < reduced < whole
    assert reduced < 1.32 and whole < 1.51


def test_torgglers_sheet_wall_gains_what_was_published():
    outline = [[0, 0], [57, 0], [57, 30], [37.32, 30], [20, 20], [0, 20]]
    bare = section(outline, soil(16, 10, 15), 1.2)
    wall = {"type": "pile", "points": [[28.66, 25], [28.66, 17.5]], "moment": 1e4}
    gain = factor(changed(bare, structures=[wall])) / factor(bare)
    print(f"\ntorggler: {gain:.3f}")
    assert gain == pytest.approx(1.058, abs=0.02)
