"""Correlation functions. Each integrates to 1 along an axis, so theta is the scale of fluctuation.

Setting up a field takes tens of millions of these. NumPy's exponential is not vectorised on most
processors, and took half of that time.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.special import kve

from rfemkit.experimental import inlined, kernel
from rfemkit.plugin import Floats, Number, Part
from rfemkit.roles import Covariance

LN_2 = 0.6931471803691238, 1.9082149292705877e-10  # in two parts, of which the first is short
SERIES = tuple((1 / math.factorial(k), 1 / math.factorial(k + 1)) for k in range(12, -1, -2))
LARGEST_EXPONENT = 700.0  # an exponent past which the answer is taken as 0
NEAREST, FARTHEST = 1e-9, 700.0  # values of s, outside which the correlation is 1 and 0


def markov(x: Floats, y: Floats) -> Floats:
    x, y = np.broadcast_arrays(x, y)
    out = np.empty(x.shape)
    _markov(_flat(x), _flat(y), out.ravel())
    return out


def _flat(array: Floats) -> Floats:
    """Always read-only, so that the kernel is compiled for one kind of array."""
    flat = np.ascontiguousarray(array, float).ravel()
    flat.flags.writeable = False
    return flat


@kernel
def _markov(x: Floats, y: Floats, out: Floats) -> None:
    for i in range(len(out)):
        exponent = 2 * math.sqrt(x[i] * x[i] + y[i] * y[i])
        out[i] = 0.0 if exponent > LARGEST_EXPONENT else _decay(exponent)


@inlined
def _decay(t: float) -> float:
    """exp(-t) = 2^-n exp(n ln 2 - t), where n is whole and leaves Taylor's series little to do."""
    n = np.rint(t * (1 / LN_2[0]))
    rest, even, odd = (n * LN_2[0] - t) + n * LN_2[1], 0.0, 0.0
    for a, b in SERIES:
        even, odd = even * (rest * rest) + a, odd * (rest * rest) + b
    half_to_the_n = np.int64((1023 - np.int32(n)) << 52).view(np.float64)  # from its bits
    return float((even + rest * odd) * half_to_the_n)


class Markov(Part, Covariance):
    """The exponential correlation: exp(-2 tau / theta), where tau is the distance."""

    def correlation(self, x: Floats, y: Floats) -> Floats:
        return markov(x, y)


class SeparableMarkov(Part, Covariance):
    """The product of an exponential along each axis: exp(-2 |dx| / theta_x) and so on."""

    def correlation(self, x: Floats, y: Floats) -> Floats:
        return np.exp(-2 * (x + y))

    def correlation_in_space(self, x: Floats, y: Floats, z: Floats) -> Floats:
        return np.exp(-2 * (x + y + z))


class Gaussian(Part, Covariance):
    """The smooth correlation exp(-pi (tau / theta)^2), where tau is the distance."""

    def correlation(self, x: Floats, y: Floats) -> Floats:
        return np.exp(-np.pi * (x * x + y * y))


class Matern(Part, Covariance):
    """The Matern correlation 2 (s / 2)^nu K_nu(s) / Gamma(nu), where nu is its smoothness.

    s is 2 sqrt(pi) Gamma(nu + 1/2) / Gamma(nu) times the distance over theta, so that theta is
    still the scale of fluctuation.

    Parameters
    ----------
    smoothness
        At 0.5 it is `markov`, and it nears `gaussian` as it grows. No rougher field is offered,
        since the discretisation error would fall more slowly than `multilevel` allows for.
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
