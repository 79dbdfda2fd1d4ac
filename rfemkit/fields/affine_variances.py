"""Variances of a field's averages over bricks, wedges and tetrahedra of any shape.

    var = integral of rho(M d) K(d) dd / |R|

where M is the affine map from the reference cell R, and K(d) is the share of R that it has in
common with itself moved by d. That has a closed form, so this holds for theta far below a cell's
size. A distorted brick or wedge is taken as the affine one with the same second moments.
"""

import numpy as np

from rfemkit.contracts.correlation import Correlation
from rfemkit.core.arrays import Floats
from rfemkit.mesh.bricks import are_collapsed, brick_points, brick_volumes
from rfemkit.mesh.polygons import gauss_rule
from rfemkit.mesh.shapes import SHAPES

ORDERS = 10, 10, 6  # Gauss points on each side of no lag, by shape; a tetrahedron's K is smoothest
CELLS_AT_ONCE = 24
SIMPLICES = ([0], [1], [2]), ([0, 1], [2]), ([0, 1, 2],)  # whose product each reference cell is


def affine_variances(correlation: Correlation, cells: Floats) -> tuple[Floats, Floats]:
    """For cells in the field's axes: each affine cell's variance, and its relative volume."""
    variances, volumes = np.zeros((2, len(cells)))
    collapsed, unit = np.sum(are_collapsed(cells), 0), Correlation(correlation.covariance, (1, 1))
    reach = max(unit.reach(axis) for axis in range(3))
    for count in np.unique(collapsed).tolist():
        shape, alike = SHAPES[count], np.flatnonzero(collapsed == count)
        to_reference, maps = _affine_maps(shape.corners[list(shape.as_brick)], cells[alike])
        measure = shape.rule()[1].sum() / np.linalg.det(to_reference)
        volumes[alike] = measure * np.abs(np.linalg.det(maps))
        maps /= correlation.scales(3)[:, None]
        for own in np.array_split(np.arange(len(alike)), len(alike) // CELLS_AT_ONCE + 1):
            variances[alike[own]] = _integrated(
                unit, reach, count, to_reference, measure, maps[own]
            )
    return variances, volumes / brick_volumes(cells)


def _affine_maps(reference: Floats, cells: Floats) -> tuple[Floats, Floats]:
    """From axes in which the reference cell has unit moments: to its own, and to each cell's."""
    points, weights = brick_points(np.concatenate([reference[None], cells]), 3)
    weights /= weights.sum(1, keepdims=True)
    points -= weights[:, None] @ points
    roots = np.linalg.cholesky(points.mT * weights[:, None] @ points)
    whitened = np.linalg.solve(roots, points.mT)
    left, _, right = np.linalg.svd(whitened[1:] * weights[0] @ whitened[0].T)
    return roots[0], roots[1:] @ left @ right


def _integrated(
    unit: Correlation,
    reach: float,
    collapsed: int,
    to_reference: Floats,
    measure: float,
    maps: Floats,
) -> Floats:
    """The lags lie along each map's principal axes, and crowd within theta of zero."""
    squares = maps.mT @ maps
    ties = 1e-6 * np.einsum("ckk->c", squares)[:, None, None] * np.diag([1.0, 2, 3])
    shape, axes = SHAPES[collapsed], np.linalg.eigh(squares + ties)[1]
    extents = np.ptp(shape.corners @ np.linalg.inv(to_reference).T @ axes, axis=1)
    stretches = np.linalg.norm(maps @ axes, axis=1) + 1e-30
    scales, ends = 0.3 / stretches[..., None], np.minimum(extents, reach / stretches)[..., None]
    nodes, weights = gauss_rule(order := ORDERS[collapsed])
    half = np.arcsinh(ends / scales) / 2
    t = half * np.append(-1 - nodes, 1 + nodes)
    lags, weights = scales * np.sinh(t), scales * np.cosh(t) * half * np.tile(weights, 2)
    grid = np.indices((order, 2 * order, 2 * order)).reshape(3, -1)  # rho and K are even
    lags, weights = (one[:, np.arange(3)[:, None], grid] for one in (lags, weights))
    weights = 2 * weights.prod(1) / measure
    steps = to_reference @ axes @ lags
    for own in SIMPLICES[collapsed]:
        apart = (np.abs(steps[:, own]).sum(1) + np.abs(steps[:, own].sum(1))) / 2
        weights *= np.maximum(1 - apart, 0) ** len(own)
    rho = unit.scaled(*np.abs(maps @ axes @ lags).swapaxes(0, 1))
    is_whole = (ends[..., 0] == extents).all(1)  # the weights should then sum to 1
    return np.asarray((weights * rho).sum(1) / np.where(is_whole, weights.sum(1), 1))
