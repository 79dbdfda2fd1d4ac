"""The linear maps that the framework supplies itself."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from rfemkit.contracts.randomness import LinearMap
from rfemkit.core.arrays import Floats


@dataclass(frozen=True)
class ConstantMap:
    """The linear map of a property with no field: one standard normal for all its elements."""

    count: int
    dimension: int = 1

    def apply(self, normals: Floats) -> Floats:
        return np.full(self.count, normals[0])

    def transpose(self, weights: Floats) -> Floats:
        return np.array([weights.sum()])


@dataclass(frozen=True, eq=False)
class Coarsened:
    """A finer mesh's field, averaged onto the elements that hold its own. Points pass through."""

    finer: LinearMap
    averaging: sp.csr_array  # (element, finer element)

    @property
    def dimension(self) -> int:
        return self.finer.dimension

    def apply(self, normals: Floats) -> Floats:
        cells, points = np.split(self.finer.apply(normals), [self.averaging.shape[1]])
        return np.append(self.averaging @ cells, points)

    def transpose(self, weights: Floats) -> Floats:
        cells, points = np.split(weights, [self.averaging.shape[0]])
        return self.finer.transpose(np.append(cells @ self.averaging, points))
