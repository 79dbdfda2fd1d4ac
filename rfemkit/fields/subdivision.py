"""A field's averages over the quarters of some cells, drawn given its averages over the cells.

A cut cell gains three details: the amounts by which its first three quarters differ from it. They
are kriged from the averages of the nearest cells, and from the details of those among them that
were cut earlier, and the kriging's variance is added as noise (Vecchia's approximation):

    details = A averages + B earlier details + S normals

The cells are taken in order along the bedding, so that a thin weak seam runs on from cell to cell.
The quarters of a cell average to it exactly. Only the correlation function is needed, so this
serves every generator.
"""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve_triangular

from rfemkit.contracts.correlation import Correlation, FieldSupports
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.fields.averages import average_variances
from rfemkit.mesh.polygons import gauss_points, polygon_areas, polygon_centroids
from rfemkit.mesh.refinement import QUARTERS

NEIGHBOURS = 12  # the cell itself among them
NUGGET = 0.003  # of a detail's variance, so that a generator's own small errors are not magnified
CALIBRATED = 60  # cells whose details' variance is integrated exactly
AT_ONCE = 400


class Subdivision:
    """For the `chosen` among some cells, whose corners are `polygons`."""

    def __init__(self, correlation: Correlation, polygons: Floats, chosen: Bools) -> None:
        self._cut = np.flatnonzero(chosen)
        cells = _Quartered(correlation, polygons)
        self._order = np.lexsort(cells.sort_keys(self._cut))
        cut = self._cut[self._order]
        rank = np.full(len(polygons), len(cut))
        rank[cut] = np.arange(len(cut))
        self._near = cells.nearest(cut)
        is_earlier = rank[self._near] < np.arange(len(cut))[:, None]
        blocks, block_of = cells.blocks_among(self._near)
        parts = [
            _kriged(blocks[block_of[start : start + AT_ONCE]], is_earlier[start : start + AT_ONCE])
            for start in range(0, len(cut), AT_ONCE)
        ]
        weights, self._noise = (np.concatenate(part) for part in zip(*parts, strict=True))
        self._by_averages = weights[..., 0]
        self._system = _triangular(weights[..., 1:], rank[self._near], is_earlier)
        spreading = cells.spreading(cut)
        own = blocks[block_of[:, 0, 0], 1:, 1:]
        self._spreading = spreading * cells.calibration(cut, spreading, own)[:, None, None]

    def quarters(self, averages: Floats, normals: Floats) -> Floats:
        """(chosen cell, 4), from every cell's average and (chosen cell, 3) standard normals."""
        known = np.einsum("cdn,cn->cd", self._by_averages, averages[self._near])
        known += np.einsum("cde,ce->cd", self._noise, normals)
        details = spsolve_triangular(self._system, known.ravel()).reshape(-1, 3)
        found = np.empty((len(details), 4))
        found[self._order] = np.einsum("cqd,cd->cq", self._spreading, details)
        return averages[self._cut, None] + found


