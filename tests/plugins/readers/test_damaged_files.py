"""A damaged or monstrous file gives a clear error: never a traceback, or rows lost in silence."""

import io
import tracemalloc
import zipfile

import ezdxf
import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfemkit as rf
from helpers.dat_files import LAYOUTS, dat
from helpers.site_files import DEPTHS, QC, U2, WRITERS, gef, written
from helpers.studies import EXAMPLES
from rfemkit.experimental import reader_for

JUNK = st.sampled_from([*'",;!#<>&\n\r\0 -.9e=\t', "nan", "1e999", "\u2028", "é", '","', ""])


@st.composite
def damaged(draw, text):
    """A few characters replaced, or the end cut off."""
    start = draw(st.integers(0, len(text)))
    if draw(st.integers(0, 9)) == 0:
        return text[:start]
    return text[:start] + draw(JUNK) + text[start + draw(st.integers(0, 3)) :]


def readings_in(found):
    """Each (depth, qc) that was read."""
    return [
        (round(depth, 9), round(qc, 9))
        for one in found.soundings
        if "qc" in one.values
        for depth, qc in zip(one.depths.tolist(), one.values["qc"].tolist(), strict=True)
        if not np.isnan(qc)
    ]


READINGS = list(zip(DEPTHS.tolist(), QC.tolist(), strict=True))


@pytest.mark.parametrize("suffix", WRITERS)
def test_whole_soundings_are_read_in_full(tmp_path, suffix):
    found = rf.read_soundings(written(tmp_path, f"a{suffix}", WRITERS[suffix]()))
    assert readings_in(found) == READINGS and not found.warnings and not found.notes
    assert found.soundings[0].values["u2"] == pytest.approx(U2)


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("row", [0, 17, 29])
def test_a_reading_that_is_no_number_is_refused_or_warned_of(tmp_path, suffix, row):
    text = WRITERS[suffix](qc=np.where(np.arange(len(QC)) == row, 7.777, QC))
    path = written(tmp_path, f"a{suffix}", text.replace("7.777", "7.?77"))
    try:
        found = rf.read_soundings(path, value="qc")
    except rf.InputError as error:
        assert "7.?77" in str(error)
    else:
        assert found.warnings and readings_in(found) == READINGS[:row] + READINGS[row + 1 :]


def check_soundings(path, whole, text):
    """Whether the file is read. If it is, no reading may be lost without a word."""
    try:
        found = rf.read_soundings(path)
        if not readings_in(found):  # its heading was damaged, so asking for it must be refused
            found = rf.read_soundings(path, value="qc")
    except rf.InputError:
        return False
    read = readings_in(found)
    if found.warnings or found.notes:
        assert read
    elif whole.startswith(text) and path.suffix in (".ags", ".csv"):  # they mark no end
        rows = len(QC) - whole[len(text) :].rstrip().count("\n") - 1  # those before the cut
        assert read[:rows] == READINGS[:rows]
    else:
        assert len(read) == len(QC)
        if found.soundings[0].units.get("qc") == "MPa" and max(qc for _, qc in read) > 1e-3:
            assert np.isin([qc for _, qc in read], QC).sum() >= len(QC) - 1  # but for a new unit
    return True


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("examples", [60, pytest.param(4000, marks=pytest.mark.long)])
def test_damaged_soundings(tmp_path, suffix, examples):
    whole, were_read = WRITERS[suffix](), set()

    @settings(max_examples=examples)
    @given(damaged(whole))
    def check(text):
        were_read.add(check_soundings(written(tmp_path, f"a{suffix}", text), whole, text))

    check()
    assert were_read == {True, False}


def input_and_facts(program):
    """A .dat file, and what its study must hold while certain of its lines are whole."""
    if program in ("rflow2d", "rdam2d"):
        return dat(program, mean="7", sd="2", theta="3 2"), [
            (["mean", "sd"], lambda s: s.materials["soil"].conductivity.distribution.mean == 7),
            (["sd", "theta"], lambda s: s.field.theta == (3, 2)),
        ]
    text = dat(program, ["c phi 0.5"], c="70 20 lognormal", phi="25 3 normal", theta="3 2")
    return text, [
        (["c"], lambda s: s.materials["soil"].cohesion.distribution.mean == 70),
        (["phi"], lambda s: s.materials["soil"].friction_angle.distribution.sd == 3),
        (["theta"], lambda s: s.field.theta == (3, 2)),
        (["c", "phi", "---"], lambda s: [x.rho for x in s.materials["soil"].correlations] == [0.5]),
    ]


@pytest.mark.parametrize("program", LAYOUTS)
def test_a_whole_input_of_the_rfem_programs_is_read_in_full(tmp_path, program):
    text, facts = input_and_facts(program)
    study = rf.load(written(tmp_path, "a.dat", text))
    assert all(holds(study) for _, holds in facts)


@pytest.mark.parametrize("rows", [["c phi 0.?5"], ["c ph? 0.5"], ["c phi"]])
def test_a_damaged_correlation_is_refused(tmp_path, rows):
    text = dat("rslope2d", rows, phi="25 3 normal")
    with pytest.raises(rf.InputError, match="a correlation is two of"):
        rf.load(written(tmp_path, "a.dat", text))


