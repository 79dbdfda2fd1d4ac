"""scikit-fem's bases on a mesh: one for its quadrilaterals and one for its triangles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem

from rfemkit.arrays import Floats, Ints
from rfemkit.fem.mesh import Mesh


@dataclass(repr=False)
class _MeshQuad8(skfem.MeshQuad2):
    elem: Any = skfem.ElementQuadS2


@dataclass(frozen=True, eq=False)
class Patch:
    """The elements of one shape, with their scalar basis (2x2 points, or 3 in a triangle)."""

    elements: Ints
    slots: list[int]  # which columns of Mesh.cells the basis functions belong to
    basis: Any
    nodes: Ints  # the mesh's node for each of the basis's own
    points: Floats  # (element, point, 2)
    weights: Floats  # (element, point)
    shapes: Floats  # (function, point)


def patches(mesh: Mesh, subdivisions: int = 1) -> list[Patch]:
    """The bases work in coordinates from the mesh's bottom left, to keep their digits.

    With `subdivisions`, the points and weights (not the basis) are for elements cut that finely.
    """
    points = mesh.points - mesh.points.min(0)
    found = []
    for chosen, slots, shape, element in [
        (~mesh.is_triangle, list(range(8)), _MeshQuad8, skfem.ElementQuadS2()),
        (mesh.is_triangle, [0, 1, 2, 4, 5, 6], skfem.MeshTri2, skfem.ElementTriP2()),
    ]:
        if chosen.any():
            cells = mesh.cells[chosen][:, slots]
            used, local = np.unique(cells, return_inverse=True)
            arrays = points[used].T, local.reshape(cells.shape).T
            basis = skfem.Basis(shape(*map(np.ascontiguousarray, arrays)), element, intorder=2)
            nodes = np.empty(basis.N, int)
            nodes[basis.element_dofs] = cells.T
            where, weights = _subdivided(basis, subdivisions)
            mapping = basis.mapping
            quadrature = (
                np.moveaxis(mapping.F(where), 0, -1) + mesh.points.min(0),
                np.abs(mapping.detDF(where)) * weights,
                np.array([element.lbasis(where, i)[0] for i in range(len(slots))]),
            )
            found.append(Patch(np.flatnonzero(chosen), slots, basis, nodes, *quadrature))
    return found


def _subdivided(basis: Any, parts: int) -> tuple[Floats, Floats]:
    """The basis's rule in each of parts^2 copies of the reference cell that together fill it."""
    corners = np.indices((parts, parts)).reshape(2, -1, 1)
    where = corners + basis.X[:, None]
    if len(basis.W) == 3:  # a triangle: the copies past the diagonal fold back, upside down
        outside = corners.sum(0) >= parts
        where = np.where(outside, parts - where, where)
    return where.reshape(2, -1) / parts, np.tile(basis.W, parts**2) / parts**2
