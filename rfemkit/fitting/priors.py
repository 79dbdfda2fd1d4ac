"""Weak priors, from the ranges that have been published for soils.

Phoon and Kulhawy (1999), Characterization of geotechnical variability, Canadian Geotechnical
Journal 36(4), 612-624, report for strength and cone resistance a vertical scale of fluctuation of
about 0.1 to 6 m, a horizontal one of 3 to 80 m, an inherent cov of up to about 0.6, and
measurement errors of up to about 0.2. Each prior here is wider than its range, so that enough
readings overrule it.
"""

from dataclasses import dataclass

import numpy as np

from rfemkit.core.arrays import Floats

MEDIAN_THETAS = 30.0, 1.0  # m, horizontal and vertical
THETA_SPREAD = 1.1  # the sd of ln theta, so that 95% lie within 8.6 times the median
SD_SCALE, NOISE_SCALE = 0.5, 0.15  # of half-normal distributions
MEASURED_NOISE_SPREAD = 0.35  # the sd of ln noise, about the value that close readings gave
QUIETEST = 1e-3


@dataclass(frozen=True)
class Priors:
    """`metres` is the length of one unit. `noise` is a variance, if close readings gave it."""

    metres: float
    noise: float | None

    @property
    def log_thetas(self) -> Floats:
        """The logarithms of the median thetas, horizontal and vertical."""
        return np.log(np.array(MEDIAN_THETAS) / self.metres)

    def log_density(self, log_thetas: Floats, sd: Floats, noise: Floats) -> Floats:
        """The density of the logarithms of the thetas, the field's sd and the noise's sd."""
        of_thetas = -(((log_thetas - self.log_thetas) / THETA_SPREAD) ** 2).sum() / 2
        if self.noise is None:
            of_noise = _half_normal(noise, NOISE_SCALE)
        else:
            measured = max(np.sqrt(self.noise), QUIETEST)
            of_noise = -((np.log(noise / measured) / MEASURED_NOISE_SPREAD) ** 2) / 2
        return of_thetas + _half_normal(sd, SD_SCALE) + of_noise


def _half_normal(value: Floats, scale: float) -> Floats:
    """The log density of ln `value`, but for a constant."""
    return np.log(value) - (value / scale) ** 2 / 2
