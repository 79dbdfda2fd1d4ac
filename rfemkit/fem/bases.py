"""scikit-fem's bases on a mesh, and their shape functions at any point of an element.

A 6-node triangle alone resists flow at constant volume, and reads several per cent too strong. So
it is given a cubic bubble, whose node at the centre no other element sees (Crouzeix and Raviart's
element). That takes four points: with three, the bubble makes mechanisms that cost nothing.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from scipy.special import roots_jacobi, roots_legendre

from rfemkit.core.arrays import Floats, Ints
from rfemkit.mesh.plane import Mesh

_STEPS = 8  # of Newton's method, which needs one in a parallelogram or a straight triangle


@dataclass(repr=False)
class _MeshQuad8(skfem.MeshQuad2):
    elem: Any = skfem.ElementQuadS2


# Whether it is a triangle; the slots of its outline and its centre; and its mesh and its element.
_SHAPES: list[tuple[bool, list[int], list[int], Any, Any]] = [
    (False, list(range(8)), [], _MeshQuad8, skfem.ElementQuadS2()),
    (True, [0, 1, 2, 4, 5, 6], [3], skfem.MeshTri2, skfem.ElementTriP2B()),
]


@dataclass(frozen=True, eq=False)
class Patch:
    """The elements of one shape, with their scalar basis at four points each."""

    elements: Ints
    slots: list[int]  # the column of `with_centres` that each basis function belongs to
    basis: Any
    nodes: Ints  # the node, as `with_centres` numbers them, for each of the basis's own
    points: Floats  # (element, point, 2)
    weights: Floats  # (element, point)
    shapes: Floats  # (function, point)


def with_centres(mesh: Mesh) -> Ints:
    """The cells, with each triangle's centre in its fourth slot, numbered after the nodes."""
    cells = mesh.cells.copy()
    cells[mesh.is_triangle, 3] = len(mesh.points) + np.arange(mesh.is_triangle.sum())
    return cells


def patches(mesh: Mesh, subdivisions: int = 1) -> list[Patch]:
    """With `subdivisions`, the points, weights and shapes are for elements cut that finely.

    The bases work in coordinates from the mesh's bottom left, to keep their digits.
    """
    origin, found = mesh.points.min(0), []
    for triangles, outline, centre, shape, element in _SHAPES:
        elements, slots = np.flatnonzero(mesh.is_triangle == triangles), outline + centre
        if not len(elements):
            continue
        cells = with_centres(mesh)[elements]
        used, local = np.unique(cells[:, outline], return_inverse=True)
        arrays = (mesh.points[used] - origin).T, local.reshape(len(cells), -1).T
        own_mesh = shape(*map(np.ascontiguousarray, arrays))
        basis = skfem.Basis(own_mesh, element, quadrature=cell_rule(triangles, 1))
        nodes = np.empty(basis.N, int)
        nodes[basis.element_dofs] = cells[:, slots].T
        where, weights = cell_rule(triangles, subdivisions)
        quadrature = (
            np.moveaxis(basis.mapping.F(where), 0, -1) + origin,
            np.abs(basis.mapping.detDF(where)) * weights,
            np.array([element.lbasis(where, i)[0] for i in range(len(slots))]),
        )
        found.append(Patch(elements, slots, basis, nodes, *quadrature))
    return found


def cell_rule(triangle: bool, parts: int) -> tuple[Floats, Floats]:
    """Four points, exact for cubics, in each of the parts^2 copies that fill the reference cell.

    The square takes 2x2 Gauss points. The triangle is a square with one side shrunk to a point,
    since scikit-fem's own rule of four points has a negative weight.
    """
    (s, by_s), (t, by_t) = roots_jacobi(2, int(triangle), 0), roots_legendre(2)
    x, y = np.repeat((s + 1) / 2, 2), np.tile((t + 1) / 2, 2)
    weights = np.outer(by_s, by_t).ravel() / (8 if triangle else 4)
    corners = np.indices((parts, parts)).reshape(2, -1, 1)
    where = corners + np.array([x, y * (1 - x) if triangle else y])[:, None]
    if triangle:  # the copies past the diagonal fold back, upside down
        where = np.where(corners.sum(0) >= parts, parts - where, where)
    return where.reshape(2, -1) / parts, np.tile(weights, parts**2) / parts**2


def shape_values(mesh: Mesh, elements: Ints, points: Floats) -> Floats:
    """(point, 8): each node's share in the velocity at `points`, which lie in these `elements`.

    A triangle's centre has the fourth place, as it has in `Discretisation`.
    """
    found = np.zeros((len(points), 8))
    for is_triangle, outline, centre, shape, element in _SHAPES:
        chosen = np.flatnonzero(mesh.is_triangle[elements] == is_triangle)
        if len(chosen):
            offsets = mesh.points[mesh.cells[elements[chosen]][:, outline]] - points[chosen, None]
            where = _reference_points(shape.elem(), offsets)
            for index, slot in enumerate(outline + centre):
                found[chosen, slot] = element.lbasis(where, index)[0]
    return np.where(np.abs(found) < 1e-10, 0, found)


def _reference_points(shape: Any, offsets: Floats) -> Floats:
    """(2, point): where in the reference cell the nodes' `offsets` interpolate to zero."""
    where = np.full((2, len(offsets)), 0.4)
    for _ in range(_STEPS):
        functions = [shape.lbasis(where, i) for i in range(offsets.shape[1])]
        values, slopes = zip(*functions, strict=True)
        miss = np.einsum("np,pnx->px", values, offsets)
        step = np.linalg.solve(np.einsum("nrp,pnx->pxr", slopes, offsets), miss[..., None])
        where = np.clip(where - step[..., 0].T, -0.1, 1.1)
        if np.abs(step).max() < 1e-12:
            break
    return where
