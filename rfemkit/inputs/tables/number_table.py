"""Named columns of numbers, from a table as people save it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, suggest
from rfemkit.inputs.tables.cells import Row, Sheet, sheets_in
from rfemkit.inputs.tables.spaced_rows import SpacedRows
from rfemkit.inputs.tables.summary_rows import LABEL, STATISTICS, are_readings

HEADER_WITHIN = 200  # rows
GAPS = {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan", "null", "none"}
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+(?:[{1}]\d*)?"
_PLAIN = r"[+-]?(?:\d+[{1}]?\d*|[{1}]\d+)(?:e[+-]?\d+)?"
_NUMBER = {
    mark: re.compile(f"{_PLAIN}|{_GROUPED}".format(other, mark)) for mark, other in (".,", ",.")
}


def read_columns(
    path: Path, names: Sequence[str], sheet: str | None, decimal: str | None
) -> Floats:
    """Rows of the named columns, then the row's number in the file.

    A gap in the last column drops its row. Titles, units, notes and totals are dropped too.
    """
    table, start, columns = _find_header(path, names, sheet)
    labelled = list(_rows_of_numbers(table, start, columns, names))
    rows = [row for _, row in labelled]
    if not rows:
        raise InputError(
            f"{path.name} has no numbers under {', '.join(names)}. Check the column names."
        )
    mark = decimal or _decimal_mark(rows, table.delimiter)
    numbers = np.array(
        [
            [*(_number(c, mark, n, name) for c, name in zip(cells, names, strict=True)), n]
            for n, cells in rows
        ]
    )
    return numbers[are_readings([label for label, _ in labelled], numbers)]


def _rows_of_numbers(
    table: Sheet, start: int, columns: list[int], names: Sequence[str]
) -> Iterator[tuple[str, Row]]:
    """Each row's first cell, and its cells in these columns."""
    header = [_tidy(cell) for cell in table.rows[start][1]]
    lines = table.lines
    spaced = SpacedRows(lines[start], lines[start + 1 :], columns) if lines else None

    def chosen(row: list[Any]) -> list[Any]:
        return [row[column] if column < len(row) else "" for column in columns]

    body = [(number, [_tidy(cell) for cell in row]) for number, row in table.rows[start + 1 :]]
    labels = [str(next((cell for cell in row if cell != ""), "")) for _, row in body]
    counts = Counter(labels)
    for (number, row), label in zip(body, labels, strict=True):
        numeric = [bool(re.match(r"[\W_]*\d", str(cell))) for cell in chosen(row)]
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
            if chosen(row)[-1] not in GAPS:
                yield label, (number, chosen(row))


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
    bare = [re.sub(r" ?[(\[].*[)\]]$", "", cell) for cell in cells]
    return [i for i, cell in enumerate(cells) if cell == name] or [
        i for i, cell in enumerate(bare) if cell == name
    ]


def _find_header(
    path: Path, names: Sequence[str], sheet: str | None
) -> tuple[Sheet, int, list[int]]:
    found: list[tuple[Sheet, int, list[list[int]]]] = []
    nearest: tuple[tuple[int, int], list[Any]] = (-1, 0), []
    faults = []
    for table in sheets_in(path, sheet, names):
        faults += [table.fault] * bool(table.fault)
        for start, (_, row) in enumerate(table.rows[:HEADER_WITHIN]):
            columns = [_matches(row, name) for name in names]
            if all(columns):
                found.append((table, start, columns))
                break
            score = (
                sum(map(bool, columns)),
                sum(str(cell).strip()[:1].isalpha() for cell in row if cell),
            )
            nearest = (score, row) if score > nearest[0] else nearest
    if fault := found[0][0].fault if found else next(iter(faults), ""):
        raise InputError(fault)
    if not found:
        missing = next(name for name in names if not _matches(nearest[1], name))
        offered = [str(cell).strip()[:40] for cell in nearest[1][:50] if cell]
        raise InputError(f"{path.name} has no column {missing!r}. {suggest(missing, offered)}")
    if len(titles := {table.name for table, _, _ in found}) > 1:
        raise InputError(
            f"the sheets {', '.join(sorted(titles))} all have these columns. Give sheet."
        )
    table, start, columns = found[0]
    for name, places in zip(names, columns, strict=True):
        if len(places) > 1:
            raise InputError(
                f"row {table.rows[start][0]} has {len(places)} columns named {name!r}. Rename all "
                "but one."
            )
    return table, start, [places[0] for places in columns]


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
    unclear = None
    for number, cells in rows:
        for cell in cells:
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


def _number(cell: Any, mark: str, row: int, name: str) -> float:
    if isinstance(cell, str) and _NUMBER[mark].fullmatch(cell):
        cell = float(re.sub(rf"[^\d{mark}e+-]", "", cell).replace(",", "."))
    if isinstance(cell, str) or not np.isfinite(cell):
        has = f"has {cell!r}" if cell else "is empty"
        raise InputError(
            f"row {row} {has} under {name!r}. Put a plain number there, or remove the row."
        )
    return float(cell)
