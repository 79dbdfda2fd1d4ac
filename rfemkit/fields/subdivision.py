"""A field's averages over the parts of some cells, drawn given its averages over the cells.

A cell is cut into quarters, or in a solid into eighths. It gains three details, or seven: the
amounts by which all its parts but the last differ from it. They are kriged from the averages of the
nearest cells, and from the details of those among them that were cut earlier, and the kriging's
variance is added as noise (Vecchia's approximation):

    details = A averages + B earlier details + S normals

The cells are taken in order along the bedding, so that a thin weak seam runs on from cell to cell.
The parts of a cell average to it exactly. Only the correlation function is needed, so this
serves every generator.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve_triangular

from rfemkit.contracts.correlation import Correlation, FieldSupports
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.fields.averages import average_variances, covariances_within
from rfemkit.mesh.bricks import are_collapsed, brick_points
from rfemkit.mesh.polygons import gauss_points, polygon_areas, polygon_centroids
from rfemkit.mesh.refinement import QUARTERS
from rfemkit.mesh.shapes import SHAPES

NEIGHBOURS = {2: 12, 3: 19}  # by dimension, with the cell itself among them
NUGGET = 0.003  # of a detail's variance, so that a generator's own small errors are not magnified
CALIBRATED = 60  # cells whose details' variance is integrated exactly
AT_ONCE = {2: 400, 3: 12}  # cells, or pairs of them


class Subdivision:
    """For the `chosen` among some cells, whose corners are as in `FieldSupports`."""

    def __init__(self, correlation: Correlation, corners: Floats, chosen: Bools) -> None:
        self._cut = np.flatnonzero(chosen)
        cells = _Divided(correlation, corners)
        self._order = np.lexsort(cells.sort_keys(self._cut))
        cut = self._cut[self._order]
        rank = np.full(len(corners), len(cut))
        rank[cut] = np.arange(len(cut))
        self._near = cells.nearest(cut)
        is_earlier = rank[self._near] < np.arange(len(cut))[:, None]
        blocks, block_of = cells.blocks_among(self._near)
        step = AT_ONCE[corners.shape[2]]
        parts = [
            _kriged(blocks[block_of[start : start + step]], is_earlier[start : start + step])
            for start in range(0, len(cut), step)
        ]
        weights, self._noise = (np.concatenate(part) for part in zip(*parts, strict=True))
        self._by_averages = weights[..., 0]
        self._system = _triangular(weights[..., 1:], rank[self._near], is_earlier)
        spreading = cells.spreading(cut)
        own = blocks[block_of[:, 0, 0], 1:, 1:]
        if corners.shape[2] == 2:
            self._spreading = spreading * cells.calibration(cut, spreading, own)[:, None, None]
        else:
            self._spreading = spreading @ cells.rescaling(cut, own)

    def parts(self, averages: Floats, normals: Floats) -> Floats:
        """(chosen cell, part), from every cell's average and (chosen cell, detail) normals."""
        known = np.einsum("cdn,cn->cd", self._by_averages, averages[self._near])
        known += np.einsum("cde,ce->cd", self._noise, normals)
        details = spsolve_triangular(self._system, known.ravel()).reshape(known.shape)
        found = np.empty(self._spreading.shape[:2])
        found[self._order] = np.einsum("cqd,cd->cq", self._spreading, details)
        return averages[self._cut, None] + found


