"""Cone tests in the Geotechnical Exchange Format."""

import re
from collections import defaultdict
from pathlib import Path
from typing import ClassVar

import numpy as np

from rfemkit.experimental import in_metres
from rfemkit.plugin import Columns, Floats, InputError, Part, Sounding, decode_text, read_bytes
from rfemkit.roles import Reader
from rfemkit_plugins.readers.cone import ANGLES, GEOGRAPHIC, cone_test, in_megapascals
from rfemkit_plugins.readers.text import check_limit, fault_at, lines_of, number_in, numbers_in

MAX_BYTES, MAX_LINES, MAX_COLUMNS = 20_000_000, 200_000, 250
QUANTITIES = {2: "qc", 13: "qt", 3: "fs", 6: "u2", 1: "length", 11: "depth"}
QUANTITIES |= dict(zip((8, 9, 10, 21, 22), ANGLES, strict=True))
AREA_RATIO, EXCAVATED, WATER_DEPTH = 3, 13, 15  # numbers of a MEASUREMENTVAR
DEGREES = {1, *GEOGRAPHIC}  # codes of an XYID
_ON_A_BED = re.compile(r"0*9\s*,\s*(?:waterbodem|(?:sea|river|water) ?(?:bed|floor|bottom))", re.I)


class GefReader(Part, Reader):
    """A cone test in GEF, of up to 20 MB and 200,000 lines. It gives qc, qt, fs and u2 in MPa."""

    file_suffixes: ClassVar[tuple[str, ...]] = (".gef",)

    def recognises(self, start: bytes) -> bool:
        return decode_text(start).lstrip().upper().startswith("#GEFID")

    def read_soundings(self, path: Path, columns: Columns) -> list[Sounding]:
        lines = lines_of(read_bytes(path, MAX_BYTES), MAX_LINES, columns.encoding)
        header = _Header(lines)
        places = _places(header)
        rows, records = _records(header, lines)
        found, unreadable = {}, {}
        for name, (column, unit) in places.items():
            cells = [record[column - 1] for record in records]
            try:
                found[name] = _column(header, cells, rows, name, column, unit)
            except InputError as error:
                if name in ("length", "depth", *ANGLES):
                    raise
                unreadable[name] = error.message
        x, y = header.number("XYID", 1), header.number("XYID", 2)
        place = Sounding(
            header.text("TESTID") or path.stem,
            x=x if x or y else None,
            y=y if x or y else None,
            ground=header.number("ZID", 1),
            area_ratio=header.variable(AREA_RATIO)[0],
            warnings=_cut_short(header, len(rows)),
            in_degrees=bool(x or y) and number_in(header.text("XYID").split(",")[0]) in DEGREES,
            water_depth=_water_depth(header),
            unreadable=unreadable,
        )
        excavated = _length(header, EXCAVATED, "excavated depth")
        return [cone_test(place, found, np.array(rows), excavated)]


class _Header:
    """The lines `#KEY= a, b, c`, up to #EOH. Each key has a list of (line number, text)."""

    def __init__(self, lines: list[str]) -> None:
        self.entries: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for self.end, line in enumerate(lines, 1):
            if found := re.match(r"\s*+#\s*+(\w++)\s*+=?(.*)", line):
                if found[1].upper() == "EOH":
                    return
                self.entries[found[1].upper()].append((self.end, found[2].strip()))
        raise InputError("no line #EOH= ends its header, so it is cut short or is no GEF file.")

    def text(self, key: str) -> str:
        return self.entries[key][0][1] if self.entries[key] else ""

    def numbers(self, key: str, count: int) -> list[list[float]]:
        """The first `count` fields of each line with this key, which must all be numbers."""
        return [[self.field(*entry, i) for i in range(count)] for entry in self.entries[key]]

    def field(self, line: int, text: str, index: int) -> float:
        fields = text.split(",")
        if (found := number_in(fields[index]) if index < len(fields) else None) is None:
            fault = f"has {text[:60]!r}, and its item {index + 1} should be a number."
            raise fault_at(line, f"{fault} Correct it.")
        return found

    def number(self, key: str, index: int) -> float | None:
        """A field that may be left out, or be a dash."""
        fields = self.text(key).split(",")
        if index >= len(fields) or not fields[index].strip("- \t"):
            return None
        return self.field(*self.entries[key][0], index)

    def variable(self, number: int) -> tuple[float | None, str]:
        """The value of a MEASUREMENTVAR, and its unit."""
        for line, text in self.entries["MEASUREMENTVAR"]:
            fields = [*text.split(","), "", ""]
            if number_in(fields[0]) == number and fields[1].strip("- \t"):
                return self.field(line, text, 1), fields[2]
        return None, ""


