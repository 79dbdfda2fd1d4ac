"""Cells in space, as `FieldSupports` takes them, and closed forms for averages over boxes."""

from itertools import permutations, product

import numpy as np
from scipy.special import erf

from rfemkit.mesh.bricks import CUBE
from rfemkit.mesh.solid import Solid


def boxes(x, y, z):
    """The boxes between some stations on each axis, slice by slice."""
    spans = [np.column_stack([own[:-1], own[1:]]).astype(float) for own in (z, y, x)]
    ends = np.array([one[::-1] for one in product(*spans)])
    return ends[:, None, :, 0] * (1 - CUBE) + ends[:, None, :, 1] * CUBE


def tetrahedra(bricks):
    """Six of equal volume in each box, about its diagonal."""
    paths = [np.cumsum(np.eye(4, 3, -1)[:, order], 0) for order in permutations(range(3))]
    paths = [one if np.linalg.det(one[1:]) > 0 else one[[0, 2, 1, 3]] for one in paths]
    corners = (np.array(paths)[:, :, None] == CUBE).all(3).argmax(2)
    return bricks[:, corners[:, [0, 1, 2, 2, 3, 3, 3, 3]]].reshape(-1, 8, 3)


def wedges(bricks):
    """Two in each box, whose triangles are normal to z."""
    return bricks[:, [[0, 1, 2, 2, 4, 5, 6, 6], [0, 2, 3, 3, 4, 6, 7, 7]]].reshape(-1, 8, 3)


def jumbled(bricks, share, seed):
    """The same cells, with each node moved by up to a share of the shortest side."""
    points, nodes = np.unique(bricks.reshape(-1, 3), axis=0, return_inverse=True)
    moves = np.random.default_rng(seed).uniform(-share, share, points.shape)
    return (points + moves * np.ptp(bricks, axis=1).min(0))[nodes].reshape(bricks.shape)


def solid_of_tetrahedra(cells):
    points, nodes = np.unique(cells[:, [0, 1, 2, 4]].reshape(-1, 3), axis=0, return_inverse=True)
    corners = np.pad(nodes.reshape(-1, 4), ((0, 0), (0, 4)), constant_values=-1)
    return Solid.from_corners(points, corners)


def box_covariances(name, theta, cells):
    """For `gaussian` or `separable_markov`, by Vanmarcke's variance function along each axis."""
    found = np.ones((len(cells), len(cells)))
    for ends, scale in zip(cells[:, [0, 6]].transpose(2, 0, 1), theta, strict=True):
        if scale < np.inf:
            lags = np.abs(ends[:, None, :, None] - ends[None, :, None]) / scale
            if name == "gaussian":
                twice = lags * erf(np.sqrt(np.pi) * lags) + np.expm1(-np.pi * lags**2) / np.pi
            else:
                twice = lags + np.expm1(-2 * lags) / 2
            lengths = np.diff(ends) / scale
            found *= (twice * [[-1, 1], [1, -1]]).sum((2, 3)) / 2 / (lengths * lengths.T)
    return found
