"""One study at every combination of some settings."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Annotated, Any, TypeAlias

from pydantic import Field

from rfemkit.core.errors import InputError
from rfemkit.core.parts import Part, building_at_once

MAX_POINTS = 10_000


class Axis(Part):
    """One dimension of a sweep. A study runs at every combination of its axes' values.

    Parameters
    ----------
    keys
        Dotted keys of the study, which are all set together.
    values
        What they are set to, in turn.

    Examples
    --------
    >>> Axis(keys=["field.theta"], values=[2, 10, float("inf")]).values
    (2, 10, inf)
    """

    keys: Annotated[tuple[str, ...], Field(min_length=1)]
    values: Annotated[tuple[Any, ...], Field(min_length=1)]

    def __init__(self, /, **arguments: Any) -> None:
        with building_at_once():  # its values are settings, whose formulas wait for their point
            super().__init__(**arguments)


Settings: TypeAlias = Mapping[str, object]
"""Values by their dotted keys, such as {"field.theta": 5}."""


def combinations(axes: Sequence[Axis]) -> list[Settings]:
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
