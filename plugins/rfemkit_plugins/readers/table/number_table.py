"""Named columns of numbers, from a table as people save it."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rfemkit.plugin import Bools, Columns, Floats, InputError, Ints
from rfemkit_plugins.readers.table.cells import Row, Sheet, is_number, sheets_in, words_in
from rfemkit_plugins.readers.table.headers import (
    UNIT,
    column_number,
    columns_named,
    find_header,
    find_readings,
    matches,
    tidy,
)
from rfemkit_plugins.readers.text import LARGEST

LABEL = re.compile(
    r"(?:grand |sub-?)?(totals?|sum|mean|average|avg|median|min|max|sd|stdev|count)[.:]?"
)
# The labels that are short enough to be a borehole's name, with what they would otherwise mean.
STATISTICS: dict[str, Callable[[Floats], list[float]]] = {
    "sum": lambda values: [values.sum()],
    "avg": lambda values: [values.mean()],
    "min": lambda values: [values.min()],
    "max": lambda values: [values.max()],
    "sd": lambda values: [values.std(), values.std(ddof=min(1, len(values) - 1))],
}
GAPS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_STARTS_AS_NUMBER = re.compile(r"[\W_]*\d")
_PLAIN_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+(?:[{1}]\d*)?"
_PLAIN = r"[+-]?(?:\d+[{1}]?\d*|[{1}]\d+)(?:e[+-]?\d+)?"
_NUMBER = {
    mark: re.compile(f"{_PLAIN}|{_GROUPED}".format(other, mark)) for mark, other in (".,", ",.")
}


class _SpacedRows:
    """The lines under a header of `width` cells, of which the columns `needed` will be read."""

    def __init__(
        self, header: str, width: int, lines: Sequence[str], needed: Sequence[int]
    ) -> None:
        self._width, self._needed = width, needed
        rows = (words_in(line) for line in lines)
        full = [w for w in rows if len(w) == self._width and is_number(w[needed[0]][0])]
        columns = [[row[column] for row in full] for column in range(self._width)]
        self._numeric = [any(is_number(word[0]) for word in column) for column in columns]
        self._any_full = bool(full)
        padded = any(
            re.search(r"\S\s\s+\S", line) for line in [header, *(r[0].string for r in full)]
        )
        self._edges = [_steady_edges(column) for column in columns] if padded and full else []

    def cells(self, number: int, line: str) -> list[str]:
        """The row's cells, each under its own heading. If that is unclear, the row is refused."""
        words = words_in(line)
        cells = [word[0].strip('"') for word in words]
        if len(cells) == self._width:
            return cells
        if placed := self.by_position(words):
            return placed
        is_short = len(cells) < self._width
        if self._lacks_only_the_end(cells) if is_short else self._ends_in_a_note(cells):
            return cells[: self._width]
        raise InputError(
            f"row {number} has {len(cells)} cells and the header has {self._width}, so with spaces "
            "between them it is unclear which is which. Put - in each blank cell and join names of "
            "two words, or save the table with commas or tabs."
        )

    def by_position(self, words: Sequence[re.Match[str]]) -> list[str] | None:
        """In a table of fixed width, each word shares an edge with exactly one column."""
        cells = [""] * self._width
        for word in words:
            own = {("left", word.start()), ("right", word.end())}
            places = [column for column, edges in enumerate(self._edges) if edges & own]
            if len(places) != 1 or cells[places[0]]:
                return None
            cells[places[0]] = word[0]
        return cells

    def _lacks_only_the_end(self, cells: Sequence[str]) -> bool:
        """Whether what is missing can only be a note, or leaves no value to read."""
        if not self._any_full:  # then a heading of two words could explain it
            return max(self._needed) + 1 - len(self._needed) < 2
        if is_number(cells[0]) and not self._numeric[0]:  # the name is missing
            return False
        return len(cells) <= self._needed[-1] or not any(self._numeric[len(cells) :])

    def _ends_in_a_note(self, cells: Sequence[str]) -> bool:
        last = self._width - 1
        return not is_number(cells[last]) or (
            last in self._needed and not is_number(cells[last + 1])
        )


