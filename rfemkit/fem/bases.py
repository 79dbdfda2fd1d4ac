"""scikit-fem's bases on a mesh, and their shape functions at any point of an element.

A 6-node triangle alone resists flow at constant volume, and reads several per cent too strong. So
it is given a cubic bubble, whose node at the centre no other element sees (Crouzeix and Raviart's
element). That takes four points: with three, the bubble makes mechanisms that cost nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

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
    """The elements of one shape, at the points of a quadrature rule."""

    elements: Ints
    slots: list[int]  # the column of `with_centres` that each basis function belongs to
    cells: Ints  # (element, function): the nodes, as `with_centres` numbers them
    points: Floats  # (element, point, 2)
    weights: Floats  # (element, point)
    shapes: Floats  # (function, point)
    gradients: Floats | None  # (element, axis, function, point)

    def moved(self, displacements: Floats) -> "Patch":
        """With its nodes displaced. The deformation gradient carries the weights and gradients."""
        assert self.gradients is not None
        own = displacements[self.cells]
        (a, c), (b, d) = np.moveaxis(own.swapaxes(1, 2)[:, None] @ self.gradients, 0, 2)
        a, d, (by_x, by_y) = 1 + a, 1 + d, np.moveaxis(self.gradients, 0, 2)
        swelling = a * d - b * c
        gradients = np.array([d * by_x - c * by_y, a * by_y - b * by_x]) / swelling
        return replace(
            self,
            points=self.points + self.shapes.T @ own,
            weights=self.weights * swelling,
            gradients=np.moveaxis(gradients, 2, 0),
        )


_AT_REST: WeakKeyDictionary[Mesh, dict[int, list[Patch]]] = WeakKeyDictionary()


def with_centres(mesh: Mesh) -> Ints:
    """The cells, with each triangle's centre in its fourth slot, numbered after the nodes."""
    cells = mesh.cells.copy()
    cells[mesh.is_triangle, 3] = len(mesh.points) + np.arange(mesh.is_triangle.sum())
    return cells


def bases(mesh: Mesh, subdivisions: int = 1) -> Iterator[tuple[Ints, list[int], Any]]:
    """For each shape: its elements, their slots as in `Patch`, and their scalar basis.

    The bases work in coordinates from the mesh's bottom left, to keep their digits.
    """
    for triangles, outline, centre, shape, element in _SHAPES:
        if len(elements := np.flatnonzero(mesh.is_triangle == triangles)):
            used, local = np.unique(mesh.cells[elements][:, outline], return_inverse=True)
            arrays = (mesh.points[used] - mesh.points.min(0)).T, local.reshape(len(elements), -1).T
            own_mesh = shape(*map(np.ascontiguousarray, arrays))
            rule = cell_rule(triangles, subdivisions)
            yield elements, outline + centre, skfem.Basis(own_mesh, element, quadrature=rule)


def patches(mesh: Mesh, subdivisions: int = 1) -> list[Patch]:
    """With `subdivisions`, the rule is for elements cut that finely, and gradients may be None.

    Building a basis takes about as long as a solve. So a mesh that was moved has none of its own.
    """
    if (rest := mesh.at_rest) is None:
        return [_patch(mesh, *one, subdivisions) for one in bases(mesh)]
    if subdivisions not in (known := _AT_REST.setdefault(rest, {})):
        known[subdivisions] = [_patch(rest, *one) for one in bases(rest, subdivisions)]
    moves = np.vstack([mesh.points - rest.points, np.zeros((len(mesh), 2))])  # no bubble moves
    return [one.moved(moves) for one in known[subdivisions]]


def _patch(mesh: Mesh, elements: Ints, slots: list[int], basis: Any, finer: int = 1) -> Patch:
    """At the points of the `basis`, or at those of a rule that is `finer`, with no gradients."""
    where, weights = (
        cell_rule(mesh.is_triangle[elements[0]], finer) if finer > 1 else basis.quadrature
    )
    gradients = np.array([function.grad for (function,) in basis.basis]).transpose(2, 1, 0, 3)
    return Patch(
        elements,
        slots,
        with_centres(mesh)[elements][:, slots],
        np.moveaxis(basis.mapping.F(where), 0, -1) + mesh.points.min(0),
        np.abs(basis.mapping.detDF(where)) * weights,
        np.array([basis.elem.lbasis(where, i)[0] for i in range(len(slots))]),
        None if finer > 1 else gradients,
    )


@cache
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
