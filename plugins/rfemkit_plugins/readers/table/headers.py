"""Finding a table's header, or where it has none, its first row of readings."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from rfemkit.experimental import suggest
from rfemkit.plugin import InputError
from rfemkit_plugins.readers.table.cells import HEADER_WITHIN, Sheet, is_number

UNIT = re.compile(r" ?[(\[\uff08\uff3b](.*)[)\]\uff09\uff3d]$")
_PLAIN_MARKS = str.maketrans("\u2212\u2019", "-'", "\ufeff\u200b")
DELIMITERS = "", "\t", ";", "|", " ", ","  # the comma is last, since it may be a decimal mark


class MissingColumnError(InputError):
    """No row of the file has all the headings that are needed."""


@lru_cache(maxsize=50_000, typed=True)
def tidy(cell: Any) -> Any:
    """Text in one form, whatever its case, spacing and kind of minus sign. Numbers stay numbers."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return cell
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell))
    return " ".join(text.translate(_PLAIN_MARKS).casefold().split())


def matches(row: list[Any], name: str) -> list[int]:
    """Columns of this name; failing that, of this name followed by a unit in brackets."""
    cells, name = [str(tidy(cell)) for cell in row], tidy(name)
    bare = [UNIT.sub("", cell[:200]) for cell in cells]
    return [i for i, cell in enumerate(cells) if cell == name] or [
        i for i, cell in enumerate(bare) if cell == name
    ]


def column_number(name: str) -> int | None:
    """The index of the column that a name such as "2" counts to, from 1."""
    return int(name) - 1 if re.fullmatch(r"[1-9]\d{0,2}", name.strip(), re.ASCII) else None


def columns_named(header: list[Any], name: str) -> list[int]:
    """Those with this heading; failing that, the one of this number."""
    index = column_number(name)
    is_there = index is not None and index < len(header) and not _is_figure(header[index])
    return matches(header, name) or ([index] if index is not None and is_there else [])


def _is_figure(cell: Any) -> bool:
    text = re.sub(r"(?<=\d)[ '](?=\d{3}\b)", "", str(tidy(cell)))  # thousands may be grouped
    return is_number(text) and not text.endswith(",")


def _is_reading(row: list[Any]) -> bool:
    cells = [cell for cell in row if tidy(cell) != ""]
    return bool(cells) and 2 * sum(map(_is_figure, cells)) >= len(cells)


def find_header(sheets: Iterable[Sheet], needed: Sequence[Sequence[str]]) -> tuple[Sheet, int]:
    """The sheet, or the first way of splitting the text, that has the headings; and their row."""
    found: list[tuple[Sheet, int]] = []
    nearest: tuple[tuple[int, int], list[Any]] = (0, 0), []
    worded = [c for c in needed if not all(map(_is_figure, c))]
    faults, has_readings = [], False
    for table in sheets:
        faults += [table.fault] if table.fault else []
        for start, (_, row) in enumerate(table.rows[:HEADER_WITHIN]):
            has = [any(columns_named(row, name) for name in choices) for choices in needed]
            if worded and all(has):
                found.append((table, start))
                break
            has_readings |= _is_reading(row)
            if _can_be_header(row):
                named = sum(any(matches(row, name) for name in choices) for choices in worded)
                score = named, sum(str(cell).strip()[:1].isalpha() for cell in row if cell)
                nearest = (score, row) if score > nearest[0] else nearest
        if found and table.delimiter:
            break
    if fault := found[0][0].fault if found else next(iter(faults), ""):
        raise InputError(fault)
    if not found:
        raise _missing(needed, nearest[1], has_readings)
    _check_one_sheet([table for table, _ in found])
    return found[0]


def _can_be_header(row: list[Any]) -> bool:
    """A row of readings is none, even where it has been split at the wrong mark."""
    return not _is_reading([word for cell in row for word in re.split("[,;|\t]", str(tidy(cell)))])


