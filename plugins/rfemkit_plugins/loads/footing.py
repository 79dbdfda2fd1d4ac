"""A rigid strip footing."""

import numpy as np

from rfemkit.fem import Mesh, Platen
from rfemkit.plugin import Flag, InputError
from rfemkit_plugins.loads.strip import Strip


class Footing(Strip):
    """A rigid strip that moves straight down, and that `bearing_capacity` loads to collapse.

    Parameters
    ----------
    x
        The x of its two ends, on the ground.
    rough
        Whether the soil sticks to it. The soil slides freely along a smooth one.
    """

    rough: Flag = False

    def platen(self, mesh: Mesh) -> Platen:
        edges, _ = self.covered(mesh)
        x = mesh.points[edges, 0]
        if abs(np.ptp(x) - self.width) > 1e-3 * self.width:
            raise InputError(
                f"got {list(self.x)}, but the nearest element corners are at {x.min():.10g} and "
                f"{x.max():.10g}. Put nodes at the footing's edges, or use a section, which does.",
                "x",
            )
        return Platen(np.unique(edges), self.rough)
