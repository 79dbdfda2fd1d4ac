"""Cone tests, vanes and laboratory strengths in AGS 4."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, NamedTuple

import numpy as np

from rfemkit.plugin import (
    Columns,
    Floats,
    InputError,
    Ints,
    Part,
    Sounding,
    in_kilopascals,
    read_bytes,
)
from rfemkit_plugins.readers.ags_groups import Group, groups_in
from rfemkit_plugins.readers.cone import in_megapascals, in_metres
from rfemkit_plugins.readers.text import decode, lines_of, number_in, numbers_in

MAX_BYTES, MAX_LINES, MAX_LOCATIONS = 50_000_000, 500_000, 10_000
CONE = {"SCPT_RES": "qc", "SCPT_QT": "qt", "SCPT_FRES": "fs", "SCPT_PWP2": "u2"}
STRENGTHS = (
    *("IVAN_IVAN", "IVAN_IVAR", "TRIT_CU", "LVAN_VNPK", "LVAN_VNRM", "LPEN_PPEN", "IPEN_IPEN"),
    *("LFCN_FCPK", "TREG_COH", "SHBG_PCOH"),
)
ANGLES = "TREG_PHI", "SHBG_PHI", "SHBG_RPHI"
GAPS = {"", "-", "--", "na", "n/a", "null", "nr"}


class AgsReader(Part):
    """Soundings in AGS 4, of up to 50 MB and 500,000 lines. AGS 3 is refused.

    A cone gives qc, qt, fs and u2 in MPa. Strengths in kPa, and angles of friction, keep their
    headings, such as IVAN_IVAN or TRIT_CU. Any other heading of a group with depths may be named.
    """

    file_suffixes: ClassVar[tuple[str, ...]] = (".ags",)

    def recognises(self, start: bytes) -> bool:
        return decode(start).lstrip().startswith(('"GROUP"', '"**'))

    def read_soundings(self, path: Path, columns: Columns) -> list[Sounding]:
        groups = groups_in(lines_of(read_bytes(path, MAX_BYTES), MAX_LINES))
        places = {
            one.name: one for group in groups if group.name == "LOCA" for one in _places(group)
        }
        wanted = {**CONE, **{heading: heading for heading in STRENGTHS + ANGLES}}
        if (asked := (columns.value or "").upper()) and "_" in asked:
            wanted[asked] = asked
        tests: dict[str, list[_Tests]] = defaultdict(list)
        for group in groups:
            for name, own in _tests(group, wanted):
                tests[name].append(own)
        names = {**places, **tests}
        if not 0 < len(names) <= MAX_LOCATIONS:
            raise InputError(
                f"it has {len(names):,} locations; give 1 to {MAX_LOCATIONS:,}, in a group LOCA."
            )
        ratios, order = _area_ratios(groups), list(wanted.values())
        return [
            _joined(places.get(name, Sounding(name)), tests[name], order, ratios.get(name))
            for name in names
        ]


class _Tests(NamedTuple):
    """One group's rows at one location."""

    rows: Ints
    depths: Floats
    values: dict[str, Floats]
    units: dict[str, str]
    warnings: list[str]


def _lengths(group: Group, heading: str) -> Floats:
    cells = ["" if cell.lower() in GAPS else cell for cell in group.column(heading)]
    metres = in_metres(group.units.get(heading) or "m", heading)
    return numbers_in(cells, group.lines, heading) * metres


def _places(group: Group) -> Iterator[Sounding]:
    """The national grid; or if no location has that, the site's own."""
    x, y, ground = (_lengths(group, f"LOCA_{key}") for key in ("NATE", "NATN", "GL"))
    if np.isnan(x).all():
        x, y = (_lengths(group, f"LOCA_{key}") for key in ("LOCX", "LOCY"))
    if np.isnan(ground).all():
        ground = _lengths(group, "LOCA_LOCZ")
    seen = set()
    for line, name, *numbers in zip(
        group.lines, group.column("LOCA_ID"), x, y, ground, strict=True
    ):
        if name in seen or not name:
            raise InputError(f"the LOCA_ID in line {line} is empty or repeated. Correct it.")
        seen.add(name)
        east, north, level = (None if np.isnan(one) else float(one) for one in numbers)
        is_placed = east is not None and north is not None and (east or north)
        yield Sounding(name, *((east, north) if is_placed else (None, None)), ground=level)