def _steady_edges(column: Sequence[re.Match[str]]) -> set[tuple[str, int]]:
    edges = [{("left", word.start()), ("right", word.end())} for word in column]
    return set.intersection(*edges) if len(edges) > 1 else set()


def _are_readings(labels: Sequence[str], table: Floats) -> Bools:
    """Which rows of (..., value, row number) are readings, given each one's first cell.

    A label that several rows in a row share is a name, and so is one that comes before any other
    row. A row is a summary if its value is that statistic of the rows above it.
    """
    is_ambiguous = np.array([label in STATISTICS for label in labels], bool)
    kept, counts = ~is_ambiguous, Counter(labels)
    plain = np.flatnonzero(kept)
    runs = {a for a, b in pairwise(labels) if a == b}
    for index in np.flatnonzero(is_ambiguous).tolist():
        label, (*_, value, row) = labels[index], table[index]
        above = plain[plain < index]
        if label in runs or not index:
            kept[index] = True
        elif not _summarises(label, value, table[above, -2], [labels[i] for i in above]):
            if counts[label] == 1:
                raise InputError(
                    f"row {row:.0f} is labelled {label!r}, but {value:g} is not that of the rows "
                    "above. If it is a reading, give its borehole another name; if not, remove it."
                )
            kept[index] = True
    return kept


def _summarises(label: str, value: float, above: Floats, labels: Sequence[str]) -> bool:
    """Of all the rows above, or of the last borehole's; to the digits that the value shows."""
    if not len(above):
        return False
    last = np.array(labels) == labels[-1]
    rounding = 0.51 * 10.0 ** -len(f"{value:.6f}".rstrip("0").partition(".")[2])
    found = [*STATISTICS[label](above), *STATISTICS[label](above[last])]
    return bool(np.isclose(found, value, 1e-6, rounding).any())