class _Quartered:
    """Cells in the field's axes, each with four quarters, and four Gauss points in a quarter."""

    def __init__(self, correlation: Correlation, polygons: Floats) -> None:
        self._correlation, self._polygons = correlation, polygons
        self._quarters = _quarters_of(polygons)
        flat = self._quarters.reshape(-1, 4, 2)
        areas = polygon_areas(flat).reshape(-1, 4)
        self._shares = areas / areas.sum(1, keepdims=True)
        points, weights = gauss_points(flat - polygons[0, 0], 2)
        self._points = correlation.to_axes(points).reshape(-1, 16, 2)
        self._centres = correlation.to_axes(polygon_centroids(polygons) - polygons[0, 0])
        whole = self._shares[:, None]
        by_quarter = np.concatenate([whole, np.eye(4)[:3] - whole], 1)
        # (cell, its average and three details, point)
        self._terms = (by_quarter[..., None] * weights.reshape(-1, 1, 4, 4)).reshape(-1, 4, 16)

    def sort_keys(self, cells: Ints) -> Floats:
        """For `lexsort`: along the longer theta, and then across it."""
        keys = np.round(self._centres[cells] / np.ptp(self._points).item(), 7).T
        return keys[::-1] if self._correlation.theta[0] >= self._correlation.theta[1] else keys

    def nearest(self, cells: Ints) -> Ints:
        """Each of these cells, and then its neighbours. Ties do not hang on rounding."""
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        places = np.round(self._centres / np.ptp(self._points).item() * 1e7)
        return KDTree(places).query(places[cells], np.arange(min(NEIGHBOURS, len(places))) + 1)[1]

    def blocks_among(self, near: Ints) -> tuple[Floats, Ints]:
        """The 4 x 4 covariances between two cells' terms, and the block for each pair in a row."""
        first, second = near[:, :, None].astype(np.int64), near[:, None]
        labels = np.minimum(first, second) * len(self._points) + np.maximum(first, second)
        pairs, places = np.unique(labels, return_inverse=True)
        chunks = np.array_split(pairs, len(pairs) // AT_ONCE + 1)
        blocks = np.concatenate([self._blocks(*np.divmod(c, len(self._points))) for c in chunks])
        both_ways = np.concatenate([blocks, blocks.swapaxes(1, 2)])
        return both_ways, places.reshape(labels.shape) + len(pairs) * (first > second)

    def _blocks(self, first: Ints, second: Ints) -> Floats:
        a, b = self._points[first], self._points[second]
        rho = self._correlation.at(*(a[:, :, None, k] - b[:, None, :, k] for k in (0, 1)))
        return self._terms[first] @ rho @ self._terms[second].swapaxes(1, 2)

    def spreading(self, cells: Ints) -> Floats:
        """(cell, quarter, detail): the fourth quarter takes what keeps the cell's average."""
        shares = self._shares[cells]
        last = -shares[:, None, :3] / shares[:, None, 3:]
        return np.concatenate([np.broadcast_to(np.eye(3), (len(cells), 3, 3)), last], 1)

    def calibration(self, cells: Ints, spreading: Floats, covariance: Floats) -> Floats:
        """Factors that bring the details to their exact variance, which Gauss points overstate.

        That variance is the quarters' mean variance less the cell's. It is integrated for a few
        cells, and the ratio is interpolated between them.
        """
        shares = self._shares[cells]
        rough = np.einsum("cq,cqd,cde,cqe->c", shares, spreading, covariance, spreading)
        ranks = np.linspace(0, len(cells) - 1, min(CALIBRATED, len(cells))).astype(int)
        few = np.argsort(rough, kind="stable")[ranks]
        whole, parts = (
            average_variances(self._correlation, FieldSupports(shapes.reshape(-1, 4, 2)))
            for shapes in (self._polygons[cells[few]], self._quarters[cells[few]])
        )
        exact = (parts.reshape(-1, 4) * shares[few]).sum(1) - whole
        ratios = np.clip(exact / np.maximum(rough[few], 1e-300), 0, 1)
        return np.sqrt(np.interp(rough, rough[few], ratios))


def _quarters_of(polygons: Floats) -> Floats:
    """(cell, quarter, corner, 2), in the order in which `NestedCells` cuts them."""
    is_triangle = (polygons[:, 2] == polygons[:, 3]).all(1)[:, None, None]
    following = np.where(is_triangle, polygons[:, [1, 2, 0, 0]], np.roll(polygons, -1, 1))
    nodes = np.concatenate([polygons, (polygons + following) / 2, polygons.mean(1)[:, None]], 1)
    triangles = np.array(QUARTERS[3])[:, [0, 1, 2, 2]]
    return np.where(is_triangle[..., None], nodes[:, triangles], nodes[:, QUARTERS[4]])


def _kriged(blocks: Floats, is_earlier: Bools) -> tuple[Floats, Floats]:
    """Each cell's kriging weights, (cell, detail, neighbour, term), and the root of what is left.

    `blocks` is (cell, neighbour, neighbour, term, term), with the cell as its own first neighbour.
    """
    count, size = len(blocks), 4 * blocks.shape[1]
    covariance = blocks.transpose(0, 1, 3, 2, 4).reshape(count, size, size)
    own = covariance[:, 1:4, 1:4]
    is_known = (is_earlier[..., None] | (np.arange(4) == 0)).reshape(count, size)
    nugget = NUGGET * np.einsum("cdd->c", own)[:, None] / 3 + 1e-12
    among = covariance * is_known[:, :, None] * is_known[:, None]
    among[:, np.arange(size), np.arange(size)] += np.where(is_known, nugget, 1)
    between = covariance[:, :, 1:4] * is_known[:, :, None]
    weights = np.linalg.solve(among, between).swapaxes(1, 2)
    values, vectors = np.linalg.eigh(own - weights @ between)
    root = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
    return weights.reshape(count, 3, -1, 4), root


def _triangular(by_details: Floats, ranks: Ints, is_earlier: Bools) -> sp.csr_array:
    """I - B, with three rows and columns for each cut cell, in the order of drawing."""
    cell, neighbour = np.nonzero(is_earlier)
    rows, columns = np.broadcast_arrays(
        3 * cell[:, None, None] + np.arange(3)[:, None],
        3 * ranks[cell, neighbour, None, None] + np.arange(3),
    )
    size, entries = 3 * len(ranks), by_details[cell, :, neighbour].ravel()
    places = rows.ravel().astype(np.int32), columns.ravel().astype(np.int32)
    return sp.csr_array(sp.eye_array(size) - sp.csr_array((entries, places), (size, size)))
