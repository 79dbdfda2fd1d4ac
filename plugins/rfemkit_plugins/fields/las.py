"""Local average subdivision (Fenton and Vanmarcke 1990).

A coarse grid of averages is drawn exactly. Then, level by level, each cell is split. Its children
are the best linear estimate from the cell and its eight neighbours, plus noise with the covariance
that the estimate leaves, and they average exactly to their parent.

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
from rfemkit_plugins.fields.grid import GridField, GridMap, RegularGrid, fine_cell

TOP_CELLS = 256


class LAS(Stationary):
    """A field by local average subdivision, as in the papers. Its covariance is approximate.

    It takes `theta`, `dip` and `covariance`, as every built-in generator does.
    """

    references = (papers.LAS,)

    def linear_map(self, supports: FieldSupports) -> GridMap:
        correlation = self.correlation()
        polygons = correlation.corners(supports)
        grid = RegularGrid.covering(polygons, _own_cell(polygons, supports))
        return GridMap(GridSubdivision(correlation, grid), grid, correlation, supports)


def _own_cell(polygons: Floats, supports: FieldSupports) -> Floats:
    """The elements' own size if nearly all are cells of one grid, and none a point; else finer."""
    size = np.ptp(polygons, axis=1)
    cell = np.median(size, axis=0)
    position = polygons.min(1) / cell
    fits = np.isclose(size, cell, 1e-6, 0) & (np.abs(position - np.round(position)) < 1e-6)
    whole = fits.all(1) & np.isclose(supports.areas, cell.prod(), 1e-6, 0)
    aligned = whole.mean() > 0.9 and supports.are_cells.all()
    return cell if aligned else fine_cell(polygons[supports.are_cells])


@dataclass(frozen=True, eq=False)
class Stage:
    """children = estimate @ parents + noise @ normals."""

    estimate: sp.csr_array
    noise: sp.csr_array


class GridSubdivision(GridField):
    """The linear map from standard normals to the cells of a grid. `levels` runs coarse to fine."""

    def __init__(self, correlation: Correlation, grid: RegularGrid) -> None:
        self.levels: list[Stage] = []
        while np.prod(grid.shape) > TOP_CELLS:
            split = _split(correlation, grid)
            across, up = -(-np.array(grid.shape) // split) + 2
            self.levels.insert(0, _level(correlation, grid, split, (across, up)))
            grid = RegularGrid(grid.cell * split, (across, up))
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
        total = np.zeros(weights.shape[0])
        for level in reversed(self.levels):
            total += (weights @ level.noise).power(2).sum(1)
            weights = weights @ level.estimate
        return total


def _split(correlation: Correlation, grid: RegularGrid) -> Ints:
    """Into how many children a parent splits along each axis."""
    length = grid.cell / np.minimum(correlation.theta, 1e9 * grid.cell.max())
    length = np.where(np.array(grid.shape) > 6, length, np.inf)
    return np.where(length < 1.5 * length.min(), 2, 1)


def _indices(shape: tuple[int, ...] | Ints) -> Ints:
    return np.indices(tuple(shape)).reshape(2, -1).T


def _covariance(correlation: Correlation, cell: Floats, indices: Ints) -> Floats:
    lags = np.abs(indices[:, None] - indices)
    across, up = lags.max((0, 1)) + 1
    return cell_covariances(correlation, cell, (across, up))[lags[..., 0], lags[..., 1]]


def _stencil(correlation: Correlation, cell: Floats, split: Ints) -> tuple[Floats, Floats]:
    """One parent's children from its 3x3 neighbourhood, (child, 9), and from noise.

    What is estimated is the children's contrasts, which sum to zero, so the average is kept
    exactly.
    """
    block = _indices(3 * split)
    covariance = _covariance(correlation, cell, block)
    count = int(split.prod())
    belongs = (block // split @ [3, 1]) == np.arange(9)[:, None]
    parents, contrast = belongs / count, helmert(count)
    contrasts = contrast @ np.eye(len(block))[belongs[4]]
    cross = contrasts @ covariance @ parents.T
    kriging = cross @ np.linalg.pinv(parents @ covariance @ parents.T, 1e-9, hermitian=True)
    left = contrasts @ covariance @ contrasts.T - kriging @ cross.T
    left[np.abs(left) < 1e-13 * covariance[0, 0]] = 0
    return np.eye(9)[4] + contrast.T @ kriging, contrast.T @ square_root(left)


def _level(
    correlation: Correlation, grid: RegularGrid, split: Ints, above: tuple[int, int]
) -> Stage:
    estimate, noise = _stencil(correlation, grid.cell, split)
    parent, within = np.divmod(_indices(grid.shape), split)
    child = within @ [split[1], 1]
    neighbours = (parent[:, None] + _indices((3, 3))) @ np.array([above[1], 1])
    family = parent @ [above[1] - 2, 1]
    normals = (family[:, None] * noise.shape[1] + np.arange(noise.shape[1])).astype(int)
    return Stage(
        _rows(estimate[child], neighbours, above[0] * above[1]),
        _rows(noise[child], normals, int(normals.max()) + 1),
    )


def _rows(values: Floats, columns: Ints, width: int) -> sp.csr_array:
    starts = np.arange(len(values) + 1) * values.shape[1]
    return sp.csr_array((values.ravel(), columns.ravel(), starts), (len(values), width))
