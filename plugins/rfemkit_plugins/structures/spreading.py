"""Spreading a force over a width, since a force at a point punches through a fine mesh."""

from typing import NamedTuple

import numpy as np
import shapely

from rfemkit.fem import Mesh
from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.structures.placement import locate

SAME_FACE = np.cos(np.radians(50))  # between the normals of two edges
ON_FACE = 0.25  # of the width: a centre as near as this to the outline is taken to be on it
GAUSS = 0.5 + np.array([-1, 1]) / np.sqrt(12)


class Spread(NamedTuple):
    """Points, their elements, and their shares of the force, which add up to 1."""

    points: Floats
    elements: Ints
    shares: Floats


def distance_to_face(mesh: Mesh, point: Floats) -> float:
    """How far a point is from the part of the outline that no support holds."""
    return float(_distances(mesh, _free_edges(mesh), point).min(initial=np.inf))


def spread_over(mesh: Mesh, centre: Floats, width: float, push: Floats) -> Spread:
    """Along the face that `centre` is on; or inside the ground, square to the unit vector `push`.

    What would fall round a corner or outside the ground is left off.
    """
    if distance_to_face(mesh, centre) <= ON_FACE * width:
        starts, ends = _pieces_of_face(mesh, centre, width / 2, push)
    else:
        size = np.sqrt(mesh.areas[locate(mesh, centre[None]).elements[0]])
        marks = np.linspace(-0.5, 0.5, int(min(np.ceil(width / size), 500)) + 1)
        line = centre + np.outer(marks, width * push[::-1] * [1, -1])
        starts, ends = line[:-1], line[1:]
    found = locate(
        mesh, (starts[:, None] + GAUSS[:, None] * (ends - starts)[:, None]).reshape(-1, 2)
    )
    lengths = np.repeat(np.hypot(*(ends - starts).T), 2)
    kept = (found.outside <= found.outside.min() + 1e-6 * mesh.size) & (lengths > 1e-6 * width)
    return Spread(found.points[kept], found.elements[kept], lengths[kept] / lengths[kept].sum())


def _free_edges(mesh: Mesh) -> Ints:
    held = np.concatenate([np.zeros(0, int), *(one.edges[:, 2] for one in mesh.supports)])
    return mesh.boundary[~np.isin(mesh.boundary[:, 2], held)]


def _distances(mesh: Mesh, edges: Ints, point: Floats) -> Floats:
    return shapely.distance(shapely.linestrings(mesh.points[edges[:, :2]]), shapely.Point(point))


def _pieces_of_face(
    mesh: Mesh, centre: Floats, reach: float, push: Floats
) -> tuple[Floats, Floats]:
    """The starts and ends of the parts of edges that are within `reach`, and on the nearest face.

    At a corner, the face is the one that the push enters most squarely.
    """
    edges = _free_edges(mesh)
    starts, ends = mesh.points[edges[:, 0]], mesh.points[edges[:, 1]]
    lengths = np.hypot(*(ends - starts).T)
    along = (ends - starts) / lengths[:, None]
    inward, distances = along[:, ::-1] * [-1, 1], _distances(mesh, edges, centre)
    nearest = np.argmin(distances - 0.1 * reach * (inward @ push))
    kept = (inward @ inward[nearest] > SAME_FACE) & (distances < reach)
    middle, off = ((centre - starts) * along).sum(1), ((centre - starts) * inward).sum(1)
    half = np.sqrt(np.maximum(reach**2 - off**2, 0))
    low, high = (np.clip(middle + side * half, 0, lengths)[:, None] for side in (-1, 1))
    return (starts + low * along)[kept], (starts + high * along)[kept]
