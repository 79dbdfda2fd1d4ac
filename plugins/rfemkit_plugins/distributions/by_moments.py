"""The normal and lognormal distributions, given by their mean and spread."""

from typing import Self

import numpy as np
from pydantic import model_validator

from rfemkit.plugin import Floats, InputError, NotNegative, Number, Part


class ByMoments(Part):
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
