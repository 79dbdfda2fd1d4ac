"""The shape functions at any point of an element."""

from typing import Any

import numpy as np
import skfem

from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.mesh import Mesh

_QUADRILATERAL, _TRIANGLE = list(range(8)), [0, 1, 2, 4, 5, 6]
_STEPS = 8  # of Newton's method, which needs one in a parallelogram or a straight triangle


def shape_values(mesh: Mesh, elements: Ints, points: Floats) -> Floats:
    """(point, 8): each node's share in the velocity at `points`, which lie in these `elements`.

    A triangle's centre has the fourth place, as it has in `Discretisation`.
    """
    found = np.zeros((len(points), 8))
    for is_triangle, outline, centre, shape, element in [
        (False, _QUADRILATERAL, [], skfem.ElementQuadS2(), skfem.ElementQuadS2()),
        (True, _TRIANGLE, [3], skfem.ElementTriP2(), skfem.ElementTriP2B()),
    ]:
        chosen = np.flatnonzero(mesh.is_triangle[elements] == is_triangle)
        if len(chosen):
            offsets = mesh.points[mesh.cells[elements[chosen]][:, outline]] - points[chosen, None]
            where = _reference_points(shape, offsets)
            for index, slot in enumerate(outline + centre):
                found[chosen, slot] = element.lbasis(where, index)[0]
    return np.where(np.abs(found) < 1e-10, 0, found)


def _reference_points(shape: Any, offsets: Floats) -> Floats:
    """(2, point): where in the reference cell the nodes' `offsets` interpolate to zero."""
    where = np.full((2, len(offsets)), 0.4)
    for _ in range(_STEPS):
        values, slopes = zip(
            *(shape.lbasis(where, i) for i in range(offsets.shape[1])), strict=True
        )
        miss = np.einsum("np,pnx->px", values, offsets)
        step = np.linalg.solve(np.einsum("nrp,pnx->pxr", slopes, offsets), miss[..., None])
        where = np.clip(where - step[..., 0].T, -0.1, 1.1)
        if np.abs(step).max() < 1e-12:
            break
    return where