class _Divided:
    """Cells in the field's axes, each with its parts, and as many Gauss points in each part."""

    def __init__(self, correlation: Correlation, corners: Floats) -> None:
        self._correlation, self._corners, self._dim = correlation, corners, corners.shape[2]
        count, origin = 2**self._dim, corners[0, 0]
        self._parts = _quarters_of(corners) if self._dim == 2 else _eighths_of(corners)
        flat = self._parts.reshape(-1, count, self._dim)
        if self._dim == 2:
            measures, centres = polygon_areas(flat), polygon_centroids(corners) - origin
            points, weights = gauss_points(flat - origin, 2)
        else:
            points, weights = brick_points(flat - origin, 2)
            measures, centres = weights.sum(1), points.reshape(len(corners), -1, 3).mean(1)
            weights /= measures[:, None]
        measures = measures.reshape(-1, count)
        self._shares = measures / measures.sum(1, keepdims=True)
        self._points = correlation.to_axes(points).reshape(len(corners), -1, self._dim)
        self._centres = correlation.to_axes(centres)
        whole = self._shares[:, None]
        self._by_part = np.concatenate([whole, np.eye(count)[:-1] - whole], 1)
        # (cell, its average and its details, point)
        terms = self._by_part[..., None] * weights.reshape(-1, 1, count, count)
        self._terms = terms.reshape(-1, count, count**2)

    def sort_keys(self, cells: Ints) -> Floats:
        """For `lexsort`: along the longest theta, and then across it."""
        keys = np.round(self._centres[cells] / np.ptp(self._points).item(), 7).T
        return keys[np.argsort(-self._correlation.scales(self._dim), kind="stable")[::-1]]

    def nearest(self, cells: Ints) -> Ints:
        """Each of these cells, and then its neighbours. Ties do not hang on rounding."""
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        count = min(NEIGHBOURS[self._dim], len(self._centres))
        if self._dim == 3:
            return np.array([self._nearest_in_solid(cell, count) for cell in cells])
        places = np.round(self._centres / np.ptp(self._points).item() * 1e7)
        return KDTree(places).query(places[cells], np.arange(count) + 1)[1]

    def _nearest_in_solid(self, cell: int, count: int) -> Ints:
        """Distance is counted in cells along each axis, since slices may be long or thin."""
        centres, sides = self._boxes
        steps = (centres - centres[:, cell, None]) / (sides + sides[:, cell, None])
        keys = np.round((steps * steps).sum(0), 6)
        near = np.flatnonzero(keys <= np.partition(keys, count - 1)[count - 1])
        return near[np.argsort(keys[near], kind="stable")[:count]]

    @cached_property
    def _boxes(self) -> tuple[Floats, Floats]:
        return self._centres.T.copy(), np.ptp(self._points, axis=1).T.copy()

    def blocks_among(self, near: Ints) -> tuple[Floats, Ints]:
        """The covariances between two cells' terms, and the block for each pair in a row."""
        first, second = near[:, :, None].astype(np.int64), near[:, None]
        labels = np.minimum(first, second) * len(self._points) + np.maximum(first, second)
        pairs, places = np.unique(labels, return_inverse=True)
        chunks = np.array_split(pairs, len(pairs) // AT_ONCE[self._dim] + 1)
        blocks = np.concatenate([self._blocks(*np.divmod(c, len(self._points))) for c in chunks])
        both_ways = np.concatenate([blocks, blocks.swapaxes(1, 2)])
        return both_ways, places.reshape(labels.shape) + len(pairs) * (first > second)

    def _blocks(self, first: Ints, second: Ints) -> Floats:
        a, b = self._points[first], self._points[second]
        lags = (a[:, :, None, k] - b[:, None, :, k] for k in range(self._dim))
        rho = self._correlation.at(*lags)
        return self._terms[first] @ rho @ self._terms[second].swapaxes(1, 2)

    def spreading(self, cells: Ints) -> Floats:
        """(cell, part, detail): the last part takes what keeps the cell's average."""
        shares = self._shares[cells, None]
        others = np.tile(np.eye(shares.shape[2] - 1), (len(cells), 1, 1))
        return np.concatenate([others, -shares[..., :-1] / shares[..., -1:]], 1)

    def calibration(self, cells: Ints, spreading: Floats, covariance: Floats) -> Floats:
        """Factors that bring the details to their exact variance, which Gauss points overstate.

        That variance is the parts' mean variance less the cell's. It is integrated for a few
        cells, and the ratio is interpolated between them.
        """
        shares = self._shares[cells]
        rough = np.einsum("cq,cqd,cde,cqe->c", shares, spreading, covariance, spreading)
        ranks = np.linspace(0, len(cells) - 1, min(CALIBRATED, len(cells))).astype(int)
        few = np.argsort(rough, kind="stable")[ranks]
        whole, parts = (
            average_variances(self._correlation, FieldSupports(shapes))
            for shapes in (self._corners[cells[few]], np.concatenate(self._parts[cells[few]]))
        )
        exact = (parts.reshape(len(few), -1) * shares[few]).sum(1) - whole
        ratios = np.clip(exact / np.maximum(rough[few], 1e-300), 0, 1)
        return np.sqrt(np.interp(rough, rough[few], ratios))

    def rescaling(self, cells: Ints, covariance: Floats) -> Floats:
        """The matrices that bring a solid's details from this `covariance` to their exact one.

        One factor would not serve, as a flat cell's details are overstated far more in some
        directions than in others.
        """
        details = self._by_part[cells, 1:]
        exact = details @ covariances_within(self._correlation, self._parts[cells]) @ details.mT
        values, axes = np.linalg.eigh(covariance)
        roots = np.sqrt(np.where(values > 1e-12, values, np.inf))[:, None]
        ratios, turn = np.linalg.eigh((axes / roots).mT @ exact @ (axes / roots))
        scaling = turn * np.sqrt(np.clip(ratios, 0, 1))[:, None] @ turn.mT
        return np.asarray(axes * np.nan_to_num(roots, posinf=0) @ scaling @ (axes / roots).mT)


def _quarters_of(polygons: Floats) -> Floats:
    """(cell, quarter, corner, 2), in the order in which `NestedCells` cuts them."""
    is_triangle = (polygons[:, 2] == polygons[:, 3]).all(1)[:, None, None]
    following = np.where(is_triangle, polygons[:, [1, 2, 0, 0]], np.roll(polygons, -1, 1))
    nodes = np.concatenate([polygons, (polygons + following) / 2, polygons.mean(1)[:, None]], 1)
    triangles = np.array(QUARTERS[3])[:, [0, 1, 2, 2]]
    return np.where(is_triangle[..., None], nodes[:, triangles], nodes[:, QUARTERS[4]])


def _eighths_of(bricks: Floats) -> Floats:
    """(cell, eighth, corner, 3), in the order in which `NestedSolids` cuts them."""
    found, collapsed = np.zeros((len(bricks), 8, 8, 3)), np.sum(are_collapsed(bricks), 0)
    for count, shape in enumerate(SHAPES):
        as_brick = list(shape.as_brick)
        where = shape.children[:, :1] + shape.corners @ shape.children[:, 1:]
        corners = bricks[collapsed == count][:, np.unique(as_brick, return_index=True)[1]]
        found[collapsed == count] = (shape.corner_shares(where) @ corners[:, None])[:, :, as_brick]
    return found


def _kriged(blocks: Floats, is_earlier: Bools) -> tuple[Floats, Floats]:
    """Each cell's kriging weights, (cell, detail, neighbour, term), and the root of what is left.

    `blocks` is (cell, neighbour, neighbour, term, term), with the cell as its own first neighbour.
    """
    count, terms = len(blocks), blocks.shape[-1]
    size = terms * blocks.shape[1]
    covariance = blocks.transpose(0, 1, 3, 2, 4).reshape(count, size, size)
    own = covariance[:, 1:terms, 1:terms]
    is_known = (is_earlier[..., None] | (np.arange(terms) == 0)).reshape(count, size)
    nugget = NUGGET * np.einsum("cdd->c", own)[:, None] / (terms - 1) + 1e-12
    among = covariance * is_known[:, :, None] * is_known[:, None]
    among[:, np.arange(size), np.arange(size)] += np.where(is_known, nugget, 1)
    between = covariance[:, :, 1:terms] * is_known[:, :, None]
    weights = np.linalg.solve(among, between).swapaxes(1, 2)
    values, vectors = np.linalg.eigh(own - weights @ between)
    root = (vectors * np.sqrt(np.maximum(values, 0))[:, None]) @ vectors.swapaxes(1, 2)
    return weights.reshape(count, terms - 1, -1, terms), root


def _triangular(by_details: Floats, ranks: Ints, is_earlier: Bools) -> sp.csr_array:
    """I - B, with a row and a column for each detail of each cut cell, in the order of drawing."""
    (cell, neighbour), details = np.nonzero(is_earlier), by_details.shape[1]
    rows, columns = np.broadcast_arrays(
        details * cell[:, None, None] + np.arange(details)[:, None],
        details * ranks[cell, neighbour, None, None] + np.arange(details),
    )
    size, entries = details * len(ranks), by_details[cell, :, neighbour].ravel()
    places = rows.ravel().astype(np.int32), columns.ravel().astype(np.int32)
    return sp.csr_array(sp.eye_array(size) - sp.csr_array((entries, places), (size, size)))
