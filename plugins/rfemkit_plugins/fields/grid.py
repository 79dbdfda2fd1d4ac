"""Carrying a field from a regular grid onto supports of any shape."""

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from rfemkit.experimental import average_variances, overlaps, scattered_points, sobol_points
from rfemkit.plugin import Correlation, FieldSupports, Floats
from rfemkit.roles import LinearMap

MAX_CELLS = 250_000
CELLS_PER_ELEMENT = 4  # along each axis
CELLS_PER_THETA = 100  # finer cells would resolve under 1% of the variance
POINTS_PER_CELL = 16  # that share out a tetrahedron among the cells in its bounding box
POINTS_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class RegularGrid:
    """Cells from the origin of the field's axes, numbered with the last axis varying fastest."""

    cell: Floats
    shape: tuple[int, ...]

    @classmethod
    def covering(cls, corners: Floats, cell: Floats, most: int = MAX_CELLS) -> "RegularGrid":
        """With cells of this size, or larger if there would be more than the `most`."""
        extent = corners.max((0, 1))
        cell = np.minimum(cell, extent)
        while np.prod(counts := np.ceil(extent / cell - 1e-6)) > most:
            cell = np.minimum(cell * 1.1, extent)
        return cls(cell, tuple(map(int, counts)))

    def weights(self, corners: Floats) -> sp.csr_array:
        """(support, cell): the share of each support that lies in each cell."""
        if len(self.shape) == 2:
            return self._area_weights(corners)
        if (section := FieldSupports(corners).on_section()) is None:
            return self._volume_weights(corners)
        faces, face_of = section
        across = RegularGrid(self.cell[:2], self.shape[:2])._area_weights(faces.corners)[face_of]
        # Each prism's length, drawn as a rectangle on a grid of one row.
        rectangles = np.stack([corners[:, [0, 4, 4, 0], 2], np.zeros((len(corners), 4))], 2)
        rectangles[:, 2:, 1] = np.minimum(np.ptp(corners[..., 2], axis=1), self.cell[2])[:, None]
        row = RegularGrid(self.cell[[2, 2]], (self.shape[2], 1))
        return _row_products(across, row._area_weights(rectangles))

    def _volume_weights(self, bricks: Floats) -> sp.csr_array:
        """By counting points, which are spread evenly through each support."""
        is_point = (np.ptp(bricks, axis=1) < 0.01 * self.cell).all(1)[:, None, None]
        centres = bricks.mean(1, keepdims=True)
        bricks = np.where(is_point, centres + np.sign(bricks - centres) * self.cell / 2, bricks)
        wanted = POINTS_PER_CELL * np.prod(np.ptp(bricks, axis=1) / self.cell + 1, axis=1)
        counts, shape = 2 ** np.clip(np.log2(wanted), 7, 17).astype(int), np.array(self.shape)
        blocks, order = [], np.argsort(counts, kind="stable")
        for count in np.unique(counts).tolist():
            alike = bricks[counts == count]
            for some in np.array_split(alike, -(-len(alike) * count // POINTS_AT_ONCE)):
                points, shares = scattered_points(some, sobol_points(count)[:, :3])
                cells = np.clip((points / self.cell).astype(int), 0, shape - 1).reshape(-1, 3)
                places = np.arange(shares.size) // count, np.ravel_multi_index(cells.T, shape)
                blocks.append(sp.csr_array((shares.ravel(), places), (len(some), shape.prod())))
        return sp.csr_array(sp.vstack(blocks))[np.argsort(order)]

    def _area_weights(self, polygons: Floats) -> sp.csr_array:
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


def _row_products(a: sp.csr_array, b: sp.csr_array) -> sp.csr_array:
    """The Kronecker product of each row of `a` with the same row of `b`."""
    rows = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))
    each = sp.coo_array(b[rows])
    columns = a.indices[each.row].astype(np.int64) * b.shape[1] + each.col
    entries = a.data[each.row] * each.data, (rows[each.row], columns)
    return sp.csr_array(entries, (a.shape[0], a.shape[1] * b.shape[1]))


def own_cell(corners: Floats, supports: FieldSupports) -> Floats:
    """The elements' own size if nearly all are cells of one grid, and none a point; else finer."""
    size = np.ptp(corners, axis=1)
    cell = np.median(size, axis=0)
    position = corners.min(1) / cell
    fits = np.isclose(size, cell, 1e-6, 0) & (np.abs(position - np.round(position)) < 1e-6)
    whole = fits.all(1) & np.isclose(supports.measures, cell.prod(), 1e-6, 0)
    aligned = whole.mean() > 0.9 and supports.are_cells.all()
    return cell if aligned else fine_cell(corners[supports.are_cells])


def fine_cell(corners: Floats) -> Floats:
    """A quarter of a smallish element along each axis."""
    return np.quantile(np.ptp(corners, axis=1), 0.25, axis=0) / CELLS_PER_ELEMENT


class GridField(LinearMap):
    """A linear map from standard normals to the cells of a grid."""

    @abstractmethod
    def variances(self, weights: sp.csr_array) -> Floats:
        """The variance that this map gives to each row's weighted sum of cells."""


class GridMap(LinearMap):
    """Weighted averages of a grid's cells, brought to each support's exact variance.

    Cells that straddle a support's edge smooth it, and the variance so lost would err on the unsafe
    side. It is put back as independent noise. Any excess is scaled away.
    """

    def __init__(
        self, cells: GridField, grid: RegularGrid, correlation: Correlation, supports: FieldSupports
    ) -> None:
        self.cells: LinearMap = cells
        weights = grid.weights(correlation.corners(supports))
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
