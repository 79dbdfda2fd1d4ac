"""Variances and covariances of a unit field's local averages.

    cov(A, B) = integral of rho(lag) K(lag) dlag / (|A| |B|)

where K(lag) is the area common to A and B moved by the lag. This form holds for any shape and for
theta far below the cells' size. Pairs across which rho is smooth take 2x2 Gauss points in each
cell.
"""

import numpy as np
import scipy.sparse as sp

from rfemkit.contracts.correlation import Correlation
from rfemkit.contracts.field_supports import FieldSupports
from rfemkit.core.arrays import Bools, Floats
from rfemkit.fem.overlap import overlaps
from rfemkit.fem.polygons import polygon_areas

PAIRS_AT_ONCE = 500
SHARP_FALL = 0.02  # of rho across a cell; Gauss points err by about a twentieth of such a fall
FINE_LAGS = 20


def average_variances(correlation: Correlation, supports: FieldSupports) -> Floats:
    """The variance of a field's average over each cell.

    Parameters
    ----------
    correlation
        The field's correlation function. Its variance at a point is 1.
    supports
        The cells to average over.
    """
    polygons = correlation.corners(supports)
    return _by_overlap(correlation, polygons, polygons)


def average_covariances(correlation: Correlation, supports: FieldSupports) -> Floats:
    """The covariance matrix of a field's averages over some cells.

    Parameters
    ----------
    correlation
        The field's correlation function. Its variance at a point is 1.
    supports
        The cells to average over.
    """
    polygons = correlation.corners(supports)
    upper = _covariances(correlation, polygons, polygons, upper_only=True)
    return np.triu(upper) + np.triu(upper, 1).T


def covariances_between(
    correlation: Correlation, first: FieldSupports, second: FieldSupports
) -> Floats:
    polygons = correlation.corners(FieldSupports(np.concatenate([first.polygons, second.polygons])))
    return _covariances(
        correlation, polygons[: len(first)], polygons[len(first) :], upper_only=False
    )


def _covariances(correlation: Correlation, a: Floats, b: Floats, upper_only: bool) -> Floats:
    (a_points, a_weights), (b_points, b_weights) = gauss_points(a, 2), gauss_points(b, 2)
    matrix, sharp = np.zeros((len(a), len(b))), np.zeros((len(a), len(b)), bool)
    for start in range(0, len(a), 8):
        rows, columns = slice(start, start + 8), slice(start * upper_only, None)
        lags = (a_points[rows, :, k, None] - b_points[columns, :, k].ravel() for k in (0, 1))
        inner = (a_weights[rows, None] @ correlation.at(*lags))[:, 0] * b_weights[columns].ravel()
        matrix[rows, columns] = inner.reshape(len(inner), -1, 4).sum(2)
        sharp[rows, columns] = _is_sharp(correlation, a[rows], b[columns])
    i, j = np.nonzero(np.triu(sharp) if upper_only else sharp)
    with_point = polygon_areas(b)[j] < 1e-5 * polygon_areas(a)[i]
    for chosen, rule in (~with_point, _by_overlap), (with_point, _at_points):
        if chosen.any():
            matrix[i[chosen], j[chosen]] = rule(correlation, a[i[chosen]], b[j[chosen]])
    return matrix


def _at_points(correlation: Correlation, cells: Floats, spots: Floats) -> Floats:
    """Between cells and points, for which K would have jumps, by 12x12 Gauss points."""
    found = []
    for start in range(0, len(cells), PAIRS_AT_ONCE):
        chunk = slice(start, start + PAIRS_AT_ONCE)
        points, weights = gauss_points(cells[chunk], 12)
        lags = points - spots[chunk].mean(1, keepdims=True)
        found.append((weights * correlation.at(lags[..., 0], lags[..., 1])).sum(1))
    return np.concatenate(found)


