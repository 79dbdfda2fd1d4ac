"""Where linear maps come from: a field's generator, a store of recent ones, or the framework."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from rfemkit.contracts.correlation import FieldSupports
from rfemkit.contracts.randomness import FieldGenerator, LinearMap
from rfemkit.core.arrays import Floats

MapSource: TypeAlias = Callable[[FieldGenerator, FieldSupports], LinearMap]


@dataclass(frozen=True)
class ConstantMap(LinearMap):
    """The linear map of a property with no field: one standard normal for all its elements."""

    count: int
    dimension: int = 1

    def apply(self, normals: Floats) -> Floats:
        return np.full(self.count, normals[0])

    def transpose(self, weights: Floats) -> Floats:
        return np.array([weights.sum()])


def fresh_map(field: FieldGenerator, supports: FieldSupports) -> LinearMap:
    return field.linear_map(supports)


def no_map(field: FieldGenerator, supports: FieldSupports) -> LinearMap:
    """For a sampler that will draw no fields of its own, since a true map is slow to make."""
    return ConstantMap(len(supports))


class RecentMaps:
    """Gives a model the maps of the model before it, where the field and the cells are the same."""

    def __init__(self) -> None:
        self._kept: list[tuple[FieldGenerator, Floats, LinearMap]] = []

    def for_next_model(self) -> MapSource:
        earlier, self._kept = self._kept, []

        def source(field: FieldGenerator, supports: FieldSupports) -> LinearMap:
            cells = supports.corners
            same = (m for f, own, m in earlier if f == field and np.array_equal(own, cells))
            made = next(same, None)
            self._kept.append((field, cells, field.linear_map(supports) if made is None else made))
            return self._kept[-1][2]

        return source
