"""The linear maps that the framework supplies itself."""

from dataclasses import dataclass

import numpy as np

from rfemkit.arrays import Floats
from rfemkit.roles import LinearMap


@dataclass(frozen=True)
class Everywhere:
    """The linear map of a property with no field: one standard normal for all its elements."""

    count: int
    dimension: int = 1

    def apply(self, normals: Floats) -> Floats:
        return np.full(self.count, normals[0])

    def transpose(self, weights: Floats) -> Floats:
        return np.array([weights.sum()])


@dataclass(frozen=True, eq=False)
class Coarsened:
    """Each element's average, from those of the four that it was cut into."""

    finer: LinearMap
    shares: Floats  # (element, 4), of its area

    @property
    def dimension(self) -> int:
        return self.finer.dimension

    def apply(self, normals: Floats) -> Floats:
        return (self.finer.apply(normals).reshape(-1, 4) * self.shares).sum(1)

    def transpose(self, weights: Floats) -> Floats:
        return self.finer.transpose((weights[:, None] * self.shares).ravel())
