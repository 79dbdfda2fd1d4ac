"""Tables as people save them."""

import numpy as np
import openpyxl
import pytest

import rfemkit as rf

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
        (b"", r"no column 'x'"),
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
