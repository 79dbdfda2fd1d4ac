"""Cone tests and boreholes, in each format."""

import json
from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest

import rfemkit as rf
from helpers.site_files import (
    DEPTHS,
    PLACE,
    QC,
    U2,
    WRITERS,
    ags,
    ags_group,
    gef,
    only,
    table,
    written,
)
from helpers.studies import lognormal, run, slope
from rfemkit.cli import main
from rfemkit.contracts.registry import installed
from rfemkit.plugin import Sounding

GEF = gef()


@pytest.mark.parametrize("suffix", [".gef", ".xml", ".ags"])
@pytest.mark.parametrize("named", [True, False])
def test_each_format_gives_the_same_sounding(tmp_path, suffix, named):
    found = only(tmp_path, f"site{suffix.upper() if named else '.txt'}", WRITERS[suffix]())
    assert (found.name, found.x, found.y, found.ground, found.area_ratio) == ("S1", *PLACE, 0.8)
    assert found.units == {"qc": "MPa", "u2": "MPa"}
    assert np.array([found.depths, *found.values.values()]) == pytest.approx(
        np.array([DEPTHS, QC, U2])
    )


@pytest.mark.parametrize(
    "content",
    [
        GEF.encode("cp1252"),
        GEF.replace("\n", "\r\n").encode("utf-16"),
        GEF.replace("!\n", "!"),
        GEF.replace("= ", " =\t").replace("#EOH=", "#eoh = "),
        GEF.replace("#COLUMNSEPARATOR= ;\n", "").replace(";!", "").replace(";", "  "),
        gef(depths=-DEPTHS),
        gef(qc=1000 * QC).replace("3, MPa, conus", "3, kPa, conus"),
        gef(depths=100 * DEPTHS).replace("m (meter)", "cm"),
        gef(depths=[0, *DEPTHS, 1], qc=[-999999, *QC, 999999], u2=[0, *U2, 0]),
        gef(depths=[0, *DEPTHS], qc=[7, *QC], u2=[0, *U2], more="#MEASUREMENTVAR= 13, 0.02, m\n"),
        gef(more="#COLUMNTEXT= 1, aan\n").replace(";!", ";klei;!"),
    ],
    ids=range(11),
)
def test_a_gef_as_rigs_write_it(tmp_path, content):
    found = only(tmp_path, "a.gef", content)
    assert np.array([found.depths, found.values["qc"]]) == pytest.approx(np.array([DEPTHS, QC]))
    assert not found.warnings


def test_the_depth_that_is_corrected_for_leaning_is_used(tmp_path):
    depths = np.where(np.arange(30) == 7, -9, 0.9 * DEPTHS)
    content = gef(u2=depths, more="#COLUMNVOID= 1, -9\n").replace(
        "MPa, waterspanning, 6", "m, d, 11"
    )
    assert only(tmp_path, "a.gef", content).depths == pytest.approx(0.9 * DEPTHS)
    leaning = gef(u2=0 * U2 + 20).replace("MPa, waterspanning, 6", "deg, i, 8")
    assert "6% too great" in only(tmp_path, "a.gef", leaning).warnings[0]


