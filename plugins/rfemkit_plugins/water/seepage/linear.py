"""The linear equations of one Newton step. They are not symmetric, so they need an LU factor."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg.lapack import dgbsv
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from rfemkit.plugin import Floats, Ints

WIDEST_BAND = 90  # up to here, LAPACK's banded solver is the quicker: four times, at 1,000 nodes


class LinearSystem:
    """Matrices whose entries lie at these `rows` and `columns`. Repeated entries add."""

    def __init__(self, rows: Ints, columns: Ints) -> None:
        self._size = size = int(rows.max()) + 1
        self._rows, self._columns = rows, columns
        pattern = sp.csr_matrix((np.ones(len(rows)), (rows, columns)), (size, size))
        self._order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
        self._rank = np.argsort(self._order)
        self._band = int(np.abs(self._rank[rows] - self._rank[columns]).max())
        self._places = [self._in_band(rows, columns), self._in_band(columns, rows)]

    def solve(self, entries: Floats, right: Floats, transposed: bool = False) -> Floats:
        """The solution, which is NaN if the matrix is singular."""
        if self._band > WIDEST_BAND:
            return self._solve_sparse(entries, right, transposed)
        height = 3 * self._band + 1
        matrix = np.bincount(self._places[transposed], entries, height * self._size)
        matrix = matrix.reshape(self._size, height).T
        *_, found, fault = dgbsv(self._band, self._band, matrix, right[self._order], True, True)
        return np.full(self._size, np.nan) if fault else found[self._rank]

    def _in_band(self, rows: Ints, columns: Ints) -> Ints:
        row, column = self._rank[rows], self._rank[columns]
        return column * (3 * self._band + 1) + 2 * self._band + row - column

    def _solve_sparse(self, entries: Floats, right: Floats, transposed: bool) -> Floats:
        matrix = sp.csc_array((entries, (self._rows, self._columns)), (self._size, self._size))
        try:
            factor = splu(matrix, "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
        except RuntimeError:
            return np.full(self._size, np.nan)
        return factor.solve(right, "T" if transposed else "N")
