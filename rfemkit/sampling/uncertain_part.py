"""Parts whose properties may be random, and the checks of their ranges and correlations."""

from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from rfemkit.arrays import Floats
from rfemkit.errors import InputError, suggest
from rfemkit.parts import Number, Part
from rfemkit.roles import Uncertain
from rfemkit.sampling.property import Given, Property


class CrossCorrelation(Part):
    """The correlation between the Gaussian fields that underlie two properties of a material."""

    between: tuple[str, str]
    rho: Annotated[Number, Field(ge=-1, le=1)]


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


@cache
def _maybe_random(kind: type[Part]) -> list[str]:
    """A property stays one in a subclass, even one that narrows it to a plain number."""

    def allows(annotation: Any) -> bool:
        return annotation is Property or any(map(allows, get_args(annotation)))

    family = [base.model_fields for base in kind.__mro__ if issubclass(base, Part)]
    names = {name for own in family for name, field in own.items() if allows(field.annotation)}
    return [name for name in kind.model_fields if name in names]


class UncertainPart(Part):
    """A base for materials, water and loads, which checks their properties when they are built."""

    def properties(self) -> Mapping[str, Given]:
        """The arguments annotated MaybeRandom that have a value, in the order declared."""
        given = ((name, getattr(self, name)) for name in _maybe_random(type(self)))
        return {name: value for name, value in given if value is not None}

    def mean_of(self, name: str) -> Floats:
        """A property's mean, before any trend: one number, or one for each element."""
        given = self.properties()[name]
        return np.atleast_1d(
            given.distribution.moments()[0] if isinstance(given, Property) else given
        )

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
            check_ranges(self, {name: self.mean_of(name) for name in given})
        correlation_matrix(self, getattr(self, "correlations", ()))
        return self
