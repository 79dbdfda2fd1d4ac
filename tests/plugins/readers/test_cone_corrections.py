"""From a cone's columns to su: gaps, open water, leaning and repeated pushes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfemkit as rf
from helpers.site_files import DEPTHS, QC, ags, bro_xml, gef, only, table, written
from rfemkit.site_data.measurements import readings_of

CONE = {"factor": 15, "unit_weight": 16}
QT, U2 = (300 + 16 * DEPTHS) / 1000, 0.2 + 0.1 * DEPTHS  # su is 20
RATIO = "#MEASUREMENTVAR= 3, 0.7, -\n"


def gef_of(columns, more=""):
    """The columns are by quantity number, with NaN for a void."""
    units = {1: "m", 2: "MPa", 6: "MPa", 13: "MPa"}
    header = "".join(
        f"#COLUMNINFO= {i}, {units.get(key, 'deg')}, a, {key}\n#COLUMNVOID= {i}, -9999\n"
        for i, key in enumerate(columns, 1)
    )
    rows = np.nan_to_num(np.column_stack(list(columns.values())), nan=-9999).tolist()
    return f"#GEFID= 1\n{header}{more}#EOH=\n" + "\n".join(" ".join(map(str, r)) for r in rows)


def void(values, rows):
    return np.where(np.isin(np.arange(len(values)), list(rows)), np.nan, values)


def strengths(folder, content, name="a.gef", value=None, **cone):
    file = written(folder, name, content)
    return readings_of(rf.Measurements(file=file, cone=CONE | cone, **{"value": value or "qc"}))


ROWS = st.sets(st.integers(1, 29))


@given(ROWS, ROWS, st.sampled_from([RATIO, ""]), st.sampled_from([None, 0.7]), st.booleans())
def test_gaps_are_filled_or_left_out_and_never_uncorrected(
    tmp_path_factory, no_qt, no_u2, declared, ratio, asks_qt
):
    content = gef_of(
        {1: DEPTHS, 2: QT - 0.3 * U2, 6: void(U2, no_u2), 13: void(QT, no_qt)}, declared
    )
    folder = tmp_path_factory.mktemp("gaps")
    found = strengths(folder, content, value="qt" if asks_qt else "qc", area_ratio=ratio)
    assert found.table[:, 2] == pytest.approx(np.full(30 - len(no_qt & no_u2), 20))
    assert len(found.notes) == bool(no_qt & no_u2) and not found.warnings


def test_a_gap_in_a_tables_u2_is_left_out(tmp_path):
    content = table(qc=QT - 0.3 * U2, u2=void(U2, [4])).replace("nan", "")
    found = strengths(tmp_path, content, "a.csv", pore_pressure="u2", area_ratio=0.7)
    assert found.table[:, 2] == pytest.approx(np.full(29, 20))
    assert found.notes[0].endswith("left out: 1, from row 6.")


def test_a_file_with_only_qt_is_used_beside_one_with_only_qc(tmp_path):
    written(tmp_path, "a.gef", gef_of({1: DEPTHS, 13: QT}, "#XYID= 31000, 500, 900\n"))
    placed = RATIO + "#XYID= 31000, 510, 900\n"
    written(tmp_path, "b.gef", gef_of({1: DEPTHS, 2: QT - 0.3 * U2, 6: U2}, placed))
    assert rf.Measurements(file=tmp_path, cone=CONE).readings[:, 2] == pytest.approx([20] * 60)


def test_an_odd_unit_of_u2_refuses_su_and_not_qc(tmp_path):
    content = gef().replace("1, MPa", "1, V")
    assert only(tmp_path, "a.gef", content).values["qc"] == pytest.approx(QC)
    with pytest.raises(rf.InputError, match=r"a.gef: u2 is in 'V'"):
        strengths(tmp_path, content)


def under_water(suffix, depth, name="S1", x=500):
    """A cone that was zeroed above the water, in clay with su = 20."""
    given = {"place": (x, 900, -depth), "qc": QT + depth / 100, "u2": 0 * U2}
    if suffix == ".gef":
        return gef(name, **given, more=f"#MEASUREMENTVAR= 15, {100 * depth}, cm\n")
    if suffix == ".xml":
        water = f"</c:offset><c:waterDepth>{depth}</c:waterDepth>"
        return bro_xml(name, **given).replace("</c:offset>", water)
    return ags([name], **given).replace("LOCA_REM", "LOCA_WDEP").replace("dry", str(depth))


@pytest.mark.parametrize("suffix", [".gef", ".xml", ".ags"])
def test_declared_water_needs_a_surcharge(tmp_path, suffix):
    content, name = under_water(suffix, 6), f"a{suffix}"
    with pytest.raises(rf.InputError, match=r"cone.surcharge: missing. S1 .* under 6 m of water"):
        strengths(tmp_path, content, name)
    for surcharge, su in (60, 20), ("water", 20), (0, 24):
        found = strengths(tmp_path, content, name, surcharge=surcharge)
        assert found.table[:, 2] == pytest.approx(su)


def test_each_sounding_is_under_its_own_water(tmp_path):
    for depth, suffix in (0, ".gef"), (4, ".xml"), (9, ".ags"):
        written(tmp_path, f"a{suffix}", under_water(suffix, depth, f"S{depth}", 500 + depth))
    with pytest.raises(rf.InputError, match="got 40 for soundings under 0 to 9 m"):
        rf.Measurements(file=tmp_path, cone=CONE | {"surcharge": 40})
    found = rf.Measurements(file=tmp_path, cone=CONE | {"surcharge": "water"})
    assert found.readings[:, 2] == pytest.approx([20] * 90)


def test_a_bed_with_no_depth_of_water_needs_a_number(tmp_path):
    content = gef(more="#MEASUREMENTTEXT= 9, waterbodem, vast vlak\n")
    for surcharge, said in (None, "pushed under water"), ("water", "gives no depth of water"):
        with pytest.raises(rf.InputError, match=said):
            strengths(tmp_path, content, surcharge=surcharge)


@pytest.mark.parametrize("quantities", [(9, 10), (21, 22)])
def test_two_components_of_inclination_give_the_depth(tmp_path, quantities):
    """The cone runs along (1, -2, 6), so it goes down by 6 in each sqrt(41)."""
    angles = np.degrees(np.arctan([1 / 6, -2 / 6]))
    leaning = {key: np.full(30, angle) for key, angle in zip(quantities, angles, strict=True)}
    found = only(tmp_path, "a.gef", gef_of({1: DEPTHS, 2: QC} | leaning))
    assert found.depths == pytest.approx(DEPTHS * 6 / 41**0.5, abs=1e-4)


def test_a_cone_that_curves_along_a_circle(tmp_path):
    lengths = 20 * DEPTHS
    content = gef_of({1: lengths, 2: QC, 8: np.degrees(lengths / 30)})
    assert only(tmp_path, "a.gef", content).depths == pytest.approx(
        30 * np.sin(lengths / 30), abs=1e-3
    )


@pytest.mark.parametrize("cell", [11, 12, 13, 14, 15])
def test_each_inclination_of_bro_gives_the_depth(tmp_path, cell):
    row = ["-999999"] * 25
    row[0], row[3], row[cell] = "10", "0.5", "25"
    start, end = bro_xml().split("<c:cptResult><c:values>")
    content = f"{start}<c:cptResult><c:values>{','.join(row)};{end[end.index('<') :]}"
    assert only(tmp_path, "a.xml", content).depths == pytest.approx([9.0631], abs=1e-4)


def test_two_cones_at_one_position_are_not_interleaved(tmp_path):
    written(tmp_path, "a.gef", gef("A", depths=DEPTHS[:20] + 0.01, qc=2 * QC[:20], u2=U2[:20]))
    written(tmp_path, "b.gef", gef("B"))
    assert rf.Measurements(file=tmp_path).readings[:, 2] == pytest.approx(QC)
    again = table() + table(qc=2 * QC).partition("\n")[2]
    found = rf.Measurements(file=written(tmp_path, "a.csv", again), value="qc")
    assert found.readings[:, 2] == pytest.approx(QC)
