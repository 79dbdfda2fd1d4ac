"""A property as users give it: a number, an array of element values, or a distribution."""

import reprlib
from collections.abc import Mapping
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import Field as Argument
from pydantic import PlainValidator, model_validator

from rfemkit.arrays import Floats
from rfemkit.errors import InputError, suggest
from rfemkit.measuring.measurements import Measurements
from rfemkit.parts import Number, Part, number
from rfemkit.registry import Table, build, filled_by
from rfemkit.roles import Distribution, Field, Trend, Uncertain


class Property(Part):
    """A distribution, with a trend in its mean, a field of its own, or measurements to honour."""

    distribution: Annotated[Distribution, filled_by("distribution")]
    trend: Annotated[Trend, filled_by("trend")] | None = None
    field: Annotated[Field, filled_by("field")] | None = None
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


Quantity = Annotated[Given, PlainValidator(_given)]
"""The annotation for an argument that may be random."""


class CrossCorrelation(Part):
    """The correlation between the Gaussian fields that underlie two properties of a material."""

    between: tuple[str, str]
    rho: Annotated[Number, Argument(ge=-1, le=1)]


def mean_of(given: Given) -> Floats:
    return np.atleast_1d(given.distribution.moments()[0] if isinstance(given, Property) else given)


def check_ranges(owner: Uncertain, means: Mapping[str, Floats]) -> None:
    """Refuse a fixed value or a mean outside its property's valid range."""
    for name, values in means.items():
        limits = owner.valid_range(name, means)
        if np.size(limits[1]) not in (1, values.size) and values.size > 1:
            continue  # arrays of different lengths, which the sampler refuses by name
        values, low, high = np.broadcast_arrays(values, *limits)
        outside = np.flatnonzero((values < low) | (values > high + 1e-9 * np.abs(high)))
        if len(outside):
            i = outside[0]
            what = "its mean" if isinstance(owner.properties()[name], Property) else "it"
            where = f" in element {i}" if len(values) > 1 else ""
            allowed = f"at least {low[i]:g}" if high[i] == np.inf else f"{low[i]:g} to {high[i]:g}"
            raise InputError(f"{what} is {values[i]:g}{where}; it must be {allowed}.", name)


def correlation_matrix(owner: Uncertain, pairs: Any) -> Floats:
    """Between the owner's random properties, in their order. Impossible values are refused."""
    names = [name for name, given in owner.properties().items() if isinstance(given, Property)]
    matrix, seen = np.eye(len(names)), set()
    for index, pair in enumerate(pairs):
        place = "correlations", index, "between"
        for name in pair.between:
            if name not in names:
                raise InputError(
                    f"{name!r} is not a random property. {suggest(name, names)}", *place
                )
        i, j = sorted(map(names.index, pair.between))
        if i == j or (i, j) in seen:
            message = (
                f"got {list(pair.between)}; name two different properties, and each pair once."
            )
            raise InputError(message, *place)
        seen.add((i, j))
        matrix[i, j] = matrix[j, i] = pair.rho
    if names and np.linalg.eigvalsh(matrix)[0] < -1e-10:
        given = ", ".join(f"{' with '.join(pair.between)} {pair.rho:g}" for pair in pairs)
        raise InputError(
            f"no joint distribution has these correlations ({given}; pairs not listed are 0). "
            "Weaken some, or list the pairs that they imply.",
            "correlations",
        )
    return matrix


class UncertainPart(Part):
    """A base for materials, water and loads, which checks their properties when they are built."""

    def properties(self) -> Mapping[str, Given]:
        return {}

    def valid_range(self, name: str, values: Mapping[str, Floats]) -> tuple[float, Floats | float]:
        return 0.0, np.inf

    def check_arguments(self) -> None:
        """Override to check arguments against each other. It runs before the ranges are checked."""

    @model_validator(mode="after")
    def _check_properties(self) -> Self:
        self.check_arguments()
        given = self.properties()
        trended = any(isinstance(value, Property) and value.trend for value in given.values())
        if not trended:  # a trend's means depend on the mesh, and the sampler checks them
            check_ranges(self, {name: mean_of(value) for name, value in given.items()})
        correlation_matrix(self, getattr(self, "correlations", ()))
        return self
