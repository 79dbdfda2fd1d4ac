"""Variances and covariances of a unit field's local averages, in the plane or in a solid."""

import numpy as np

from rfemkit.contracts.correlation import Correlation, FieldSupports, first_of_each
from rfemkit.core.arrays import Floats
from rfemkit.fields.brick_averages import brick_covariances, brick_variances, paired_bricks
from rfemkit.fields.plane_averages import paired_polygons, plane_covariances
from rfemkit.fields.prism_averages import paired_prisms, prism_covariances
from rfemkit.mesh.bricks import are_prisms


def average_variances(correlation: Correlation, supports: FieldSupports) -> Floats:
    """The variance of a field's average over each cell.

    Parameters
    ----------
    correlation
        The field's correlation function. Its variance at a point is 1.
    supports
        The cells to average over.
    """
    cells = correlation.corners(supports)
    if supports.dim == 2:
        return paired_polygons(correlation, cells, cells)
    if are_prisms(cells).all():
        return paired_prisms(correlation, cells, cells)
    return brick_variances(correlation, cells)


def covariances_within(correlation: Correlation, parts: Floats) -> Floats:
    """(cell, part, part): among the `parts` of each of some solid cells, (cell, part, 8, 3)."""
    parts = correlation.to_axes(parts - parts[:, :1, :1])
    one, kind_of = first_of_each(parts)
    i, j = np.triu_indices(parts.shape[1])
    a, b = (parts[one][:, k].reshape(-1, 8, 3) for k in (i, j))
    pairs = (paired_prisms if are_prisms(a).all() else paired_bricks)(correlation, a, b)
    found = np.zeros((len(one), parts.shape[1], parts.shape[1]))
    found[:, i, j] = found[:, j, i] = pairs.reshape(len(one), -1)
    return found[kind_of]


def average_covariances(correlation: Correlation, supports: FieldSupports) -> Floats:
    """The covariance matrix of a field's averages over some cells.

    Parameters
    ----------
    correlation
        The field's correlation function. Its variance at a point is 1.
    supports
        The cells to average over.
    """
    cells = correlation.corners(supports)
    matrix = _covariances(correlation, cells, cells, upper_only=True)
    for row in range(1, len(matrix)):
        matrix[row, :row] = matrix[:row, row]
    return matrix


def covariances_between(
    correlation: Correlation, first: FieldSupports, second: FieldSupports
) -> Floats:
    cells = correlation.corners(FieldSupports(np.concatenate([first.corners, second.corners])))
    return _covariances(correlation, cells[: len(first)], cells[len(first) :], upper_only=False)


def _covariances(correlation: Correlation, a: Floats, b: Floats, upper_only: bool) -> Floats:
    """With `upper_only`, a is b, and what stands below the diagonal means nothing."""
    if a.shape[2] == 2:
        return plane_covariances(correlation, a, b, upper_only)
    rule = prism_covariances if are_prisms(a).all() and are_prisms(b).all() else brick_covariances
    return rule(correlation, a, b, upper_only)
