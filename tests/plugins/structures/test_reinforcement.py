"""Nails, anchors and geogrids."""

import json

import numpy as np
import pytest

import rfemkit as rf
from helpers import general_oracle as oracle
from helpers.gradients import assert_gradients_match_differences
from helpers.studies import (
    CLASSICAL,
    changed,
    factor,
    lognormal,
    monte_carlo,
    multilevel,
    normal,
    run,
    section,
    warned,
)

CUT = [[0, 0], [24, 0], [24, 10], [8, 10], [8, 4], [0, 4]]
NAILS = {
    "type": "reinforcement",
    "points": [[8, 9], [16, 7.5]],
    "count": 3,
    "step": [0, -2],
    "strength": 60,
    "bond": 12,
    "plate": 40,
    "facing": True,
}
TIGHT = {"type": "limit", "tolerance": 2e-4}


def cut(element_size=1.0, **changes):
    """A vertical cut in clay, 6 m high, with three nails."""
    nails = {key: one for key, one in (NAILS | changes).items() if one is not None}
    return section(CUT, {"unit_weight": 19, "cohesion": 25}, element_size, structures=[nails])


def pulled(**bar):
    """A bar 4 m long and 3 m deep in strong soil, which alone holds a block on a smooth plane."""
    regions = [
        {"material": "soil", "points": [[0, 0], [10, 0], [10, 7], [4, 7], [4, 3], [0, 1]]},
        {"material": "crack", "points": [[3.9, 2.95], [4, 3], [4, 7], [3.9, 7]]},
        {"material": "seam", "points": [[0, 1], [3.9, 2.95], [3.9, 3.05], [0, 1.1]]},
        {"material": "block", "points": [[0, 1.1], [3.9, 3.05], [3.9, 7], [0, 7]]},
    ]
    strong = {"unit_weight": 20, "cohesion": 1e4}
    smooth = {"dip": np.degrees(np.arctan(0.5)), "cohesion": 0.01, "friction_angle": 0}
    held = {"base": {"kind": "fixed", "points": [[0, 0], [10, 0]]}}
    return rf.Study(
        geometry={"type": "section", "element_size": 0.8, "regions": regions, "supports": held},
        materials={
            "soil": strong,
            "block": strong,
            "seam": strong | {"unit_weight": 0, "joints": [smooth]},
            "crack": {"unit_weight": 0, "cohesion": 0.01},
        },
        structures=[{"type": "reinforcement", "points": [[0, 4], [7.95, 4]], **bar}],
        analysis="strength_reduction",
        **CLASSICAL,
    )


PULL = 0.5 * 20 * 3.9 * (5.9 + 3.95) / 2  # the block's weight, on a smooth plane of 1 in 2


@pytest.mark.parametrize(
    ("bar", "holds", "governs"),
    [
        ({"strength": 300, "bond": np.inf}, 300, "rupture"),
        ({"strength": 600, "spacing": 2, "bond": np.inf}, 300, "rupture"),
        ({"strength": 900, "bond": 60, "plate": 900}, 4 * 60, "pull_out"),
        ({"strength": 900, "bond_ratio": 1.2, "plate": 900}, 4 * 1.2 * 60, "pull_out"),
        ({"strength": 900, "bond": 90, "plate": 900, "free_length": 5}, 2.95 * 90, "pull_out"),
        ({"strength": 900, "bond": 200, "plate": 250, "free_length": 4.5}, 250, "plate"),
        ({"strength": 900, "bond": 200, "bond_by_material": {"block": 50}}, 3.95 * 50, "pull_out"),
    ],
)
def test_a_bar_holds_a_sliding_block_by_its_weakest_part(bar, holds, governs):
    result = run(pulled(**bar))
    (member,) = result.members
    assert result.at_mean == pytest.approx(holds / PULL, rel=0.06)
    assert member["governs"] == governs
    tension = np.interp(3.95, member["profile"]["distance"], member["profile"]["tension"])
    assert tension / bar.get("spacing", 1) == pytest.approx(PULL, rel=0.04)


def test_a_bar_that_is_not_reduced_gives_its_whole_force():
    """At any factor F, a bar of T / F that is not reduced is a bar of T that is."""
    value = factor(cut(strength=20))
    fixed = cut(strength=20 / value, bond=12 / value, plate=40 / value, reduced=False)
    assert factor(fixed) == pytest.approx(value, rel=3e-3)
    assert factor(cut(strength=20, reduced=False)) > value > 1


def test_a_row_is_its_bars_given_one_by_one():
    row = cut(facing=None, plate_width=1)
    alone = {key: NAILS[key] for key in ("type", "strength", "bond", "plate")} | {"plate_width": 1}
    bars = [alone | {"points": [[8, 9 - drop], [16, 7.5 - drop]]} for drop in (0, 2, 4)]
    assert factor(row) == pytest.approx(factor(changed(row, structures=bars)), rel=1e-6)


def test_a_mirror_image_has_the_same_factor():
    mirrored = section(
        [[-x, y] for x, y in CUT],
        {"unit_weight": 19, "cohesion": 25},
        1.0,
        structures=[NAILS | {"points": [[-8, 9], [-16, 7.5]]}],
    )
    assert factor(mirrored) == pytest.approx(factor(cut()), rel=0.015)


