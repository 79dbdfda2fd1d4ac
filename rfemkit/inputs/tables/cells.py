"""A CSV, TSV or xlsx file as rows of cells."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rfemkit.core.errors import InputError, suggest
from rfemkit.inputs.paths import read_bytes

MAX_BYTES = 20_000_000
MAX_UNZIPPED = 200_000_000
MAX_CELLS = 20_000_000  # in a workbook, counting each row up to its last formatted cell
CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]

Row = tuple[int, list[Any]]
"""A row's number in the file, from 1, and its cells."""


class Sheet(NamedTuple):
    """One way to read the file: a worksheet, or text split at one delimiter.

    `fault` says why the rows cannot be trusted. `lines` is the text, if it was split at spaces.
    """

    name: str
    delimiter: str
    rows: list[Row]
    fault: str = ""
    lines: Sequence[str] = ()


def sheets_in(path: Path, wanted: str | None, names: Sequence[str]) -> Iterator[Sheet]:
    """`names` are the columns that will be looked for, which tell one code page from another."""
    data = read_bytes(path, MAX_BYTES)
    if data[:4] == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path.name} is in the old .xls format. Save it as .xlsx or CSV.")
    if data[:2] == b"PK":
        yield from _worksheets(path, data, wanted)
        return
    text = _decode(data, names)
    for delimiter in ",;\t|":
        yield _delimited(io.StringIO(text, None).readlines(), delimiter)
    lines = text.expandtabs().splitlines()
    rows = [(number, [word[0] for word in words_in(line)]) for number, line in enumerate(lines, 1)]
    yield Sheet("", " ", rows, lines=lines)


def words_in(line: str) -> list[re.Match[str]]:
    """The cells of a line that is split at spaces. Quotes, or a unit in brackets, do not split."""
    return list(re.finditer(r'"[^"]*"(?!\S)|\S+(?: [(\[][^()\[\]]*[)\]](?!\S))?', line))


def _delimited(lines: list[str], delimiter: str) -> Sheet:
    """A quoted cell may run over several lines, but not over lines that are readings themselves."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    read, fault = 0, ""
    try:
        for cells in reader:
            if not fault and any(
                _has_numbers(s, delimiter) for s in lines[read + 1 : reader.line_num]
            ):
                fault = _unclosed(len(rows) + 1)
            rows.append((len(rows) + 1, cells))
            read = reader.line_num
    except csv.Error:
        fault = fault or _unclosed(len(rows) + 1)
    return Sheet("", delimiter, rows, fault)


def _has_numbers(line: str, delimiter: str) -> bool:
    return sum(bool(re.fullmatch(r'[\s"+-]*[\d.,]+[\s"]*', c)) for c in line.split(delimiter)) >= 3


def _unclosed(row: int) -> str:
    return (
        f"row {row} opens a quote that it does not close, which swallows the rows after it. "
        "Close the quote, or remove it."
    )


def _decode(data: bytes, names: Sequence[str]) -> str:
    """Only the column names need the right encoding; digits are the same in all of them."""
    if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:200]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        words = [w for name in names for w in name.casefold().split() if not w.isascii()]
        for page in CODE_PAGES:
            if all(word in data[:100_000].decode(page, "replace").casefold() for word in words):
                return data.decode(page, "replace")
        return data.decode(CODE_PAGES[0], "replace")


def _worksheets(path: Path, data: bytes, wanted: str | None) -> list[Sheet]:
    """Workbooks are streamed, since the range in use may be vast though it holds almost nothing."""
    import openpyxl

    try:
        unzipped = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unzipped > MAX_UNZIPPED:
            raise ValueError(f"it unpacks to over {MAX_UNZIPPED // 10**6} MB")
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)
        )
        if wanted is not None and wanted not in values.sheetnames:
            raise InputError(f"there is no sheet {wanted!r}. {suggest(wanted, values.sheetnames)}")
        return [
            Sheet(sheet.title, "", list(_rows(sheet, formulas[sheet.title])))
            for sheet in (values.worksheets if wanted is None else [values[wanted]])
        ]
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"cannot read {path.name} as a workbook ({error}). Save it as CSV."
        ) from None


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    """A formula that was never calculated comes as its text, so that it is not taken for a gap."""
    values.reset_dimensions()
    formulas.reset_dimensions()
    seen = 0
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (cells, typed) in enumerate(pairs, 1):
        if (seen := seen + len(cells) + 1) > MAX_CELLS:
            raise ValueError(f"its rows span over {MAX_CELLS:,} cells")
        used = [index for index, text in enumerate(typed) if text is not None]
        if used:
            yield number, [
                text if cell.value is None and cell.data_type == "n" else cell.value
                for cell, text in zip(cells[: used[-1] + 1], typed, strict=False)
            ]  # fmt: skip
