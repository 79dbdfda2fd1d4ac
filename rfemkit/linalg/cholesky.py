"""The solver as plugins use it."""

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.linalg.compiled import aligned, check_shape
from rfemkit.linalg.factorisation import factorise
from rfemkit.linalg.pattern import TILE, Pattern
from rfemkit.linalg.substitution import BATCH, substitute, substitute_batch


class SparseCholesky:
    """A factor with the pattern of one mesh, which can be refilled any number of times."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._factor = aligned(TILE * len(pattern.rows))
        self._places = np.zeros(len(pattern.column_start), np.int64)
        self._size = pattern.size

    def factorise(self, element_matrices: Floats) -> None:
        """Factorise the sum of symmetric matrices, of which only the upper triangles are read.

        An equation whose pivot is not positive is held at zero.
        """
        check_shape(element_matrices, *self._pattern.matrices_shape)
        factorise(self._pattern, element_matrices.ravel(), self._factor, self._places)

    def solve(self, *forces: Floats) -> list[Floats]:
        """The displacements under each force vector. Two cost little more than one."""
        found = [np.array(force, float) for force in forces]
        for start in range(0, len(found), 2):
            self.solve_in_place(*found[start : start + 2])
        return found

    def solve_in_place(self, first: Floats, second: Floats | None = None) -> None:
        """Turn the force vector `first`, and any `second`, into displacements."""
        check_shape(first, self._size)
        if second is not None:
            check_shape(second, self._size)
        substitute(self._pattern, self._factor, first, second)

    def solve_batch(self, forces: Floats) -> None:
        """Turn forces, (equation, 8), into displacements in place.

        These eight cost as much as four by `solve`, whose last digits differ.
        """
        check_shape(forces, self._size, BATCH)
        substitute_batch(self._pattern, self._factor, np.frombuffer(forces, forces.dtype))
