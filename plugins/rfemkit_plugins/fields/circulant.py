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

from rfemkit.experimental import cell_covariances
from rfemkit.plugin import Correlation, FieldSupports, Floats, InputError
from rfemkit.roles import LinearMap
from rfemkit_plugins.fields.base import Stationary
from rfemkit_plugins.fields.grid import GridField, GridMap, RegularGrid, fine_cell

CELLS_PER_THETA = 100  # finer cells would resolve under 1% of the variance
ALLOWED_ERROR = 0.003  # in any covariance between cells, as a share of their variance
MAX_EMBEDDING = 8_000_000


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


Torus = tuple[Ring, Ring]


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
        """In a sweep, every embedding is fed from one white noise."""
        if not (isinstance(own, GridMap) and isinstance(own.cells, Embedding)):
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
        grid = _grid_for(correlation, supports)
        return GridMap(Embedding(correlation, grid), grid, correlation, supports)


def _grid_for(correlation: Correlation, supports: FieldSupports) -> RegularGrid:
    polygons = correlation.corners(supports)
    cell = np.maximum(
        fine_cell(polygons[supports.are_cells]), np.divide(correlation.theta, CELLS_PER_THETA)
    )
    return RegularGrid.covering(polygons, cell)


def _torus_of(correlation: Correlation, supports: FieldSupports) -> Torus:
    """Every point of a sweep asks for every other's, so the answers are kept if they can be."""
    grid = _grid_for(correlation, supports)
    try:
        return _kept_torus(correlation, tuple(grid.cell), grid.shape)
    except TypeError:  # a covariance that cannot be hashed
        return Embedding(correlation, grid).torus


@lru_cache(maxsize=1024)
def _kept_torus(correlation: Correlation, cell: tuple[float, ...], shape: tuple[int, int]) -> Torus:
    return Embedding(correlation, RegularGrid(np.array(cell), shape)).torus


class Embedding(GridField):
    """The linear map from standard normals on a torus to the cells of a grid cut from it.

    A torus that is small beside theta has negative eigenvalues. It is enlarged until dropping them
    changes no covariance by more than ALLOWED_ERROR.
    """

    def __init__(self, correlation: Correlation, grid: RegularGrid) -> None:
        self._cell, self._shape = grid.cell, grid.shape
        counts, per_theta = np.array(grid.shape), np.divide(correlation.theta, grid.cell)
        reach = np.array([correlation.reach(0), correlation.reach(1)]) / grid.cell
        least = np.minimum(counts, np.ceil((counts + reach) / 2) + 1)
        for thetas in 0, 0.5, 1, 1.5, 2, 3, 4, 6, 9:
            half = np.maximum(least, thetas * np.where(counts > 1, per_theta, 0))
            if 4 * half.prod() > MAX_EMBEDDING:
                break
            if self._embed(correlation, grid, [fft.next_fast_len(int(n), real=True) for n in half]):
                return
        raise InputError(
            f"circulant embedding needs over {MAX_EMBEDDING:,} cells for this covariance. "
            'Use type = "cholesky" or "las".',
            code="too_large",
        )

    def _embed(self, correlation: Correlation, grid: RegularGrid, half: list[int]) -> bool:
        sides = [2 * n if count > 1 else 1 for n, count in zip(half, grid.shape, strict=True)]
        i, j = (np.minimum(np.arange(side), side - np.arange(side)) for side in sides)
        by_lag = cell_covariances(correlation, grid.cell, (i.max() + 1, j.max() + 1))
        periodic = by_lag[np.ix_(i, j)]
        spectrum = np.maximum(fft.rfft2(periodic).real, 0)
        self._torus, self.dimension, self._root = periodic.shape, periodic.size, np.sqrt(spectrum)
        self._achieved = fft.irfft2(spectrum, self._torus)
        return bool(np.abs(self._achieved - periodic).max() <= ALLOWED_ERROR * periodic[0, 0])

    @property
    def torus(self) -> Torus:
        x, y = map(Ring, self._cell.tolist(), self._shape, self._torus)
        return x, y

    def _convolve(self, values: Floats) -> Floats:
        return fft.irfft2(self._root * fft.rfft2(values, self._torus), self._torus)

    def apply(self, normals: Floats) -> Floats:
        across, up = self._shape
        return self._convolve(normals.reshape(self._torus))[:across, :up].ravel()

    def transpose(self, weights: Floats) -> Floats:
        return self._convolve(weights.reshape(self._shape)).ravel()

    def variances(self, weights: sp.csr_array) -> Floats:
        """Of each row's weighted sum of cells: its autocorrelation times the covariance."""
        found = np.empty(weights.shape[0])
        for row in range(len(found)):
            entries = slice(*weights.indptr[row : row + 2])
            i, j = (k - k.min() for k in np.divmod(weights.indices[entries], self._shape[1]))
            patch = np.zeros((2 * i.max() + 1, 2 * j.max() + 1))
            patch[i, j] = weights.data[entries]
            shared = fft.irfft2(np.abs(fft.rfft2(patch)) ** 2, patch.shape)
            lags = (np.minimum(np.arange(side), side - np.arange(side)) for side in patch.shape)
            found[row] = (shared * self._achieved[np.ix_(*lags)]).sum()
        return found
