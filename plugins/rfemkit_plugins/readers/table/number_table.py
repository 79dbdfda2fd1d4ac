"""Named columns of numbers, from a table as people save it."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from rfemkit.plugin import Floats, InputError, suggest
from rfemkit_plugins.readers.table.cells import Row, Sheet, sheets_in
from rfemkit_plugins.readers.table.spaced_rows import SpacedRows
from rfemkit_plugins.readers.table.summary_rows import LABEL, STATISTICS, are_readings
from rfemkit_plugins.readers.text import LARGEST

HEADER_WITHIN = 200  # rows
GAPS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_UNIT = re.compile(r" ?[(\[](.*)[)\]]$")
_STARTS_AS_NUMBER = re.compile(r"[\W_]*\d")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+(?:[{1}]\d*)?"
_PLAIN = r"[+-]?(?:\d+[{1}]?\d*|[{1}]\d+)(?:e[+-]?\d+)?"
_NUMBER = {
    mark: re.compile(f"{_PLAIN}|{_GROUPED}".format(other, mark)) for mark, other in (".,", ",.")
}


class MissingColumnError(InputError):
    """No row of the file has all the headings that are needed."""


class NumberTable:
    """The table that has a heading from each of the lists in `needed`."""

    def __init__(
        self, path: Path, needed: Sequence[Sequence[str]], sheet: str | None, decimal: str | None
    ) -> None:
        self._sheet, self._start = _find_header(path, needed, sheet)
        self._header, self._decimal = self._sheet.rows[self._start][1], decimal
        self._body = [
            (number, list(map(_tidy, row))) for number, row in self._sheet.rows[self._start + 1 :]
        ]
        self.gaps: dict[tuple[str, ...], list[int]] = {}  # the rows that each reading left out
        self._known: dict[tuple[str | None, ...], tuple[Floats, list[str]]] = {}

    def first_of(self, headings: Sequence[str]) -> str | None:
        return next((heading for heading in headings if _matches(self._header, heading)), None)

    def headings_but(self, used: Sequence[str]) -> list[str]:
        taken = {index for heading in used for index in _matches(self._header, heading)}
        cells = [cell for index, cell in enumerate(self._header[:50]) if index not in taken]
        return [_UNIT.sub("", str(cell).strip()) for cell in cells if _tidy(cell)]

    def doubts(self) -> list[str]:
        """A stray delimiter in the header would move every later heading to the wrong column."""
        width = max(index + 1 for index, cell in enumerate(self._header) if _tidy(cell))
        if self._sheet.delimiter in ("", " ") or any(len(row) >= width for _, row in self._body):
            return []
        return [
            f"The header has {width} cells, and no row has as many. Check that each heading is "
            "over its own column."
        ]

    def is_empty(self, heading: str) -> bool:
        column = self._column(heading)
        return all(_cell(row, column) in GAPS for _, row in self._body)

    def unit_of(self, heading: str) -> str:
        """What is in brackets after the heading, or else in a row of units under it."""
        column = self._column(heading)
        if found := _UNIT.search(str(self._header[column]).strip()):
            return found[1].strip()
        for _, row in self._sheet.rows[self._start + 1 : self._start + 2]:
            if column < len(row) and not any(_starts_as_number(_tidy(cell)) for cell in row):
                return str(row[column] or "").strip("()[] ")
        return ""

    def read(self, headings: Sequence[str], name: str | None = None) -> tuple[Floats, list[str]]:
        """Rows of these columns, then the row's number in the file; and each row's `name`.

        A gap in the last column drops its row. Titles, units, notes and totals are dropped too.
        """
        if (key := (*headings, name)) not in self._known:
            self._known[key] = self._read(headings, name)
        return self._known[key]

    def _read(self, headings: Sequence[str], name: str | None) -> tuple[Floats, list[str]]:
        columns = [self._column(heading) for heading in headings]
        if len(set(columns)) < len(columns):
            raise InputError(f"got the columns {list(headings)}; name different ones.")
        found = list(_rows_of_numbers(self._sheet, self._start, self._body, columns, headings))
        rows = [(number, [_cell(row, c) for c in columns]) for _, (number, row) in found]
        self.gaps[tuple(headings)] = [number for number, cells in rows if cells[-1] in GAPS]
        readings = [index for index, (_, cells) in enumerate(rows) if cells[-1] not in GAPS]
        if not (rows := [rows[index] for index in readings]):
            raise InputError(
                f"it has no numbers under {', '.join(headings)}. Check the column names."
            )
        mark = self._decimal or _decimal_mark(rows, self._sheet.delimiter)
        numbers = np.array([[*_numbers(row, mark, headings), row[0]] for row in rows])
        kept = are_readings([found[index][0] for index in readings], numbers)
        names = self._names([row for _, row in found], name)
        return numbers[kept], [names[index] for index in np.array(readings)[kept].tolist()]

    def _names(self, rows: list[Row], heading: str | None) -> list[str]:
        """A blank name is that of the row above, as under a merged cell."""
        if heading is None:
            return [""] * len(rows)
        column, written = self._column(heading), dict(self._sheet.rows)
        names, as_written = [""], dict[object, str]()
        for number, row in rows:
            if (cell := _cell(row, column)) != "" and cell not in as_written:
                own = next((one for one in written[number] if _tidy(one) == cell), cell)
                as_written[cell] = str(own).strip()
            names.append(as_written.get(cell, names[-1]))
        return names[1:]

    def _column(self, heading: str) -> int:
        places = _matches(self._header, heading)
        if len(places) > 1:
            raise InputError(
                f"row {self._sheet.rows[self._start][0]} has {len(places)} columns named "
                f"{heading!r}. Rename all but one."
            )
        return places[0]


def _cell(row: list[Any], column: int) -> Any:
    return row[column] if column < len(row) else ""


@lru_cache(maxsize=50_000)
def _starts_as_number(cell: Any) -> bool:
    return bool(_STARTS_AS_NUMBER.match(str(cell)))


def _rows_of_numbers(
    table: Sheet, start: int, body: list[Row], columns: list[int], names: Sequence[str]
) -> Iterator[tuple[str, Row]]:
    """Each row that has a number in these columns, after its first cell."""
    header = [_tidy(cell) for cell in table.rows[start][1]]
    lines = table.lines
    spaced = SpacedRows(lines[start], lines[start + 1 :], columns) if lines else None

    labels = [str(next((cell for cell in row if cell != ""), "")) for _, row in body]
    counts = Counter(labels)
    for (number, row), label in zip(body, labels, strict=True):
        numeric = [_starts_as_number(_cell(row, column)) for column in columns]
        could_be_reading = label in STATISTICS and (
            all(numeric) or sum(numeric) > 1 < counts[label]
        )
        if row[: len(header)] == header or not any(numeric):
            _check_not_a_new_header(row, header, names, number)
        elif LABEL.fullmatch(label) and not could_be_reading:
            continue
        elif table.delimiter and not spaced and any(row[len(header) :]):
            raise InputError(
                f"row {number} has more cells than the header. If its decimal mark is also its "
                "delimiter, save it with semicolons."
            )
        else:
            row = (
                [_tidy(cell) for cell in spaced.cells(number, lines[number - 1])] if spaced else row
            )
            yield label, (number, row)


@lru_cache(maxsize=50_000, typed=True)
def _tidy(cell: Any) -> Any:
    """Text in one form, whatever its case, spacing and kind of minus sign. Numbers stay numbers."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell))
    text = (
        text.replace("\u2212", "-")
        .replace("\u2019", "'")
        .replace("\ufeff", "")
        .replace("\u200b", "")
    )
    return " ".join(text.casefold().split())


