"""The distributions of annual maxima, such as a year's highest water level."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr

from rfemkit.plugin import Floats, Number, Part, Positive
from rfemkit_plugins.distributions.by_moments import ByMoments

GUMBEL_SD = math.pi / math.sqrt(6)  # of the reduced variate, whose mean is Euler's constant


def reduced_variate(gaussian: Floats) -> Floats:
    """-ln(-ln p), where p is the probability below. Far out, -ln p is the probability above."""
    near = -np.log(-log_ndtr(np.minimum(gaussian, 8)))
    return np.where(gaussian < 8, near, -log_ndtr(-gaussian))


class Gumbel(ByMoments):
    """The Gumbel distribution of largest values, which suits an annual flood.

    Its scale is sd sqrt(6) / pi, and its mode is the mean less 0.5772 times that.

    Parameters
    ----------
    mean
        The mean, in the property's units.
    cov, sd
        The coefficient of variation, as a ratio, or the standard deviation. Give one.
    """

    def from_normal(self, gaussian: Floats) -> Floats:
        mean, sd = self.moments()
        return mean + sd / GUMBEL_SD * (reduced_variate(gaussian) - np.euler_gamma)


class GEV(Part):
    """The generalised extreme value distribution of largest values.

    The probability below x is exp(-(1 + shape (x - location) / scale)^(-1 / shape)).

    Parameters
    ----------
    location, scale
        In the property's units.
    shape
        Above 0 the upper tail is heavy, at 0 it is Gumbel's, and below 0 it has an end. SciPy's c
        and Hosking's k have the opposite sign.
    """

    location: Number
    scale: Positive
    shape: Annotated[Number, Field(ge=-1, le=0.4)]

    def from_normal(self, gaussian: Floats) -> Floats:
        variate = reduced_variate(gaussian)
        if self.shape:
            variate = np.expm1(np.minimum(self.shape * variate, 300)) / self.shape
        return self.location + self.scale * variate

    def moments(self) -> tuple[float, float]:
        if abs(self.shape) < 1e-5:
            return self.location + self.scale * np.euler_gamma, self.scale * GUMBEL_SD
        first, second = math.gamma(1 - self.shape), math.gamma(1 - 2 * self.shape)
        mean = self.location + self.scale * (first - 1) / self.shape
        return mean, self.scale * math.sqrt(second - first**2) / abs(self.shape)