@pytest.mark.parametrize("examples", [60, pytest.param(3000, marks=pytest.mark.long)])
def test_damaged_inputs_of_the_rfem_programs(tmp_path, examples):
    were_read = set()

    @settings(max_examples=examples)
    @given(st.sampled_from(list(LAYOUTS)), st.data())
    def check(program, data):
        whole, facts = input_and_facts(program)
        text = data.draw(damaged(whole))
        try:
            study = rf.load(written(tmp_path, "a.dat", text))
        except rf.InputError:
            were_read.add(False)
            return
        were_read.add(True)
        for labels, holds in facts:
            lines = [line for line in whole.split("\n") if line.split(" ")[0] in labels]
            assert holds(study) or not all(f"\n{line}\n" in text for line in lines)

    check()
    assert were_read == {True, False}


DIKE = (EXAMPLES / "dike" / "section.dxf").read_text()
CORNERS = {
    "FILL": {(18, 0), (30, 5), (36, 5), (48, 0)},
    "CLAY": {(0, -8), (66, -8), (66, 0), (0, 0)},
    "PEAT": {(49, -2), (53, -1.2), (59, -1.5), (60, -2.4), (54, -2.9)},
    "SAND": {(0, -11), (66, -11), (66, -8), (0, -8)},
    "WATER": {(0, 0), (18, 0), (33, 1.5), (48, 0), (66, 0)},
}
TITLE_IS_IGNORED = ["These entities of the drawing are ignored: 1 TEXT."]


def drawn(folder, text):
    """Each line's layer and corners, and the notes."""
    path = written(folder, "a.dxf", text)
    layers, notes = reader_for(path, "read_drawing").read_drawing(path)
    lines = [(name, set(map(tuple, line.tolist()))) for name in layers for line in layers[name]]
    return lines, notes


def test_a_whole_drawing_is_read_in_full(tmp_path):
    assert drawn(tmp_path, DIKE) == (list(CORNERS.items()), TITLE_IS_IGNORED)


@pytest.mark.parametrize("index", range(len(CORNERS)))
def test_a_line_of_a_damaged_kind_is_named(tmp_path, index):
    parts = DIKE.split("POLYLINE")
    text = "POLYLINE".join(parts[: index + 1]) + "POLYLIME" + "POLYLINE".join(parts[index + 1 :])
    lines, notes = drawn(tmp_path, text)
    assert lines == [line for at, line in enumerate(CORNERS.items()) if at != index]
    assert "1 POLYLIME" in " ".join(notes)


@pytest.mark.parametrize("examples", [30, pytest.param(2000, marks=pytest.mark.long)])
def test_a_damaged_drawing_loses_no_line_in_silence(tmp_path, examples):
    """One damage may move a corner. It may lose one line, and only if a new note tells of it."""
    start, were_read = DIKE.index("ENTITIES") + 9, set()

    @settings(max_examples=examples)
    @given(damaged(DIKE[start:]))
    def check(text):
        try:
            lines, notes = drawn(tmp_path, DIKE[:start] + text)
        except rf.InputError:
            were_read.add(False)
            return
        were_read.add(True)
        assert sum(line in lines for line in CORNERS.items()) >= len(CORNERS) - 1
        if not set(notes) - set(TITLE_IS_IGNORED):
            for (_, found), corners in zip(lines, CORNERS.values(), strict=True):
                assert len(corners - found) <= 1

    check()
    assert were_read == {True, False}


def workbook(sheet_xml):
    plain, packed = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, sheet_xml if "sheet1" in name else old.read(name))
    return packed.getvalue()


def blocks_within_blocks():
    document, text = ezdxf.new("R12"), io.StringIO()
    block = document.blocks.new("A")
    for layout in block, block, document.modelspace():
        layout.add_blockref("A", (0, 0))
    document.write(text)
    return text.getvalue()


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
LAUGHS = f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e9;</a>'


@pytest.mark.parametrize(
    "name, content, said",
    [
        ("a.xml", lambda: LAUGHS, "DOCTYPE"),
        ("a.xml", lambda: LAUGHS.encode("utf-16"), "DOCTYPE"),
        ("a.xml", lambda: '<!DOCTYPE a [<!ENTITY e SYSTEM "other.txt">]><a>&e;</a>', "DOCTYPE"),
        ("a.xml", lambda: "<a>" * 10**6, "100,000 tags"),
        ("a.xlsx", lambda: workbook(LAUGHS), "XML entities"),
        ("a.xlsx", lambda: workbook("<c/>" * 5 * 10**6), "unpacks to over"),
        ("a.gef", lambda: gef() + "\n" * 10**6, "200,000 lines"),
        ("a.gef", lambda: b" " * 21 * 10**6, "limit of 20 MB"),
        ("a.gef", lambda: gef() + "1;" * 5 * 10**6, "line 45 has"),
        ("a.ags", lambda: '"GROUP"' + "\n" * 10**6, "500,000 lines"),
        ("a.csv", lambda: "\n" * 2 * 10**6, "1,000,000 lines"),
        ("a.dat", lambda: "x\n" * 10**4, "1,000 lines"),
        ("a.dxf", blocks_within_blocks, "blocks within each other"),
    ],
)
def test_a_monstrous_file_is_refused_in_little_memory(tmp_path, name, content, said):
    path = written(tmp_path, name, content())
    readers = {"a.dat": rf.load, "a.dxf": lambda p: reader_for(p, "read_drawing").read_drawing(p)}
    tracemalloc.start()
    try:
        with pytest.raises(rf.InputError, match=said):
            readers.get(name, rf.read_soundings)(path)
        assert tracemalloc.get_traced_memory()[1] < 70e6  # a reader's buffer is up to 50 MB
    finally:
        tracemalloc.stop()
