"""Values, units, names and sentences as a reader sees them."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from rfemkit.core.strict_json import JsonTable
from rfemkit.results.findings import Findings, is_corrected

AS_GIVEN = 10  # digits that repeat an input
MOST_ALIKE = 2
_FIGURE = re.compile(r"(?<![\w.\[])\d[\d,]*(\.\d+)?(e[-+]\d+)?")
_NAMES_BY_UNIT = {
    "{stress}": (
        "cohesion tensile_strength young pop compression extension shear intact_strength pressure "
        "pore_pressure stress_x stress_y stress_xy bearing_capacity compressive_strength "
        "limiting_pressure"
    ),
    "{force}/{length}³": "unit_weight",
    "{force}/{length}": "active_force passive_force uplift",
    "{length}": "x y elevation head pressure_head settlement differential_settlement theta depth",
    "{length}²": "area",
    "{length}/{time}": "conductivity flow_x flow_y",
    "{length}²/{time}": "flow",
    "1/{length}": "specific_storage",
    "{time}": "time",
    "degrees": "friction_angle dilation_angle suction_friction_angle dip inclination",
}
_UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names.split()}


def as_text(value: object, digits: int = 4) -> str:
    """A value with its numbers to some significant digits. A table leaves out what is unknown."""
    if isinstance(value, float):
        return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"
    if isinstance(value, Mapping):
        known = ((key, item) for key, item in value.items() if item is not None)
        return ", ".join(f"{words(key)} {as_text(item, digits)}" for key, item in known)
    if isinstance(value, tuple | list):
        return f"[{', '.join(as_text(item, digits) for item in value)}]"
    return "none" if value is None else str(value)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def words(name: str) -> str:
    """A key in words. One that is a probability, as a quantile's is, becomes a percentage."""
    if re.fullmatch(r"0\.\d+", name):
        return f"{float(name):.0%}"
    return name if "." in name else name.replace("_", " ")


def sentences(title: str, found: Iterable[str]) -> list[str]:
    lines = [textwrap.fill(s, 100, initial_indent="  - ", subsequent_indent="    ") for s in found]
    return [f"{title}:", *lines] if lines else []


def warnings_by_row(of_each_row: Sequence[Iterable[str]]) -> list[str]:
    """Each sentence once, after the rows (counted from 1) that it applies to, unless it is all."""
    rows: dict[str, list[str]] = {}
    for row, warnings in enumerate(of_each_row, 1):
        for warning in dict.fromkeys(warnings):
            rows.setdefault(warning, []).append(str(row))
    return [
        w if len(r) == len(of_each_row) else f"Row {', '.join(r)}: {w}" for w, r in rows.items()
    ]


def each_kind_once(of_each_row: Sequence[Sequence[str]]) -> list[str]:
    """As `warnings_by_row`. Sentences of many rows that differ only in figures are given once."""
    kinds: dict[str, list[tuple[int, str]]] = {}
    for row, warnings in enumerate(of_each_row, 1):
        for warning in dict.fromkeys(warnings):
            kinds.setdefault(_FIGURE.sub("#", warning), []).append((row, warning))
    found = []
    for kind in kinds.values():
        rows, texts = zip(*kind, strict=True)
        if len(set(texts)) > MOST_ALIKE and len(set(rows)) == len(rows):
            others = ", ".join(map(str, rows[1:]))
            found.append(f"Row {rows[0]}: {texts[0]} Likewise rows {others}, with other figures.")
        else:
            found += warnings_by_row([[w for w in own if w in texts] for own in of_each_row])
    return found


def mesh_note(result: Findings) -> str:
    """What stands beside a pf, to say whether it is the soil's or only this mesh's."""
    if is_corrected(result):
        return "pf is corrected for the mesh, and its interval holds the mesh's error too"
    error = ", and errs low" if result.fails_below else ""  # a flow may err either way
    return f"pf is this mesh's{error}{remedy_for_one_mesh(result)}"


def remedy_for_one_mesh(result: Findings) -> str:
    """There is none if the study refined, and had no finite value to correct."""
    method = result.study.get("method")
    has_refined = isinstance(method, Mapping) and method.get("refine") is True
    return "" if has_refined else "; method.refine = true corrects for that"


def plot_label(text: str) -> str:
    """Users' names, safe from matplotlib's mathematics and its hiding of a leading underscore."""
    return " " + text.replace("$", r"\$")


@dataclass(frozen=True)
class UnitLabels:
    """`given` holds those of length, force, stress and time that the study labels."""

    given: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, study: JsonTable) -> "UnitLabels":
        units = project_of(study).get("units")
        given = {k: str(one) for k, one in units.items()} if isinstance(units, Mapping) else {}
        if "stress" not in given and given.keys() >= {"force", "length"}:
            given["stress"] = f"{given['force']}/{given['length']}²"
        return cls(given)

    def unit(self, name: str) -> str:
        """That of a property or a quantity. It is empty if there is none, or it is not known."""
        try:
            return _UNITS.get(name.rpartition(".")[2], "").format_map(self.given)
        except KeyError:
            return ""

    def after(self, name: str) -> str:
        """The unit as it follows a number."""
        return f" {unit}" if (unit := self.unit(name)) else ""

    def heading(self, name: str) -> str:
        return f"{words(name)} ({unit})" if (unit := self.unit(name)) else words(name)

    def axis(self, name: str) -> str:
        """A heading that matplotlib does not read as mathematics."""
        return self.heading(name).replace("$", r"\$")


UNLABELLED = UnitLabels()


def project_of(study: JsonTable) -> JsonTable:
    project = study.get("project")
    return project if isinstance(project, Mapping) else {}
