"""The cells of a table, from delimited text, fixed-width text or a worksheet."""

import csv
import io
import re
import zipfile
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from rfemkit.experimental import suggest
from rfemkit.plugin import InputError, decode_text, read_bytes
from rfemkit_plugins.readers.text import check_limit

HEADER_WITHIN = 200  # rows
Span = tuple[int, int]
_HIDDEN = re.compile(rb"""<(?:\w+:)?row(?=[^<>]*\shidden=["'](?:1|true))[^<>]*\sr=["'](\d+)""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)""")
MAX_BYTES = 20_000_000
MAX_UNZIPPED = 200_000_000
MAX_CELLS = 20_000_000  # in a workbook, counting each row up to its last formatted cell
MAX_LINES = 1_000_000
MAX_PACKING = 100  # unpacked size over packed; a sheet of readings has about 10

Row = tuple[int, list[Any]]
"""A row's number in the file, from 1, and its cells."""


@lru_cache(maxsize=50_000)
def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+\u2212-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?", cell))


def words_in(line: str) -> list[re.Match[str]]:
    """The cells of a line that is split at spaces. Quotes, or a unit in brackets, do not split."""
    return list(re.finditer(r'"[^"]*"(?!\S)|\S+(?: [(\[][^()\[\]]*[)\]](?!\S))?', line))


def _split_lines(lines: Sequence[str]) -> list[list[str]]:
    """Each line's cells. Over aligned columns, a heading or a unit goes by its position."""
    rows: list[list[str]] = []
    headers: dict[str, list[str]] = {}
    covered, widest, count = 0, 0, 0  # by the readings below; `covered` has a bit for each place
    for index in reversed(range(len(lines))):
        words = words_in(line := lines[index])
        rows.append([word[0] for word in words])
        if len(words) > 1 and 2 * sum(map(is_number, rows[-1])) > len(words):
            for start, end in (word.span() for word in words if word.end() < 2000):
                covered |= (1 << end) - (1 << start)
            widest, count = max(widest, len(words)), count + 1
        elif index < HEADER_WITHIN and count > 1 and re.search(r"\S\s\s+\S", line):
            spans = [found.span() for found in re.finditer("1+", f"{covered:b}"[::-1])]
            if len(spans) == widest != len(words) and (cells := _over_columns(words, spans)):
                headers[line] = cells
    return [headers.get(line, row) for line, row in zip(lines, reversed(rows), strict=True)]


def _over_columns(words: Sequence[re.Match[str]], spans: Sequence[Span]) -> list[str] | None:
    """The text over each column; or None if that is unclear.

    Words that are one space apart are one heading, unless they are over different columns. A
    heading over no readings is dropped.
    """
    phrases: list[tuple[int | None, str]] = []
    for word, before in zip(words, [None, *words], strict=False):
        overlaps = [min(word.end(), end) - max(word.start(), start) for start, end in spans]
        column = overlaps.index(max(overlaps)) if max(overlaps) > 0 else None
        is_next = before is not None and word.start() == before.end() + 1
        if is_next and (column is None or phrases[-1][0] in (None, column)):
            own, text = phrases.pop()
            phrases.append((own if column is None else column, f"{text} {word[0]}"))
        else:
            phrases.append((column, word[0]))
    placed = [(column, text) for column, text in phrases if column is not None]
    cells = dict(placed)
    is_clear = len(cells) == len(placed) and len(cells) in (len(spans), len(words))
    if not is_clear or any(map(is_number, cells.values())):
        return None
    return [cells.get(column, "") for column in range(len(spans))]


class _SheetLayout:
    """The hidden rows and the merged cells of the worksheet with this XML."""

    def __init__(self, xml: bytes = b"") -> None:
        self.hidden = {int(row) for row in _HIDDEN.findall(xml)}
        self._merged: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for letters, top, bottom in _MERGED.findall(xml):
            from openpyxl.utils import column_index_from_string

            column = column_index_from_string(letters.decode()) - 1
            self._merged[column].append((int(top), int(bottom)))
        for ranges in self._merged.values():
            ranges.sort()

    def row_shown_at(self, row: int, column: int) -> int:
        """The row whose cell shows here: the top one, if the cell is merged down this column."""
        ranges = self._merged.get(column, [])
        index = bisect_right(ranges, row, key=lambda one: one[0]) - 1
        return ranges[index][0] if index >= 0 and row <= ranges[index][1] else row


