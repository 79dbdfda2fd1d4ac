"""A trended property is its mean profile times a variable whose mean is 1."""

from dataclasses import dataclass

from rfemkit.contracts.randomness import Distribution, HasUnitMean
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError


@dataclass(frozen=True)
class _OverMean:
    """A distribution divided by its mean."""

    inner: Distribution

    def moments(self) -> tuple[float, float]:
        mean, sd = self.inner.moments()
        return 1.0, sd / abs(mean)

    def from_normal(self, gaussian: Floats) -> Floats:
        return self.inner.from_normal(gaussian) / self.inner.moments()[0]


def unit_mean(distribution: Distribution) -> Distribution:
    """The same coefficient of variation about a mean of 1."""
    if distribution.moments()[0] != 0:
        return _OverMean(distribution)
    if not isinstance(distribution, HasUnitMean):
        raise InputError("a trend from a zero mean needs a distribution that is given by its cov.")
    return distribution.with_unit_mean()
