"""Adaptive refinement of a solid: cells that are cut into eight, and the mesh that they make.

Where a cell that was cut meets one that was not, the smaller cells' nodes hang on the larger one's
edge or face. Their velocity is then the larger cell's there, so the two never part. Cells that
share an edge differ by one cut at most.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.outcome import Level, Mechanism
from rfemkit.mesh.refinement import bulk
from rfemkit.mesh.shapes import FACES, NODES, Shape
from rfemkit.mesh.solid import Refinement, Solid, numbered_nodes, place_keys

FIRST_SHARE, SHARE = 0.98, 0.94  # of the shear, in the cells that are cut
IDENTITY = np.vstack([np.zeros(3), np.eye(3)])
MOST_PARTS = 18  # a brick's edges and faces
# It is added to a key for each cut, since a triangle shares its centre with a child.
ANOTHER_DEPTH = 0x2545F4914F6CDD1D


@dataclass(frozen=True, eq=False)
class NestedSolids:
    """Cells that tile a `base` solid. Each lies in the element that `roots` names.

    `maps` is (cell, 4, 3), and takes (1, x, y, z) in a cell's reference cell to its root's.
    `parents` does so for the cell that it was cut from, of which it is the `eighths`-th part.
    """

    base: Solid
    roots: Ints
    depths: Ints
    maps: Floats
    parents: Floats
    eighths: Ints

    @classmethod
    def of(cls, mesh: Solid) -> "NestedSolids":
        """The mesh's own elements."""
        zeros, maps = np.zeros(len(mesh), int), np.tile(IDENTITY, (len(mesh), 1, 1))
        return cls(mesh, np.arange(len(mesh)), zeros, maps, maps, zeros)

    def __len__(self) -> int:
        return len(self.roots)

    @cached_property
    def corners(self) -> Floats:
        """Each cell's corners, as `Solid.corners` gives them."""
        found = np.zeros((len(self), 8, 3))
        for shape, cells in self.base.by_shape(self.roots):
            found[cells] = self._places(shape, cells, shape.corners[list(shape.as_brick)])
        return found

    def balanced(self, chosen: Bools) -> Bools:
        """The chosen cells, and the larger ones on which they hang, which must be cut too."""
        own, of_parents, touches = self._parts
        while (more := np.isin(own, of_parents[chosen][touches[chosen]]).any(1) & ~chosen).any():
            chosen = chosen | more
        return chosen

    def cut(self, chosen: Bools) -> "NestedSolids":
        """The cells that are not `chosen`, which is `balanced`; then eight for each that is."""
        cut = np.flatnonzero(chosen)
        maps = np.zeros((len(cut), 8, 4, 3))
        for shape, places in self.base.by_shape(self.roots[cut]):
            whole = self.maps[cut[places], None]
            maps[places] = shape.children @ whole[:, :, 1:]
            maps[places, :, 0] += whole[:, :, 0]
        new = (
            np.repeat(self.roots[cut], 8),
            np.repeat(self.depths[cut] + 1, 8),
            maps.reshape(-1, 4, 3),
            np.repeat(self.maps[cut], 8, axis=0),
            np.tile(np.arange(8), len(cut)),
        )
        old = self.roots, self.depths, self.maps, self.parents, self.eighths
        joined: list[Any] = [np.concatenate([a[~chosen], b]) for a, b in zip(old, new, strict=True)]
        return NestedSolids(self.base, *joined)

    def next_level(self, mesh: Solid, cell_of: Ints, mechanism: Mechanism | None, _: bool) -> Level:
        """The cells to cut next, which are those along the mechanism's shear band; or else all.

        With less than SHARE, hanging nodes lie in the band and stiffen it, and the steps from mesh
        to mesh are too irregular to extrapolate. The first cut is wider, since the coarsest mesh
        shows only roughly where the band lies.
        """
        chosen = np.ones(len(self), bool)
        if mechanism:
            share = SHARE if self.depths.any() else FIRST_SHARE
            chosen = self.balanced(bulk(mesh.volumes * mechanism.shear_strain, share))
        return Level(len(mesh), np.flatnonzero(chosen), len(self) + 7 * int(chosen.sum()))

    def mesh(self) -> tuple[Solid, Ints]:
        """The mesh, with the base's regions and supports; and each element's cell."""
        base, roots = self.base, self.roots
        if len(self) == len(base):
            return base, roots
        keys, places = np.zeros((len(self), NODES), int), np.zeros((len(self), NODES, 3))
        is_node = np.zeros(keys.shape, bool)
        for shape, own in base.by_shape(roots):
            count = len(shape.nodes)
            keys[own, :count] = self._keys(shape, own, self.maps, shape.nodes)
            places[own, :count], is_node[own, :count] = self._places(shape, own, shape.nodes), True
        points, cells = numbered_nodes(keys, places, is_node)
        node_keys, on_roots = np.zeros(len(points), int), self._root_faces()
        node_keys[cells[is_node]] = keys[is_node]

        def pieces(faces: Ints) -> Ints:
            return np.flatnonzero(np.isin(on_roots, faces))

        seams, one_in_root = pieces(base.seams[0]), np.unique(roots, return_index=True)[1]
        refinement = Refinement(
            self._ties(cells, node_keys),
            pieces(base.boundary),
            (seams, one_in_root[base.facing[on_roots[seams]] // FACES]),
            base.centroids[roots],
            int(self.depths.max()),
        )
        return replace(
            base,
            points=points,
            cells=cells,
            regions={key: np.flatnonzero(np.isin(roots, own)) for key, own in base.regions.items()},
            supports=tuple(replace(held, faces=pieces(held.faces)) for held in base.supports),
            refinement=refinement,
        ), np.arange(len(self))

    def _places(self, shape: Shape, cells: Ints, where: Floats) -> Floats:
        """The coordinates of some reference points of these cells. Curves are followed."""
        values = shape.functions(_mapped(where, self.maps[cells]))[0]
        nodes = self.base.nodes_of(shape, self.roots[cells])
        return nodes[:, :1] + values @ (nodes - nodes[:, :1])

    def _keys(self, shape: Shape, cells: Ints, maps: Floats, where: Floats) -> Ints:
        corners = self.base.cells[self.roots[cells], : len(shape.corners)]
        return place_keys(corners, shape.corner_shares(_mapped(where, maps[cells])))

    @cached_property
    def _parts(self) -> tuple[Ints, Ints, Bools]:
        """Shaped (cell, part): a key for each edge and face of a cell; one for each of its
        parent's; and whether it touches that part of its parent at more than a corner."""
        own, of_parents = np.zeros((2, len(self), MOST_PARTS), int)
        touches = np.zeros(own.shape, bool)
        for shape, cells in self.base.by_shape(self.roots):
            parts = [*shape.edges, *shape.faces]
            centres, depths, count = shape.centres(parts), self.depths[cells, None], len(parts)
            own[cells, :count] = (
                self._keys(shape, cells, self.maps, centres) + depths * ANOTHER_DEPTH
            )
            of_parents[cells, :count] = (
                self._keys(shape, cells, self.parents, centres) + (depths - 1) * ANOTHER_DEPTH
            )
            corners_on = shape.lies_on(_mapped(shape.corners, shape.children), parts).sum(1)
            touches[cells, :count] = (corners_on[self.eighths[cells]] > 1) & (depths > 0)
        return own, of_parents, touches

    def _ties(self, cells: Ints, node_keys: Ints) -> sp.csr_array:
        """A node hangs if it lies on a part of its cell's parent that a whole cell still has.

        It then takes its parent's shape functions, of which only those on that part are not zero.
        """
        (own, of_parents, touches), by_key = self._parts, np.argsort(node_keys)
        is_shared, entries = touches & np.isin(of_parents, own), []
        for shape, chosen in self.base.by_shape(self.roots):
            parts, in_parent = [*shape.edges, *shape.faces], _mapped(shape.nodes, shape.children)
            chosen = chosen[is_shared[chosen].any(1)]
            lies_on = shape.lies_on(in_parent, parts)[self.eighths[chosen]]
            place, slot = np.nonzero((lies_on & is_shared[chosen, None, : len(parts)]).any(2))
            shares = shape.functions(in_parent)[0][self.eighths[chosen[place]], slot]
            keys = self._keys(shape, chosen, self.parents, shape.nodes)[place]
            row, column = np.nonzero(np.abs(shares) > 1e-9)
            masters = by_key[np.searchsorted(node_keys, keys[row, column], sorter=by_key)]
            entries.append((cells[chosen[place], slot][row], masters, shares[row, column]))
        nodes, masters, shares = map(np.concatenate, zip(*entries, strict=True))
        once = np.unique(nodes * len(node_keys) + masters, return_index=True)[1]
        is_free = np.bincount(nodes, minlength=len(node_keys)) == 0
        hanging = sp.csr_array((shares[once], (nodes[once], masters[once])), 2 * is_free.shape)
        return sp.csr_array(hanging + sp.diags_array(1.0 * is_free))

    def _root_faces(self) -> Ints:
        """For each face of each cell, the base's face that it lies in, or -1."""
        found = np.full((len(self), FACES), -1)
        for shape, cells in self.base.by_shape(self.roots):
            centres = _mapped(shape.centres(shape.faces), self.maps[cells])
            lies_on = shape.lies_on(centres, shape.faces)
            faces = FACES * self.roots[cells, None] + lies_on.argmax(2)
            found[cells, : len(shape.faces)] = np.where(lies_on.any(2), faces, -1)
        return found.ravel()


def _mapped(where: Floats, maps: Floats) -> Floats:
    """Reference points, (point, 3), under each of some affine `maps`, as (map, point, 3)."""
    return maps[:, :1] + where @ maps[:, 1:]
