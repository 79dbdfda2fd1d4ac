"""Tables as people save them."""

import tracemalloc

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rfemkit as rf
from rfemkit_plugins.readers.table.cells import MAX_BYTES

CLEAN = "name,x,level,su\nA,10,19.5,34.25\nA,10,-0.5,28\nB,1200.5,18,7.5\n"
EXPECTED = [[10, 19.5, 34.25], [10, -0.5, 28], [1200.5, 18, 7.5]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content, **options):
    (folder / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return rf.Measurements(
        file=folder / "table.csv", **{"y": "level", "value": "su", **options}
    ).readings


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        EUROPEAN,
        EUROPEAN.replace("1200,5", "1.200,5"),
        EUROPEAN.replace("1200,5", "1\u00a0200,5").replace("-", "\u2212"),
        CLEAN.replace("1200.5", '"1,200.5"').replace("34.25", "3.425E+01"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", "   "),
        CLEAN + "Total,1220.5,37,69.75\nAverage:,,,23.25\n",
        CLEAN.replace("\n", "\r").encode("utf-8-sig"),
        ("Sørli cutting, 2024;;\n\n" + EUROPEAN).encode("cp1252"),
        CLEAN.replace("x,level,su", "X (m), LEVEL [m] ,Su (kPa)"),
        CLEAN.replace("su\n", "su\n,m,m,kN/m2\n,,,\n") + "\nChecked on 2024-03-01\n",
        CLEAN.replace("B,", "A,10,5,\nA,10,4,n/a\nA,10,3,-\nname,x,level,su\nB,"),
    ],
    ids=repr,
)
def test_an_ordinary_file_reads_as_the_clean_one(tmp_path, content):
    assert read(tmp_path, content)[:, :3].tolist() == EXPECTED


