"""Water's load on the soil skeleton. With it applied, every stress is effective stress."""

import numpy as np
import scipy.sparse as sp

from rfemkit.fem import Discretisation, Values, patches
from rfemkit.plugin import Floats, Water, at

FINE = 4  # each element is cut 4 x 4 to integrate across the water table


class Seepage:
    """The body force -grad(pressure). It is pore pressure and ponded water together.

    Applying those two separately leaves, from quadrature alone, sideways forces at the waterline
    that topple a cohesionless face.
    """

    def __init__(self, body: Discretisation, water: Water) -> None:
        self._body, self._water = body, water
        self._patches = patches(body.mesh, subdivisions=FINE)
        self._latest: tuple[list[bytes], Floats] | None = None

    def pressure(self, points: Floats, values: Values) -> Floats:
        with at("water"):
            return self._water.pressure(self._body.mesh, points, values)

    def force(self, values: Values) -> Floats:
        key = [value.tobytes() for value in values.values()]
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._integrate(values)
        return self._latest[1]

    def _integrate(self, values: Values) -> Floats:
        """The gradient is a difference over the points' spacing, which smooths the table's kink."""
        mesh, total = self._body.mesh, np.zeros(self._body.size)
        for patch in self._patches:
            step = np.ptp(mesh.polygons[patch.elements], axis=1)[:, None] / (2 * FINE)
            forces = []
            for axis, unit in enumerate(np.eye(2)):
                behind, ahead = (
                    self.pressure(patch.points + s * step * unit, values) for s in (-0.5, 0.5)
                )
                forces.append(((behind - ahead) / step[..., axis] * patch.weights) @ patch.shapes.T)
            nodes = patch.nodes[patch.basis.element_dofs.T]
            total += self._body.nodal_force(nodes, np.stack(forces, -1))
        return total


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
