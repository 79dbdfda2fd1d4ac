"""The syntax of AGS 3 and AGS 4, read into groups of rows."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from rfemkit.experimental import in_metres
from rfemkit.plugin import Floats, InputError, Ints
from rfemkit_plugins.readers.text import fault_at, number_in, numbers_in

STRENGTHS = (
    *("IVAN_IVAN", "IVAN_IVAR", "TRIT_CU", "LVAN_VNPK", "LVAN_VNRM", "LPEN_PPEN", "IPEN_IPEN"),
    *("LFCN_FCPK", "TREG_COH", "SHBG_PCOH"),
    *("TRIG_CU", "TRIX_CU", "CLSS_HVP", "CLSS_HVR", "CLSS_VNPK", "CLSS_VNRM", "CLSS_PPEN"),
    "TRIG_COH",
)
FRICTION_ANGLES = "TREG_PHI", "SHBG_PHI", "SHBG_RPHI", "TRIG_PHI"

# AGS 3 may leave out its units. Lengths are then in m.
VERSION_3_UNITS = {
    **dict.fromkeys(["STCN_RES", "STCN_QT"], "MN/m2"),
    **dict.fromkeys(["STCN_FRES", "STCN_PWP1", "STCN_PWP2", "STCN_PWP3", "TRIX_DEVF"], "kN/m2"),
    **dict.fromkeys(STRENGTHS, "kN/m2"),
    **dict.fromkeys(FRICTION_ANGLES, "deg"),
}

MAX_COLUMNS = 500
GAPS = {"", "-", "--", "na", "n/a", "null", "nr"}
STARTS_A_GROUP = re.compile(r'\s*"?\*\*\??\w+"?[\s,]*$')
_HAS_HEADINGS = re.compile(r'"?\*\??[A-Za-z]')
KEYWORDS = "GROUP", "HEADING", "UNIT", "TYPE", "DATA"
_STARTS_A_ROW = re.compile(rf'\s*"?({"|".join(KEYWORDS)})"?\s*(?:,|$)')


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
                raise fault_at(self.rows[index][0], "names no location. Add it.")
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


def _cells_in(text: str, count: int = 0) -> list[str]:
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


def _is_blank(line: str) -> bool:
    return not line.strip(", \t")


def version_3_groups(lines: list[str]) -> list[Group]:
    starts = [index for index, line in enumerate(lines) if STARTS_A_GROUP.match(line)]
    return [_group(lines[start:end], start + 1) for start, end in pairwise([*starts, len(lines)])]


def _group(lines: list[str], first: int) -> Group:
    """A user's own group or heading starts with a question mark, which is dropped."""
    group = Group(_bare(lines[0].strip('", \t')))
    body = [(n, line.strip()) for n, line in enumerate(lines[1:], first + 1) if not _is_blank(line)]
    count = next((i for i, (_, text) in enumerate(body) if not _HAS_HEADINGS.match(text)), None)
    headings = [_bare(cell) for _, text in body[:count] for cell in _cells_in(text)]
    group.set_headings(headings, first + 1)
    for line, cells in _version_3_rows(body[count:] if count is not None else [], len(headings)):
        if not group.fits(cells, line):
            break
        if (mark := cells[0].strip().upper()) == "<UNITS>":
            group.units = dict(zip(headings[1:], map(str.strip, cells[1:]), strict=True))
        elif mark == "<CONT>" and group.rows:
            begun = group.rows[-1][1]
            begun[1:] = map(str.__add__, begun[1:], cells[1:])
        else:
            group.rows.append((line, cells))
    for heading in headings:
        group.units[heading] = group.units.get(heading) or VERSION_3_UNITS.get(heading, "")
    return group


def _bare(name: str) -> str:
    return name.strip().lstrip("*?").upper()


def _version_3_rows(body: list[tuple[int, str]], width: int) -> Iterator[tuple[int, list[str]]]:
    """A short row runs on if it ends with a comma, as units may, or in an open description."""
    first, text = 0, ""
    for index, (line, more) in enumerate(body):
        first = first if text else line
        text += f" {more}" if text and not text.endswith('",') else more
        cells = _cells_in(text, width)
        is_short = len(cells) - text.endswith('",') < width
        runs_on = text.endswith('",') or (text.startswith('"') and not cells)
        if not (is_short and runs_on and index + 1 < len(body) and line - first < 20):
            yield first, cells
            text = ""


def version_4_groups(lines: list[str]) -> list[Group]:
    groups: list[Group] = []
    for line, keyword, text in _version_4_rows(lines):
        if keyword == "GROUP":
            groups.append(Group([*_cells_in(text), "", ""][1].strip()))
        elif not groups:
            raise fault_at(line, "comes before any GROUP. Get the whole file again.")
        else:
            _add(groups[-1], line, keyword, text)
    if not groups:
        raise InputError(
            'it has no line that starts with "GROUP", or with "**, so it is not AGS. Check it.'
        )
    return groups


def _version_4_rows(lines: list[str]) -> Iterator[tuple[int, str, str]]:
    """A line that starts with no keyword belongs to a description in the row before it."""
    starts = [(i, found[1]) for i, line in enumerate(lines) if (found := _STARTS_A_ROW.match(line))]
    ends = [*(index for index, _ in starts[1:]), len(lines)]
    for (index, keyword), end in zip(starts, ends, strict=False):
        text = " ".join(line for line in lines[index:end] if not _is_blank(line))
        yield index + 1, keyword, text.strip()


def _add(group: Group, line: int, keyword: str, text: str) -> None:
    if keyword == "HEADING":
        if group.headings:
            raise fault_at(line, "starts a group that has no GROUP line. Add that.")
        group.set_headings([cell.strip() for cell in _cells_in(text)[1:]], line)
        if not group.headings:
            raise InputError(group.fault)
        return
    if not group.headings:
        raise fault_at(line, "comes before its group's HEADING. Get the file again.")
    cells = _cells_in(text, 1 + len(group.headings))[1:]
    if not group.fits(cells, line):
        return
    if keyword == "UNIT":
        group.units = dict(zip(group.headings, map(str.strip, cells), strict=True))
    elif keyword == "DATA":
        group.rows.append((line, cells))
