"""One white noise, from which embeddings of different sizes all take their own.

Each embedding turns the white noise on its torus into a field. Here the plane is cut into
rectangles, as finely in each place as any of the tori is, with one standard normal each. A torus's
cell takes the sum of those inside it, weighted by the square root of their share of its area. That
is again white noise, so each field keeps its covariance exactly, and all of them move together.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rfemkit.plugin import Floats, LinearMap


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


class SharedNoise:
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
