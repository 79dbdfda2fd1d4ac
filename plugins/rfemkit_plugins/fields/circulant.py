"""Circulant embedding: a grid's covariance made periodic, whose square root is then two FFTs.

Each embedding turns the white noise on its torus into a field. So that the points of a sweep have
common random numbers, `SharedNoise` cuts the plane into rectangles, as finely in each place as any
of their tori, with one standard normal each. A torus's cell takes the sum of those inside it,
weighted by the square root of their share of its area. That is again white noise, so each field
keeps its covariance exactly.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy import fft

from rfemkit.experimental import cell_covariances, kernel
from rfemkit.plugin import Correlation, FieldSupports, Floats, InputError, Ints
from rfemkit.roles import LinearMap
from rfemkit_plugins.fields.base import Stationary
from rfemkit_plugins.fields.grid import (
    CELLS_PER_THETA,
    GridField,
    GridMap,
    RegularGrid,
    fine_cell,
    own_cell,
)

ALLOWED_ERROR = 0.003  # in any covariance between cells, as a share of their variance
MAX_EMBEDDING = 8_000_000
TORUS_THETAS = 0, 0.5, 1, 1.5, 2, 3, 4, 6, 9  # the least half-lengths that are tried, in turn
SOLID_EMBEDDING = 4_000_000  # a solid's grid is coarsened until its torus has no more cells
SOLID_ERROR = 0.005
FEW_CELLS = 300  # in a support, for which a double sum is quicker than an FFT


class Ring(NamedTuple):
    """A torus along one axis. The first `used` of its `total` cells cover the section."""

    cell: float
    used: int
    total: int

    def edges(self) -> Floats:
        """Of its cells, unrolled so that the section is in the middle."""
        return self.cell * (np.arange(self.total + 1) - self.before())

    def before(self) -> int:
        return (self.total - self.used) // 2


Torus = tuple[Ring, ...]


class SharedNoise(LinearMap):
    """The map `cells`, which takes normals on the torus `own`, fed from the noise of all `tori`."""

    def __init__(self, cells: LinearMap, own: Torus, tori: Collection[Torus]) -> None:
        self._cells = cells
        self._x, self._y = (
            _gathering(own[axis], _finest_edges([torus[axis] for torus in tori])) for axis in (0, 1)
        )
        self.dimension = self._x.shape[1] * self._y.shape[1]

    def apply(self, normals: Floats) -> Floats:
        noise = self._x @ normals.reshape(self._x.shape[1], -1) @ self._y.T
        return self._cells.apply(noise.ravel())

    def transpose(self, weights: Floats) -> Floats:
        by_noise = self._cells.transpose(weights).reshape(self._x.shape[0], -1)
        return (self._x.T @ by_noise @ self._y).ravel()


def _finest_edges(rings: list[Ring]) -> Floats:
    """The finest ring's edges as far as it reaches, then the next finest's, and so on."""
    edges = min(rings).edges()
    for ring in sorted(rings):
        more, close = ring.edges(), 1e-6 * ring.cell
        edges = np.concatenate(
            [more[more < edges[0] - close], edges, more[more > edges[-1] + close]]
        )
    return edges


def _gathering(ring: Ring, edges: Floats) -> sp.csr_array:
    """(the ring's cell, interval between `edges`), with orthonormal rows."""
    cell = np.floor((edges[:-1] + edges[1:]) / 2 / ring.cell + 1e-9).astype(int)
    inside = np.flatnonzero((cell >= -ring.before()) & (cell < ring.total - ring.before()))
    rows, lengths = cell[inside] % ring.total, np.diff(edges)[inside]
    shares = lengths / np.bincount(rows, lengths)[rows]
    return sp.csr_array((np.sqrt(shares), (rows, inside)), (ring.total, len(edges) - 1))


class Embedded(Stationary):
    """A generator that may use an embedding, whose size depends on theta."""

    def share_normals(
        self, own: LinearMap, supports: FieldSupports, swept: Sequence[Any]
    ) -> LinearMap:
        """In a sweep, every embedding is fed from one white noise. A solid's would be too large."""
        if supports.dim == 3 or not (isinstance(own, GridMap) and isinstance(own.cells, Embedding)):
            return own
        tori = {own.cells.torus}
        for field in swept:
            if isinstance(field, Embedded):
                with suppress(InputError):  # that point is refused, or is not embedded
                    tori.add(_torus_of(field.correlation(), supports))
        if len(tori) == 1:
            return own
        return own.with_cells(SharedNoise(own.cells, own.cells.torus, tori))


class Circulant(Embedded):
    """A field for large meshes: exact on a fine grid, by FFT, and averaged over each element.

    It takes `theta`, `dip` and `covariance`, as every built-in generator does.
    """

    def linear_map(self, supports: FieldSupports) -> GridMap:
        correlation = self.correlation()
        if supports.dim == 2:
            cells = _in_plane(correlation, _grid_for(correlation, supports))
        else:
            cells = _in_solid(correlation, supports)
        return GridMap(cells, cells.grid, correlation, supports)


def _grid_for(correlation: Correlation, supports: FieldSupports) -> RegularGrid:
    polygons = correlation.corners(supports)
    cell = np.maximum(
        fine_cell(polygons[supports.are_cells]), correlation.scales(2) / CELLS_PER_THETA
    )
    return RegularGrid.covering(polygons, cell)


def _torus_of(correlation: Correlation, supports: FieldSupports) -> Torus:
    """Every point of a sweep asks for every other's, so the answers are kept if they can be."""
    grid = _grid_for(correlation, supports)
    try:
        return _kept_torus(correlation, tuple(grid.cell), grid.shape)
    except TypeError:  # a covariance that cannot be hashed
        return _in_plane(correlation, grid).torus


@lru_cache(maxsize=1024)
def _kept_torus(correlation: Correlation, cell: tuple[float, ...], shape: tuple[int, ...]) -> Torus:
    return _in_plane(correlation, RegularGrid(np.array(cell), shape)).torus


def _in_plane(correlation: Correlation, grid: RegularGrid) -> "Embedding":
    """The torus is enlarged until no covariance errs by more than ALLOWED_ERROR."""
    for thetas in TORUS_THETAS:
        if 4 * (half := _half_torus(correlation, grid, thetas)).prod() > MAX_EMBEDDING:
            break
        if (found := Embedding(correlation, grid, half)).error <= ALLOWED_ERROR:
            return found
    raise InputError(
        f"circulant embedding needs over {MAX_EMBEDDING:,} cells for this covariance. "
        'Use type = "cholesky" or "las".',
        code="too_large",
    )


def _in_solid(correlation: Correlation, supports: FieldSupports) -> "Embedding":
    """As in the plane, but each torus has cells that are large enough for it to fit.

    They grow first along the axes on which the field is smoothest, as that loses the least.
    """
    corners = correlation.corners(supports)
    finest, extent = own_cell(corners, supports), corners.max((0, 1))
    if supports.on_section() is None:
        finest = finest / 2  # a tetrahedron is far thinner than its bounding box
    smooth = np.maximum(correlation.scales(3), np.median(np.ptp(corners, axis=1), axis=0))
    share, tried = 1 / CELLS_PER_THETA, 0 * extent
    for thetas in TORUS_THETAS:
        while True:
            cell = np.minimum(np.maximum(finest, share * smooth), extent)
            grid = RegularGrid.covering(corners, cell, SOLID_EMBEDDING)
            half = _half_torus(correlation, grid, thetas)
            if np.where(np.array(grid.shape) > 1, 2 * half, 1).prod() <= SOLID_EMBEDDING:
                break
            share *= 1.05
        if (half != tried).any() and (
            found := Embedding(correlation, grid, half)
        ).error <= SOLID_ERROR:
            return found
        tried = half
    raise InputError(
        f"{correlation.covariance!r} has no circulant embedding in three dimensions, so it may not "
        'be a valid covariance there. Use another, or type = "las".',
        "covariance",
    )


def _half_torus(correlation: Correlation, grid: RegularGrid, thetas: float) -> Floats:
    """Half the cells along each axis: enough to hold the grid, and at least so many thetas."""
    counts, per_theta = np.array(grid.shape), correlation.scales(len(grid.shape)) / grid.cell
    reach = np.array([correlation.reach(axis) for axis in range(len(counts))]) / grid.cell
    least = np.minimum(counts, np.ceil((counts + reach) / 2) + 1)
    return np.maximum(least, thetas * np.where(counts > 1, per_theta, 0))


class Embedding(GridField):
    """The linear map from standard normals on a torus to the cells of a `grid` cut from it.

    A torus that is small beside theta has negative eigenvalues, which are dropped. `error` is the
    most that this changes any covariance, as a share of the variance.
    """

    def __init__(self, correlation: Correlation, grid: RegularGrid, half: Floats) -> None:
        self.grid, self._used = grid, tuple(map(slice, grid.shape))
        self._torus = tuple(
            2 * fft.next_fast_len(int(n), real=True) if count > 1 else 1
            for n, count in zip(half, grid.shape, strict=True)
        )
        by_lag = cell_covariances(correlation, grid.cell, tuple(n // 2 + 1 for n in self._torus))
        periodic = by_lag[_lags_round(self._torus)]
        spectrum = np.maximum(fft.rfftn(periodic).real, 0)
        self.dimension, self._root = periodic.size, np.sqrt(spectrum)
        achieved = fft.irfftn(spectrum, self._torus)
        self.error = float(np.abs(achieved - periodic).max() / periodic.flat[0])
        self._achieved = achieved[self._used].copy()

    @property
    def torus(self) -> Torus:
        return tuple(map(Ring, self.grid.cell.tolist(), self.grid.shape, self._torus))

    def _convolve(self, values: Floats) -> Floats:
        return fft.irfftn(self._root * fft.rfftn(values, self._torus), self._torus)

    def apply(self, normals: Floats) -> Floats:
        return self._convolve(normals.reshape(self._torus))[self._used].ravel()

    def transpose(self, weights: Floats) -> Floats:
        return self._convolve(weights.reshape(self.grid.shape)).ravel()

    def variances(self, weights: sp.csr_array) -> Floats:
        """Of each row's weighted sum of cells: its autocorrelation times the covariance."""
        found, starts = np.zeros(weights.shape[0]), weights.indptr.astype(np.int64)
        indices = np.array(np.unravel_index(weights.indices, self.grid.shape))
        is_small = np.diff(starts) <= (FEW_CELLS if len(indices) == 3 else 0)
        if is_small.any():
            _double_sums(
                np.flatnonzero(is_small), starts, indices, weights.data, self._achieved, found
            )
        for row in np.flatnonzero(~is_small):
            entries = slice(*starts[row : row + 2])
            own = indices[:, entries] - indices[:, entries].min(1, keepdims=True)
            patch = np.zeros(2 * own.max(1) + 1)
            patch[tuple(own)] = weights.data[entries]
            shared = fft.irfftn(np.abs(fft.rfftn(patch)) ** 2, patch.shape)
            found[row] = (shared * self._achieved[_lags_round(patch.shape)]).sum()
        return found


def _lags_round(torus: tuple[int, ...]) -> tuple[Ints, ...]:
    """The index that takes a table by lag to each cell of a torus."""
    return np.ix_(*(np.minimum(np.arange(side), side - np.arange(side)) for side in torus))


@kernel
def _double_sums(
    rows: Ints, starts: Ints, indices: Ints, weights: Floats, by_lag: Floats, out: Floats
) -> None:
    i, j, k = indices[0], indices[1], indices[2]
    for row in rows:
        for p in range(starts[row], starts[row + 1]):
            total = weights[p] * by_lag[0, 0, 0]
            for q in range(starts[row], p):
                total += (
                    2 * weights[q] * by_lag[abs(i[p] - i[q]), abs(j[p] - j[q]), abs(k[p] - k[q])]
                )
            out[row] += weights[p] * total
