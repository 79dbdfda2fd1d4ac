"""An exact field on a section that is repeated in equal slices along z, however many they are.

The covariance between two slices depends only on how far apart they are. So the slices are embedded
in a ring, whose Fourier transform leaves one small matrix for each frequency. A point that was
measured is a regression on the slices round it, plus a remainder.
"""

import numpy as np
import scipy.sparse as sp
from scipy.fft import irfft, next_fast_len, rfft

from rfemkit.contracts.correlation import Correlation, FieldSupports
from rfemkit.contracts.randomness import LinearMap
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fields.averages import covariances_between
from rfemkit.fields.kriging import RIDGE, between_points

MOST_PADDING = 3  # times the slices; a field that is correlated further is nearly uniform on them
BESIDE = 2  # slices on either side of a point, that it is regressed on
AT_ONCE = 30  # points


class LatticeMap(LinearMap):
    """The `supports` are the cells of this many `slices`, slice by slice, and then any points."""

    def __init__(self, correlation: Correlation, supports: FieldSupports, slices: int) -> None:
        cells, spots = supports.corners[supports.are_cells], supports.corners[~supports.are_cells]
        self._slices, self._each = slices, len(cells) // slices
        first = cells[: self._each]
        step = float(np.ptp(first[..., 2]))
        reach = int(min(correlation.reach(2) / step + 2, MOST_PADDING * slices))
        self._ring = next_fast_len(slices + reach, real=True)
        lags = _between_slices(correlation, first, step, min(reach, self._ring // 2) + 1)
        self._lags = np.concatenate([lags, np.zeros((self._ring, *lags.shape[1:]))])[: self._ring]
        apart = np.minimum(np.arange(self._ring), self._ring - np.arange(self._ring))
        self._roots = _symmetric_roots(rfft(self._lags[apart], axis=0).real)
        self._regression = self._regressed(correlation, cells, spots, step)
        self._remainder = self._root_of_remainder(correlation, spots.mean(1))
        self.dimension = self._ring * self._each + len(spots)
        del self._lags

    def apply(self, normals: Floats) -> Floats:
        count = self._ring * self._each
        cells = self._filtered(normals[:count].reshape(self._ring, -1, 1))[: self._slices].ravel()
        return np.append(cells, self._regression @ cells + self._remainder @ normals[count:])

    def transpose(self, weights: Floats) -> Floats:
        on_cells, on_points = np.split(weights, [self._slices * self._each])
        on_cells = (on_cells + on_points @ self._regression).reshape(self._slices, -1, 1)
        return np.append(self._filtered(on_cells), on_points @ self._remainder)

    def _filtered(self, values: Floats) -> Floats:
        """The root of the ring's covariance times `values`, which are (slice, element, column)."""
        spectrum = np.ascontiguousarray(rfft(values, self._ring, axis=0))
        product = (self._roots @ spectrum.view(float)).view(complex)
        return np.asarray(irfft(product, self._ring, axis=0))

    def _regressed(
        self, correlation: Correlation, cells: Floats, spots: Floats, step: float
    ) -> sp.csr_array:
        """(point, cell)."""
        weights = sp.lil_array((len(spots), len(cells)))
        nearest: Ints = np.clip(spots[..., 2].mean(1) // step, 0, self._slices - 1).astype(int)
        for place in np.unique(nearest).tolist():
            near = np.arange(max(place - BESIDE, 0), min(place + BESIDE + 1, self._slices))
            anchors, own = (
                np.arange(near[0] * self._each, (near[-1] + 1) * self._each),
                nearest == place,
            )
            among = np.block([[self._lags[abs(a - b)] for b in near] for a in near])
            cross = covariances_between(
                correlation, FieldSupports(cells[anchors]), FieldSupports(spots[own])
            )
            values, vectors = np.linalg.eigh(among)
            solved = vectors @ (vectors.T @ cross / (np.maximum(values, 0) + RIDGE)[:, None])
            weights[np.ix_(np.flatnonzero(own), anchors)] = solved.T
        return sp.csr_array(weights)

    def _root_of_remainder(self, correlation: Correlation, points: Floats) -> Floats:
        if not len(points):
            return np.zeros((0, 0))
        left = between_points(correlation, points, points)
        for start in range(0, len(points), AT_ONCE):
            rows = self._regression[start : start + AT_ONCE].toarray()
            twice = self._filtered(self._filtered(rows.T.reshape(self._slices, self._each, -1)))
            left[:, start : start + AT_ONCE] -= self._regression @ twice[: self._slices].reshape(
                -1, len(rows)
            )
        return np.asarray(_symmetric_roots(left[None])[0])


def _between_slices(correlation: Correlation, first: Floats, step: float, count: int) -> Floats:
    """(lag, element, element), from the cells of the `first` slice."""
    moved = first + step * np.arange(count)[:, None, None, None] * np.array([0, 0, 1])
    found = covariances_between(
        correlation, FieldSupports(first), FieldSupports(moved.reshape(-1, 8, 3))
    )
    lags = found.reshape(len(first), count, -1).swapaxes(0, 1)
    return np.asarray((lags + lags.swapaxes(1, 2)) / 2)


def _symmetric_roots(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0))[:, None] @ vectors.swapaxes(1, 2))
