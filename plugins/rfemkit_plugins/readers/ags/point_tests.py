"""Vanes, laboratory tests and other readings at single depths."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from rfemkit.plugin import Bools, Sounding
from rfemkit_plugins.readers.ags.headings import IN_STAGES, SPECIMEN, AgsColumn, not_numbers
from rfemkit_plugins.readers.ags.syntax import Group
from rfemkit_plugins.readers.text import left_out


def point_tests(group: Group, quantities: Mapping[str, AgsColumn]) -> Iterator[Sounding]:
    """The group's readings in each hole. Their depths are lengths along it."""
    depths = np.full(len(group.rows), np.nan)
    for heading in f"{group.name}_DPTH", "SPEC_DPTH", "SAMP_TOP", f"{group.name}_TOP":
        depths = np.where(np.isnan(depths), group.lengths(heading), depths)
    lines, main = np.array(group.lines), next(iter(quantities))
    values = {name: one.values for name, one in quantities.items()}
    has_any = np.isfinite(list(values.values())).sum(0) > 0
    is_later = _later_stages(group, has_any)
    for hole, rows in group.by_hole(list(quantities)).items():
        notes = left_out(f"Rows with no {main}", lines[rows[np.isnan(values[main][rows])]], "line")
        later = f"Only the first stage of each test in {group.name} is read. Later stages"
        notes += left_out(later, lines[rows[is_later[rows]]], "line")
        warnings = not_numbers(quantities, rows)
        rows = rows[has_any[rows] & ~is_later[rows]]
        warnings += left_out("Readings with no depth", lines[rows[np.isnan(depths[rows])]], "line")
        rows = rows[~np.isnan(depths[rows])]
        yield Sounding(
            hole,
            depths=depths[rows],
            values={name: own[rows] for name, own in values.items()},
            units={name: one.unit for name, one in quantities.items()},
            rows=lines[rows],
            notes=notes,
            warnings=warnings,
        )


def _specimens(group: Group) -> list[tuple[str, ...]]:
    return list(zip(group.holes, *map(group.column, SPECIMEN), strict=True))


def _later_stages(group: Group, has_reading: Bools) -> Bools:
    """Later stages shear soil that has failed already, and are no new samples of the ground."""
    is_later = np.zeros(len(group.rows), bool)
    if group.name not in IN_STAGES:
        return is_later
    stages, specimens, seen = group.column(f"{group.name}_TESN"), _specimens(group), set()
    rows = [row for row in np.flatnonzero(has_reading).tolist() if stages[row]]
    for row in sorted(rows, key=lambda row: _in_order(stages[row])):
        is_later[row] = specimens[row] in seen
        seen.add(specimens[row])
    return is_later


def _in_order(stage: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), stage)


def with_undrained_strengths(group: Group, groups: Sequence[Group]) -> Group:
    """AGS 3's TRIX may lack TRIX_CU. It is half the deviator stress, where TRIG says UU."""
    if group.name != "TRIX" or group.fault or any(group.column("TRIX_CU")):
        return group
    undrained = {
        specimen
        for general in groups
        if general.name == "TRIG" and not general.fault
        for specimen, kind in zip(_specimens(general), general.column("TRIG_TYPE"), strict=True)
        if kind.upper().startswith("UU")
    }
    halves = (group.numbers("TRIX_DEVF") / 2).tolist()
    rows = [
        (line, [str(half) if specimen in undrained and not np.isnan(half) else "", *cells])
        for (line, cells), specimen, half in zip(group.rows, _specimens(group), halves, strict=True)
    ]
    if not any(cells[0] for _, cells in rows):
        return group
    units = group.units | {"TRIX_CU": group.units.get("TRIX_DEVF", "")}
    return replace(group, headings=["TRIX_CU", *group.headings], units=units, rows=rows)