class NumberTable:
    """The table that has a heading from each of the lists in `needed`.

    A whole number counts columns from 1. If all that are needed are such, no header is needed.
    """

    def __init__(self, path: Path, needed: Sequence[Sequence[str]], options: Columns) -> None:
        sheets = sheets_in(path, options.sheet, options.encoding)
        self._is_numbered = all(column_number(choices[0]) is not None for choices in needed)
        self._sheet, self._start = (
            find_readings(sheets, [int(choices[0]) - 1 for choices in needed])
            if self._is_numbered
            else find_header(sheets, needed)
        )
        self._header, self._decimal = self._sheet.rows[self._start][1], options.decimal
        self._body = [
            (number, list(map(tidy, row))) for number, row in self._sheet.rows[self._start + 1 :]
        ]
        self.gaps: dict[tuple[str, ...], list[int]] = {}  # the rows that each reading left out
        self._known: dict[tuple[str | None, ...], tuple[Floats, list[str]]] = {}

    def first_of(self, headings: Sequence[str]) -> str | None:
        return next((heading for heading in headings if self._places(heading)), None)

    def headings_but(self, used: Sequence[str]) -> list[str]:
        taken = {index for heading in used for index in self._places(heading)}
        cells = [cell for index, cell in enumerate(self._header[:50]) if index not in taken]
        return [UNIT.sub("", str(cell).strip()) for cell in cells if tidy(cell)]

    def warnings(self, rows: Ints) -> list[str]:
        """Those on the header, and on the `rows` that were read."""
        # A stray delimiter in the header would move every later heading to the wrong column.
        found, width = [], max(index + 1 for index, cell in enumerate(self._header) if tidy(cell))
        if self._sheet.delimiter not in ("", " ") and all(
            len(row) < width for _, row in self._body
        ):
            found.append(
                f"The header has {width} cells, and no row has as many. Check that each heading is "
                "over its own column."
            )
        if hidden := sorted(self._sheet.layout.hidden.intersection(rows.tolist())):
            found.append(
                f"Hidden rows are read like the others: {len(hidden)}, from row {hidden[0]}. "
                "Delete any that should not count."
            )
        return found

    def is_empty(self, heading: str) -> bool:
        column = self._column(heading)
        return all(_cell(row, column) in GAPS for _, row in self._body)

    def is_mostly_numbers(self, heading: str) -> bool:
        column = self._column(heading)
        cells = [_cell(row, column) for _, row in self._body]
        numbers = sum(bool(_PLAIN_NUMBER.fullmatch(str(cell))) for cell in cells)
        return 2 * numbers > sum(cell not in GAPS for cell in cells)

    def unit_of(self, heading: str) -> str:
        """What is in brackets after the heading, or else in a row of units under it."""
        column = self._column(heading)
        if found := UNIT.search(str(self._header[column]).strip()):
            return found[1].strip()
        for _, row in self._sheet.rows[self._start + 1 : self._start + 2]:
            if column < len(row) and not any(_starts_as_number(tidy(cell)) for cell in row):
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
        self._fill_merged(rows, columns[:-1])
        self.gaps[tuple(headings)] = [number for number, cells in rows if cells[-1] in GAPS]
        readings = [index for index, (_, cells) in enumerate(rows) if cells[-1] not in GAPS]
        if not (rows := [rows[index] for index in readings]):
            raise InputError(
                f"it has no numbers under {', '.join(headings)}. Check the column names."
            )
        mark = self._decimal or _decimal_mark(rows, self._sheet.delimiter)
        numbers = np.array([[*_numbers(row, mark, headings), row[0]] for row in rows])
        kept = _are_readings([found[index][0] for index in readings], numbers)
        names = self._names([row for _, row in found], name)
        return numbers[kept], [names[index] for index in np.array(readings)[kept].tolist()]

    def _fill_merged(self, rows: list[Row], columns: Sequence[int]) -> None:
        """A position that is merged down several rows is each one's. A merged reading is not."""
        body = dict(self._body)
        for number, cells in rows:
            for index, column in enumerate(columns):
                if cells[index] == "":
                    top = self._sheet.layout.row_shown_at(number, column)
                    cells[index] = _cell(body.get(top, []), column)

    def _names(self, rows: list[Row], heading: str | None) -> list[str]:
        """A blank name is that of the row above, as under a merged cell."""
        if heading is None:
            return [""] * len(rows)
        column, written = self._column(heading), dict(self._sheet.rows)
        names, as_written = [""], dict[object, str]()
        for number, row in rows:
            if (cell := _cell(row, column)) != "" and cell not in as_written:
                own = next((one for one in written[number] if tidy(one) == cell), cell)
                as_written[cell] = str(own).strip()
            names.append(as_written.get(cell, names[-1]))
        return names[1:]

    def _places(self, heading: str) -> list[int]:
        if self._is_numbered and (index := column_number(heading)) is not None:
            return [index]
        return columns_named(self._header, heading)

    def _column(self, heading: str) -> int:
        places = self._places(heading)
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
    header = [tidy(cell) for cell in table.rows[start][1]]
    lines, spaced = table.lines, None
    if lines and body:
        line = lines[table.rows[start][0] - 1] if table.rows[start][0] else ""
        spaced = _SpacedRows(line, len(header), lines[body[0][0] - 1 :], columns)
    names = [name for name in names if column_number(name) is None]
    labels = [str(next((cell for cell in row if cell != ""), "")) for _, row in body]
    counts = Counter(labels)
    for (number, row), label in zip(body, labels, strict=True):
        shown = (
            spaced and len(row) < len(header) and spaced.by_position(words_in(lines[number - 1]))
        )
        numeric = [_starts_as_number(_cell(shown or row, column)) for column in columns]
        could_be_reading = label in STATISTICS and (
            all(numeric) or sum(numeric) > 1 < counts[label]
        )
        if (table.rows[start][0] and row[: len(header)] == header) or not any(numeric):
            is_moved = (matches(row, name) not in ([], matches(header, name)) for name in names)
            if any(is_moved) and any(row[1:]):
                fault = f"row {number} starts a table with its columns in another order."
                raise InputError(f"{fault} Join the tables.")
        elif LABEL.fullmatch(label) and not could_be_reading:
            continue
        elif table.delimiter and not spaced and any(row[len(header) :]):
            others = "the header" if table.rows[start][0] else "the others"
            raise InputError(
                f"row {number} has more cells than {others}. If its decimal mark is also its "
                "delimiter, save it with semicolons."
            )
        else:
            if spaced:
                row = [tidy(cell) for cell in spaced.cells(number, lines[number - 1])]
            yield label, (number, row)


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
