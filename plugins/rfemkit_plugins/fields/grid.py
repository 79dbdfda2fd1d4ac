"""Carrying a field from a regular grid onto supports of any shape."""

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from rfemkit.experimental import average_variances, overlaps
from rfemkit.plugin import Correlation, FieldSupports, Floats
from rfemkit.roles import LinearMap

MAX_CELLS = 250_000
CELLS_PER_ELEMENT = 4  # along each axis


@dataclass(frozen=True, eq=False)
class RegularGrid:
    """Cells from the origin of the field's axes, numbered with the second axis varying fastest."""

    cell: Floats
    shape: tuple[int, int]

    @classmethod
    def covering(cls, polygons: Floats, cell: Floats) -> "RegularGrid":
        """With cells of this size, or larger if there would be more than MAX_CELLS."""
        extent = polygons.max((0, 1))
        cell = np.minimum(cell, extent)
        while np.prod(counts := np.ceil(extent / cell - 1e-6)) > MAX_CELLS:
            cell = np.minimum(cell * 1.1, extent)
        return cls(cell, (int(counts[0]), int(counts[1])))

    def area_weights(self, polygons: Floats) -> sp.csr_array:
        """(support, cell): the share of each support that lies in each cell."""
        last = np.array(self.shape) - 1
        square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * self.cell
        # A point is spread over a cell's area, which interpolates between the four nearest cells.
        is_point = (np.ptp(polygons, axis=1) < 0.01 * self.cell).all(1)[:, None, None]
        polygons = np.where(is_point, polygons[:, :1] + square - self.cell / 2, polygons)
        low = np.clip(np.floor(polygons.min(1) / self.cell + 1e-7), 0, last).astype(int)
        high = np.clip(np.floor(polygons.max(1) / self.cell - 1e-7), low, last).astype(int)
        entries = []
        spans, group_of = np.unique(high - low + 1, axis=0, return_inverse=True)
        for group, span in enumerate(spans):
            members = np.flatnonzero(group_of.ravel() == group)
            i, j = (low[members, axis, None] + np.arange(span[axis]) for axis in (0, 1))
            squares = np.broadcast_to(square, (len(members), 4, 2))
            areas = overlaps(polygons[members], squares, i * self.cell[0], j * self.cell[1])
            shares = areas / areas.sum((1, 2), keepdims=True)
            n, a, b = np.nonzero(shares > 1e-12)
            entries.append((shares[n, a, b], members[n], i[n, a] * self.shape[1] + j[n, b]))
        shares, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        return sp.csr_array((shares, (rows, columns)), (len(polygons), int(np.prod(self.shape))))


def fine_cell(polygons: Floats) -> Floats:
    """A quarter of a smallish element along each axis."""
    return np.quantile(np.ptp(polygons, axis=1), 0.25, axis=0) / CELLS_PER_ELEMENT


class GridField(LinearMap):
    """A linear map from standard normals to the cells of a grid."""

    @abstractmethod
    def variances(self, weights: sp.csr_array) -> Floats:
        """The variance that this map gives to each row's weighted sum of cells."""


class GridMap(LinearMap):
    """Area-weighted averages of a grid's cells, brought to each support's exact variance.

    Cells that straddle a support's edge smooth it, and the variance so lost would err on the unsafe
    side. It is put back as independent noise. Any excess is scaled away.
    """

    def __init__(
        self, cells: GridField, grid: RegularGrid, correlation: Correlation, supports: FieldSupports
    ) -> None:
        self.cells: LinearMap = cells
        weights = grid.area_weights(correlation.corners(supports))
        kept, exact = cells.variances(weights), average_variances(correlation, supports)
        self._weights = sp.diags_array(np.sqrt(np.minimum(exact / kept, 1))) @ weights
        self._noise = np.sqrt(np.where(exact > kept * (1 + 1e-9), exact - kept, 0))

    @property
    def dimension(self) -> int:  # type: ignore[override]
        return self.cells.dimension + len(self._noise)

    def with_cells(self, cells: LinearMap) -> "GridMap":
        """The same averages, of cells that have the same covariance but are drawn another way."""
        other = copy(self)
        other.cells = cells
        return other

    def apply(self, normals: Floats) -> Floats:
        split = self.cells.dimension
        return self._weights @ self.cells.apply(normals[:split]) + self._noise * normals[split:]

    def transpose(self, weights: Floats) -> Floats:
        return np.concatenate(
            [self.cells.transpose(weights @ self._weights), self._noise * weights]
        )
