"""Finding the element of a solid that holds a point, and its place in the reference cell."""

import numpy as np
import shapely

from rfemkit.core.arrays import Floats, Ints
from rfemkit.mesh.shapes import NODES, Shape
from rfemkit.mesh.solid import Solid

STEPS = 12  # of Newton's method, which needs one in a cell with parallel sides
REACH = 0.05  # of an element's extent: how far outside it a point may still be sought


def locate(mesh: Solid, points: Floats, among: Ints | None = None) -> tuple[Ints, Floats]:
    """For each point, the element that holds it or is nearest; and how far outside that it lies.

    That is a share of the element's size, and is inf for a point that is beside no element. Only
    the elements `among` these are tried, if they are given.
    """
    among = np.arange(len(mesh)) if among is None else among
    corners = mesh.corners[among]
    spare = REACH * np.ptp(corners, axis=1)
    low, high = corners.min(1) - spare, corners.max(1) + spare
    tree = shapely.STRtree(shapely.box(*low[:, :2].T, *high[:, :2].T))
    point, cell = tree.query(shapely.points(points[:, :2]))
    is_near = (low[cell, 2] <= points[point, 2]) & (points[point, 2] <= high[cell, 2])
    point, elements = point[is_near], among[cell[is_near]]
    outside = np.zeros(len(point))
    for shape, own in mesh.by_shape(elements):
        where = _reference_points(shape, mesh.nodes_of(shape, elements[own]), points[point[own]])
        outside[own] = np.maximum(-shape.corner_shares(where), 0).sum(1)
    worst_first = np.argsort(-outside, kind="stable")
    found, distances = np.full(len(points), among[0]), np.full(len(points), np.inf)
    found[point[worst_first]], distances[point[worst_first]] = (
        elements[worst_first],
        outside[worst_first],
    )
    return found, distances


def shape_values(mesh: Solid, elements: Ints, points: Floats) -> Floats:
    """(point, 20): each node's share in the velocity at `points`, which lie in these `elements`."""
    found = np.zeros((len(points), NODES))
    for shape, own in mesh.by_shape(elements):
        where = _reference_points(shape, mesh.nodes_of(shape, elements[own]), points[own])
        found[own, : len(shape.nodes)] = shape.functions(where)[0]
    return np.where(np.abs(found) < 1e-9, 0, found)


def _reference_points(shape: Shape, nodes: Floats, points: Floats) -> Floats:
    where, offsets = np.tile(shape.corners.mean(0), (len(points), 1)), nodes - points[:, None]
    moving = np.arange(len(points))
    for _ in range(STEPS):
        values, slopes = shape.functions(where[moving])
        misses, tangents = values[:, None] @ offsets[moving], slopes @ offsets[moving]
        step = (misses @ np.linalg.pinv(tangents))[:, 0]
        where[moving] = np.clip(where[moving] - step, -0.5, 1.5)
        if not len(moving := moving[np.abs(step).max(1) > 1e-11]):
            break
    return where
