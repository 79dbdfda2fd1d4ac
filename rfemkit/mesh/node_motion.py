"""Moving a mesh's nodes, so that its edges stay straight and none of its elements folds.

The Jacobian at a corner is linear in the nodes' elevations while their x and z stay as they are. So
the least change of elevations that unfolds the elements is a linear programme.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import UnresolvedError
from rfemkit.mesh.plane import ABSENT, Mesh, next_corners
from rfemkit.mesh.solid import Solid

FLATTEST = 0.01  # the share of a corner's Jacobian that must be left
FIRM = 100.0  # how much more it costs to move a node between two soils than one inside either
RINGS = 2, 6, 20  # of elements round a fold, whose nodes may give way

AnyMesh = TypeVar("AnyMesh", Mesh, Solid)

_KNOWN: WeakKeyDictionary[Mesh | Solid, "MovableNodes"] = WeakKeyDictionary()


def moved_mesh(mesh: AnyMesh, moves: Floats, turned: Mapping[str, Ints]) -> AnyMesh:
    """With its corners moved, and some elements `turned` into other materials.

    A material that has gone everywhere keeps its smallest element.
    """
    soils, names = np.zeros(len(mesh), int), [*mesh.regions]
    for name, elements in [*mesh.regions.items(), *turned.items()]:
        soils[elements] = names.index(name)
    moved = mesh.moved(movable_nodes(mesh).unfolded(moves, soils))
    if not turned:
        return moved
    for number, elements in enumerate(mesh.regions.values()):
        if not (soils == number).any():
            soils[elements[moved.measures[elements].argmin()]] = number
    return replace(moved, regions={k: np.flatnonzero(soils == i) for i, k in enumerate(names)})


def movable_nodes(mesh: Mesh | Solid) -> "MovableNodes":
    if mesh not in _KNOWN:
        _KNOWN[mesh] = MovableNodes(mesh)
    return _KNOWN[mesh]


class MovableNodes:
    """The corners lead. The other nodes follow them, and so do corners that hang."""

    def __init__(self, mesh: Mesh | Solid) -> None:
        self._points, self._following = mesh.points, _following(mesh)
        self._corners, self._elements = map(np.concatenate, zip(*_corners(mesh), strict=True))
        self._drawn, self._is_held = _jacobians(mesh.points[self._corners]), _on_slopes(mesh)

    def followed(self, moves: Floats) -> Floats:
        """The moves of all the nodes, from those of the corners."""
        return np.asarray(self._following @ moves)

    def unfolded(self, moves: Floats, soils: Ints) -> Floats:
        """The points, after these `moves`. Each element is of one of some `soils`."""
        points = self._points + self.followed(moves)
        is_near = _jacobians(points[self._corners]) / self._drawn < FLATTEST
        if not is_near.any():
            return points
        costs = np.where(self._is_between(soils) | ~moves.any(1), FIRM, 1.0)
        is_free, done = self._touches.T @ is_near > 0, 0
        for rings in *RINGS, len(points):
            for _ in range(min(rings - done, 200)):
                is_free = self._touches.T @ (self._touches @ is_free) > 0
            rises, done = self._least_rises(points, is_free & ~self._is_held, costs), rings
            if rises is not None:
                points[:, 1] += self._following @ rises
                return points
        raise UnresolvedError("its boundaries are too steep for the mesh to follow")

    @cached_property
    def _touches(self) -> sp.csr_array:
        """(corner, node): the nodes that lead each corner's Jacobian."""
        return sp.csr_array(self._by_nodes(np.ones(self._corners.shape), abs(self._following)) > 0)

    def _by_nodes(self, entries: Floats, following: sp.csr_array) -> sp.csr_array:
        rows = np.indices(self._corners.shape)[0]
        places, shape = (rows.ravel(), self._corners.ravel()), (len(rows), len(self._points))
        return sp.csr_array((entries.ravel(), places), shape) @ following

    def _is_between(self, soils: Ints) -> Bools:
        low, high = np.full(len(self._points), soils.max()), np.zeros(len(self._points), int)
        np.minimum.at(low, self._corners[:, 0], soils[self._elements])
        np.maximum.at(high, self._corners[:, 0], soils[self._elements])
        return low < high

    def _least_rises(self, points: Floats, is_free: Bools, costs: Floats) -> Floats | None:
        """Each is a rise less a fall, so that the cost is linear. None if no rises will do."""
        from scipy.optimize import linprog  # slow to import, and seldom needed

        corners, up = points[self._corners], np.eye(points.shape[1])[1]
        shares = _jacobians(corners) / self._drawn
        raised = (corners + one[:, None] * up for one in np.eye(corners.shape[1]))
        rates = np.column_stack([_jacobians(one) / self._drawn - shares for one in raised])
        rows, nodes = (self._touches @ is_free > 0) | (shares < FLATTEST), np.flatnonzero(is_free)
        by_rise = self._by_nodes(rates, self._following)[rows][:, nodes]
        if not len(nodes):
            return None
        limits = sp.hstack([-by_rise, by_rise]), shares[rows] - 1.001 * FLATTEST
        if not (found := linprog(np.tile(costs[nodes], 2), *limits)).success:
            return None
        return 1.0 * np.bincount(nodes, np.subtract(*found.x.reshape(2, -1)), len(points))


