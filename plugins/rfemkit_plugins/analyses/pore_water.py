"""Water's load on the soil skeleton. With it applied, every stress is effective stress."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from rfemkit.fem import Discretisation, Mesh, Values, patches
from rfemkit.plugin import Bools, Floats, at

FINE = 4  # each element is cut 4 x 4 to integrate across the water table
Pressure = Callable[[Mesh, Floats, Values], Floats]  # the Water role's


class WaterLoad:
    """The body force -grad(pressure). It is pore pressure and ponded water together.

    Applying those two separately leaves, from quadrature alone, sideways forces at the waterline
    that topple a cohesionless face. The water is kept out of the `sealed` elements, whose pore
    pressure is given another way, and presses on their outline instead.
    """

    def __init__(self, body: Discretisation, pressure: Pressure, sealed: Bools) -> None:
        self._body, self._pressure_in, self._sealed = body, pressure, sealed
        self._outline = Mesh(body.mesh.points, body.mesh.cells[sealed]).boundary
        self._patches = patches(body.mesh, subdivisions=FINE)
        self._latest: tuple[list[bytes], Floats] | None = None

    def _pressure(self, points: Floats, values: Values) -> Floats:
        with at("water"):
            return self._pressure_in(self._body.mesh, points, values)

    def force(self, values: Values) -> Floats:
        key = [value.tobytes() for value in values.values()]
        if self._latest is None or self._latest[0] != key:
            self._latest = key, self._in_soil(values) + self._on_outline(values)
        return self._latest[1]

    def _in_soil(self, values: Values) -> Floats:
        """The gradient is a difference over the points' spacing, which smooths the table's kink."""
        mesh, total = self._body.mesh, np.zeros(self._body.size)
        for patch in self._patches:
            step = np.ptp(mesh.polygons[patch.elements], axis=1)[:, None] / (2 * FINE)
            forces = []
            for axis, unit in enumerate(np.eye(2)):
                behind, ahead = (
                    self._pressure(patch.points + s * step * unit, values) for s in (-0.5, 0.5)
                )
                forces.append(((behind - ahead) / step[..., axis] * patch.weights) @ patch.shapes.T)
            nodes = patch.nodes[patch.basis.element_dofs.T]
            wet = ~self._sealed[patch.elements]
            total += self._body.nodal_force(nodes[wet], np.stack(forces, -1)[wet])
        return total

    def _on_outline(self, values: Values) -> Floats:
        """Pressure along the inward normal, by two Gauss points in each part of an edge."""
        t = ((np.arange(FINE)[:, None] + 0.5 + np.array([-1, 1]) / np.sqrt(12)) / FINE).ravel()
        shapes = np.column_stack([(1 - t) * (1 - 2 * t), t * (2 * t - 1), 4 * t * (1 - t)])
        nodes = self._body.mesh.points[self._outline]
        tangents = np.column_stack([4 * t - 3, 4 * t - 1, 4 - 8 * t]) @ (nodes - nodes[:, :1])
        tractions = (
            self._pressure(shapes @ nodes, values)[..., None] * tangents[..., ::-1] * [-1, 1]
        )
        return self._body.nodal_force(self._outline, shapes.T @ tractions / len(t))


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
