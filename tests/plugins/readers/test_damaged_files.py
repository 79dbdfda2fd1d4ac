"""A damaged or monstrous file gives a clear error: never a traceback, or rows lost in silence."""

import contextlib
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
from helpers.site_files import QC, WRITERS, gef, written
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


def check_soundings(folder, suffix, data):
    whole = WRITERS[suffix]()
    text = data.draw(damaged(whole))
    try:
        found = rf.read_soundings(written(folder, f"a{suffix}", text))
    except rf.InputError:
        return
    read = np.concatenate([[], *(one.values.get("qc", []) for one in found.soundings)])
    read = read[~np.isnan(read)]
    is_whole_start = whole.startswith(text) and suffix in (".ags", ".csv")  # they mark no end
    is_renamed = not len(read) and suffix in (".ags", ".csv")  # asking for qc is then refused
    assert len(read) == len(QC) or found.warnings or found.notes or is_whole_start or is_renamed
    if len(read) == len(QC) and not found.warnings and "MPa" in found.soundings[0].units.values():
        is_in_pascals = text.count("Pa") - text.count("MPa") > whole.count("Pa") - whole.count(
            "MPa"
        )
        scale = 1e6 if is_in_pascals and read.max() < 1e-3 else 1  # the damage made a valid unit
        assert np.isin(np.round(scale * read, 9), QC).sum() >= len(QC) - 1


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("examples", [60, pytest.param(4000, marks=pytest.mark.long)])
def test_damaged_soundings(tmp_path, suffix, examples):
    @settings(max_examples=examples)
    @given(st.data())
    def check(data):
        check_soundings(tmp_path, suffix, data)

    check()


@pytest.mark.parametrize("examples", [60, pytest.param(3000, marks=pytest.mark.long)])
def test_damaged_inputs_of_the_rfem_programs(tmp_path, examples):
    outcomes = set()

    @settings(max_examples=examples)
    @given(st.sampled_from(list(LAYOUTS)).flatmap(lambda name: damaged(dat(name, ["c phi 0.5"]))))
    def check(text):
        try:
            outcomes.add(type(rf.load(written(tmp_path, "a.dat", text))))
        except rf.InputError as error:
            outcomes.add(type(error))

    check()
    assert outcomes == {rf.Study, rf.InputError}


@pytest.mark.parametrize("examples", [30, pytest.param(2000, marks=pytest.mark.long)])
def test_a_damaged_drawing_loses_no_line_in_silence(tmp_path, examples):
    whole = (EXAMPLES / "dike" / "section.dxf").read_text()
    start = whole.index("ENTITIES") + 9

    @settings(max_examples=examples)
    @given(damaged(whole[start:]))
    def check(text):
        path = written(tmp_path, "a.dxf", whole[:start] + text)
        with contextlib.suppress(rf.InputError):
            layers, notes = reader_for(path, "read_drawing").read_drawing(path)
            assert sum(map(len, layers.values())) == 5 or notes != [
                "These entities of the drawing are ignored: 1 TEXT."
            ]

    check()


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
