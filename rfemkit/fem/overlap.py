"""The area that two polygons share."""

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.fem.compiled import inlined, kernel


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
            ax0, ax1 = a[n, e - 1, 0], a[n, e, 0]
            for f in range(4):
                for i in range(shift_x.shape[1]):
                    bx0, bx1 = b[n, f - 1, 0] + shift_x[n, i], b[n, f, 0] + shift_x[n, i]
                    left = max(min(ax0, ax1), min(bx0, bx1))
                    right = min(max(ax0, ax1), max(bx0, bx1))
                    if left >= right:
                        continue
                    first, second = (
                        (ax0, a[n, e - 1, 1], ax1, a[n, e, 1]),
                        (bx0, b[n, f - 1, 1], bx1, b[n, f, 1]),
                    )
                    at_left = _height(first, left) - _height(second, left)
                    at_right = _height(first, right) - _height(second, right)
                    weight = (right - left) * (-0.5 if (ax1 > ax0) == (bx1 > bx0) else 0.5)
                    _add_gaps(weight, at_left, at_right, shift_y[n], out[n, i])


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


@inlined
def _height(edge: tuple[float, float, float, float], x: float) -> float:
    x0, y0, x1, y1 = edge
    return y0 + (y1 - y0) * ((x - x0) / (x1 - x0))
