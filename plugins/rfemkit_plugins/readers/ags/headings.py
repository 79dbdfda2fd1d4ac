"""AGS headings: their names in each version, and the quantities and units that they hold."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import in_kilopascals
from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.readers.ags.syntax import STRENGTHS, Group
from rfemkit_plugins.readers.cone import in_megapascals
from rfemkit_plugins.readers.text import listed


class _ConeGroup(NamedTuple):
    """`general` is the group that has a row for each push. `quantities` are by heading."""

    general: str
    quantities: dict[str, str]


CONES = {
    "CPTT": _ConeGroup(
        "CPTG", {"CPTT_QC": "qc", "CPTT_QT": "qt", "CPTT_FS": "fs", "CPTT_U2": "u2"}
    ),
    "SCPT": _ConeGroup(
        "SCPG", {"SCPT_RES": "qc", "SCPT_QT": "qt", "SCPT_FRES": "fs", "SCPT_PWP2": "u2"}
    ),
    "STCN": _ConeGroup(
        "STCN", {"STCN_RES": "qc", "STCN_QT": "qt", "STCN_FRES": "fs", "STCN_PWP2": "u2"}
    ),
}
IN_STAGES = "TRIT", "TRET", "TRIX", "SHBT"  # groups that have a row for each stage of a test
SPECIMEN = "SAMP_TOP", "SAMP_REF", "SAMP_TYPE", "SAMP_ID", "SPEC_REF", "SPEC_DPTH"
PITS = "IP", "TP"  # HDPH_TYPE: an inspection pit, or a trial pit


class AgsColumn(NamedTuple):
    """`words` has the cells that are not numbers, such as >130, each with its line, by row."""

    values: Floats
    unit: str
    words: dict[int, tuple[str, int]]


def readings_under(group: Group, heading: str) -> AgsColumn:
    """Cone readings are in MPa and strengths in kPa. An unknown unit raises InputError."""
    cells, unit = group.column(heading), group.units.get(heading, "")
    numbers = group.numbers(heading)
    gaps = np.flatnonzero(np.isnan(numbers)).tolist()
    words = {index: (cells[index], group.rows[index][0]) for index in gaps if cells[index]}
    if len(gaps) == len(cells):
        return AgsColumn(numbers, unit, words)
    if any(heading in cone.quantities for cone in CONES.values()):
        return AgsColumn(numbers * in_megapascals(unit, heading), "MPa", words)
    if heading in STRENGTHS:
        return AgsColumn(numbers * in_kilopascals(unit, heading), "kPa", words)
    return AgsColumn(numbers, unit, words)


def not_numbers(quantities: Mapping[str, AgsColumn], rows: Ints) -> list[str]:
    """A warning for each quantity that has words in these rows."""
    warnings = []
    for name, quantity in quantities.items():
        if not (found := [quantity.words[row] for row in rows.tolist() if row in quantity.words]):
            continue
        shown = listed([f"{word[:20]!r} in line {line}" for word, line in found], 3)
        warning = f"Values of {name} that are not numbers are left out: {shown}."
        if any(word[0] in "<>" for word, _ in found):
            warning += " Without such bounds, the rest scatter too little."
        warnings.append(warning)
    return warnings
