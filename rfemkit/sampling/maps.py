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
    """Each element's average, from those of the four that it was cut into. Points pass through."""

    finer: LinearMap
    shares: Floats  # (element, 4), of its area

    @property
    def dimension(self) -> int:
        return self.finer.dimension

    def apply(self, normals: Floats) -> Floats:
        cells, points = np.split(self.finer.apply(normals), [self.shares.size])
        return np.append((cells.reshape(-1, 4) * self.shares).sum(1), points)

    def transpose(self, weights: Floats) -> Floats:
        cells, points = np.split(weights, [len(self.shares)])
        return self.finer.transpose(np.append(cells[:, None] * self.shares, points))
