"""Placing lines and points in a mesh that ignores them, and spreading a force over a width."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from rfemkit.fem import Mesh
from rfemkit.plugin import Bools, Floats, InputError, Ints
from rfemkit_plugins.caching import weakly_cached
from rfemkit_plugins.geometries.file_groups import spot

OUTSIDE_BY = 0.005  # of a line's length, which is taken for rounding
SAMPLES = 8  # between two stations, to find what soil lies there
SAME_FACE = np.cos(np.radians(50))  # between the normals of two edges
ON_FACE = 0.25  # of the width: a centre as near as this to the outline is taken to be on it
GAUSS = 0.5 + np.array([-1, 1]) / np.sqrt(12)


class Located(NamedTuple):
    """Points, moved into the ground if need be; their elements; and how far they moved."""

    points: Floats
    elements: Ints
    outside: Floats


@weakly_cached
def _tree(mesh: Mesh) -> shapely.STRtree:
    return shapely.STRtree(shapely.polygons(mesh.polygons))


def locate(mesh: Mesh, points: Floats) -> Located:
    """The search for the nearest element is slow, so it is kept for points that lie in none."""
    tree, wanted = _tree(mesh), shapely.points(points)
    found = Located(np.array(points, float), np.full(len(points), -1), np.zeros(len(points)))
    inside, elements = tree.query(wanted, "intersects")
    np.maximum.at(found.elements, inside, elements)
    if len(lost := np.flatnonzero(found.elements < 0)):
        (_, nearest), found.outside[lost] = tree.query_nearest(
            wanted[lost], all_matches=False, return_distance=True
        )
        ways = shapely.shortest_line(tree.geometries[nearest], wanted[lost])
        found.points[lost], found.elements[lost] = shapely.get_coordinates(ways)[::2], nearest
    return found


def distances_along(line: Floats) -> Floats:
    """The distance of each point of a polyline from its first."""
    return np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))


def _points_along(line: Floats, distances: Floats) -> Floats:
    return np.column_stack([np.interp(distances, distances_along(line), x) for x in line.T])


@dataclass(frozen=True, eq=False)
class Stations:
    """Points along a line, its corners among them. `directions` are those between each two."""

    distances: Floats
    points: Floats
    elements: Ints
    directions: Floats
    _sample_elements: Ints

    def lengths(self, chosen: Bools, start: float = 0.0) -> Floats:
        """The length nearest to each station that lies past `start`, in `chosen` elements."""
        ends = np.maximum(_subdivided(self.distances), start)
        own = np.diff(ends) * chosen[self._sample_elements]
        return np.pad(own, SAMPLES // 2).reshape(-1, SAMPLES).sum(1)


def _subdivided(distances: Floats) -> Floats:
    places = np.arange((len(distances) - 1) * SAMPLES + 1) / SAMPLES
    return np.interp(places, np.arange(len(distances)), distances)


def stations_along(mesh: Mesh, line: Floats, per_element: float, fewest: int) -> Stations:
    """Stations that are closer where the elements are smaller. The line must be in the ground."""
    corners = distances_along(line)
    _check_in_ground(mesh, line, corners[-1])
    distances = [np.zeros(1)]
    for (start, end), piece in zip(pairwise(corners), pairwise(line), strict=True):
        counts = per_element * _elements_passed(mesh, *piece)
        counts = np.maximum(counts, fewest * (end - start) / corners[-1] / len(counts))
        passed = np.append(0, np.cumsum(counts))
        marks = np.linspace(0, passed[-1], int(np.ceil(passed[-1] - 1e-6)) + 1)[1:]
        distances.append(np.interp(marks, passed, np.linspace(start, end, len(passed))))
    along = np.concatenate(distances)
    points, ends = _points_along(line, along), _subdivided(along)
    samples = locate(mesh, _points_along(line, (ends[1:] + ends[:-1]) / 2))
    directions = np.diff(points, axis=0) / np.diff(along)[:, None]
    return Stations(along, *locate(mesh, points)[:2], directions, samples.elements)


def _elements_passed(mesh: Mesh, start: Floats, end: Floats) -> Floats:
    """For each of many equal steps along a straight line, the share of an element that it spans."""
    length = np.hypot(*(end - start))
    near = _tree(mesh).query(shapely.LineString([start, end]), "dwithin", 2 * OUTSIDE_BY * length)
    least = np.sqrt(mesh.areas[near].min(initial=mesh.element_size**2))
    count = int(np.clip(2 * length / least, 8, 4000))
    middles = start + np.outer((np.arange(count) + 0.5) / count, end - start)
    elements = locate(mesh, middles).elements
    across = np.ptp(mesh.polygons[elements] @ ((end - start)[::-1] * [1, -1]), axis=1)
    return across / mesh.areas[elements] / count


def _check_in_ground(mesh: Mesh, line: Floats, length: float) -> None:
    points = np.vstack([line, _points_along(line, np.linspace(0, length, 101))])
    outside = locate(mesh, points).outside
    if outside.max() > OUTSIDE_BY * length:
        raise InputError(
            f"the member from {spot(line[0])} to {spot(line[-1])} is not in the ground: at "
            f"{spot(points[outside.argmax()])} it is {outside.max():.3g} outside. Start and end it "
            "on or inside the section's outline.",
            "points",
        )


def distance_to_face(mesh: Mesh, point: Floats) -> float:
    """How far a point is from the part of the outline that no support holds."""
    return float(_distances(mesh, _free_edges(mesh), point).min(initial=np.inf))


def spread_over(
    mesh: Mesh, centre: Floats, width: float, push: Floats
) -> tuple[Floats, Ints, Floats]:
    """Points, their elements, and their shares of a force, which add up to 1.

    They lie along the face that `centre` is on; or inside the ground, square to the unit vector
    `push`. What would fall round a corner or outside the ground is left off.
    """
    if distance_to_face(mesh, centre) <= ON_FACE * width:
        starts, ends = _pieces_of_face(mesh, centre, width / 2, push)
    else:
        size = np.sqrt(mesh.areas[locate(mesh, centre[None]).elements[0]])
        marks = np.linspace(-0.5, 0.5, int(min(np.ceil(width / size), 500)) + 1)
        line = centre + np.outer(marks, width * push[::-1] * [1, -1])
        starts, ends = line[:-1], line[1:]
    gauss_points = starts[:, None] + GAUSS[:, None] * (ends - starts)[:, None]
    found = locate(mesh, gauss_points.reshape(-1, 2))
    lengths = np.repeat(np.hypot(*(ends - starts).T), 2)
    kept = (found.outside <= found.outside.min() + 1e-6 * mesh.size) & (lengths > 1e-6 * width)
    return found.points[kept], found.elements[kept], lengths[kept] / lengths[kept].sum()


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
