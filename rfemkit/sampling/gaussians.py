"""From standard normals to each variable's Gaussian field: generate, correlate, condition."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfemkit.contracts.randomness import LinearMap
from rfemkit.core.arrays import Floats
from rfemkit.sampling.kriging import Kriging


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
        fields = _mix(
            self.mixing, [linear_map.apply(normals[own]) for linear_map, own in self.maps]
        )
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


def _mix(matrix: Floats, fields: Sequence[Floats]) -> list[Floats]:
    """Zeros are passed over, since the fields that they would join may differ in length."""
    return [
        sum((row[j] * fields[j] for j in np.flatnonzero(row).tolist()), 0 * own)
        for row, own in zip(matrix, fields, strict=True)
    ]
