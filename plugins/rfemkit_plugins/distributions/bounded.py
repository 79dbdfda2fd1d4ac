"""The distributions that keep between two bounds."""

import math
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import model_validator
from scipy.special import betaincinv, ndtr, ndtri

from rfemkit.plugin import Floats, InputError, NotNegative, Number, Part, Positive
from rfemkit.roles import Distribution

_GRID = np.linspace(-9, 9, 9001)


class WithBounds(Part, Distribution):
    """The arguments of a distribution that has a least and a greatest value."""

    low: Number
    high: Number

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.high <= self.low:
            raise InputError(f"got {self.high:g}; it must be above low, {self.low:g}.", "high")
        return self

    def _require_inside(self, key: str, ends_too: bool) -> None:
        value = getattr(self, key)
        if not (self.low < value < self.high or (ends_too and value in (self.low, self.high))):
            raise InputError(
                f"got {value:g}; give a value between {self.low:g} and {self.high:g}.", key
            )


class UniformDistribution(WithBounds):
    """The distribution in which every value between two bounds is as likely as any other.

    Parameters
    ----------
    low, high
        The bounds, in the property's units.
    """

    def from_normal(self, gaussian: Floats) -> Floats:
        return self.low + (self.high - self.low) * ndtr(gaussian)

    def moments(self) -> tuple[float, float]:
        return (self.low + self.high) / 2, (self.high - self.low) / math.sqrt(12)


class Triangular(WithBounds):
    """The triangular distribution, for a lowest, a likeliest and a highest value.

    Parameters
    ----------
    low, high
        The bounds, in the property's units.
    mode
        The likeliest value.
    """

    mode: Number

    @model_validator(mode="after")
    def _check_mode(self) -> Self:
        self._require_inside("mode", ends_too=True)
        return self

    def from_normal(self, gaussian: Floats) -> Floats:
        width, rise, fall = self.high - self.low, self.mode - self.low, self.high - self.mode
        below, above = ndtr(gaussian), ndtr(-gaussian)
        left, right = np.sqrt(below * width * rise), np.sqrt(above * width * fall)
        return np.where(left < rise, self.low + left, np.maximum(self.high - right, self.mode))

    def moments(self) -> tuple[float, float]:
        width, rise = self.high - self.low, self.mode - self.low
        variance = (width**2 + rise**2 - width * rise) / 18
        return (self.low + self.mode + self.high) / 3, math.sqrt(variance)


class _WithBoundsAndSpread(WithBounds):
    mean: Number
    cov: Positive | None = None
    sd: Positive | None = None

    def _spread(self) -> float:
        self.one_of("cov", "sd")
        if not (sd := self.sd or abs(self.mean) * (self.cov or 0)):
            raise InputError("with a mean of 0 it gives no spread. Give sd.", "cov")
        return sd


class Beta(_WithBoundsAndSpread):
    """The beta distribution, given by its bounds, its mean and its spread.

    Parameters
    ----------
    low, high
        The bounds, in the property's units.
    mean
        The mean, which lies between them.
    cov, sd
        The coefficient of variation, as a ratio, or the standard deviation. Give one.
    """

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        self._require_inside("mean", ends_too=False)
        most = math.sqrt((self.mean - self.low) * (self.high - self.mean))
        if self._spread() >= most:
            raise InputError(
                f"it makes the sd {self._spread():.4g}, and within these bounds it must be below "
                f"{most:.4g}. Give less, or widen the bounds.",
                "sd" if self.sd else "cov",
            )
        return self

    def from_normal(self, gaussian: Floats) -> Floats:
        """The inverse is slow, so many values at once are read from a table of it."""
        width = self.high - self.low
        share = (self.mean - self.low) / width
        total = share * (1 - share) * (width / self._spread()) ** 2 - 1
        shapes = share * total, (1 - share) * total
        if np.size(gaussian) > len(_GRID):
            return self.low + width * np.interp(gaussian, _GRID, _beta_table(*shapes))
        return self.low + width * _beta_quantiles(*shapes, gaussian)

    def moments(self) -> tuple[float, float]:
        return self.mean, self._spread()


def _beta_quantiles(a: float, b: float, gaussian: Floats) -> Floats:
    """Each tail is taken from its own side, where the probability keeps its digits."""
    is_low, tail = gaussian < 0, ndtr(-np.minimum(np.abs(gaussian), _GRID[-1]))
    found = betaincinv(np.where(is_low, a, b), np.where(is_low, b, a), tail)
    return np.where(is_low, found, 1 - found)


@lru_cache(maxsize=16)
def _beta_table(a: float, b: float) -> Floats:
    return _beta_quantiles(a, b, _GRID)


class TruncatedNormal(_WithBoundsAndSpread):
    """A normal distribution with all that is outside two bounds left out.

    Parameters
    ----------
    low, high
        The bounds, in the property's units. For no bound on one side, give a distant one.
    mean
        The mean before it is cut, which lies between the bounds or on one.
    cov, sd
        The coefficient of variation, or the standard deviation, before it is cut. Give one.
    """

    @model_validator(mode="after")
    def _check_spread(self) -> Self:
        self._require_inside("mean", ends_too=True)
        if (sd := self._spread()) > 100 * (self.high - self.low):
            message = f"an sd of {sd:g} is flat between these bounds. Use the uniform distribution."
            raise InputError(message, "sd" if self.sd else "cov")
        return self

    def _cuts(self) -> tuple[float, float]:
        """The bounds in standard deviations from the mean."""
        low, high = np.clip((np.array([self.low, self.high]) - self.mean) / self._spread(), -37, 37)
        return float(low), float(high)

    def from_normal(self, gaussian: Floats) -> Floats:
        """A tail's probability is kept large enough for rounding not to reorder the values."""
        low, high = self._cuts()
        beyond = ndtr(-np.abs(gaussian))
        tail = np.maximum(
            beyond * (ndtr(high) - ndtr(low)), 1e-12 * ndtr(np.where(gaussian < 0, low, -high))
        )
        scores = np.where(gaussian < 0, ndtri(ndtr(low) + tail), -ndtri(ndtr(-high) + tail))
        return np.clip(self.mean + self._spread() * scores, self.low, self.high)

    def moments(self) -> tuple[float, float]:
        cuts, sd = np.array(self._cuts()), self._spread()
        densities = np.exp(-(cuts**2) / 2) / math.sqrt(2 * math.pi) / np.ptp(ndtr(cuts))
        shift = densities[0] - densities[1]
        variance = 1 + cuts[0] * densities[0] - cuts[1] * densities[1] - shift**2
        return float(self.mean + sd * shift), sd * math.sqrt(variance)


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