def _jacobians(corners: Floats) -> Floats:
    """From each corner's own point and its neighbours', shaped (corner, 1 + dim, dim)."""
    edges = corners[:, 1:] - corners[:, :1]
    if edges.shape[1] == 3:
        return np.asarray((np.cross(edges[:, 0], edges[:, 1]) * edges[:, 2]).sum(1))
    return edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0]


def _corners(mesh: Mesh | Solid) -> Iterator[tuple[Ints, Ints]]:
    """Every element's corners, each as its node and those along its edges; and their elements."""
    if isinstance(mesh, Mesh):
        is_corner, following = mesh.cells[:, :4] != ABSENT, next_corners(mesh.cells)
        after = next_corners(np.where(is_corner, following, ABSENT))
        nodes = np.stack([following, after, mesh.cells[:, :4]], -1)
        yield nodes[is_corner], np.nonzero(is_corner)[0]
        return
    for shape, elements in mesh.by_shape():
        for corner in range(len(shape.corners)):
            others = [sum(edge) - corner for edge in shape.edges if corner in edge]
            yield mesh.cells[elements][:, [corner, *others]], elements


def _following(mesh: Mesh | Solid) -> sp.csr_array:
    """(node, node): each one's move, as a sum of those of the corners that lead."""
    count, parts = len(mesh.points), []
    if isinstance(mesh, Mesh):
        parts.append((mesh.edges[:, 2:], mesh.edges[:, :2], np.full((1, 2), 0.5)))
    for shape, elements in mesh.by_shape() if isinstance(mesh, Solid) else ():
        corners, others = np.split(
            mesh.cells[elements, : len(shape.nodes)], [len(shape.corners)], 1
        )
        parts.append((others, corners, shape.corner_shares(shape.nodes[len(shape.corners) :])))
    found, is_led = sp.csr_array((count, count)), np.zeros(count, bool)
    for others, corners, shares in parts:
        nodes, first = np.unique(others, return_index=True)
        cells, slots = np.divmod(first[~is_led[nodes]], others.shape[1])
        nodes, is_led[nodes] = nodes[~is_led[nodes]], True
        places = nodes.repeat(corners.shape[1]), corners[cells].ravel()
        found += sp.csr_array((shares[slots].ravel(), places), (count, count))
    refinement = mesh.refinement if isinstance(mesh, Solid) else None
    ties = refinement.ties if refinement else sp.eye_array(count)
    found = whole = sp.csr_array(found + sp.diags_array(1.0 * ~is_led) @ ties)
    for _ in range(2 * refinement.halvings if refinement else 0):
        whole = whole @ found
    whole.data[np.abs(whole.data) < 1e-9] = 0
    whole.eliminate_zeros()
    return whole


def _on_slopes(mesh: Mesh | Solid) -> Bools:
    """The nodes that cannot rise without changing the outline."""
    if isinstance(mesh, Solid):
        normals = mesh.face_normals(mesh.boundary)
        is_sloping = np.abs(normals[:, 1]) > 1e-6 * np.linalg.norm(normals, axis=1)
        nodes = mesh.face_corners[mesh.boundary[is_sloping]]
    else:
        nodes = mesh.boundary[np.ptp(mesh.points[mesh.boundary, 0], axis=1) > 1e-7 * mesh.size]
    return np.bincount(nodes.ravel(), minlength=len(mesh.points)) > 0