@pytest.mark.long
def test_a_plate_does_not_punch_through_a_finer_mesh():
    anchors = {"bond": 100, "free_length": 5, "facing": None, "plate_width": 1, "plate": 60}
    coarse, fine = (factor(cut(size, **anchors)) for size in (0.5, 0.25))
    assert fine == pytest.approx(coarse, rel=0.025)
    # A deep slide that passes under the toe limits the gain: stronger anchors behind a whole
    # facing add next to nothing, as they would not if the plates were punching through.
    assert fine > 1.15 * factor(changed(cut(0.5), structures=[]))
    faced = anchors | {"facing": True, "plate_width": None, "plate": 120, "strength": 120}
    assert coarse == pytest.approx(factor(cut(0.5, **faced)), rel=0.025)


RANDOM = {"strength": lognormal(45, 0.1), "bond": lognormal(5, 0.2), "plate": lognormal(15, 0.2)}
WATER = {"type": "table", "table": [[0, 4], [8, 5], [11, 8], [24, 9]], "unit_weight": 9.81}


@pytest.mark.parametrize("more", [{}, {"free_length": 3, "points": [[8, 9], [12, 9], [16, 6]]}])
def test_bars_agree_with_clarabel(more):
    study = changed(
        cut(2, **RANDOM, **more), analysis={"type": "gravity_increase", "solver": TIGHT}
    )
    ours, theirs = oracle.both_answers(study, oracle.mohr_coulomb)
    assert ours == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize(
    "bar",
    [
        {"strength": lognormal(15, 0.2)},
        {"plate": lognormal(5, 0.3), "bond": lognormal(3, 0.2)},
        {"bond": None, "bond_ratio": lognormal(0.1, 0.2)},
    ],
)
def test_gradients_match_differences(bar):
    soil = {"cohesion": lognormal(15, 0.2), "unit_weight": lognormal(19, 0.1), "friction_angle": 20}
    water = WATER | {"shift": normal(0, 0.5)}
    study = changed(cut(0.7, **bar), soil=soil, water=water, analysis__solver=TIGHT)
    assert_gradients_match_differences(changed(study, field={"theta": 8}), step=0.2)


@pytest.mark.long
def test_the_result_says_how_often_each_limit_governs():
    """The bar ruptures if its strength is below 4 m of bond, which is in half of the failures."""
    study = pulled(strength=lognormal(230, 0.2), bond=lognormal(57.5, 0.2), plate=900)
    study = changed(study, geometry__element_size=1.5, method=monte_carlo(120))
    result = run(study)
    shares = result.members[0]["among_failures"]
    assert shares == pytest.approx({"rupture": 0.5, "pull_out": 0.5}, abs=0.25)
    assert "among failures" in result.summary(verbose=True)


@pytest.mark.long
def test_a_result_keeps_its_members(tmp_path):
    study = changed(cut(2, bond=lognormal(3, 0.3)), method=monte_carlo(4))
    result = study.run(workers=1, progress=False, out=tmp_path)
    assert result.members[0]["among_failures"]
    assert rf.open_result(tmp_path).members == result.members
    assert json.loads((tmp_path / "result.json").read_text())["members"] == result.members
    assert "The force along each member" in (tmp_path / "report.html").read_text()
    assert study.run(workers=1, progress=False, out=tmp_path).members == result.members


@pytest.mark.long
def test_multilevel_and_design_find_the_closed_form():
    study = changed(
        pulled(strength=lognormal(300, 0.15), bond=np.inf), method=multilevel(refine=False)
    )
    mean, result = factor(changed(study, method="deterministic")), run(study)
    sd = np.sqrt(np.log(1 + 0.15**2))
    assert result.beta == pytest.approx(np.log(mean) / sd - sd / 2, abs=0.1)
    assert result.members[0]["among_failures"] == {"rupture": 1}
    design = {"key": "structures.0.strength.mean", "between": [250, 600], "beta": 3.8}
    found = run(changed(study, design=design)).design["value"]
    assert found == pytest.approx(300 / mean * np.exp(3.8 * sd + sd**2 / 2), rel=0.02)


@pytest.mark.long
def test_a_bar_may_follow_a_random_parameter():
    study = changed(
        pulled(strength=300, bond=np.inf), parameters={"steel": lognormal(1, 0.15)}, method="form"
    )
    following = changed(study, structures__0__strength="= 300 * steel")
    direct = changed(pulled(strength=lognormal(300, 0.15), bond=np.inf), method="form")
    assert run(following).beta == pytest.approx(run(direct).beta, abs=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"points": [[6, 9], [16, 7.5]]}, r"points: the member from .* is not in the ground"),
        ({"points": [[8, 9], [26, 7.5]]}, r"points: .* it is 2 outside"),
        ({"count": 6}, r"points: .* is not in the ground"),
        ({"points": [[8, 9], [8, 9]]}, "points: it has no length"),
        ({"strength": 0}, "strength: it is 0, so the bar has no capacity"),
        ({"bond": 0}, "bond: it is 0"),
        ({"strength": -5}, "strength"),
        ({"free_length": 9}, "free_length: got 9"),
        ({"plate": None}, "plate: the head holds nothing"),
        ({"step": None}, "step: a row needs"),
        ({"bond_by_material": {"soyl": 5}}, "bond_by_material.soyl: there is no such material"),
    ],
)
def test_a_bar_that_cannot_work_is_refused_by_name(changes, message):
    with pytest.raises(rf.InputError, match=rf"structures\.0\.{message}"):
        run(cut(2, **changes))


def test_the_viscoplastic_solver_refuses_structures():
    with pytest.raises(rf.InputError, match="structures: the viscoplastic solver cannot take"):
        run(changed(cut(2), analysis__solver="viscoplastic"))


def test_a_nail_given_tail_first_is_warned_of():
    with pytest.raises(rf.InputError, match=r"structures\.0\.points: .* Reverse the points"):
        run(cut(2, points=[[16, 7.5], [8, 9]]))
    assert "Reverse" not in warned(cut(2))
