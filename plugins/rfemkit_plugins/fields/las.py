"""Local average subdivision (Fenton and Vanmarcke 1990).

A coarse grid of averages is drawn exactly. Then, level by level, each cell is split. Its children
are the best linear estimate from the cell and its neighbours (8, or 26 in a solid), plus noise with
the covariance that the estimate leaves, and they average exactly to their parent.

Each level has a margin of cells round the next, so that every parent has all its neighbours and the
grid can be any size. Cells that are long in units of theta are split across their length alone;
splitting both ways would lose the anisotropy.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.linalg import helmert

from rfemkit.experimental import cell_covariances
from rfemkit.plugin import Correlation, FieldSupports, Floats, Ints, square_root
from rfemkit_plugins import papers
from rfemkit_plugins.fields.base import Stationary
from rfemkit_plugins.fields.grid import CELLS_PER_THETA, GridField, GridMap, RegularGrid, own_cell

TOP_CELLS = {2: 256, 3: 729}  # by dimension
ROWS_AT_ONCE = 2000


class LAS(Stationary):
    """A field by local average subdivision, as in the papers. Its covariance is approximate.

    It takes `theta`, `dip` and `covariance`, as every built-in generator does.
    """

    references = (papers.LAS,)

    def linear_map(self, supports: FieldSupports) -> GridMap:
        correlation = self.correlation()
        corners = correlation.corners(supports)
        cell = own_cell(corners, supports)
        if supports.dim == 3:  # cells are too few to spend where the field hardly varies
            cell = np.maximum(cell, correlation.scales(3) / CELLS_PER_THETA)
        grid = RegularGrid.covering(corners, cell)
        return GridMap(GridSubdivision(correlation, grid), grid, correlation, supports)


@dataclass(frozen=True, eq=False)
class Stage:
    """children = estimate @ parents + noise @ normals."""

    estimate: sp.csr_array
    noise: sp.csr_array


class GridSubdivision(GridField):
    """The linear map from standard normals to the cells of a grid. `levels` runs coarse to fine."""

    def __init__(self, correlation: Correlation, grid: RegularGrid) -> None:
        self.levels: list[Stage] = []
        while np.prod(grid.shape) > TOP_CELLS[len(grid.shape)]:
            split = _split(correlation, grid)
            above = tuple(-(-np.array(grid.shape) // split) + 2)
            self.levels.insert(0, _level(correlation, grid, split, above))
            grid = RegularGrid(grid.cell * split, above)
        top = square_root(_covariance(correlation, grid.cell, _indices(grid.shape)))
        self.levels.insert(0, Stage(sp.csr_array((len(top), 0)), sp.csr_array(top)))
        self._starts = np.cumsum([level.noise.shape[1] for level in self.levels])
        self.dimension = int(self._starts[-1])

    def apply(self, normals: Floats) -> Floats:
        cells = np.zeros(0)
        for level, own in zip(self.levels, np.split(normals, self._starts[:-1]), strict=True):
            cells = level.estimate @ cells + level.noise @ own
        return cells

    def transpose(self, weights: Floats) -> Floats:
        parts = []
        for level in reversed(self.levels):
            parts.append(weights @ level.noise)
            weights = weights @ level.estimate
        return np.concatenate(parts[::-1])

    def variances(self, weights: sp.csr_array) -> Floats:
        total, top = np.zeros(weights.shape[0]), self.levels[0].noise.toarray()
        for start in range(0, len(total), ROWS_AT_ONCE):
            rows = slice(start, start + ROWS_AT_ONCE)
            own = weights[rows]
            for level in self.levels[:0:-1]:
                total[rows] += _squared_lengths(own @ level.noise)
                own = own @ level.estimate
            total[rows] += ((own.toarray() @ top) ** 2).sum(1)
        return total


def _squared_lengths(rows: sp.csr_array) -> Floats:
    return sp.csr_array((rows.data**2, rows.indices, rows.indptr), rows.shape) @ np.ones(
        rows.shape[1]
    )


def _split(correlation: Correlation, grid: RegularGrid) -> Ints:
    """Into how many children a parent splits along each axis.

    Margins lengthen the axes that are not split. So in a solid, one of the longest always is.
    """
    shape = np.array(grid.shape)
    length = grid.cell / np.minimum(correlation.scales(len(shape)), 1e9 * grid.cell.max())
    shortest = length[shape > (6 if len(shape) == 2 else 9)].min()
    return np.where((shape > 6) & (length < 1.5 * shortest), 2, 1)


def _indices(shape: tuple[int, ...] | Ints) -> Ints:
    return np.indices(tuple(shape)).reshape(len(shape), -1).T


def _numbers(indices: Ints, shape: tuple[int, ...] | Ints) -> Ints:
    """The number of each cell in a grid, from its `indices`, (..., axis)."""
    return indices @ np.cumprod([1, *shape[:0:-1]])[::-1]


def _covariance(correlation: Correlation, cell: Floats, indices: Ints) -> Floats:
    lags = np.abs(indices[:, None] - indices)
    shape = tuple(lags.max((0, 1)) + 1)
    return cell_covariances(correlation, cell, shape).ravel()[_numbers(lags, shape)]


def _stencil(correlation: Correlation, cell: Floats, split: Ints) -> tuple[Floats, Floats]:
    """One parent's children from its neighbourhood, (child, neighbour), and from noise.

    What is estimated is the children's contrasts, which sum to zero, so the average is kept
    exactly.
    """
    block = _indices(3 * split)
    covariance = _covariance(correlation, cell, block)
    count, around = int(split.prod()), 3 ** len(split)
    belongs = _numbers(block // split, (3,) * len(split)) == np.arange(around)[:, None]
    parents, contrast = belongs / count, helmert(count)
    contrasts = contrast @ np.eye(len(block))[belongs[around // 2]]
    cross = contrasts @ covariance @ parents.T
    kriging = cross @ np.linalg.pinv(parents @ covariance @ parents.T, 1e-9, hermitian=True)
    left = contrasts @ covariance @ contrasts.T - kriging @ cross.T
    left[np.abs(left) < 1e-13 * covariance[0, 0]] = 0
    return np.eye(around)[around // 2] + contrast.T @ kriging, contrast.T @ square_root(left)


def _level(
    correlation: Correlation, grid: RegularGrid, split: Ints, above: tuple[int, ...]
) -> Stage:
    estimate, noise = _stencil(correlation, grid.cell, split)
    parent, within = np.divmod(_indices(grid.shape), split)
    child = _numbers(within, split)
    neighbours = _numbers(parent, above)[:, None] + _numbers(_indices((3,) * len(split)), above)
    family = _numbers(parent, np.subtract(above, 2))
    normals = (family[:, None] * noise.shape[1] + np.arange(noise.shape[1])).astype(int)
    return Stage(
        _rows(estimate[child], neighbours, int(np.prod(above))),
        _rows(noise[child], normals, int(normals.max()) + 1),
    )


def _rows(values: Floats, columns: Ints, width: int) -> sp.csr_array:
    starts = np.arange(len(values) + 1) * values.shape[1]
    return sp.csr_array((values.ravel(), columns.ravel(), starts), (len(values), width))
