"""The linear map from standard normals to the Gaussian fields: generate, correlate, condition.

Each variable's own map comes from a `MapSource`: its field's generator, or a store of recent maps.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from rfemkit.contracts.correlation import FieldSupports
from rfemkit.contracts.limit_state import Draw
from rfemkit.contracts.randomness import FieldGenerator, LinearMap
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.roles import with_defaults
from rfemkit.fields.kriging import Kriging

MapSource: TypeAlias = Callable[[FieldGenerator, FieldSupports], LinearMap]
LARGEST_MATRIX = 10_000_000


@dataclass(frozen=True)
class ConstantMap(LinearMap):
    """The linear map of a property with no field: one standard normal for all its elements."""

    count: int
    dimension: int = 1

    def apply(self, normals: Floats) -> Floats:
        return np.full(self.count, normals[0])

    def transpose(self, weights: Floats) -> Floats:
        return np.array([weights.sum()])


@dataclass(frozen=True, eq=False)
class SectionMap(LinearMap):
    """A plane field drawn out along z: each support takes the value of its face on the section."""

    plane: LinearMap
    face_of: Ints

    @property
    def dimension(self) -> int:  # type: ignore[override]
        return self.plane.dimension

    def apply(self, normals: Floats) -> Floats:
        return self.plane.apply(normals)[self.face_of]

    def transpose(self, weights: Floats) -> Floats:
        return self.plane.transpose(np.bincount(self.face_of, weights).astype(float))

    def assumptions(self) -> Sequence[str]:
        return with_defaults(self.plane, LinearMap).assumptions()

    def warnings(self) -> Sequence[str]:
        return with_defaults(self.plane, LinearMap).warnings()

    def vet_map(self) -> None:
        with_defaults(self.plane, LinearMap).vet_map()


def map_onto(field: FieldGenerator, supports: FieldSupports, source: MapSource) -> LinearMap:
    """An extruded field that does not vary along z is its section's, from the same normals."""
    is_uniform = supports.dim == 3 and field.correlation().scales(3)[2] == np.inf
    if is_uniform and (section := supports.on_section()):
        return SectionMap(source(field, section[0]), section[1])
    return source(field, supports)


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


@dataclass(frozen=True, eq=False)
class Gaussians:
    """Each variable's linear map, and each kriging's noise, has its own slice of the normals."""

    maps: Sequence[tuple[LinearMap, slice]]
    mixing: Floats
    krigings: Sequence[tuple[Kriging, slice]]
    dimension: int

    def apply(self, normals: Floats) -> list[Floats]:
        if np.shape(normals) != (self.dimension,):
            raise ValueError(f"got normals of shape {np.shape(normals)}; give {self.dimension}.")
        independent = [linear_map.apply(normals[own]) for linear_map, own in self.maps]
        return self._combined(independent, normals)

    def apply_to_many(self, draws: Sequence[Draw]) -> Iterator[list[Floats]]:
        """As `apply` for each draw, to within rounding. Matrix products make it much faster."""
        distinct = {id(linear_map): linear_map for linear_map, _ in self.maps}
        matrices = {key: _as_matrix(one, len(draws)) for key, one in distinct.items()}
        size = int(np.clip(LARGEST_MATRIX // 20 // max(self.dimension, 1), 1, 256))
        for start in range(0, len(draws), size):
            normals = np.array([one.normals(self.dimension) for one in draws[start : start + size]])
            fields = [
                [linear_map.apply(row) for row in normals[:, own]]
                if (matrix := matrices[id(linear_map)]) is None
                else normals[:, own] @ matrix
                for linear_map, own in self.maps
            ]
            for index, row in enumerate(normals):
                yield self._combined([one[index] for one in fields], row)

    def _combined(self, independent: Sequence[Floats], normals: Floats) -> list[Floats]:
        fields = _mix(self.mixing, independent)
        for kriging, own in self.krigings:
            conditioned = kriging.apply([fields[i] for i in kriging.members], normals[own])
            for i, field in zip(kriging.members, conditioned, strict=True):
                fields[i] = field
        return fields

    def transpose(self, gradient: Sequence[Floats]) -> Floats:
        found, fields = np.zeros(self.dimension), list(gradient)
        for kriging, own in self.krigings:
            extended, found[own] = kriging.transpose([fields[i] for i in kriging.members])
            for i, field in zip(kriging.members, extended, strict=True):
                fields[i] = field
        for (linear_map, own), field in zip(self.maps, _mix(self.mixing.T, fields), strict=True):
            found[own] = linear_map.transpose(field)
        return found

    @cached_property
    def conditioned(self) -> dict[int, tuple[Floats, Floats]]:
        """For each variable that measurements bear on, its mean and sd in each element."""
        return {
            index: kriging.moments(place)
            for kriging, _ in self.krigings
            for place, index in enumerate(kriging.members)
            if kriging.bears_on(place)
        }


def _as_matrix(linear_map: LinearMap, draws: int) -> Floats | None:
    """The map's transpose; or None if it is too large, or this many draws would not repay it."""
    supports = len(linear_map.apply(np.zeros(linear_map.dimension)))
    if draws < 2 * supports or supports * linear_map.dimension > LARGEST_MATRIX:
        return None
    return np.array([linear_map.transpose(np.eye(1, supports, i)[0]) for i in range(supports)]).T


def _mix(matrix: Floats, fields: Sequence[Floats]) -> list[Floats]:
    """Zeros are passed over, since the fields that they would join may differ in length."""
    return [
        sum((row[j] * fields[j] for j in np.flatnonzero(row).tolist()), 0 * own)
        for row, own in zip(matrix, fields, strict=True)
    ]
