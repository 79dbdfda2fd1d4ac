"""A property as users give it: a number, an array of element values, or a distribution."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import PlainValidator

from rfemkit.contracts.building import Table, build, filled_by
from rfemkit.contracts.randomness import Distributed, Distribution, FieldGenerator, Trend, Uncertain
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.parts import Part, number
from rfemkit.inputs.measurements import Measurements


class Property(Part):
    """A random property that needs more than a distribution. A bare distribution also serves.

    Parameters
    ----------
    distribution
        Its distribution at a point, in the property's units.
    trend
        How its mean changes from place to place. The cov stays constant.
    field
        Its own random field, in place of the study's.
    measurements
        Readings that every realisation must honour, to within their noise.

    Examples
    --------
    >>> strength = Property(
    ...     {"type": "lognormal", "mean": 20, "cov": 0.3},
    ...     trend={"gradient": 1.5, "datum": "surface"},
    ...     field={"theta": [30, 2]},
    ... )
    >>> strength.distribution.moments()
    (20.0, 6.0)
    """

    distribution: Annotated[Distribution, filled_by("distribution")]
    trend: Annotated[Trend, filled_by("trend")] | None = None
    field: Annotated[FieldGenerator, filled_by("field")] | None = None
    measurements: Measurements | None = None

    def __init__(self, distribution: Any, **arguments: Any) -> None:
        super().__init__(distribution=distribution, **arguments)


Given: TypeAlias = float | Floats | Property


def random_properties(part: Uncertain) -> dict[str, Property]:
    """Those of a part's properties that are random, in its order."""
    return {name: given for name, given in part.properties().items() if isinstance(given, Property)}


def mean_before_trend(given: float | Floats | Distributed) -> Floats:
    """One value, or one for each element."""
    mean = given.distribution.moments()[0] if isinstance(given, Property) else given
    return np.atleast_1d(np.asarray(mean, float))


def _from_table(table: Mapping[str, Any]) -> Property:
    extras = [key for key in Property.model_fields if key != "distribution"]
    own = Table({key: value for key, value in table.items() if key not in extras})
    own.kind = table.kind if isinstance(table, Table) else None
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
