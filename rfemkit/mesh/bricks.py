"""Straight-edged cells in space, shaped (brick, 8, 3), as `Solid.corners` gives them.

Each is the trilinear image of the unit cube. A wedge or a tetrahedron repeats some corners.
"""

from functools import cache
from itertools import product

import numpy as np

from rfemkit.core.arrays import Bools, Floats
from rfemkit.mesh.polygons import gauss_rule

CUBE = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], float)


def are_collapsed(bricks: Floats) -> tuple[Bools, Bools]:
    """Whether each cell's first face is a triangle, and whether its last is then a point."""
    has_triangle = (bricks[:, [2, 6]] == bricks[:, [3, 7]]).all((1, 2))
    return has_triangle, has_triangle & (bricks[:, 4:] == bricks[:, 4:5]).all((1, 2))


def trilinear(bricks: Floats, where: Floats) -> tuple[Floats, Floats]:
    """Points of the unit cube, (point, 3), in each brick; and the Jacobian at each."""
    factors = np.where(CUBE == 1, where[:, None], 1 - where[:, None])
    offsets = (bricks - bricks[:, :1]).transpose(2, 0, 1)
    a, b, c = (
        offsets @ (np.delete(factors, axis, 2).prod(2) * (2 * CUBE[:, axis] - 1)).T
        for axis in range(3)
    )
    jacobians = sum(a[k] * (b[k - 2] * c[k - 1] - b[k - 1] * c[k - 2]) for k in range(3))
    return bricks[:, :1] + factors.prod(2) @ (bricks - bricks[:, :1]), np.abs(jacobians)


def brick_points(bricks: Floats, order: int) -> tuple[Floats, Floats]:
    """order^3 Gauss points in each cell, and their weights, which sum to its volume.

    An axis along which a cell shrinks to nothing takes the Gauss-Jacobi rule. So they are exact for
    polynomials of degree 2 order - 1 in a wedge or a tetrahedron too.
    """
    from scipy.special import roots_jacobi

    points, weights = np.zeros((len(bricks), order**3, 3)), np.zeros((len(bricks), order**3))
    collapsed = np.sum(are_collapsed(bricks), 0)
    for count in np.unique(collapsed):
        powers = np.array([0, 1, 2]) * (np.arange(3) <= count)
        rules = [roots_jacobi(order, power, 0) if power else gauss_rule(order) for power in powers]
        nodes, parts = (np.array(list(product(*one))) for one in zip(*rules, strict=True))
        own = collapsed == count
        points[own], jacobians = trilinear(bricks[own], (nodes + 1) / 2)
        weights[own] = jacobians * (parts / 2 / (1 - nodes) ** powers).prod(1)
    return points, weights


def scattered_points(bricks: Floats, uniform: Floats) -> tuple[Floats, Floats]:
    """Points that are `uniform` in the unit cube, spread evenly in each cell, with their weights.

    The weights sum to 1, and are all the same in a tetrahedron or a cell with parallel sides.
    """
    points, weights = np.zeros((len(bricks), *uniform.shape)), np.zeros((len(bricks), len(uniform)))
    collapsed = np.sum(are_collapsed(bricks), 0)
    for count in np.unique(collapsed):
        powers, own = np.array([0, 1, 2]) * (np.arange(3) <= count), collapsed == count
        left = (1 - uniform) ** (1 / (powers + 1))
        points[own], jacobians = trilinear(bricks[own], 1 - left)
        weights[own] = jacobians / (left**powers).prod(1)
    return points, weights / weights.sum(1, keepdims=True)


@cache
def sobol_points(count: int) -> Floats:
    """(count, 6), in the unit cube. They are scrambled, and are the same in every run."""
    from scipy.stats import qmc  # slow to import, and seldom needed

    return np.asarray(qmc.Sobol(6, seed=0).random(count))


def brick_volumes(bricks: Floats) -> Floats:
    return brick_points(bricks, 2)[1].sum(1)


def are_prisms(bricks: Floats) -> Bools:
    """Whether each cell is its first face, which is normal to z, drawn out along z."""
    close = 1e-9 * np.ptp(bricks, axis=1).max(1)
    sideways = np.abs(bricks[:, 4:, :2] - bricks[:, :4, :2]).max((1, 2))
    tilt = np.ptp(bricks[..., 2].reshape(-1, 2, 4), axis=2).max(1)
    return (np.maximum(sideways, tilt) <= close) & (bricks[:, 4, 2] > bricks[:, 0, 2])