def _places(header: _Header) -> dict[str, tuple[int, str]]:
    """Each quantity's column and unit. A column is known by its quantity number."""
    procedure = (header.text("PROCEDURECODE") + header.text("REPORTCODE")).upper()
    if "BORE" in procedure:
        raise InputError("it is a borehole's log (GEF-BORE), with no readings. Give cone tests.")
    if "DISS" in procedure:
        raise InputError("it is a dissipation test, at one depth. Give cone tests.")
    found: dict[str, tuple[int, str]] = {}
    for line, text in header.entries["COLUMNINFO"]:
        column, quantity = (header.field(line, text.rstrip(", "), index) for index in (0, -1))
        if name := QUANTITIES.get(int(quantity)):
            if name in found or int(column) in [used for used, _ in found.values()]:
                raise fault_at(line, f"gives {name}, or its column, a second time. Remove one.")
            if not 1 <= column <= _width(header):
                raise fault_at(line, f"has column {column:g}, of {_width(header)}. Correct it.")
            found[name] = int(column), [*text.split(","), ""][1]
    if not found.keys() & {"qc", "qt"} or not found.keys() & {"length", "depth"}:
        raise InputError(
            "no #COLUMNINFO gives both a cone resistance (quantity 2) and a length (1) or depth "
            "(11). Give a cone test."
        )
    return {name: found[name] for name in QUANTITIES.values() if name in found}


def _width(header: _Header) -> int:
    width = int(header.number("COLUMN", 0) or len(header.entries["COLUMNINFO"]))
    check_limit(width, MAX_COLUMNS, "columns", "Correct #COLUMN.")
    if width <= 0:
        raise InputError(f"it has {width} columns. Correct #COLUMN.")
    return width


def _records(header: _Header, lines: list[str]) -> tuple[list[int], list[list[str]]]:
    """Each record's line number, and its cells. Text may follow them only if the header says so."""
    between, end = header.text("COLUMNSEPARATOR")[:1], header.text("RECORDSEPARATOR")[:1]
    width, has_text = _width(header), bool(header.entries["COLUMNTEXT"])
    rows, records = [], []
    for number, line in enumerate(lines[header.end :], header.end + 1):
        for record in line.split(end, MAX_LINES) if end else [line]:
            if not (record := record.strip()):
                continue
            mark = between if between and between in record else None
            cells = record.rstrip(f"{between} ").split(mark, MAX_COLUMNS)
            more = [cell for cell in cells[width:] if cell.strip()]
            if len(cells) < width or (more and (not has_text or number_in(more[0]) is not None)):
                fault = f"has {min(len(cells), width) + len(more)} values, and the header says"
                remedy = "The file is damaged: correct that line, or get it again."
                raise fault_at(number, f"{fault} {width}. {remedy}")
            rows.append(number)
            records.append(cells)
        check_limit(len(rows), MAX_LINES, "rows", "Thin it.")
    if not rows:
        raise InputError(f"it has no rows after its header, at line {header.end}. Get it again.")
    return rows, records


def _column(
    header: _Header, cells: list[str], rows: list[int], name: str, column: int, unit: str
) -> Floats:
    values = numbers_in(cells, rows, name)
    for own, void in header.numbers("COLUMNVOID", 2):
        if own == column:
            is_void = np.isclose(values, void, 1e-6, 0)
            is_void |= np.isclose(values, -void, 1e-6, 0) & (abs(void) > 99)
            values[is_void] = np.nan
    if name in ANGLES or (np.isnan(values).all() and name != "qc"):
        return values
    return values * (in_metres if name in ("length", "depth") else in_megapascals)(unit, name)


def _length(header: _Header, variable: int, what: str) -> float:
    """A MEASUREMENTVAR in m. It is 0 if it is missing, or is a row of nines."""
    value, unit = header.variable(variable)
    if not value or re.fullmatch("999+", str(int(abs(value)))):
        return 0.0
    return abs(value) * (in_metres(unit, what) if unit.strip("- \t") else 1)


def _water_depth(header: _Header) -> float | None:
    is_on_a_bed = any(_ON_A_BED.match(text) for _, text in header.entries["MEASUREMENTTEXT"])
    return _length(header, WATER_DEPTH, "water depth") or (np.nan if is_on_a_bed else None)


def _cut_short(header: _Header, count: int) -> list[str]:
    if (promised := header.number("LASTSCAN", 0)) is None or count >= promised:
        return []
    return [
        f"It has {count} rows, and its #LASTSCAN says {promised:g}. It may have been cut short."
    ]
