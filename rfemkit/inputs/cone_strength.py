"""Undrained strength from a cone's resistance."""

from typing import Annotated

import numpy as np
from pydantic import Field

from rfemkit.contracts.site_files import Sounding
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, at
from rfemkit.core.parts import NotNegative, Number, Part
from rfemkit.core.units import in_kilopascals
from rfemkit.inputs.soundings import depths_of, levels_of

UnitWeight = Annotated[Number, Field(ge=8, le=30)]  # kN/m3, so that t/m3 or pcf is refused


class Cone(Part):
    """Turns cone resistance into undrained strength in kPa: su = (qt - vertical stress) / factor.

    qt is the file's own, or qc + (1 - area_ratio) u2. Depths must be in m.

    Parameters
    ----------
    factor
        The cone factor Nkt, which is often 12 to 20.
    unit_weight
        The total unit weight of the soil from the ground down, in kN/m3.
    below
        Pairs of (level, unit weight), for each deeper soil of another weight.
    surcharge
        The pressure on the ground when the cone was pushed, such as that of open water, in kPa.
    area_ratio
        The cone's net area ratio, in place of the file's.
    unit
        The unit of a table's resistances, and of its pore pressures, if their headings give none.
    pore_pressure
        The name of a table's column of u2, the pore pressure behind the cone.
    """

    factor: Annotated[Number, Field(ge=4, le=50)]
    unit_weight: UnitWeight
    below: tuple[tuple[Number, UnitWeight], ...] | None = None
    surcharge: NotNegative | None = None
    area_ratio: Annotated[Number, Field(ge=0.3, le=1)] | None = None
    unit: str | None = None
    pore_pressure: str | None = None


def undrained_strength(cone: Cone, sounding: Sounding, key: str) -> tuple[Floats, list[str]]:
    """In each row, from the quantity `key`; and any warnings."""

    def in_kpa(name: str) -> Floats:
        with at("unit"):
            unit = sounding.units.get(name) or cone.unit or ""
            return sounding.values[name] * in_kilopascals(unit, f"{name} of {sounding.name}")

    resistance, pressure, warnings = in_kpa(key), cone.pore_pressure or "u2", []
    is_corrected = key.casefold() in ("qt", "scpt_qt")
    if not is_corrected and "qt" in sounding.values and cone.area_ratio is None:
        resistance = np.where(np.isnan(sounding.values["qt"]), resistance, in_kpa("qt"))
    elif not is_corrected and pressure in sounding.values:
        ratio = cone.area_ratio or sounding.area_ratio
        if ratio is None or not 0.3 <= ratio <= 1:
            message = (
                f"missing. {sounding.name} has pore pressures, and no usable ratio to correct qc "
                "by them. Give it."
            )
            raise InputError(message, "area_ratio")
        resistance = resistance + (1 - ratio) * np.nan_to_num(in_kpa(pressure))
    elif not is_corrected:
        warnings.append(
            "With no u2, qc is not corrected for pore pressure, so su errs low in soft clay."
        )
    return (resistance - _vertical_stress(cone, sounding)) / cone.factor, warnings


def _vertical_stress(cone: Cone, sounding: Sounding) -> Floats:
    depths, levels = depths_of(sounding), levels_of(sounding)
    if depths is None or (cone.below and levels is None):
        raise InputError(
            f"the weight of the soil needs the ground level of {sounding.name}. Give ground."
        )
    stress, above = (cone.surcharge or 0) + cone.unit_weight * depths, cone.unit_weight
    for level, weight in sorted(cone.below or (), reverse=True):
        assert levels is not None
        stress, above = stress + (weight - above) * np.clip(level - levels, 0, depths), weight
    return stress