@pytest.mark.parametrize(
    "content, said",
    [
        (CLEAN.replace("su", "s_u"), r"no column 'su'. Did you mean 's_u'"),
        (CLEAN.replace("name", "SU"), r"row 1 has 2 columns named 'su'"),
        (CLEAN.replace("28", "<5"), r"row 3 has '<5' under 'su'"),
        (CLEAN.replace("A,10,-0.5", "A,,-0.5"), r"row 3 is empty under 'x'"),
        (CLEAN.replace("A,10,-0.5,28", "A,10 m,2 m,28 kPa"), r"row 3 has '10 m'"),
        (CLEAN.replace("34.25", "34,25"), r"row 2 has more cells than the header"),
        (EUROPEAN.replace("7,5", "7.5"), r"row 2 has 19,5 and row 4 has 7.5"),
        ("x;level;su\n1;2;1,250\n", r"1,250, in row 2, may be for decimals or for thousands"),
        (
            CLEAN + "name,x,su,level\nC,1,2,3\n",
            r"row 5 starts a table with its columns in another order",
        ),
        ("x,level,su\n", r"has no numbers"),
        (b"", r"no column 'level'"),
        (b"PK broken", r"as a workbook"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_an_ambiguous_file_is_refused_with_the_cause_and_the_row(tmp_path, content, said):
    with pytest.raises(rf.InputError, match=said):
        read(tmp_path, content)


def test_the_decimal_mark_can_be_given(tmp_path):
    assert [read(tmp_path, "x;level;su\n1;2;1,250\n", decimal=mark)[0, 2] for mark in ",."] == [
        1.25,
        1250,
    ]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "site.xlsx"
    book.active.append(["Notes"])
    for row in [
        ["Title"],
        [],
        ["x", "Level", "su"],
        EXPECTED[0],
        ["10", "-0.5", " 28 "],
        [3, 4, None],
        EXPECTED[2],
    ]:
        (book["vanes"] if "vanes" in book else book.create_sheet("vanes")).append(row)
    book.save(path)
    columns = {"file": path, "y": "level", "value": "su"}
    assert np.array_equal(
        rf.Measurements(**columns).readings, np.column_stack([EXPECTED, [4, 5, 7]])
    )
    book.copy_worksheet(book["vanes"])["C4"] = "=2*17"
    book.save(path)
    with pytest.raises(rf.InputError, match="Give sheet"):
        rf.Measurements(**columns)
    with pytest.raises(rf.InputError, match=r"row 4 has '=2\*17'"):
        rf.Measurements(**columns, sheet="vanes Copy")


NOTED = "x,level,su,note\n10,19.5,34.25,ok\n10,-0.5,28,{}\n1200.5,18,7.5,{}\n"
SPACED = "x       level  su     qc\n10      19.5   34.25  1.5\n10      -0.5   28     1.6\n"


@pytest.mark.parametrize(
    "content",
    [
        NOTED.format('"soft,\nand grey"', '"last'),
        NOTED.format("soft and grey", "").replace(",", " "),
        CLEAN.replace("A,", "SD,"),
        CLEAN.replace("B,", "max,").replace("A,10,-0.5", "max,10,-0.5"),
        CLEAN + "SD,687.3,11.1,13.99\nMax,1200.5,19.5,34.25\n",
        CLEAN.replace("x,level,su", "x (m),level [m],su (kPa)").replace(",", " "),
        SPACED + "10      4             1.7\n1200.5  18     7.5\n",
    ],
    ids=repr,
)
def test_no_reading_is_lost_or_taken_from_another_column(tmp_path, content):
    assert read(tmp_path, content)[:, :3].tolist() == EXPECTED


@pytest.mark.parametrize(
    "content, said",
    [
        (NOTED.format('"soft', "ok"), "row 3 opens a quote"),
        (NOTED.format('"soft', 'core of 6"'), "row 3 opens a quote"),
        (NOTED.format('"soft', "ok") + "1,2,3,ok\n" * 20_000, "row 3 opens a quote"),
        ("x level su qc\n5 10 40 1.5\n5 9  1.6\n5 8 42 1.7\n", "row 3 has 3 cells"),
        ("name x level su\nA 5 10 40\nCPT 2 5 9 41\n", "row 3 has 5 cells"),
        ("name x level su\nA 5 10 40\n5 9 41\n", "row 3 has 3 cells"),
        ("hole id x level su qc\nA 5 10 40 1.5\n", "row 2 has 5 cells"),
        (CLEAN + "SD,3,4,50\n", "row 5 is labelled 'sd'"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_rows_that_could_be_misread_are_refused(tmp_path, content, said):
    with pytest.raises(rf.InputError, match=said):
        read(tmp_path, content)


@given(st.lists(st.tuples(*[st.integers(1, 998) | st.none()] * 2), min_size=1, max_size=8))
def test_blanks_between_spaces_never_shift_a_column(tmp_path_factory, rows):
    """The readings stay below 999, which is a marker for no reading."""
    rows = [(1, 2), *rows]
    lines = [f"7 {i} {su or ''} {qc or ''}" for i, (su, qc) in enumerate(rows)]
    try:
        found = read(tmp_path_factory.mktemp("spaced"), "\n".join(["x level su qc", *lines]))
    except rf.InputError:
        assert any(None in row for row in rows)
    else:
        assert found[:, 1:3].tolist() == [[i, su] for i, (su, _) in enumerate(rows) if su]


@pytest.mark.parametrize(
    "name, page", [("głębokość", "cp1250"), ("отметка", "cp1251"), ("標高", "cp932")]
)
def test_column_names_in_other_code_pages(tmp_path, name, page):
    assert (
        read(tmp_path, CLEAN.replace("level", name).encode(page), y=name)[:, :3].tolist()
        == EXPECTED
    )


def test_a_formatted_cell_in_the_far_corner_costs_little_memory(tmp_path):
    book = openpyxl.Workbook()
    for row in [["x", "level", "su"], *EXPECTED]:
        book.active.append(row)
    book.active["XFD100000"].number_format = "0.00"
    book.save(tmp_path / "site.xlsx")
    tracemalloc.start()
    found = rf.Measurements(file=tmp_path / "site.xlsx", y="level", value="su").readings
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found[:, :3].tolist() == EXPECTED and peak - MAX_BYTES < 5e6  # less the read buffer


BARE = "0,0.5173,10.8\n0.02,0.5195,8.7\n0.04,0.5513,10\n"


@pytest.mark.parametrize(
    "content",
    [
        BARE,
        BARE.replace(",", "\t"),
        BARE.replace(",", ", "),
        BARE.replace(",", "  "),
        BARE.replace(",", "\t\t"),
        BARE.replace(",", ";").replace(".", ","),
        BARE.replace(",", " ").replace(".", ","),
        "CPT 7, 2024\n\n" + BARE,
        "z,qc,fs\nm,MPa,kPa\n" + BARE,
        BARE.replace("10.8", "1\u00a0010.8"),
    ],
    ids=repr,
)
def test_columns_by_number_lose_no_row(tmp_path, content):
    found = read(tmp_path, content, y=None, depth=1, value="2")
    assert found[:, 1:3].tolist() == [[0, 0.5173], [0.02, 0.5195], [0.04, 0.5513]]


def test_numbers_and_headings_may_be_mixed_and_a_heading_wins(tmp_path):
    assert read(tmp_path, CLEAN, value=4)[:, :3].tolist() == EXPECTED
    assert read(tmp_path, CLEAN.replace("su", "2"), value="2")[:, :3].tolist() == EXPECTED
    bare = CLEAN.partition("\n")[2]
    assert read(tmp_path, bare, name=1, x=2, y=3, value=4)[:, :3].tolist() == EXPECTED


@pytest.mark.parametrize(
    "content, options, said",
    [
        (BARE, {}, "no header, so give its columns by number"),
        (BARE, {"y": "0", "value": "0.5173"}, "no header, so give its columns by number"),
        (BARE.replace("0,", "n/a,", 1), {"y": 1, "value": 2}, "row 1 has 'n/a'"),
        (BARE, {"y": 1, "value": 4}, "no numbers in column 4"),
        (BARE.replace("0.5195", "0,5195"), {"y": 1, "value": 2}, "row 2 has more cells"),
        ("0 0.5 10\n0.02 9\n0.04 0.6 11\n", {"y": 1, "value": 2}, "row 2 has 2 cells"),
    ],
)
def test_a_table_with_no_header_is_never_misread(tmp_path, content, options, said):
    with pytest.raises(rf.InputError, match=said):
        read(tmp_path, content, **options)


FIXED = """\
  Rec    Depth   Cone res   Friction     Pore 2   Temp    Slope
             m        MPa        MPa        kPa             Deg
    1    0.000     0.3000                  11.0             1.5
    2    0.020     0.3100     0.0040       12.0             1.6
    3    0.040     0.3200     0.0050       13.0             1.7
"""


def test_fixed_width_columns_with_headings_of_two_words(tmp_path):
    (tmp_path / "a.asc").write_text(FIXED)
    (found,) = rf.read_soundings(tmp_path / "a.asc").soundings
    assert found.units == {"Cone res": "MPa", "Friction": "MPa", "Pore 2": "kPa", "Slope": "Deg"}
    assert found.values["Slope"].tolist() == [1.5, 1.6, 1.7]
    for value, expected in ("Pore 2", [11, 12, 13]), ("Friction", [0.004, 0.005]):
        assert read(tmp_path, FIXED, y="Depth", value=value)[:, 2].tolist() == expected
    pasted = FIXED.replace(" ", "\u00a0")
    assert read(tmp_path, pasted, y="Depth", value="Pore 2")[:, 2].tolist() == [11, 12, 13]


@pytest.mark.parametrize("suffix", [".asc", ".cpt", ""])
def test_a_folder_of_tables_is_read_whatever_their_suffix(tmp_path, suffix):
    for name in f"A{suffix}", f"B{suffix}", "report.pdf":
        (tmp_path / name).write_text("depth,qc\n1,0.5\n")
    assert [one.name for one in rf.read_soundings(tmp_path).soundings] == ["A", "B"]


def test_merged_positions_are_filled_and_hidden_rows_are_reported(tmp_path):
    book = openpyxl.Workbook()
    for row in [["x", "level", "su"], *EXPECTED, [1200.5, 17, None]]:
        book.active.append(row)
    for cells in "A2:A3", "C4:C5":
        book.active.merge_cells(cells)
    book.active.row_dimensions[3].hidden = True
    book.save(path := tmp_path / "site.xlsx")
    assert rf.Measurements(file=path, value="su").readings[:, :3].tolist() == EXPECTED
    assert "Hidden rows are read like the others: 1, from row 3" in str(rf.read_soundings(path))


def test_a_line_break_in_a_quoted_cell_before_the_numbers(tmp_path):
    text = 'note,x,level,su\n"soft,\ngrey",5,9,41\nfirm,5,8,47\n'
    assert read(tmp_path, text.encode(), y="level")[:, :3].tolist() == [[5, 9, 41], [5, 8, 47]]


def test_one_bad_cell_never_drops_its_column_in_silence(tmp_path):
    def listed(qc, fs):
        rows = [f"{d},{d + 1},0.1,2026-03-0{d},clay" for d in range(1, 6)]
        text = "\n".join(["depth,qc,fs,date,soil", *rows, f"6,{qc},{fs},2026-03-06,sand"])
        (tmp_path / "cone.csv").write_text(text)
        return rf.read_soundings(tmp_path / "cone.csv")

    assert not listed("7.77", "0.1").warnings
    with pytest.raises(rf.InputError, match=r"row 7.*7\.\?77"):
        listed("7.?77", "0.1")
    (warning,) = listed("7.77", "0.?1").warnings
    assert warning.code == "unreadable_quantity" and "fs is not read" in warning
