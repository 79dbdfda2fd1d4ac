"""The linear map that the framework supplies itself."""

from dataclasses import dataclass

import numpy as np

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
