"""The soil that lies above each of some points."""

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Floats
from rfemkit.fem.mesh import Mesh


def overburden_matrix(mesh: Mesh, points: Floats) -> sp.csc_array:
    """The thickness of each element straight above each point, shaped (point, element).

    Multiplied by the elements' unit weights, it gives the total vertical stress of the soil.
    """
    x, y = points.reshape(-1, 2).T
    order = np.argsort(x)
    in_order = x[order]
    rows, thicknesses = [], []
    for corners in mesh.polygons:
        first, last = np.searchsorted(in_order, [corners[:, 0].min(), corners[:, 0].max()])
        under = order[first:last]
        under = under[y[under] < corners[:, 1].max()]
        thickness = np.zeros(len(under))
        for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, -1, 0), strict=True):
            if x0 != x1:  # upper edges run leftwards and add; lower ones take away
                spans = (min(x0, x1) <= x[under]) & (x[under] < max(x0, x1))
                above = y0 + (y1 - y0) * (x[under] - x0) / (x1 - x0) - y[under]
                thickness += np.sign(x0 - x1) * spans * np.maximum(above, 0)
        rows.append(under)
        thicknesses.append(thickness)
    starts = np.concatenate([[0], np.cumsum([len(under) for under in rows])])
    return sp.csc_array(
        (np.concatenate(thicknesses), np.concatenate(rows), starts), (len(x), len(rows))
    )