def _matches(row: list[Any], name: str) -> list[int]:
    """Columns of this name; failing that, of this name followed by a unit in brackets."""
    cells, name = [str(_tidy(cell)) for cell in row], _tidy(name)
    bare = [_UNIT.sub("", cell[:200]) for cell in cells]
    return [i for i, cell in enumerate(cells) if cell == name] or [
        i for i, cell in enumerate(bare) if cell == name
    ]


def _find_header(
    path: Path, needed: Sequence[Sequence[str]], sheet: str | None
) -> tuple[Sheet, int]:
    """The sheet, or the first way of splitting the text, that has the headings; and their row."""
    found: list[tuple[Sheet, int]] = []
    nearest: tuple[tuple[int, int], list[Any]] = (-1, 0), []
    faults = []
    for table in sheets_in(path, sheet, [name for choices in needed for name in choices]):
        faults += [table.fault] * bool(table.fault)
        for start, (_, row) in enumerate(table.rows[:HEADER_WITHIN]):
            has = [any(_matches(row, name) for name in choices) for choices in needed]
            if all(has):
                found.append((table, start))
                break
            score = sum(has), sum(str(cell).strip()[:1].isalpha() for cell in row if cell)
            nearest = (score, row) if score > nearest[0] else nearest
        if found and table.delimiter:
            break
    if fault := found[0][0].fault if found else next(iter(faults), ""):
        raise InputError(fault)
    if not found:
        missing = next(c for c in needed if not any(_matches(nearest[1], name) for name in c))
        offered = [str(cell).strip()[:40] for cell in nearest[1][:50] if cell]
        names = " or ".join(map(repr, missing[:3]))
        raise MissingColumnError(f"it has no column {names}. {suggest(missing[0], offered)}")
    if len(titles := {table.name for table, _ in found}) > 1:
        raise InputError(
            f"the sheets {', '.join(sorted(titles))} all have these columns. Give sheet."
        )
    return found[0]


