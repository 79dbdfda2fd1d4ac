"""The soil above each point, for a pore pressure ratio."""

import numpy as np
import scipy.sparse as sp

from rfemkit.fem import Discretisation


def overburden_matrix(body: Discretisation) -> sp.csc_array:
    """(point, element): the thickness of each element that lies straight above each point."""
    x, y = body.points.reshape(-1, 2).T
    order = np.argsort(x)
    in_order = x[order]
    rows, thicknesses = [], []
    for corners in body.mesh.polygons:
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
