"""Cone tests, and what the file says of each push."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rfemkit.plugin import Floats, Ints, Sounding
from rfemkit_plugins.readers.ags.headings import CONES, PITS, AgsColumn, not_numbers
from rfemkit_plugins.readers.ags.holes import Course
from rfemkit_plugins.readers.ags.syntax import Group
from rfemkit_plugins.readers.cone import FEWEST, cone_test, records_among


def cone_tests(
    group: Group,
    quantities: Mapping[str, AgsColumn],
    groups: Sequence[Group],
    courses: Mapping[str, Course],
) -> Iterator[Sounding]:
    """Each hole's records, of which it has several if a push was repeated.

    Their depths are lengths along the hole. Only CPTT's own are corrected for inclination.
    """
    general = CONES[group.name].general
    references, lines = group.column(f"{general}_TESN"), np.array(group.lines)
    ratios, drilled, water = _of_each_push(group, groups)
    places = {"depth": group.lengths(f"{group.name}_DPTH")}
    if group.name == "CPTT":
        places["length"] = group.lengths("CPTT_PLEN")
        places |= {f"inclination {key}": group.numbers(f"CPTT_INC{key}") for key in "XY"}
    heights = np.where(np.isnan(places["depth"]), places.get("length", np.nan), places["depth"])
    columns = {name: one.values for name, one in quantities.items()} | places
    pits = _pits(groups)
    for hole, own in group.by_hole([*CONES[group.name].quantities]).items():
        for rows in records_among(heights, _pushes(references, own)):
            place = Sounding(
                hole,
                warnings=not_numbers(quantities, rows),
                water_depth=float(water[rows].max()) or None,
            )
            record = {name: column[rows] for name, column in columns.items()}
            if group.name == "CPTT" and hole in courses:
                record = _along(courses[hole], record)
            found = cone_test(place, record, lines[rows], np.fmax(drilled[rows], pits.get(hole, 0)))
            units = {name: quantities[name].unit for name in found.values}
            yield replace(found, units=units, area_ratio=ratios[np.searchsorted(lines, found.rows)])


def _along(course: Course, record: Mapping[str, Floats]) -> dict[str, Floats]:
    found = {name: own for name, own in record.items() if not name.startswith("inclination")}
    return found | {"depth": course.lengths_at(record["depth"])}


def _pushes(references: Sequence[str], rows: Ints) -> list[Ints]:
    """Some files number each reading, and not each push."""
    found: dict[str, list[int]] = defaultdict(list)
    for row in rows.tolist():
        found[references[row]].append(row)
    if len(found) > max(FEWEST, len(rows) / 2):
        return [rows]
    return [np.array(own) for own in found.values()]


def _of_each_push(group: Group, groups: Sequence[Group]) -> tuple[Floats, Floats, Floats]:
    """For each row, its push's area ratio, pre-drilled depth, and depth of water above the cone."""
    name = CONES[group.name].general
    known: dict[str, dict[str, tuple[float, ...]]] = defaultdict(dict)
    for general in (one for one in groups if one.name == name):
        water = np.fmax(-general.numbers("CPTG_WAT"), 0)
        if water.any():
            water = np.fmax(-general.lengths("CPTG_WAT"), 0)
        facts = general.numbers(f"{name}_CAR"), general.lengths(f"{name}_PED"), water
        keys = zip(general.holes, general.column(f"{name}_TESN"), strict=True)
        for (hole, push), row in zip(keys, np.column_stack(facts).tolist(), strict=True):
            known[hole][push] = row
    unknown = np.nan, np.nan, 0.0
    shared = {
        hole: np.where(np.ptp(list(own.values()), axis=0) == 0, next(iter(own.values())), unknown)
        for hole, own in known.items()
    }
    keys = zip(group.holes, group.column(f"{name}_TESN"), strict=True)
    rows = [known[hole].get(push, shared.get(hole, unknown)) for hole, push in keys]
    ratios, drilled, water = np.array(rows, float).reshape(-1, 3).T
    return ratios, drilled, water


def _pits(groups: Sequence[Group]) -> dict[str, float]:
    """The depth of any pit that was dug at the top of each hole."""
    found = {}
    for group in (one for one in groups if one.name == "HDPH"):
        columns = group.column("HDPH_TYPE"), group.lengths("HDPH_TOP"), group.lengths("HDPH_BASE")
        for hole, kind, top, base in zip(group.holes, *columns, strict=True):
            if kind.upper() in PITS and top == 0 and base > 0:
                found[hole] = float(base)
    return found