def _missing(needed: Sequence[Sequence[str]], header: list[Any], has_readings: bool) -> InputError:
    absent = [c for c in needed if not any(columns_named(header, name) for name in c)]
    missing = next((c for c in absent if header or column_number(c[0]) is None), needed[0])
    offered = [str(cell).strip()[:40] for cell in header[:50] if cell]
    advice = suggest(missing[0], offered)
    if not "".join([*missing, *offered]).isascii():
        advice += " If the headings are garbled, give the file's encoding."
    if has_readings and offered:
        advice += " Or give every column by its number, from 1."
    elif has_readings:
        advice = (
            "It has no header, so give its columns by number, from 1, as in --depth 1 --value 2."
        )
    message = f"it has no column {' or '.join(map(repr, missing[:3]))}. {advice}"
    return MissingColumnError(message, code="unknown_name")


def _check_one_sheet(sheets: Sequence[Sheet]) -> None:
    if len(titles := {table.name for table in sheets}) > 1:
        message = f"the sheets {', '.join(sorted(titles))} all have these columns. Give sheet."
        raise InputError(message, code="missing_key")


def find_readings(sheets: Iterable[Sheet], columns: Sequence[int]) -> tuple[Sheet, int]:
    """For columns that are given by number: the sheet, and its header's row.

    If no header is over the readings, one is put there, of the columns' numbers.
    """
    tables = sorted(sheets, key=lambda table: DELIMITERS.index(table.delimiter))
    counts = [_count_of_readings(table, columns) for table in tables]
    if not max(counts, default=0):
        raise MissingColumnError(
            f"it has no numbers in column {max(columns) + 1}, or in another that is named. Count "
            "the columns from 1."
        )
    least = max(counts) / 2 if tables[0].delimiter else 1
    found = [table for table, count in zip(tables, counts, strict=True) if count >= least]
    _check_one_sheet(found)
    table = found[0]
    if table.fault:
        raise InputError(table.fault)
    rows = [row for _, row in table.rows]
    readings = [row for row in rows if _figures(row, columns) == len(columns)]
    width = max(_width(readings, table.delimiter), max(columns) + 1)
    first = next((i for i, row in enumerate(rows) if _starts_readings(row, columns, width)), 0)
    for start in range(max(first - 2, 0), first):  # a row of units may come between
        if sum(tidy(cell) != "" for cell in table.rows[start][1]) == width:
            return table, start
    header = 0, [str(number) for number in range(1, width + 1)]
    return table._replace(rows=[header, *table.rows[first:]]), 0


def _count_of_readings(table: Sheet, columns: Sequence[int]) -> int:
    """The figures in these columns, in the rows that have them all."""
    rows = [row for _, row in table.rows[: 10 * HEADER_WITHIN] if len(row) > max(1, *columns)]
    counts = [sum(_is_figure(row[column]) for row in rows) for column in columns]
    return sum(counts) if sum(map(bool, counts)) >= min(len(columns), 2) else 0


def _figures(row: list[Any], columns: Sequence[int]) -> int:
    return sum(_is_figure(row[column]) for column in columns if column < len(row))


def _starts_readings(row: list[Any], columns: Sequence[int], width: int) -> bool:
    """A title may hold a figure too, but is not shaped like a row of readings."""
    figures = _figures(row, columns)
    is_shaped = len(row) == width and _is_reading(row)
    return figures > 1 or figures == len(columns) or (figures == 1 and is_shaped)


def _width(rows: Sequence[list[Any]], delimiter: str) -> int:
    """Between spaces, a blank cell leaves no trace, and a note may have any number of words."""
    if delimiter == " ":
        return max((i + 1 for row in rows for i, c in enumerate(row) if _is_figure(c)), default=0)
    usual = next((width for width, _ in Counter(map(len, rows)).most_common(1)), 0)
    noted = [len(row) for row in rows if not delimiter or not any(map(_is_figure, row[usual:]))]
    return max([usual, *noted])