def cell_covariances(correlation: Correlation, cell: Floats, shape: tuple[int, int]) -> Floats:
    """The covariances of a field's averages over the cells of a grid along its own axes.

    Parameters
    ----------
    correlation
        The field's correlation function. Its variance at a point is 1.
    cell
        The width and the height of a cell.
    shape
        The shape of the answer, whose entry [i, j] is between cells i along and j across apart.
    """
    (x, by_x), (y, by_y) = (_tent_rule(correlation, k, cell[k], shape[k]) for k in (0, 1))
    strips = [correlation.at(x[k : k + 256, None], y) @ by_y.T for k in range(0, len(x), 256)]
    return np.asarray(by_x @ np.vstack(strips))


def _tent_rule(
    correlation: Correlation, axis: int, size: float, count: int
) -> tuple[Floats, sp.csr_array]:
    """Lags, and for each offset in cells, their weights under the tent that K is on one axis."""
    near = np.arange(min(count, FINE_LAGS))[:, None]
    lags, weights = correlation.lag_rule(axis, size * (near + np.array([-1.0, 0, 1])), 12)
    weights = weights * (1 - np.abs(lags / size - near)) / size
    far = np.arange(len(near), count)[:, None] + np.sqrt(0.4) * np.array([-1, 0, 1])
    rows = [*weights, *[np.array([5, 14, 5]) / 24] * len(far)]  # Gauss's rule for a tent
    starts = np.concatenate([[0], np.cumsum([len(row) for row in rows])])
    matrix = sp.csr_array((np.concatenate(rows), np.arange(starts[-1]), starts))
    return np.concatenate([lags.ravel(), size * far.ravel()]), matrix


def gauss_points(polygons: Floats, order: int) -> tuple[Floats, Floats]:
    """order x order points on the bilinear map of each cell, with weights that sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    s, t = (axis.reshape(-1, 1) for axis in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    points = np.hstack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t]) @ polygons
    along = np.hstack([t - 1, 1 - t, t, -t]) @ polygons
    across = np.hstack([s - 1, -s, s, 1 - s]) @ polygons
    jacobian = along[..., 0] * across[..., 1] - along[..., 1] * across[..., 0]
    shares = jacobian * np.outer(weights, weights).ravel()
    return points, shares / shares.sum(1, keepdims=True)


def _is_sharp(correlation: Correlation, a: Floats, b: Floats) -> Bools:
    """Whether each a and b touch, or lie nearly in line on an axis along which rho falls fast."""
    gap = np.maximum(np.maximum(a.min(1)[:, None] - b.max(1), b.min(1) - a.max(1)[:, None]), 0)
    size = np.maximum(np.ptp(a, axis=1)[:, None], np.ptp(b, axis=1))
    (gap_x, gap_y), (size_x, size_y) = np.moveaxis(gap, 2, 0), np.moveaxis(size, 2, 0)
    nearest = correlation.at(gap_x, gap_y)
    close_x, close_y = gap_x < 0.45 * size_x, gap_y < 0.45 * size_y
    falls_x = nearest - correlation.at(gap_x + size_x, gap_y) > SHARP_FALL
    falls_y = nearest - correlation.at(gap_x, gap_y + size_y) > SHARP_FALL
    return (close_x & close_y) | (close_x & falls_x) | (close_y & falls_y)


def _by_overlap(correlation: Correlation, a: Floats, b: Floats) -> Floats:
    chunks = (slice(k, k + PAIRS_AT_ONCE) for k in range(0, len(a), PAIRS_AT_ONCE))
    return np.concatenate([_integrate(correlation, a[chunk], b[chunk]) for chunk in chunks])


def _integrate(correlation: Correlation, a: Floats, b: Floats) -> Floats:
    """The least rho is taken out first, as K's integral is known: a constant rho is then exact."""
    low, high = a.min(1) - b.max(1), a.max(1) - b.min(1)
    breaks = np.sort(np.stack([low, (low + high) / 2, np.clip(0, low, high), high], -1))
    (x, by_x), (y, by_y) = (correlation.lag_rule(axis, breaks[:, axis], 6) for axis in (0, 1))
    rho = correlation.at(x[:, :, None], y[:, None])
    least = correlation.at(*np.maximum(-low, high).T)
    integrand = (rho - least[:, None, None]) * overlaps(a, b, x, y)
    integral = (by_x[:, None] @ integrand @ by_y[:, :, None])[:, 0, 0]
    return least + integral / (polygon_areas(a) * polygon_areas(b))