def _check_not_a_new_header(
    row: list[Any], header: list[Any], names: Sequence[str], number: int
) -> None:
    if any(_matches(row, name) not in ([], _matches(header, name)) for name in names) and any(
        row[1:]
    ):
        raise InputError(
            f"row {number} starts a table with its columns in another order. Join the tables."
        )


def _decimal_mark(rows: list[Row], delimiter: str) -> str:
    """The one mark under which every cell is a number, such as 0,5 or 1.234,5 settles."""
    needs: dict[str, tuple[int, str]] = {}
    unclear, seen = None, set()
    for number, cells in rows:
        for cell in (one for one in cells if one not in seen):
            seen.add(cell)
            marks = [
                mark for mark in ".," if isinstance(cell, str) and _NUMBER[mark].fullmatch(cell)
            ]
            if len(marks) == 1:
                needs.setdefault(marks[0], (number, cell))
            elif marks and re.search("[.,]", cell):
                unclear = unclear or (number, cell)
    if len(needs) == 2:
        (first, a), (second, b) = needs.values()
        raise InputError(f"row {first} has {a} and row {second} has {b}. Use one decimal mark.")
    if needs or unclear is None:
        return next(iter(needs), ".")
    if "." in unclear[1] and delimiter != ";":
        return "."
    raise InputError(
        f"the mark in {unclear[1]}, in row {unclear[0]}, may be for decimals or for thousands. "
        'Give decimal = "." or ",".'
    )


def _numbers(row: Row, mark: str, names: Sequence[str]) -> list[float]:
    numbers = [_as_number(cell, mark) if isinstance(cell, str) else cell for cell in row[1]]
    for number, cell, name in zip(numbers, row[1], names, strict=True):
        if not abs(number) < LARGEST:
            has = f"has {cell!r}" if cell else "is empty"
            raise InputError(
                f"row {row[0]} {has} under {name!r}. Put a plain number there, or remove the row."
            )
    return numbers


@lru_cache(maxsize=50_000)
def _as_number(cell: str, mark: str) -> float:
    """NaN, if it is none with this decimal mark."""
    if not _NUMBER[mark].fullmatch(cell):
        return math.nan
    return float(re.sub(rf"[^\d{mark}e+-]", "", cell).replace(",", "."))
