"""The solver as plugins use it."""

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.fem.compiled import aligned, check_shape
from rfemkit.fem.sparse.batch_substitution import BATCH, substitute_batch
from rfemkit.fem.sparse.factorisation import factorise
from rfemkit.fem.sparse.pattern import TILE, Pattern
from rfemkit.fem.sparse.substitution import substitute


class SparseCholesky:
    """A factor with the pattern of one mesh, which can be refilled any number of times."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._factor = aligned(TILE * len(pattern.rows))
        self._places = np.zeros(len(pattern.column_start), np.int64)
        self._pair = list(aligned(2, pattern.size))

    def factorise(self, element_matrices: Floats) -> None:
        """Factorise the sum of symmetric matrices, of which only the upper triangles are read.

        An equation whose pivot is not positive is held at zero.
        """
        check_shape(element_matrices, *self._pattern.matrices_shape)
        factorise(self._pattern, element_matrices.ravel(), self._factor, self._places)

    def solve(self, *forces: Floats) -> list[Floats]:
        """The displacements under each force vector. Two cost the same as one."""
        found = []
        for start in range(0, len(forces), 2):
            pair = self._pair[: len(forces) - start]
            for row, force in zip(pair, forces[start:], strict=False):
                check_shape(force, len(row))
                row[:] = force
            substitute(self._pattern, self._factor, pair[0], pair[-1])
            found += [row.copy() for row in pair]
        return found

    def solve_batch(self, forces: Floats) -> None:
        """Turn forces, (equation, 8), into displacements in place.

        These eight cost as much as five by `solve`, whose last digits differ.
        """
        check_shape(forces, self._pattern.size, BATCH)
        substitute_batch(self._pattern, self._factor, np.frombuffer(forces, forces.dtype))
