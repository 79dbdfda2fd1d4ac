"""The distributions that are given by a mean and a spread: normal, lognormal and extreme-value."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import log_ndtr

from rfemkit.plugin import Floats, InputError, NotNegative, Number, Part, Positive
from rfemkit.roles import Distribution

GUMBEL_SD = math.pi / math.sqrt(6)  # of the reduced variate, whose mean is Euler's constant


class ByMoments(Part, Distribution):
    """The arguments of a distribution that is given by its mean, and its cov or sd."""

    mean: Number
    cov: NotNegative | None = None
    sd: NotNegative | None = None

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        self.one_of("cov", "sd")
        return self

    def moments(self) -> tuple[float, float]:
        return self.mean, self.sd if self.sd is not None else abs(self.mean) * (self.cov or 0)

    def with_unit_mean(self) -> Self:
        """For a trend that starts from a zero mean."""
        if self.cov is None:
            raise InputError("a trend keeps cov constant, so with a zero mean give cov, not sd.")
        return type(self)(mean=1, cov=self.cov)


class Normal(ByMoments):
    """The normal distribution: mean + sd G, where G is standard normal.

    Parameters
    ----------
    mean
        The mean at a point, in the property's units.
    cov, sd
        The coefficient of variation, as a ratio, or the standard deviation. Give one.
    """

    def from_normal(self, gaussian: Floats) -> Floats:
        mean, sd = self.moments()
        return mean + sd * gaussian


class Lognormal(ByMoments):
    """The lognormal distribution, given by the statistics of the property and not of its log.

    It is mean exp(s G - s^2 / 2), where G is standard normal and s^2 = ln(1 + cov^2).

    Parameters
    ----------
    mean
        The mean at a point, in the property's units.
    cov, sd
        The coefficient of variation, as a ratio, or the standard deviation. Give one.

    Examples
    --------
    >>> Lognormal(mean=50, cov=0.5).moments()
    (50.0, 25.0)
    """

    mean: NotNegative

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        mean, sd = self.moments()
        if sd > 10 * mean:
            given = "sd" if self.cov is None else "cov"
            raise InputError(
                f"got {getattr(self, given):g}, which is a spread of over 10 times the mean. "
                "cov is a ratio, not a percentage.",
                given,
            )
        return self

    def from_normal(self, gaussian: Floats) -> Floats:
        mean, sd = self.moments()
        variance = np.log1p((sd / mean) ** 2) if mean else 0.0
        return mean * np.exp(np.sqrt(variance) * gaussian - variance / 2)


def _reduced_variate(gaussian: Floats) -> Floats:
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
        return mean + sd / GUMBEL_SD * (_reduced_variate(gaussian) - np.euler_gamma)


class GEV(Part, Distribution):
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
        variate = _reduced_variate(gaussian)
        if self.shape:
            variate = np.expm1(np.minimum(self.shape * variate, 300)) / self.shape
        return self.location + self.scale * variate

    def moments(self) -> tuple[float, float]:
        if abs(self.shape) < 1e-5:
            return self.location + self.scale * np.euler_gamma, self.scale * GUMBEL_SD
        first, second = math.gamma(1 - self.shape), math.gamma(1 - 2 * self.shape)
        mean = self.location + self.scale * (first - 1) / self.shape
        return mean, self.scale * math.sqrt(second - first**2) / abs(self.shape)
