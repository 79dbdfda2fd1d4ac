"""The soil that lies above each of some points."""

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.compiled import kernel
from rfemkit.fem.mesh import Mesh


def overburden_matrix(mesh: Mesh, points: Floats) -> sp.csc_array:
    """The thickness of each element straight above each point, shaped (point, element).

    Multiplied by the elements' unit weights, it gives the total vertical stress of the soil.
    """
    x, y = points.reshape(-1, 2).T
    order, corners = np.argsort(x), np.ascontiguousarray(mesh.polygons, float)
    first, last = np.searchsorted(x[order], [corners[..., 0].min(1), corners[..., 0].max(1)])
    room = int((last - first).sum())
    thicknesses, rows = np.empty(room), np.empty(room, np.int64)
    starts = np.zeros(len(mesh) + 1, np.int64)
    _fill_columns(corners, x[order], y[order], first, last, thicknesses, rows, starts)
    entries = thicknesses[: starts[-1]].copy(), order[rows[: starts[-1]]], starts
    return sp.csc_array(entries, (len(x), len(mesh)))


@kernel
def _fill_columns(
    corners: Floats,
    x: Floats,
    y: Floats,
    first: Ints,
    last: Ints,
    thicknesses: Floats,
    rows: Ints,
    starts: Ints,
) -> None:
    """An element's thickness over a point is its upper edge's height above it, less its lower's.

    The points are in order of x, and those from `first` to `last` lie within the element's span.
    """
    count = 0
    for element in range(len(corners)):
        for point in range(first[element], last[element]):
            thickness = 0.0
            for side in range(4):
                x0, y0 = corners[element, side, 0], corners[element, side, 1]
                x1, y1 = corners[element, (side + 1) % 4, 0], corners[element, (side + 1) % 4, 1]
                if min(x0, x1) <= x[point] < max(x0, x1):
                    above = max(y0 + (y1 - y0) * (x[point] - x0) / (x1 - x0) - y[point], 0.0)
                    thickness += above if x1 < x0 else -above  # upper edges run leftwards
            if thickness > 0:
                thicknesses[count], rows[count] = thickness, point
                count += 1
        starts[element + 1] = count