@pytest.mark.parametrize(
    "name, content, said",
    [
        ("a.gef", GEF.replace("0.002;0.02;", "0.02;"), "a.gef: line 15 has 2 values"),
        ("a.gef", GEF.replace("0.002;0.02;", "0.002;0,02;"), "line 15 has '0,02' for its length"),
        ("a.gef", GEF.replace("3, MPa", "3, kN"), "qc is in 'kN'"),
        ("a.gef", GEF.replace("#EOH=", ""), "no line #EOH"),
        ("a.gef", gef(more="#REPORTCODE= GEF-BORE-Report\n"), "borehole's log"),
        ("a.xml", "<html></html>", "root 'html'"),
        ("a.xml", WRITERS[".xml"]()[:-30], "not whole XML"),
        ("a.ags", '"**PROJ"\n"*PROJ_ID"\n"1"\n', "0 locations"),
        ("a.ags", ags().replace('"S1","0.04",', '"S1",'), "line 15, in the group SCPT"),
        ("a.ags", ags().replace('"MN/m2"', '""'), "SCPT_RES has no unit"),
        ("a.csv", table(["A", "B"]).replace("name,x", "a,b"), "row 32 goes back"),
        ("a.csv", table().replace(",0.04,", ",-9999,"), "row 3 has -9999 as its level or depth"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, name, content, said):
    with pytest.raises(rf.InputError, match=said):
        rf.read_soundings(written(tmp_path, name, content))


def test_vanes_and_laboratory_strengths_among_untidy_descriptions(tmp_path):
    vanes = [["S1", 1, 30], ["S1", 2, ">130"], ["S1", 3, ""], ["S1", 4, 42]]
    tests = [["S1", 5, "", 0.05]]
    content = "".join([
        ags().replace('"dry"', '"a 6" pipe,\r\nwhich "leaks""'),
        ags_group("IVAN", "LOCA_ID IVAN_DPTH IVAN_IVAN", ["", "m", "kPa"], vanes),
        ags_group("TRIT", "LOCA_ID SAMP_TOP SPEC_DPTH TRIT_CU", ["", *"mm", "MPa"], tests),
        ags_group("LNMC", "LOCA_ID SAMP_TOP LNMC_MC", ["", "m", "%"], [["S1", 6, 61]]),
    ])  # fmt: skip
    path = written(tmp_path, "a.ags", content)
    found = {
        value: rf.Measurements(file=path, value=value).readings[:, 1:3].tolist()
        for value in ("ivan_ivan", "TRIT_CU", "LNMC_MC")
    }
    assert list(found.values()) == [[[-2.5, 30], [-5.5, 42]], [[-6.5, 50]], [[-7.5, 61]]]
    assert "'>130' in line 50" in rf.read_soundings(path).warnings[0]
    with pytest.raises(rf.InputError, match=r"no 'su'.* IVAN_IVAN, TRIT_CU, qc, u2"):
        rf.Measurements(file=path, value="su")


@pytest.mark.parametrize("marker", ["9999", "-999.25", "-99", "999.999", "1e30"])
def test_a_void_marker_is_left_out_and_its_row_is_given(tmp_path, marker):
    found = only(tmp_path, "a.csv", table().replace(f",{QC[1]},", f",{marker},"), value="qc")
    assert np.flatnonzero(np.isnan(found.values["qc"])).tolist() == [1]
    assert found.warnings[0].endswith("in row 3.")


def test_999_among_such_values_is_a_reading(tmp_path):
    found = only(tmp_path, "a.csv", table(qc=[999, *(900 * QC[1:])]), value="qc")
    assert found.values["qc"][0] == 999 and not found.warnings


def test_positions_come_from_a_second_table_or_sheet(tmp_path):
    readings = [["CPT", "Depth", "su"], ["A 1", 1, 30], [None, 2, 31], ["b", 1, 40]]
    places = [
        ["Name", "Easting", "Northing", "Ground level"],
        ["B", 103, 204, 7],
        ["A1", 100, 200, 5],
    ]
    book = openpyxl.Workbook()
    for sheet, rows in (book.active, readings), (book.create_sheet("where"), places):
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "site.xlsx")
    texts = [
        "\n".join(",".join(str(c or "") for c in row) for row in t) for t in (readings, places)
    ]
    (tmp_path / "each").mkdir()
    written(tmp_path / "each", "A1.csv", "depth,su\n1,30\n2,31")
    written(tmp_path / "each", "b.csv", "depth,su\n1,40")
    positions = written(tmp_path / "each", "where.csv", texts[1])
    for files in (
        {"file": tmp_path / "site.xlsx", "positions_sheet": "where"},
        {"file": written(tmp_path, "all.csv", texts[0]), "positions": positions},
        {"file": tmp_path / "each", "positions": positions},
        {"file": tmp_path / "each" / "*.csv", "positions": positions},
    ):
        found = rf.Measurements(**files, value="su", line=[(100, 200), (100, 300)], chainage=10)
        assert found.readings[:, :3].tolist() == [[10, 4, 30], [10, 3, 31], [14, 6, 40]]
        assert found.offsets.tolist() == [0, 0, -3]  # to the right, looking along the line
    with pytest.raises(rf.InputError, match="positions: there is no position for A 1, b"):
        rf.Measurements(file=tmp_path / "all.csv", value="su")
    with pytest.raises(rf.InputError, match="no position for 'b'"):
        rf.Measurements(
            file=tmp_path / "all.csv",
            value="su",
            positions=written(tmp_path, "p.csv", "name,x\nA1,3"),
        )


def test_a_folder_is_listed_with_each_test_once_and_drawn(tmp_path, capsys):
    for suffix in ".gef", ".xml":
        written(tmp_path, f"one{suffix}", WRITERS[suffix]())
    written(tmp_path, "two.gef", gef("$x_", (1003.5, 2004.25, 0), DEPTHS[:9], QC[:9], U2[:9]))
    written(tmp_path, "report.pdf", "")
    line = ["--line", "1000.5", "2000.25", "1010.5", "2000.25"]
    assert (
        main(["soundings", str(tmp_path), *line, "--json", "--plot", str(tmp_path / "a.png")]) == 0
    )
    found = json.loads(capsys.readouterr().out)
    facts = [
        [one[key] for key in ("name", "readings", "chainage", "offset")]
        for one in found["soundings"]
    ]
    assert facts == [["S1", 30, 0, 0], ["$x_", 9, 3, 4]] and (tmp_path / "a.png").exists()
    assert "report.pdf" in found["notes"][0] and "also in one.xml" in found["notes"][1]


def test_no_name_in_the_plan_is_printed_over_another(tmp_path):
    rows = [f"CPT00000006304{i},{x},1,30" for i, x in enumerate([0, 0, 1, 2, 3, 3, 500])]
    path = written(tmp_path, "a.csv", "\n".join(["name,x,depth,su", *rows]))
    figure = rf.read_soundings(path).plot()
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[-1].texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 7


def test_undrained_strength_is_the_corrected_net_resistance_over_the_cone_factor(tmp_path):
    cone = {"factor": 14, "unit_weight": 18, "below": [(-1.9, 12)], "surcharge": 10}
    stress = 10 + 18 * np.minimum(DEPTHS, 0.4) + 12 * np.maximum(DEPTHS - 0.4, 0)
    expected = (1000 * (QC + 0.2 * U2) - stress) / 14
    corrected = gef(u2=QC + 0.2 * U2).replace("waterspanning, 6", "qt, 13")
    for name, content in ("a.gef", GEF), ("b.gef", corrected), ("a.ags", ags()):
        found = rf.Measurements(file=written(tmp_path, name, content), cone=cone)
        assert found.readings[:, 2] == pytest.approx(expected)
    bare = written(tmp_path, "a.csv", table().replace(" (MPa)", ""))
    cone = {"factor": 14, "unit_weight": 18, "pore_pressure": "u2"}
    with pytest.raises(rf.InputError, match=r"cone.unit: qc of S1 has no unit"):
        rf.Measurements(file=bare, cone=cone)
    with pytest.raises(rf.InputError, match=r"cone.area_ratio: missing"):
        rf.Measurements(file=bare, cone=cone | {"unit": "MPa"})
    found = rf.Measurements(file=bare, cone=cone | {"unit": "MPa", "area_ratio": 0.6})
    assert found.readings[:, 2] == pytest.approx((1000 * (QC + 0.4 * U2) - 18 * DEPTHS) / 14)


@dataclass
class OwnReader:
    file_suffixes = (".gef", ".own")

    def read_soundings(self, path, columns):
        return [Sounding("own", 1, 2, 3, depths=[1, 2], values={"su": [10, 20]}, on_section=True)]


def test_a_users_reader_is_used_and_wins_a_suffix(tmp_path, monkeypatch):
    monkeypatch.setattr(installed(), "claims", installed().claims)
    rf.register("reader", "own", OwnReader)
    for name in "a.own", "a.gef":
        found = rf.Measurements(file=written(tmp_path, name, GEF))
        assert found.readings.tolist() == [[1, 2, 10, 1], [1, 1, 20, 2]]


def test_equal_readings_down_a_leaning_hole_are_not_taken_for_copies(tmp_path):
    path = written(tmp_path, "a.csv", "name,x,level,value\nA,10.01,5,30\nA,10.02,4,30\n")
    assert len(rf.Measurements(file=path).readings) == 2


@pytest.mark.parametrize(
    "line, ground, said",
    [
        ([(0, 0), (60, 0)], 20, ""),
        ([(60, 0), (0, 0)], 20, "S1 starts at level 20.00 where the section's ground is 10.00"),
        ([(0, 0), (60, 0)], 18, "S1 starts at level 18.00"),
    ],
)
def test_a_backward_line_or_another_datum_brings_a_warning(tmp_path, line, ground, said):
    file = written(tmp_path, "a.gef", gef(place=(5, 1, ground), depths=25 * DEPTHS))
    measured = {"file": file, "line": line, "relative_error": 0.3, "outside": "skip"}
    study = slope(5, soil={"cohesion": lognormal(1, 0.4, measurements=measured)})
    warned = [one for one in run(study).warnings if "section's ground" in one]
    assert len(warned) == bool(said) and said in "".join(warned)
