"""Small elements round one node of a plane mesh, such as a footing's edge, for very few more.

Each element that meets the node has that corner cut off. No node is left hanging, so no other
element changes.
"""

from dataclasses import replace

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.mesh.plane import ABSENT, Mesh

LONGEST_CUT = 0.4  # of an edge


def graded_towards(mesh: Mesh, point: Floats, size: float) -> Mesh:
    """The mesh with elements of this `size` at the corner node that is nearest the `point`."""
    corners = mesh.cells[:, :4]
    nodes = np.unique(corners[corners != ABSENT])
    node = nodes[np.linalg.norm(mesh.points[nodes] - point, axis=1).argmin()]
    is_cut, points, centre = (corners == node).any(1), list(mesh.points), mesh.points[node]
    on_edge: dict[int, int] = {}  # the new node on the way to each neighbour

    def share_of(end: int) -> float:
        return min(size / float(np.linalg.norm(points[end] - centre)), LONGEST_CUT)

    def added(place: Floats) -> int:
        points.append(place)
        return len(points) - 1

    pieces, parents = list(corners[~is_cut]), list(np.flatnonzero(~is_cut))
    for element in np.flatnonzero(is_cut):
        ring = corners[element][corners[element] != ABSENT].tolist()
        _, after, *opposite, before = np.roll(ring, -ring.index(node)).tolist()
        for end in {after, before} - on_edge.keys():
            on_edge[end] = added(centre + share_of(end) * (points[end] - centre))
        p, q = on_edge[after], on_edge[before]
        own = [[node, p, q, ABSENT], [p, after, before, q]]
        if opposite:
            (far,), s, t = opposite, share_of(after), share_of(before)
            r = added((1 - t) * points[p] + t * ((1 - s) * points[before] + s * points[far]))
            own = [[node, p, r, q], [p, after, far, r], [q, r, far, before]]
        pieces += own
        parents += [element] * len(own)
    return _rebuilt(mesh, np.array(points), np.array(pieces), np.array(parents), node, on_edge)


def _rebuilt(
    mesh: Mesh, points: Floats, corners: Ints, parents: Ints, node: int, on_edge: dict[int, int]
) -> Mesh:
    """The mesh of these `corners`, with the regions, supports and curves of the old one."""
    graded, used = Mesh.from_corners(points, corners), np.unique(corners[corners != ABSENT])
    middles = {frozenset(used[edge[:2]]): edge[2] for edge in graded.edges}

    def pieces(edges: Ints) -> Ints:
        if (edges[:, 0] == edges[:, 1]).all():  # a pin, which takes the nearest node
            return np.linalg.norm(points[edges][..., None, :] - graded.points, axis=-1).argmin(-1)
        found = []
        for ends in map(frozenset, edges[:, :2].tolist()):
            if node in ends:
                (end,) = ends - {node}
                found += [middles[frozenset([one, on_edge[end]])] for one in ends]
            else:
                found.append(middles[ends])
        return graded.edges_through(np.array(found))

    return replace(
        graded,
        regions={key: np.flatnonzero(np.isin(parents, own)) for key, own in mesh.regions.items()},
        supports=tuple(replace(held, edges=pieces(held.edges)) for held in mesh.supports),
        notes=mesh.notes,
        drawn_span=mesh.drawn_span,
        curves={name: pieces(edges) for name, edges in mesh.curves.items()},
    )
