"""A property as users give it: a number, an array of element values, or a distribution."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import PlainValidator

from rfemkit.arrays import Floats
from rfemkit.errors import InputError
from rfemkit.measuring.measurements import Measurements
from rfemkit.parts import Part, number
from rfemkit.registry import Table, build, filled_by
from rfemkit.roles import Distribution, FieldGenerator, Trend


class Property(Part):
    """A distribution, with a trend in its mean, a field of its own, or measurements to honour."""

    distribution: Annotated[Distribution, filled_by("distribution")]
    trend: Annotated[Trend, filled_by("trend")] | None = None
    field: Annotated[FieldGenerator, filled_by("field")] | None = None
    measurements: Measurements | None = None

    def __init__(self, distribution: Any, **arguments: Any) -> None:
        super().__init__(distribution=distribution, **arguments)


Given: TypeAlias = float | Floats | Property


def _from_table(table: Mapping[str, Any]) -> Property:
    extras = [key for key in Property.model_fields if key != "distribution"]
    own = Table({key: value for key, value in table.items() if key not in extras})
    own.kind = getattr(table, "kind", None)
    distribution = own.get("distribution")
    if not isinstance(distribution, Distribution) or len(own) > 1:
        try:
            distribution = build("distribution", own, type_key="distribution")
        except InputError as error:
            if error.message.startswith("unknown key"):
                more = f"{error.message} A property also takes {', '.join(extras)}."
                raise InputError(more, *error.place) from None
            raise
    return Property(distribution, **{key: table[key] for key in extras if key in table})


def _given(value: object) -> Given:
    if isinstance(value, Property):
        return value
    if isinstance(value, Mapping):
        return _from_table(value)
    if isinstance(value, Distribution):
        return Property(value)
    if isinstance(value, np.ndarray | list | tuple):
        array = np.array(value, dtype=object if not isinstance(value, np.ndarray) else None)
        array = np.array(
            [number(item) for item in array.tolist()] if array.ndim else number(array[()])
        )
        array.flags.writeable = False
    else:
        array = np.array(number(value))
    if not np.isfinite(array).all() or not array.size:
        raise InputError(f"got {reprlib.repr(value)}; give finite numbers.")
    return array if array.ndim else float(array)


MaybeRandom = Annotated[Given, PlainValidator(_given)]
"""The annotation for an argument that may be random."""
