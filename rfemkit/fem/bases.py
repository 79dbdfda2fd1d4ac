"""scikit-fem's bases on a mesh: one for its quadrilaterals and one for its triangles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem

from rfemkit.arrays import Ints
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


def patches(mesh: Mesh) -> list[Patch]:
    """The bases work in coordinates from the mesh's bottom left, to keep their digits."""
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
            found.append(Patch(np.flatnonzero(chosen), slots, basis, nodes))
    return found
