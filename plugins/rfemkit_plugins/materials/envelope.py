"""From a curved envelope of shear strength to the largest Mohr circle that fits under it.

The circle that touches the envelope where the normal stress is n, the shear strength is tau and the
slope is tan(phi) has its centre at n + tau tan(phi). Its tangent cone is Mohr-Coulomb's for that
slope. Here stresses are measured from the apex, with compression positive.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rfemkit.fem import AnyCone, Cone, CurvedCone
from rfemkit.plugin import Floats

NEAREST = 1e-7  # of the largest pressure: the least distance from the apex that is looked at
CLOSE = 1e-3  # in the parameter, which leaves the square of that in the radius
MOST_STEPS = 12


class EnvelopePoint(NamedTuple):
    """A point of an envelope, with the rates of `normal` and `slope` by its parameter."""

    normal: Floats
    shear: Floats
    slope: Floats
    normal_rate: Floats
    slope_rate: Floats


Envelope = Callable[[Floats], EnvelopePoint]
"""Its parameter is the logarithm of a stress that is a little below the normal stress, or is it."""


def curved_cones(envelope: Envelope, apex: Floats, reduction: float) -> list[AnyCone]:
    """`apex` is the tension at which strength vanishes. Values are shaped (element, 1).

    The second cone is a cut-off at the apex, which the curve implies and its tangents do not.
    Without it, a stress near the apex can leap past it and back, step after step.
    """
    cut_off = Cone(apex[:, 0], np.full(len(apex), -1.0))
    return [CurvedCone(partial(_tangent, envelope, apex, reduction)), cut_off]


def _tangent(
    envelope: Envelope, apex: Floats, reduction: float, pressure: Floats
) -> tuple[Cone, Floats]:
    """Newton's method finds the parameter at which the logarithm of the centre is as wanted.

    It comes from above, where the centre lies beyond the normal stress. Any parameter gives a cone
    that holds the whole envelope.
    """
    nearest = NEAREST * (np.abs(pressure).max() + apex) + 1e-30
    wanted = np.log(np.maximum(apex - pressure, nearest))
    parameter, least = wanted, wanted - 25
    for _ in range(MOST_STEPS):
        normal, shear, slope, normal_rate, slope_rate = envelope(parameter)
        shear, slope, slope_rate = shear / reduction, slope / reduction, slope_rate / reduction
        centre, secant_squared = normal + shear * slope, 1 + slope**2
        centre_rate = np.maximum(normal_rate * secant_squared + shear * slope_rate, 1e-12 * centre)
        moved = np.maximum(parameter + (wanted - np.log(centre)) * centre / centre_rate, least)
        change, parameter = np.abs(moved - parameter).max(), moved
        if not change > CLOSE:
            break
    cos = 1 / np.sqrt(secant_squared)
    curvature = -slope_rate * cos / secant_squared / centre_rate
    is_on_curve = (apex - pressure > nearest) & (parameter > least)
    return Cone((shear + (apex - normal) * slope) * cos, -slope * cos), curvature * is_on_curve
