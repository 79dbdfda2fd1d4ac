"""A field that was drawn on one mesh, carried to a mesh of another geometry in the same ground.

It is conditional simulation. The averages over the other mesh's cells are a regression on those
that were drawn, plus an independent remainder:

    G(other) = W' G(drawn) + r,      W = C(drawn, drawn)^-1 C(drawn, other)

The two then have the joint distribution of one field. Where the meshes overlap, r is only the
detail within an element. It grows with the distance into ground that only the other mesh has.
"""

import numpy as np

from rfemkit.contracts.correlation import Correlation, FieldSupports
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.fields.averages import average_covariances, covariances_between
from rfemkit.fields.kriging import RIDGE
from rfemkit.fields.square_roots import square_root

MOST_CELLS = 5000  # of one material, in either mesh


class CarriedField:
    """The linear map from the averages over the `drawn` cells to those over the `other` cells."""

    def __init__(self, correlation: Correlation, drawn: FieldSupports, other: FieldSupports):
        if (count := max(len(drawn), len(other))) > MOST_CELLS:
            raise InputError(
                f"a field can be carried to another geometry in at most {MOST_CELLS:,} elements of "
                f"a material, and this has {count:,}. Give a larger geometry.element_size.",
                code="too_large",
            )
        values, vectors = np.linalg.eigh(average_covariances(correlation, drawn))
        values = np.maximum(values, 0)[:, None]
        weights = vectors.T @ covariances_between(correlation, drawn, other) / (values + RIDGE)
        remainder = average_covariances(correlation, other) - weights.T @ (values * weights)
        self._weights, self._root = vectors @ weights, square_root(remainder)

    def apply(self, drawn: Floats, normals: Floats) -> Floats:
        """`normals` draw the remainder, and there is one for each of the other cells."""
        return drawn @ self._weights + self._root @ normals

    def transpose(self, gradient: Floats) -> Floats:
        """A gradient by the other cells' values, as one by those that were drawn."""
        return self._weights @ gradient
