"""The groups of an AGS 4 file, as tables of text."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from rfemkit.plugin import InputError

KEYWORDS = "GROUP", "HEADING", "UNIT", "TYPE", "DATA"
_STARTS_A_ROW = re.compile(rf'\s*"?({"|".join(KEYWORDS)})"?\s*(?:,|$)')
MAX_COLUMNS = 500


@dataclass
class Group:
    """`fault` says why its rows cannot be trusted. That matters only if the group is used."""

    name: str
    headings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    fault: str = ""

    def column(self, heading: str) -> list[str]:
        """Its cells, which are empty if the group lacks this heading."""
        if self.fault:
            raise InputError(self.fault)
        if heading not in self.headings:
            return [""] * len(self.rows)
        index = self.headings.index(heading)
        return [cells[index].strip() for _, cells in self.rows]

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]


def groups_in(lines: list[str]) -> list[Group]:
    if any(line.lstrip().startswith('"**') for line in lines[:20]):
        raise InputError(
            "it is AGS 3, whose groups start with **, and only AGS 4 is read. Ask for it in AGS 4, "
            "or save its readings as a table."
        )
    groups: list[Group] = []
    for line, keyword, text in _rows(lines):
        if keyword == "GROUP":
            groups.append(Group([*_cells(text), ""][0].strip()))
        elif not groups:
            raise InputError(f"line {line} comes before any GROUP. Get the whole file again.")
        else:
            _add(groups[-1], line, keyword, text)
    if not groups:
        raise InputError('it has no line that starts with "GROUP", so it is not AGS 4. Check it.')
    return groups


def _rows(lines: list[str]) -> Iterator[tuple[int, str, str]]:
    """A line that starts with no keyword belongs to a description in the row before it."""
    starts = [(i, found[1]) for i, line in enumerate(lines) if (found := _STARTS_A_ROW.match(line))]
    ends = [*(index for index, _ in starts[1:]), len(lines)]
    for (index, keyword), end in zip(starts, ends, strict=False):
        yield index + 1, keyword, " ".join(lines[index:end]).strip()


def _cells(text: str, count: int | None = None) -> list[str]:
    """The cells after the keyword. A description may hold quotes that were not doubled."""
    if text.count(",") > 20 * MAX_COLUMNS:
        return []
    try:
        cells = next(csv.reader([text], skipinitialspace=True, strict=True))[1:]
    except csv.Error:
        is_closed = text.endswith('"') and not text.endswith('","')
        cells = text[1:-1].split('","')[1:] if is_closed else []
    while count is not None and len(cells) > count and not cells[-1]:  # a spreadsheet pads rows
        cells.pop()
    return cells


def _add(group: Group, line: int, keyword: str, text: str) -> None:
    if keyword == "HEADING":
        if group.headings:
            raise InputError(f"line {line} starts a group that has no GROUP line. Add that.")
        group.headings = [cell.strip() for cell in _cells(text, 0)]
        if not group.headings or len(set(group.headings)) < len(group.headings):
            raise InputError(f"the headings in line {line} are damaged or repeated. Correct them.")
        return
    cells = _cells(text, len(group.headings))
    if len(cells) != len(group.headings) or not cells:
        group.fault = group.fault or (
            f"line {line}, in the group {group.name[:10]}, does not have one value for each of its "
            f"{len(group.headings)} headings. Look there, and in the next line, for a stray quote."
        )
    elif keyword == "UNIT":
        group.units = dict(zip(group.headings, map(str.strip, cells), strict=True))
    elif keyword == "DATA":
        group.rows.append((line, cells))
    if not group.headings:
        raise InputError(f"line {line} comes before its group's HEADING. Get the file again.")
