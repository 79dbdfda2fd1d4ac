"""A study that is drafted from synthetic cone tests."""

import shutil
import tomllib

import numpy as np
import pytest

import rfemkit as rf
from helpers.layered_sites import LINE, SITE, maker, random_layers, readings
from helpers.site_files import ags_group, gef
from rfemkit.cli import main
from rfemkit.fitting.draft import _shift
from rfemkit.site_data.strata import Pick

GIVEN = {"line": LINE, "ground_line": maker.GROUND, "cone_factor": 15, "water_level": -0.5}


@pytest.fixture(scope="module")
def drafted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site") / "cones"
    shutil.copytree(SITE / "cones", folder)
    headings = "LOCA_ID LOCA_NATE LOCA_NATN LOCA_GL"
    text = ags_group("LOCA", headings, ["", *"mmm"], [["BH1", 1038, 2003, 0]])
    strata = [["BH1", 0, 8, "Soft CLAY"], ["BH1", 8, 9, "Dense SAND"]]
    text += ags_group("GEOL", "LOCA_ID GEOL_TOP GEOL_BASE GEOL_DESC", ["", *"mm", ""], strata)
    (folder / "log.ags").write_text(text)
    return rf.draft_study(folder, unit_weight=17, **GIVEN)


def test_the_tops_pass_through_the_true_levels_and_the_log(drafted):
    geometry = tomllib.loads(drafted.text)["geometry"]
    *clays, sand = (np.array(layer["top"]).T for layer in geometry["layers"][1:])
    true = np.array([[x, *levels] for x, levels in maker.CONES.items()]).T
    highest = np.max([np.interp(true[0], *one) for one in clays], 0)
    ground = np.interp(true[0], *np.transpose(geometry["ground"]))
    assert np.minimum(highest, ground) == pytest.approx(true[1], abs=0.1)
    assert np.interp(true[0], *sand) == pytest.approx(true[2], abs=0.1)
    assert np.interp(38, *sand) == -8 and "-8.00 (sd 0.20) in BH1" in drafted.text
    assert geometry["base"] == -10


def test_the_clay_has_its_true_strength_under_the_bank_and_beside_it(drafted):
    materials = tomllib.loads(drafted.text)["materials"]
    for name, ground in ("clay_1", 4), ("clay_2", 0):
        su = materials[name]["cohesion"]
        level = su["trend"]["datum"]
        stress = 17 * (ground - level) - 9.81 * (-0.5 - level)
        assert su["mean"] == pytest.approx(0.25 * stress**0.2 * (stress + 25) ** 0.8, rel=0.1)
        assert su["bias"]["cov"] > 0.15


def test_the_warnings_are_in_the_comments(drafted):
    assert {one.code for one in drafted.warnings} == {"top_not_found"}
    assert "# WARNING: clay_2: No sounding passed through its top" in drafted.text


def test_each_top_is_random_and_brings_back_no_layer_past_its_pinch_out(drafted):
    first, *others = tomllib.loads(drafted.text)["geometry"]["layers"]
    assert "shift" not in first and all(one["shift"]["sd"] >= 0.2 for one in others)
    _, soft, sand = (dict(map(tuple, one["top"])) for one in others)
    assert soft[4] < sand[4] - 3 and soft[14] == sand[14] and soft[30] == 0 and soft[45] > 3


def test_a_shift_has_the_scatter_of_the_levels_found(tmp_path, needs_gmsh):
    cones = sorted((SITE / "cones").iterdir())[:2]
    given = {**GIVEN, "ground_line": [[0, 4], [15, 4], [27, 1], [50, 1]]}
    (tmp_path / "site.toml").write_text(text := rf.draft_study(cones, **given).text)
    scatter = np.std([base for _, base in [*maker.CONES.values()][:2]], ddof=1)
    assert tomllib.loads(text)["geometry"]["layers"][-1]["shift"]["sd"] == pytest.approx(
        scatter, abs=0.1
    )
    assert len(rf.load(tmp_path / "site.toml").geometry.motion().properties()) == 2


def test_a_shift_joins_the_scatter_and_the_uncertainty_of_the_levels():
    picks = [Pick("", 0, level, 0.3) for level in (-5.4, -5, -4.6)]
    assert _shift(picks)["sd"] == 0.5
    assert _shift(picks[:1])["sd"] == pytest.approx(np.hypot(0.5, 0.3), abs=0.005)


def test_the_command_with_one_cone_and_a_ground_line_that_does_not_suit_it(tmp_path, capsys):
    depths, qt, fs = readings(np.random.default_rng(0), [4, 4.6], ["sand", "clay"])
    maker.write_cone(tmp_path / "C.gef", 0, 0, depths[::4], qt[::4], fs[::4])
    options = "--at 5 --ground-line 0 2 10 2 20 -2 30 -2 --cone-factor 15 --water-level 0"
    words = ["draft", str(tmp_path / "C.gef"), *options.split(), "--out", str(tmp_path / "s.toml")]
    assert main(words) == 0
    warnings, text = capsys.readouterr().err, (tmp_path / "s.toml").read_text()
    for phrase in "ground line there is at 2.00", "No cone tested", "lies in clay", "above some":
        assert phrase in warnings
    tables = tomllib.loads(text)
    assert tables["water"]["table"] == [[0, 0], [15, 0], [20, -2], [30, -2]]
    assert "field" not in tables["materials"]["clay_1"]["cohesion"] and "No field could" in text
    assert main(words) != 0 and "cannot save" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"line": None}, "line: missing"),
        ({"ground_line": [(9, 0), (0, 4)]}, "by rising x"),
        ({"ground_line": [(0, -20), (50, -24)]}, "cones reach only -10"),
        ({"base": 1}, "base: got 1"),
        ({"cone_factor": 1}, "cone_factor"),
        ({"at": 3}, "lone sounding"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(rf.InputError, match=message):
        rf.draft_study(SITE / "cones", **GIVEN | change)


def test_cones_with_no_sleeve_friction_are_refused(tmp_path):
    (tmp_path / "S1.gef").write_text(gef())
    with pytest.raises(rf.InputError, match="sleeve friction"):
        rf.draft_study(tmp_path, **GIVEN)


@pytest.mark.long
def test_the_draft_runs(drafted, tmp_path, needs_gmsh):
    drafted.save(tmp_path / "site.toml")
    rough = {"geometry.element_size": 2, "method.target_error": 0.5, "method.refine": False}
    result = rf.load(tmp_path / "site.toml").with_settings(rough).run(workers=1, progress=False)
    # A bank of 4 m weighs 68 kPa, and the clay bears about 5.5 su, with su from 13 to 30 kPa.
    assert 5.5 * 13 / 68 < result.at_mean < 5.5 * 30 / 68


@pytest.mark.long
@pytest.mark.parametrize("seed", range(5))
def test_unrelated_cones_still_give_a_section(tmp_path, seed, needs_gmsh):
    random = np.random.default_rng(seed)
    for x in 5, 20, 40:
        ground = np.interp(x, *np.transpose(maker.GROUND))
        found = readings(random, *random_layers(random), laminae=2)
        maker.write_cone(tmp_path / f"C{x}.gef", x, ground, *found)
    rf.draft_study(tmp_path, **GIVEN).save(tmp_path / "site.toml")
    study = rf.load(tmp_path / "site.toml")
    assert set(study.mesh().regions) == set(study.materials)
