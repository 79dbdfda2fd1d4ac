"""Water's load on the soil skeleton. With it applied, every stress is effective stress."""

from collections.abc import Callable

import numpy as np

from rfemkit.fem import Discretisation, Mesh, Values, patches
from rfemkit.plugin import Bools, Floats, at

FINE = 4  # each element is cut 4 x 4 to integrate across the water table
Pressure = Callable[[Floats], Floats]  # at points


class WaterLoad:
    """The body force -grad(pressure). It is pore pressure and ponded water together.

    Applying those two separately leaves, from quadrature alone, sideways forces at the waterline
    that topple a cohesionless face. The water is kept out of the `sealed` elements, whose pore
    pressure is given another way, and presses on their outline instead.
    """

    def __init__(
        self, body: Discretisation, water: Callable[[Mesh, Values], Pressure], sealed: Bools
    ) -> None:
        self._body, self._water, self._sealed = body, water, sealed
        self._outline = Mesh(body.mesh.points, body.mesh.cells[sealed]).boundary
        self._patches = patches(body.mesh, subdivisions=FINE)
        self._latest: tuple[list[bytes], Floats] | None = None

    def force(self, values: Values) -> Floats:
        key = [value.tobytes() for value in values.values()]
        if self._latest is None or self._latest[0] != key:
            with at("water"):
                pressure = self._water(self._body.mesh, values)
                self._latest = key, self._in_soil(pressure) + self._on_outline(pressure)
        return self._latest[1]

    def _in_soil(self, pressure: Pressure) -> Floats:
        """The gradient is a difference over the points' spacing, which smooths the table's kink."""
        mesh, total = self._body.mesh, np.zeros(self._body.size)
        for patch in self._patches:
            step = np.ptp(mesh.polygons[patch.elements], axis=1)[:, None] / (2 * FINE)
            forces = []
            for axis, unit in enumerate(np.eye(2)):
                behind, ahead = (pressure(patch.points + s * step * unit) for s in (-0.5, 0.5))
                forces.append(((behind - ahead) / step[..., axis] * patch.weights) @ patch.shapes.T)
            nodes = patch.nodes[patch.basis.element_dofs.T]
            wet = ~self._sealed[patch.elements]
            total += self._body.nodal_force(nodes[wet], np.stack(forces, -1)[wet])
        return total

    def _on_outline(self, pressure: Pressure) -> Floats:
        """Pressure along the inward normal, by two Gauss points in each part of an edge."""
        t = ((np.arange(FINE)[:, None] + 0.5 + np.array([-1, 1]) / np.sqrt(12)) / FINE).ravel()
        shapes = np.column_stack([(1 - t) * (1 - 2 * t), t * (2 * t - 1), 4 * t * (1 - t)])
        nodes = self._body.mesh.points[self._outline]
        tangents = np.column_stack([4 * t - 3, 4 * t - 1, 4 - 8 * t]) @ (nodes - nodes[:, :1])
        tractions = pressure(shapes @ nodes)[..., None] * tangents[..., ::-1] * [-1, 1]
        return self._body.nodal_force(self._outline, shapes.T @ tractions / len(t))
