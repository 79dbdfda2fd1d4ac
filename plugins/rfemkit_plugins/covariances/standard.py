"""Each integrates to 1 along either axis, so that theta is the scale of fluctuation."""

import numpy as np

from rfemkit.plugin import Floats, Part
from rfemkit_plugins.covariances.exponential import markov


class Markov(Part):
    """The exponential correlation: exp(-2 tau / theta), where tau is the distance."""

    def correlation(self, x: Floats, y: Floats) -> Floats:
        return markov(x, y)


class SeparableMarkov(Part):
    """The product of two exponentials: exp(-2 |dx| / theta_x - 2 |dy| / theta_y)."""

    def correlation(self, x: Floats, y: Floats) -> Floats:
        return np.exp(-2 * (x + y))


class Gaussian(Part):
    """The smooth correlation exp(-pi (tau / theta)^2), where tau is the distance."""

    def correlation(self, x: Floats, y: Floats) -> Floats:
        return np.exp(-np.pi * (x * x + y * y))
