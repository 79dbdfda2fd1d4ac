"""AGS files: their versions, pushes, stages, inclined holes and units."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfemkit as rf
from helpers.site_files import (
    DEPTHS,
    PLACE,
    QC,
    U2,
    ags,
    ags3,
    ags3_group,
    ags_group,
    only,
    written,
)
from helpers.studies import lognormal, run, slope
from rfemkit.site_data.measurements import readings_of

CONE = {"factor": 15, "unit_weight": 16}
HOLE = ags_group("LOCA", "LOCA_ID LOCA_NATE LOCA_NATN LOCA_GL", ["", *"mmm"], [["H", 500, 900, 10]])
AGS3 = ags3()


def vanes(rows, unit="kPa"):
    return ags_group("IVAN", "LOCA_ID IVAN_DPTH IVAN_IVAN", ["", "m", unit], rows)


def pushes(*each, name="SCPT"):
    """Each push is (depths, area ratio, su), in clay of 16 kN/m3 with a cone factor of 15."""
    rows = []
    for number, (depths, ratio, su) in enumerate(each, 1):
        qt, u2 = (15 * su + 16 * depths) / 1000, 0.2 + 0.01 * depths
        table = np.column_stack([depths, qt - (1 - ratio) * u2, u2]).round(8).tolist()
        rows += [["H", number, *row] for row in table]
    general, qc, u2 = {"SCPT": ("SCPG", "RES", "PWP2"), "CPTT": ("CPTG", "QC", "U2")}[name]
    ratios = [["H", number, one[1]] for number, one in enumerate(each, 1)]
    headings = f"LOCA_ID {general}_TESN {name}_DPTH {name}_{qc} {name}_{u2}"
    return "".join([
        ags_group(general, f"LOCA_ID {general}_TESN {general}_CAR", [""] * 3, ratios),
        ags_group(name, headings, ["", "", "m", "MPa", "MPa"], rows),
    ])  # fmt: skip


def course(*sections):
    headings = "LOCA_ID HORN_TOP HORN_BASE HORN_ORNT HORN_INCL"
    return ags_group("HORN", headings, ["", *"mm", "deg", "deg"], [["H", *s] for s in sections])


def measured(folder, content, **options):
    given = {key: option for key, option in options.items() if option is not None}
    return rf.Measurements(file=written(folder, "a.ags", content), **given)


@pytest.mark.parametrize(
    "content",
    [
        AGS3,
        AGS3.replace('"<UNITS>","m","MN/m2","kN/m2"\r\n', ""),
        AGS3.replace(',"*STCN_RES"', ',\r\n"*STCN_RES"').replace('"MN/m2",', '"MN/m2",\r\n'),
        AGS3.replace('"dry"', '"a 6" pipe,\r\nwhich leaks"\r\n"<CONT>","","","",", badly"'),
        AGS3.replace('"2000.25","-1.5","dry"', '"2000.25","","d"\r\n"<CONT>","","","-1.5","ry"'),
        AGS3.replace("*STCN_PWP2", "*?STCN_PWP2"),
        AGS3.replace('"', "").replace("\r\n", ",,\r\n"),
        AGS3.replace("NATE", "LOCX").replace("NATN", "LOCY").replace("_GL", "_LOCZ"),
        AGS3 + ags3_group("?MINE", "?HOLE_ID ?MINE_A", [], [["damaged"]]),
    ],
    ids=range(9),
)
def test_ags_3_as_programs_write_it(tmp_path, content):
    found = only(tmp_path, "a.ags", content)
    assert (found.name, found.x, found.y, found.ground) == ("S1", *PLACE) and not found.warnings
    table = np.array([found.depths, found.values["qc"], found.values["u2"]])
    assert table == pytest.approx(np.array([DEPTHS, QC, U2]))


def test_a_short_row_of_ags_3_is_refused_by_its_line(tmp_path):
    with pytest.raises(rf.InputError, match="line 10, in the group STCN"):
        only(tmp_path, "a.ags", AGS3.replace('"S1","0.04",', '"S1",'))


def test_the_strengths_of_ags_3(tmp_path):
    key = "HOLE_ID SAMP_TOP SPEC_REF"
    stages = [["S1", 2, 1, 2, 90], ["S1", 2, 1, 1, 80], ["S1", 3, 1, 1, 300]]
    content = "".join([
        AGS3,
        ags3_group("IVAN", "HOLE_ID IVAN_DPTH IVAN_IVAN", [], [["S1", 1, 25]]),
        ags3_group("CLSS", f"{key} CLSS_HVP", ["", "m", "", "MN/m2"], [["S1", 4, 1, 0.03]]),
        ags3_group("TRIG", f"{key} TRIG_TYPE", [], [["S1", 2, 1, "UUM"], ["S1", 3, 1, "CD"]]),
        ags3_group("TRIX", f"{key} TRIX_TESN TRIX_DEVF", [], stages),
    ])  # fmt: skip
    found = [
        measured(tmp_path, content, value=value).readings[:, 1:3].tolist()
        for value in ("IVAN_IVAN", "CLSS_HVP", "TRIX_CU")
    ]
    assert found == [[[-2.5, 25]], [[-5.5, 30]], [[-3.5, 40]]]


def test_the_first_pore_pressure_of_ags_3_is_u2_only_if_it_is_named(tmp_path):
    content = AGS3.replace("PWP2", "PWP1")
    assert "no u2" in readings_of(measured(tmp_path, content, cone=CONE)).warnings[0]
    cone = CONE | {"pore_pressure": "STCN_PWP1", "area_ratio": 0.7}
    expected = (1000 * (QC + 0.3 * U2) - 16 * DEPTHS) / 15
    assert measured(tmp_path, content, cone=cone).readings[:, 2] == pytest.approx(expected)


@pytest.mark.parametrize("name, value", [("SCPT", None), ("CPTT", None), ("CPTT", "cptt_qc")])
def test_pushes_that_follow_each_other_are_joined_with_their_own_ratios(tmp_path, name, value):
    content = HOLE + pushes((DEPTHS, 0.6, 20), (DEPTHS + 0.6, 0.8, 20), name=name)
    assert len(only(tmp_path, "a.ags", content).rows) == 60
    found = measured(tmp_path, content, cone=CONE, value=value)
    assert found.readings[:, 2] == pytest.approx(np.full(60, 20))
    assert not readings_of(found).warnings


def test_qt_by_its_heading_is_not_corrected_again(tmp_path):
    content = HOLE + pushes((DEPTHS, 1, 20), name="CPTT").replace("CPTT_QC", "CPTT_QT")
    for value in "CPTT_QT", None:
        found = measured(tmp_path, content, cone=CONE, value=value)
        assert found.readings[:, 2] == pytest.approx(20) and not readings_of(found).warnings


def test_ground_that_was_drilled_or_dug_out_is_not_soil(tmp_path):
    cone = pushes((DEPTHS, 0.3, 20), name="CPTT")
    headings = "LOCA_ID HDPH_TOP HDPH_BASE HDPH_TYPE"
    pit = ags_group("HDPH", headings, ["", *"mm", ""], [["H", 0, 0.3, "IP"], ["H", 0.3, 9, "SCP"]])
    for content in cone.replace("CPTG_CAR", "CPTG_PED"), cone + pit:
        assert only(tmp_path, "a.ags", HOLE + content).depths == pytest.approx(DEPTHS[14:])


@pytest.mark.parametrize("references", [True, False])
@pytest.mark.parametrize("hole", [HOLE, ""])
def test_a_repeated_push_is_listed_apart_and_each_depth_is_used_once(tmp_path, references, hole):
    longer = np.round(0.02 * np.arange(11, 51), 2)
    content = hole + pushes((DEPTHS, 0.8, 30), (longer, 0.8, 20))
    content = content if references else content.replace("SCPG_TESN", "SCPG_REM")
    listed = rf.read_soundings(written(tmp_path, "a.ags", content)).soundings
    assert [(one.name, len(one.rows)) for one in listed] == [("H", 30), ("H (2)", 40)]
    found = measured(tmp_path, content, cone=CONE, at=3)
    assert found.readings[:, 2] == pytest.approx([30] * 10 + [20] * 40)
    assert "H repeats H (2) at the same position, so 20 of" in readings_of(found).notes[0]


def test_a_repeated_push_changes_neither_a_fit_nor_a_conditioned_run(tmp_path):
    depths, random = np.round(0.1 * np.arange(1, 51), 1), np.random.default_rng(1)
    first, second = 30 * np.exp(0.05 * random.standard_normal((2, 50)).cumsum(1))
    options = {"cone": CONE, "at": 5, "relative_error": 0.02}
    answers = []
    for each in [(depths, 0.8, first)], [(depths, 0.8, first), (depths, 0.8, second)]:
        file = written(tmp_path, "a.ags", pushes(*each))
        study = slope(
            5, soil={"cohesion": lognormal(30, 0.3, bias=1, measurements={"file": file} | options)}
        )
        fitted = rf.fit({"file": file} | options, one_layer=True)
        answers.append((fitted.parameters["theta_vertical"].value, run(study).at_mean))
    assert answers[0] == pytest.approx(answers[1])


def test_a_specimen_gives_the_strength_of_its_first_stage(tmp_path):
    rows = [["H", 1, "a", stage, cu] for stage, cu in [("", ""), (10, 60), (2, 40), (3, 50)]]
    rows += [["H", 1, "b", 1, 44], ["H", 2, "a", 1, 48]]
    headings = "LOCA_ID SAMP_TOP SPEC_REF TRIT_TESN TRIT_CU"
    found = measured(tmp_path, HOLE + ags_group("TRIT", headings, ["", "m", "", "", "kPa"], rows))
    assert found.readings[:, 1:3].tolist() == [[9, 40], [9, 44], [8, 48]]


@given(st.integers(20, 89), st.integers(0, 359), st.integers(1, 30))
def test_a_reading_in_an_inclined_hole_is_at_its_true_place(tmp_path_factory, dip, bearing, length):
    content = HOLE + course((0, 30, bearing, dip)) + vanes([["H", length, 30]])
    found = measured(tmp_path_factory.mktemp("dip"), content, line=[(500, 890), (500, 990)])
    dip, bearing = np.radians([dip, bearing])
    north, east = length * np.cos(dip) * np.array([np.cos(bearing), np.sin(bearing)])
    offset = 0 if found.offsets is None else found.offsets[0]
    expected = 10 + north, 10 - length * np.sin(dip), -east
    assert (*found.readings[0, :2], offset) == pytest.approx(expected, abs=1e-5)


def test_a_hole_that_bends_is_one_profile_and_needs_the_line(tmp_path):
    content = HOLE + course((0, 4, "", 90), (4, 9, 90, 30)) + vanes([["H", 2, 30], ["H", 14, 31]])
    found = measured(tmp_path, content)
    assert found.readings[:, :2] == pytest.approx(np.array([[500, 8], [500 + 75**0.5, 1]]))
    assert len(readings_of(found).profiles()) == 1
    with pytest.raises(rf.InputError, match=r"line: missing. H is inclined"):
        measured(tmp_path, content, at=0)


@pytest.mark.parametrize("dip, depth", [(0, 4), (90, 4), (-90, 4), (30, 2)])
def test_the_inclination_of_a_hole_in_ags_3(tmp_path, dip, depth):
    content = ags3_group("HOLE", "HOLE_ID HOLE_INCL", [], [["H", dip]])
    content += ags3_group("IVAN", "HOLE_ID IVAN_DPTH IVAN_IVAN", [], [["H", 4, 25]])
    found = only(tmp_path, "a.ags", content)
    assert found.depths == pytest.approx([depth]) and len(found.warnings) == (dip == 30)


@pytest.mark.parametrize("name, scale", [("SCPT", 2), ("CPTT", 1)])
def test_the_stress_on_an_inclined_cone_is_that_at_its_true_depth(tmp_path, name, scale):
    """CPTT_DPTH is a vertical depth already. SCPT_DPTH is a length along the hole."""
    rows = [["H", scale * depth, (300 + 16 * depth) / 1000] for depth in (1, 5, 9)]
    cone = ags_group(name, f"LOCA_ID {name}_DPTH {name}_QT", ["", "m", "MPa"], rows)
    found = measured(tmp_path, HOLE + course((0, 20, 0, 30)) + cone, cone=CONE)
    assert found.readings[:, 1:3] == pytest.approx(np.array([[9, 20], [5, 20], [1, 20]]))


def test_empty_rows_are_skipped_and_holes_with_readings_come_first(tmp_path):
    holes = ags_group("LOCA", "LOCA_ID", [""], [["A"], ["B"], [""]])
    rows = [["A", "", ""], ["", "", ""], ["B", 1, 22], ["B", "", 25]]
    found = rf.read_soundings(written(tmp_path, "a.ags", holes + vanes(rows)))
    assert [(one.name, len(one.rows)) for one in found.soundings] == [("B", 1), ("A", 0)]
    assert found.warnings == ["B: Readings with no depth are left out: 1, from line 14."]


@pytest.mark.parametrize(
    "unit, kpa", [("psf", 0.04788), ("ksf", 47.88), ("GPa", 1e6), ("mbar", 0.1), ("kN / m²", 1)]
)
def test_units_of_strength(tmp_path, unit, kpa):
    found = only(tmp_path, "a.ags", HOLE + vanes([["H", 1, 2]], unit))
    assert found.values["IVAN_IVAN"] == pytest.approx([2 * kpa], 1e-4)


@pytest.mark.parametrize(
    "odd, said",
    [
        (vanes([["S1", 1, 30]], "blows"), "IVAN_IVAN is in 'blows'"),
        (vanes([["S1", 1, 30]]).replace('"m"', '"yd"'), "IVAN_DPTH is in 'yd'"),
        (vanes([["S1", 30]]), "in the group IVAN"),
    ],
    ids=range(3),
)
def test_a_fault_in_one_quantity_refuses_only_that(tmp_path, odd, said):
    assert measured(tmp_path, ags() + odd).readings[:, 2] == pytest.approx(QC)
    assert said in rf.read_soundings(tmp_path / "a.ags").warnings[0]
    with pytest.raises(rf.InputError, match=f"file: a.ags: .*{said}"):
        measured(tmp_path, ags() + odd, value="IVAN_IVAN")
