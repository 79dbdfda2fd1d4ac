"""The Matern correlation, whose smoothness runs from the Markov's to the Gaussian's."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import kve

from rfemkit.plugin import Floats, Number, Part

NEAREST, FARTHEST = 1e-9, 700.0  # values of s, outside which the correlation is 1 and 0


class Matern(Part):
    """The Matern correlation 2 (s / 2)^nu K_nu(s) / Gamma(nu), where nu is its smoothness.

    s is 2 sqrt(pi) Gamma(nu + 1/2) / Gamma(nu) times the distance over theta, so that theta is
    still the scale of fluctuation.

    Parameters
    ----------
    smoothness
        At 0.5 it is `markov`, and it nears `gaussian` as it grows. No rougher field is offered,
        since the mesh's error would fall more slowly than `multilevel` allows for.
    """

    smoothness: Annotated[Number, Field(ge=0.5, le=20)] = 1.5

    def correlation(self, x: Floats, y: Floats) -> Floats:
        nu = self.smoothness
        s = 2 * math.sqrt(math.pi) * math.gamma(nu + 0.5) / math.gamma(nu) * np.sqrt(x * x + y * y)
        s = np.minimum(s, FARTHEST)
        if nu in _POLYNOMIALS:
            return np.polyval(_POLYNOMIALS[nu], s) * np.exp(-s)
        logarithm = _before_decay(nu)(np.log(np.maximum(s, NEAREST))) - s
        return np.exp(np.minimum(logarithm, 0))


_POLYNOMIALS = {0.5: [1.0], 1.5: [1.0, 1.0], 2.5: [1 / 3, 1.0, 1.0]}  # which multiply exp(-s)


@lru_cache(maxsize=16)
def _before_decay(nu: float) -> Callable[[Floats], Floats]:
    """ln(correlation) + s, as a spline in ln(s). The Bessel function itself is far slower."""
    from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

    logs = np.linspace(math.log(NEAREST), math.log(FARTHEST), 6000)
    values = math.log(2) + nu * (logs - math.log(2)) + np.log(kve(nu, np.exp(logs)))
    return CubicSpline(logs, values - math.lgamma(nu))
