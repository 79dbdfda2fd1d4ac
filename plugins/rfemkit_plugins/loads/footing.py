"""A rigid strip footing."""

import numpy as np

from rfemkit.fem import Mesh, Platen, Values
from rfemkit.plugin import Flag, Floats, InputError, Ints
from rfemkit_plugins.loads.strip import Strip
from rfemkit_plugins.structures.base import OneNumber

FREEING = "inclination", "eccentricity"


class Footing(Strip):
    """A rigid strip that `bearing_capacity` loads to collapse.

    It may slide, tilt and lift off, unless it is propped.

    Parameters
    ----------
    x
        The x of its two ends, on the ground.
    rough
        Whether the soil sticks to it. The soil slides freely along a smooth one.
    free
        By default it may slide, tilt and lift off, and an earthquake shakes its own load too. If
        false it is propped, and moves straight down.
    inclination
        The load's angle from the vertical, in degrees. A positive one pushes to the right. It may
        be random.
    eccentricity
        The load's distance to the right of the centre. It may be random.
    """

    rough: Flag = False
    free: Flag = True
    inclination: OneNumber | None = None
    eccentricity: OneNumber | None = None

    def check_arguments(self) -> None:
        super().check_arguments()
        if not self.free and any(getattr(self, key) is not None for key in FREEING):
            message = "got false, but a prop would take an inclined or eccentric load. Remove it."
            raise InputError(message, "free")
        if self.inclination and not self.rough:
            message = "a smooth footing slides under any inclined load. Give rough = true."
            raise InputError(message, "inclination")

    def valid_range(self, name: str, values: Values) -> tuple[float, Floats | float]:
        reach = {"inclination": 80.0, "eccentricity": 0.495 * self.width}.get(name)
        return super().valid_range(name, values) if reach is None else (-reach, reach)

    def arrows(self, mesh: Mesh, values: Values) -> tuple[Floats, tuple[float, float]]:
        """A free footing shows its one load, and a propped one a pressure."""
        angle, offset = (float(values.get(key, np.zeros(1))[0]) for key in FREEING)
        x = np.array([np.mean(self.x) + offset]) if self.free else np.linspace(*self.x, 5)
        return np.column_stack([x, mesh.ground_level(x)]), (np.tan(np.radians(angle)), -1.0)

    def edges(self, mesh: Mesh) -> Ints:
        """The edges of the `mesh` that it covers, which must end where it does."""
        edges, _ = self.covered(mesh)
        x = mesh.points[edges, 0]
        if abs(np.ptp(x) - self.width) > 1e-3 * self.width:
            raise InputError(
                f"got {list(self.x)}, but the nearest element corners are at {x.min():.10g} and "
                f"{x.max():.10g}. Put nodes at the footing's edges, or use a section, which does.",
                "x",
            )
        return edges

    def platen(self, mesh: Mesh) -> Platen:
        if self.free:
            raise InputError(
                "a footing is free to slide and tilt by default, and this analysis can only move "
                "it straight down. If the structure above holds it so, give free = false.",
                "free",
            )
        return Platen(np.unique(self.edges(mesh)), self.rough)
