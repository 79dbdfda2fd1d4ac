"""Vertical lines through a solid: the faces that they meet, and the soil that they pass through.

A face is taken as the two flat triangles between its corners.
"""

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Floats, Ints
from rfemkit.linalg.compiled import inlined, kernel

ASIDE = 1e-9 * np.array([0.7548776662, 0, 0.5698402910])  # of the size, so no line meets an edge


def heights_above(faces: Floats, points: Floats) -> tuple[Floats, Ints]:
    """The highest of some upward `faces`, (face, 4, 3), at each point in plan, and which it is.

    Where there is none, they are -inf and -1.
    """
    faces, sorted_points, order, spans, origin = _sorted_by_x(faces[:, None], points)
    heights, which = np.full(len(points), -np.inf), np.full(len(points), -1)
    _highest(faces, sorted_points, spans, heights, which)
    back = np.argsort(order)
    return heights[back] + origin[1], which[back]


def thicknesses_above(faces: Floats, points: Floats) -> sp.csc_array:
    """The thickness of each cell straight above each point, shaped (point, cell).

    `faces` is (cell, face, 4, 3), with the corners anticlockwise from outside.
    """
    faces, sorted_points, order, spans, _ = _sorted_by_x(faces, points)
    starts, given = np.zeros(len(faces) + 1, np.int64), (faces, sorted_points, spans)
    _thicknesses(*given, np.zeros(0), np.zeros(0, np.int64), starts)  # this counts them
    found, rows = np.zeros(starts[-1]), np.zeros(starts[-1], np.int64)
    _thicknesses(*given, found, rows, starts)
    return sp.csc_array((found, order[rows], starts), (len(points), len(faces)))


def _sorted_by_x(faces: Floats, points: Floats) -> tuple[Floats, Floats, Ints, Ints, Floats]:
    """Both from a near origin, with the points' order, and the span of them beside each cell.

    Each point moves a trace towards the middle, so that one on the outline lies within it.
    """
    low, high = faces.min((0, 1, 2)), faces.max((0, 1, 2))
    origin = (low + high) / 2
    faces, points = np.ascontiguousarray(faces - origin), points - origin
    points = points - np.where(points < 0, -ASIDE, ASIDE) * (high - low).max()
    order, x = np.argsort(points[:, 0]), faces[..., 0]
    spans = np.searchsorted(points[order, 0], np.column_stack([x.min((1, 2)), x.max((1, 2))]))
    return faces, np.ascontiguousarray(points[order]), order, spans, origin


@inlined
def _meeting(face: Floats, b: int, x: float, z: float) -> tuple[float, float]:
    """For the triangle of corners 0, b and b + 1: its elevation at (x, z), and which way it faces.

    That is 1 for up, -1 for down, and 0 if the line misses it.
    """
    x0, z0 = face[0, 0] - x, face[0, 2] - z
    x1, z1, x2, z2 = face[b, 0] - x, face[b, 2] - z, face[b + 1, 0] - x, face[b + 1, 2] - z
    w0, w1, w2 = z1 * x2 - x1 * z2, z2 * x0 - x2 * z0, z0 * x1 - x0 * z1
    if min(w0, w1, w2) <= 0 and max(w0, w1, w2) >= 0:
        return 0.0, 0.0
    elevation = (w0 * face[0, 1] + w1 * face[b, 1] + w2 * face[b + 1, 1]) / (w0 + w1 + w2)
    return elevation, 1.0 if w0 > 0 else -1.0


@kernel
def _highest(faces: Floats, points: Floats, spans: Ints, heights: Floats, which: Ints) -> None:
    for face in range(len(faces)):
        for point in range(spans[face, 0], spans[face, 1]):
            for b in 1, 2:
                elevation, way = _meeting(faces[face, 0], b, points[point, 0], points[point, 2])
                if way and elevation > heights[point]:
                    heights[point], which[point] = elevation, face


@kernel
def _thicknesses(
    faces: Floats, points: Floats, spans: Ints, found: Floats, rows: Ints, starts: Ints
) -> None:
    """A cell's thickness over a point is the height of its upper faces less its lower ones'."""
    count = 0
    for cell in range(len(faces)):
        near, far, top = np.inf, -np.inf, -np.inf
        for face in faces[cell]:
            for corner in face:
                near, far, top = min(near, corner[2]), max(far, corner[2]), max(top, corner[1])
        for point in range(spans[cell, 0], spans[cell, 1]):
            x, y, z = points[point, 0], points[point, 1], points[point, 2]
            if near < z < far and y < top:
                thickness = 0.0
                for face in faces[cell]:
                    for b in 1, 2:
                        elevation, way = _meeting(face, b, x, z)
                        thickness += way * max(elevation - y, 0.0)
                if thickness > 0 and len(found):
                    found[count], rows[count] = thickness, point
                count += thickness > 0
        starts[cell + 1] = count
