"""A rigid body that presses on the outline, and cannot pull on it."""

from collections.abc import Callable

import numpy as np

from rfemkit.fem import Links, Mesh, Motion
from rfemkit.plugin import Floats, Ints

SHARES = np.array([1, 1, 4]) / 6  # of an edge's length, for its start, end and middle


def outward_normals(mesh: Mesh, edges: Ints) -> Floats:
    """For edges of the boundary, the normals out of the soil, each as long as its edge."""
    return (mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]])[:, ::-1] * [1, -1]


def contact_links(
    mesh: Mesh, edges: Ints, motions: Callable[[Floats], Floats], rough: bool
) -> tuple[Links, Floats]:
    """A link at each node of each edge, and the length that each stands for.

    `motions` gives the body's velocity at points for a unit of each of its unknowns, shaped
    (point, unknown, 2). The stretch is the gap that opens.
    """
    holders = np.zeros(len(mesh.points) + 1, int)  # a triangle's absent node takes the last place
    holders[mesh.cells[:, 4:]] = np.arange(len(mesh))[:, None]
    points, normals = mesh.points[edges.ravel()], np.repeat(outward_normals(mesh, edges), 3, 0)
    lengths, moves = np.hypot(*normals.T), motions(points)

    def relative(direction: Floats) -> Motion:
        return Motion(-direction, np.einsum("pux,px->pu", moves, direction))

    normals = np.round(normals / lengths[:, None], 12)
    unknowns = np.tile(np.arange(moves.shape[1]), (len(points), 1))
    slip = relative(normals[:, ::-1] * [1, -1]) if rough else None
    links = Links(points, np.repeat(holders[edges[:, 2]], 3), unknowns, relative(normals), slip)
    return links, lengths * np.tile(SHARES, len(edges))
