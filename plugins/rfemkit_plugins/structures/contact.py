"""A rigid body that presses on the outline, and cannot pull on it."""

from collections.abc import Callable

import numpy as np

from rfemkit.experimental import FACES, Solid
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


def contact_links_in_solid(
    mesh: Solid, faces: Ints, motions: Callable[[Floats], Floats], rough: bool
) -> Links:
    """A link at each corner, middle and centre of each face, where Simpson's rule has its points.

    The nodes alone would not do, since a uniform pressure pulls on a face's corner nodes.
    """
    grid = np.stack(np.meshgrid([0, 0.5, 1], [0, 0.5, 1]), -1).reshape(-1, 2)
    points = mesh.on_faces(faces, grid).points.reshape(-1, 3)
    first = np.unique(np.round((points - points[0]) / mesh.size, 8), axis=0, return_index=True)[1]
    points, own = points[np.sort(first)], faces[np.sort(first) // len(grid)]
    normals, moves = mesh.face_normals(own), motions(points)
    across = np.cross(normals, [0, 0, 1])

    def relative(direction: Floats) -> Motion:
        unit = np.round(direction / np.linalg.norm(direction, axis=1, keepdims=True), 12)
        return Motion(-unit, np.einsum("pux,px->pu", moves, unit))

    slips = [relative(across), relative(np.cross(normals, across))] if rough else []
    unknowns = np.tile(np.arange(moves.shape[1]), (len(points), 1))
    return Links(points, own // FACES, unknowns, relative(normals), *slips)