class Sheet(NamedTuple):
    """One way to read the file: a worksheet, or text split at one delimiter.

    `fault` says why the rows cannot be trusted. `lines` is the text, if it was split at spaces.
    """

    name: str
    delimiter: str
    rows: list[Row]
    fault: str = ""
    lines: Sequence[str] = ()
    layout: _SheetLayout = _SheetLayout()


def sheets_in(path: Path, wanted: str | None, encoding: str | None) -> Iterator[Sheet]:
    data = read_bytes(path, MAX_BYTES)
    if data[:2] == b"PK":
        yield from _worksheets(data, wanted)
        return
    text = decode_text(data, encoding)
    check_limit(max(text.count("\n"), text.count("\r")), MAX_LINES, "lines", "Thin it.")
    for delimiter in [mark for mark in ",;\t|" if mark in text] or ",":
        yield _delimited(io.StringIO(text, None).readlines(), delimiter)
    lines = text.expandtabs().splitlines()
    yield Sheet("", " ", list(enumerate(_split_lines(lines), 1)), lines=lines)


def _delimited(lines: list[str], delimiter: str) -> Sheet:
    """A quoted cell may run over several lines, but not over lines that are readings themselves."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    fault = ""
    try:
        for cells in reader:
            quoted = [line for cell in cells if "\n" in cell for line in cell.split("\n")]
            if not fault and any(_has_numbers(line, delimiter) for line in quoted):
                fault = _unclosed(len(rows) + 1)
            rows.append((len(rows) + 1, cells))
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


def _worksheets(data: bytes, wanted: str | None) -> list[Sheet]:
    """Workbooks are streamed, since the range in use may be vast though it holds almost nothing."""
    import openpyxl

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        _check_archive(archive, len(data))
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
            for only in (True, False)
        )
        if wanted is not None and wanted not in values.sheetnames:
            message = f"there is no sheet {wanted!r}. {suggest(wanted, values.sheetnames)}"
            raise InputError(message, code="unknown_name")
        return [
            Sheet(
                sheet.title,
                "",
                list(_rows(sheet, formulas[sheet.title])),
                layout=_SheetLayout(archive.read(sheet._worksheet_path)),
            )
            for sheet in (values.worksheets if wanted is None else [values[wanted]])
        ]
    except InputError:
        raise
    except Exception as error:
        raise _not_a_workbook(error, "unreadable_file") from None


def _not_a_workbook(reason: object, code: Literal["too_large", "unreadable_file"]) -> InputError:
    return InputError(f"cannot read it as a workbook ({reason}). Save it as CSV.", code=code)


def _check_archive(archive: zipfile.ZipFile, size: int) -> None:
    """A small file can unpack, or expand its XML entities, to more than the memory."""
    entries = archive.infolist()
    limit = min(MAX_UNZIPPED, max(MAX_PACKING * size, MAX_BYTES // 4))
    if sum(entry.file_size for entry in entries) > limit:
        raise _not_a_workbook(f"it unpacks to over {limit // 10**6} MB", "too_large")
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError("it is a zip archive, and no workbook. Unpack it, and give the folder.")
    for entry in entries:
        is_xml = entry.filename.endswith((".xml", ".rels"))
        if is_xml and b"<!DOCTYPE" in archive.read(entry).replace(b"\0", b""):
            raise ValueError("it defines XML entities")


def _rows(values: Any, formulas: Any) -> Iterator[Row]:
    """A formula that was never calculated comes as its text, so that it is not taken for a gap."""
    values.reset_dimensions()
    formulas.reset_dimensions()
    seen = 0
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (cells, typed) in enumerate(pairs, 1):
        if (seen := seen + len(cells) + 1) > MAX_CELLS:
            raise _not_a_workbook(f"its rows span over {MAX_CELLS:,} cells", "too_large")
        used = [index for index, text in enumerate(typed) if text is not None]
        if used:
            yield number, [
                text if cell.value is None and cell.data_type == "n" else cell.value
                for cell, text in zip(cells[: used[-1] + 1], typed, strict=False)
            ]  # fmt: skip
