"""A pressure on the ground."""

import numpy as np

from rfemkit.fem import Discretisation, Mesh, Values
from rfemkit.plugin import Floats, MaybeRandom
from rfemkit_plugins.loads.strip import Strip
from rfemkit_plugins.structures.base import OneNumber


class Surcharge(Strip):
    """A uniform pressure on a strip of the ground.

    Parameters
    ----------
    x
        The x of its two ends, on the ground.
    pressure
        The downward force per unit of horizontal area, such as kPa. It may be random.
    horizontal
        The force to the right per unit of horizontal area. It may be random.
    """

    pressure: MaybeRandom
    horizontal: OneNumber | None = None

    def valid_range(self, name: str, values: Values) -> tuple[float, Floats | float]:
        return (-np.inf, np.inf) if name == "horizontal" else super().valid_range(name, values)

    def force(self, body: Discretisation, values: Values) -> Floats:
        """The quadratic shape functions are integrated exactly, over part of an edge too."""
        edges, spans = self.covered(body.mesh)
        t = spans[..., None]
        integrals = np.concatenate(
            [t - 1.5 * t**2 + t**3 / 1.5, t**3 / 1.5 - t**2 / 2, 2 * t**2 - t**3 / 0.75], -1
        )
        run = np.ptp(body.mesh.points[edges[:, :2], 0], axis=1)
        areas = run[:, None] * (integrals[:, 1] - integrals[:, 0])
        return body.nodal_force(edges, areas[..., None] * _traction(values))

    def arrows(self, mesh: Mesh, values: Values) -> tuple[Floats, tuple[float, float]]:
        x = np.linspace(*self.x, int(np.clip(70 * self.width / mesh.size, 3, 60)))
        return np.column_stack([x, mesh.ground_level(x)]), _traction(values)


def _traction(values: Values) -> tuple[float, float]:
    return values.get("horizontal", np.zeros(1))[0], -values["pressure"][0]
