"""The area that two polygons share."""

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.fem.compiled import inlined, kernel

Edge = tuple[float, float, float, float, float]  # left, right, y at the left, slope and direction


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