def _tests(group: Group, wanted: dict[str, str]) -> Iterator[tuple[str, _Tests]]:
    headings = [heading for heading in wanted if heading in group.headings]
    if not headings or group.name == "LOCA":
        return
    depths = np.full(len(group.rows), np.nan)
    for heading in f"{group.name}_DPTH", "SPEC_DPTH", "SAMP_TOP", f"{group.name}_TOP":
        depths = np.where(np.isnan(depths), _lengths(group, heading), depths)
    found = {wanted[heading]: _readings(group, heading) for heading in headings}
    by_name: dict[str, list[int]] = defaultdict(list)
    for index, name in enumerate(group.column("LOCA_ID")):
        if not name or np.isnan(depths[index]):
            raise InputError(f"line {group.lines[index]} has no LOCA_ID, or no depth. Add it.")
        by_name[name].append(index)
    lines, units = np.array(group.lines), {key: unit for key, (_, unit, _) in found.items()}
    for name, own in by_name.items():
        values = {key: numbers[own] for key, (numbers, _, _) in found.items()}
        warnings = [_not_numbers(key, words, own, lines) for key, (_, _, words) in found.items()]
        yield name, _Tests(lines[own], depths[own], values, units, [*filter(None, warnings)])


def _readings(group: Group, heading: str) -> tuple[Floats, str, dict[int, str]]:
    """A column's numbers, their unit, and by index, the cells that hold words such as >130."""
    cells, unit = group.column(heading), group.units.get(heading, "")
    numbers = np.array([number_in(cell) for cell in cells], float)
    words = {
        i: cells[i]
        for i in np.flatnonzero(np.isnan(numbers)).tolist()
        if cells[i].lower() not in GAPS
    }
    if np.isnan(numbers).all():
        return numbers, unit, words
    if heading in CONE:
        return numbers * in_megapascals(unit, heading), "MPa", words
    if heading in STRENGTHS:
        return numbers * in_kilopascals(unit, heading), "kPa", words
    return numbers, unit, words


def _not_numbers(key: str, words: dict[int, str], own: list[int], lines: Ints) -> str:
    if not (found := [index for index in own if index in words]):
        return ""
    shown = ", ".join(f"{words[index][:20]!r} in line {lines[index]}" for index in found[:3])
    more = f" and {len(found) - 3} more" * (len(found) > 3)
    is_bound = any(words[index][0] in "<>" for index in found)
    skew = " Without such bounds, the rest scatter too little." * is_bound
    return f"Values of {key} that are not numbers are left out: {shown}{more}.{skew}"


def _area_ratios(groups: list[Group]) -> dict[str, float | None]:
    """Each location's, unless its pushes used cones of different ratios."""
    found: dict[str, set[float | None]] = defaultdict(set)
    for group in groups:
        if group.name == "SCPG":
            for name, cell in zip(group.column("LOCA_ID"), group.column("SCPG_CAR"), strict=True):
                found[name].add(number_in(cell))
    return {name: ratios.pop() for name, ratios in found.items() if len(ratios) == 1}


def _joined(
    place: Sounding, tests: list[_Tests], order: list[str], area_ratio: float | None
) -> Sounding:
    if not tests:
        return place
    depths = np.concatenate([one.depths for one in tests])
    down = np.argsort(depths, kind="stable")
    values = {
        key: np.concatenate([one.values.get(key, one.depths * np.nan) for one in tests])[down]
        for key in order
        if any(not np.isnan(one.values.get(key, np.nan)).all() for one in tests)
    }
    return replace(
        place,
        depths=depths[down],
        values=values,
        units={key: unit for one in tests for key, unit in one.units.items() if key in values},
        rows=np.concatenate([one.rows for one in tests])[down],
        area_ratio=area_ratio,
        notes=[note for one in tests for note in _left_out(one)],
        warnings=[warning for one in tests for warning in one.warnings],
    )


def _left_out(tests: _Tests) -> list[str]:
    key, values = next(iter(tests.values.items()))
    rows = tests.rows[np.isnan(values)]
    return [f"Rows with no {key} are left out: {len(rows)}, from line {row}." for row in rows[:1]]
