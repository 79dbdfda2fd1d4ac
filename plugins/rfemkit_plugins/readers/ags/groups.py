"""A group of an AGS file: a table of text, whose columns can be read as numbers."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rfemkit.plugin import Floats, InputError, Ints, in_metres
from rfemkit_plugins.readers.text import number_in, numbers_in

MAX_COLUMNS = 500
GAPS = {"", "-", "--", "na", "n/a", "null", "nr"}


@dataclass
class Group:
    """`fault` says why its rows cannot be trusted. That matters only if the group is used."""

    name: str
    headings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)
    fault: str = ""

    def column(self, heading: str) -> list[str]:
        """Its cells. They are empty for a gap, or if the group lacks this heading."""
        return ["" if cell.lower() in GAPS else cell for cell in self._cells(heading)]

    def _cells(self, heading: str) -> list[str]:
        if self.fault:
            raise InputError(self.fault)
        if heading not in self.headings:
            return [""] * len(self.rows)
        index = self.headings.index(heading)
        return [cells[index].strip() for _, cells in self.rows]

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    @property
    def holes(self) -> list[str]:
        """Each row's location."""
        return self._cells("HOLE_ID" if "HOLE_ID" in self.headings else "LOCA_ID")

    def numbers(self, heading: str) -> Floats:
        """NaN for a gap, and for words."""
        return np.array([number_in(cell) for cell in self.column(heading)], float)

    def lengths(self, heading: str) -> Floats:
        """In m, with NaN for a gap. Words are refused."""
        numbers = numbers_in(self.column(heading), self.lines, heading)
        if np.isnan(numbers).all():
            return numbers
        return numbers * in_metres(self.units.get(heading) or "m", heading)

    def by_hole(self, headings: Sequence[str]) -> dict[str, Ints]:
        """The rows of each location. A row may lack one if it has none of these headings."""
        columns = [self.column(heading) for heading in headings]
        found: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(self.holes):
            if name:
                found[name].append(index)
            elif any(column[index] for column in columns):
                raise InputError(f"line {self.rows[index][0]} names no location. Add it.")
        return {name: np.array(rows) for name, rows in found.items()}

    def set_headings(self, headings: list[str], line: int) -> None:
        if not headings or len(set(headings)) < len(headings) or len(headings) > MAX_COLUMNS:
            self.fault = f"the headings in line {line} are damaged or repeated. Correct them."
        self.headings = headings

    def fits(self, cells: Sequence[str], line: int) -> bool:
        """Whether a row has a cell for each heading. If not, that is the group's fault."""
        if cells and len(cells) == len(self.headings):
            return True
        self.fault = self.fault or (
            f"line {line}, in the group {self.name[:10]}, does not have one value for each of its "
            f"{len(self.headings)} headings. Look there, and in the next line, for a stray quote."
        )
        return False


def cells_in(text: str, count: int = 0) -> list[str]:
    """A row's cells. A description may hold quotes that were not doubled.

    A spreadsheet pads rows, so empty cells after the first `count` are dropped.
    """
    if text.count(",") > 20 * MAX_COLUMNS:
        return []
    try:
        cells = next(csv.reader([text], skipinitialspace=True, strict=True), [])
    except csv.Error:
        text = text.rstrip(", ")
        is_closed = text.endswith('"') and not text.endswith('","')
        cells = text[1:-1].split('","') if is_closed else []
    while len(cells) > count and not cells[-1].strip():
        cells.pop()
    return cells


def is_blank(line: str) -> bool:
    return not line.strip(", \t")
