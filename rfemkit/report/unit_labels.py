"""The labels of units, from a study's `project`. Nothing is converted."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from rfemkit.core.strict_json import JsonTable
from rfemkit.report.text import words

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
