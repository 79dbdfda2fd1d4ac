"""Straight-sided cells, shaped (polygon, corner, 2): their areas, overlaps and point location."""

from collections.abc import Callable
from functools import cache

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.linalg.compiled import inlined, kernel

Edge = tuple[float, float, float, float, float]  # left, right, y at the left, slope and direction


def _fan_areas(polygons: Floats) -> Floats:
    """The signed areas of the triangles that fan out from each first corner."""
    a, b = polygons[:, 1:-1] - polygons[:, :1], polygons[:, 2:] - polygons[:, :1]
    return (a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]) / 2


def polygon_areas(polygons: Floats) -> Floats:
    """Positive when anticlockwise."""
    return _fan_areas(polygons).sum(1)


def polygon_centroids(polygons: Floats) -> Floats:
    areas, first = _fan_areas(polygons), polygons[:, :1]
    centres = first + ((polygons[:, 1:-1] - first) + (polygons[:, 2:] - first)) / 3
    return (areas[..., None] * centres).sum(1) / areas.sum(1)[:, None]


@cache
def gauss_rule(order: int) -> tuple[Floats, Floats]:
    """The Gauss-Legendre points and weights, from -1 to 1."""
    return np.polynomial.legendre.leggauss(order)


def gauss_points(polygons: Floats, order: int) -> tuple[Floats, Floats]:
    """order^2 points in each four-cornered cell, and their weights, which sum to 1 in each."""
    nodes, weights = gauss_rule(order)
    u, v = (one.reshape(-1, 1) for one in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    first, second, third, fourth = polygons.swapaxes(0, 1)[:, :, None]
    twist = first - second + third - fourth
    by_u, by_v = second - first + v * twist, fourth - first + u * twist
    jacobians = by_u[..., 0] * by_v[..., 1] - by_u[..., 1] * by_v[..., 0]
    areas = jacobians * np.outer(weights, weights).ravel()
    return first + u * (second - first) + v * by_v, areas / areas.sum(1, keepdims=True)


def contains(polygons: Floats, points: Floats) -> Bools:
    """Whether each point is in, or on the edge of, any of these convex cells."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    centres = polygons.mean(1)
    radii = np.linalg.norm(polygons - centres[:, None], axis=2).max(1)
    inside, finite = np.zeros(len(points), bool), np.flatnonzero(np.isfinite(points).all(1))
    nearby = KDTree(points[finite]).query_ball_point(centres, 1.01 * radii)
    for corners, radius, near in zip(polygons, radii, nearby, strict=True):
        edges, offsets = np.roll(corners, -1, 0) - corners, points[finite[near], None] - corners
        turns = edges[:, 0] * offsets[..., 1] - edges[:, 1] * offsets[..., 0]
        inside[finite[near]] |= (turns >= -1e-3 * radius**2).all(1)
    return inside


def locator(polygons: Floats) -> Callable[[Floats], Ints]:
    """A function that gives the convex cell that holds each point, or else a cell near to it."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    centres, nearest = KDTree(polygons.mean(1)), np.arange(1, min(len(polygons), 12) + 1)

    def locate(points: Floats) -> Ints:
        near = centres.query(points, nearest)[1]
        corners = polygons[near]
        edges, offsets = np.roll(corners, -1, 2) - corners, points[:, None, None] - corners
        inside = (edges[..., 0] * offsets[..., 1] >= edges[..., 1] * offsets[..., 0]).all(2)
        return near[np.arange(len(points)), inside.argmax(1)]

    return locate


def overlaps(a: Floats, b: Floats, shift_x: Floats, shift_y: Floats) -> Floats:
    """out[n, i, j] = the area common to a[n] and b[n] moved by (shift_x[n, i], shift_y[n, j]).

    A polygon is the signed sum of the regions under its edges. So the common area is
    -1/2 sum over pairs of edges of sign sign' integral of abs(y(x) - y'(x)) dx, where both span x.
    """
    out = np.zeros((len(a), shift_x.shape[1], shift_y.shape[1]))
    _overlaps(*(np.array(x, float, order="C") for x in (a, b, shift_x, shift_y)), out)
    return out


@kernel
def _overlaps(a: Floats, b: Floats, shift_x: Floats, shift_y: Floats, out: Floats) -> None:
    for n in range(len(a)):
        for e in range(4):
            first = _edge(a[n], e)
            for f in range(4):
                _add_edges(first, _edge(b[n], f), shift_x[n], shift_y[n], out[n])


@inlined
def _edge(polygon: Floats, corner: int) -> Edge:
    x0, y0 = polygon[corner - 1, 0], polygon[corner - 1, 1]
    x1, y1 = polygon[corner, 0], polygon[corner, 1]
    if x1 > x0:
        return x0, x1, y0, (y1 - y0) / (x1 - x0), 1.0
    return x1, x0, y1, (y1 - y0) / (x1 - x0), -1.0


@inlined
def _add_edges(first: Edge, second: Edge, shifts: Floats, lifts: Floats, out: Floats) -> None:
    (a0, a1, a_height, a_slope, a_sign), (b0, b1, b_height, b_slope, b_sign) = first, second
    for i in range(len(shifts)):
        start = b0 + shifts[i]
        left, right = max(a0, start), min(a1, b1 + shifts[i])
        if left < right:
            gap = a_height + a_slope * (left - a0) - b_height - b_slope * (left - start)
            at_right = gap + (a_slope - b_slope) * (right - left)
            _add_gaps(-0.5 * a_sign * b_sign * (right - left), gap, at_right, lifts, out[i])


@inlined
def _add_gaps(weight: float, at_left: float, at_right: float, lifts: Floats, out: Floats) -> None:
    """The mean of |d|, where d runs straight from `at_left` to `at_right`, less each lift.

    It is |mean d|, and where d changes its sign, a parabola's worth more.
    """
    middle, half = (at_left + at_right) / 2, abs(at_left - at_right) / 2
    curvature = 0.5 / half if half > 1e-150 else 0.0
    for j in range(len(lifts)):
        size = abs(middle - lifts[j])
        within = max(half - size, 0.0)
        out[j] += weight * (size + curvature * within * within)
