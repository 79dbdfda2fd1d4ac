"""One study at every combination of some settings."""

import math
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from rfemkit.errors import InputError
from rfemkit.parts import Part
from rfemkit.roles import FieldGenerator
from rfemkit.sampling.property import Property
from rfemkit.sampling.sources import SweptFields

if TYPE_CHECKING:
    from rfemkit.study import Study

MAX_POINTS = 10_000


class Axis(Part):
    """Dotted `keys` that are set together to each of `values` in turn."""

    keys: Annotated[tuple[str, ...], Field(min_length=1)]
    values: Annotated[tuple[Any, ...], Field(min_length=1)]


def combinations(axes: Sequence[Axis]) -> list[dict[str, Any]]:
    """The settings of each point, with the last axis varying fastest."""
    count = math.prod(len(axis.values) for axis in axes)
    if count > MAX_POINTS:
        raise InputError(
            f"it has {count:,} points, and the limit is {MAX_POINTS:,}. Split it.", "sweep"
        )
    keys = [key for axis in axes for key in axis.keys]
    for key in keys:
        if keys.count(key) > 1 or key.partition(".")[0] == "sweep":
            raise InputError(f"{key!r} is set twice, or is the sweep's own. Remove it.", "sweep")
    return [
        {key: value for axis, value in zip(axes, values, strict=True) for key in axis.keys}
        for values in product(*(axis.values for axis in axes))
    ]


def swept_fields(points: Sequence["Study"]) -> SweptFields:
    found: dict[str, list[FieldGenerator]] = {}
    for study in points:
        for name, material in study.materials.items():
            for key, given in material.properties().items():
                field = (given.field or study.field) if isinstance(given, Property) else None
                if field is not None and field not in found.setdefault(f"{name}.{key}", []):
                    found[f"{name}.{key}"].append(field)
    return found
