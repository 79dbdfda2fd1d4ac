"""A pressure on the ground."""

import numpy as np

from rfemkit.fem import Discretisation, Values
from rfemkit.plugin import Floats, MaybeRandom
from rfemkit_plugins.loads.strip import Strip


class Surcharge(Strip):
    """A uniform vertical pressure on a strip of the ground.

    Parameters
    ----------
    x
        The x of its two ends, on the ground.
    pressure
        The downward force per unit of horizontal area, such as kPa. It may be random.
    """

    pressure: MaybeRandom

    def force(self, body: Discretisation, values: Values) -> Floats:
        """The quadratic shape functions are integrated exactly, over part of an edge too."""
        edges, spans = self.covered(body.mesh)
        t = spans[..., None]
        integrals = np.concatenate(
            [t - 1.5 * t**2 + t**3 / 1.5, t**3 / 1.5 - t**2 / 2, 2 * t**2 - t**3 / 0.75], -1
        )
        run = np.ptp(body.mesh.points[edges[:, :2], 0], axis=1)
        down = values["pressure"][0] * run[:, None] * (integrals[:, 1] - integrals[:, 0])
        return body.nodal_force(edges, down[..., None] * [0, -1])
