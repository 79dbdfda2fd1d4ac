"""The bounded distribution of the original RFEM programs."""

import numpy as np

from rfemkit.plugin import Floats, NotNegative, Number
from rfemkit_plugins.distributions.with_bounds import WithBounds


class Bounded(WithBounds):
    """A distribution between two bounds, as the original RFEM programs use for friction.

    It is low + (high - low) (1 + tanh((location + scale G) / (2 pi))) / 2, where G is standard
    normal.

    Parameters
    ----------
    low, high
        The bounds, in the property's units.
    location
        What skews it. At 0 it is symmetric about the middle.
    scale
        What spreads it. It is bell-shaped up to about 5, and gathers at the bounds above that.
    """

    location: Number = 0
    scale: NotNegative

    def from_normal(self, gaussian: Floats) -> Floats:
        share = (1 + np.tanh((self.location + self.scale * gaussian) / (2 * np.pi))) / 2
        return self.low + (self.high - self.low) * share

    def moments(self) -> tuple[float, float]:
        """By the trapezoidal rule, which converges geometrically for such integrands."""
        gaussian = np.linspace(-8, 8, 4001)
        density, values = np.exp(-(gaussian**2) / 2), self.from_normal(gaussian)
        mean = np.average(values, weights=density)
        return float(mean), float(np.sqrt(np.average((values - mean) ** 2, weights=density)))
