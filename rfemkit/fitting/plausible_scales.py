"""What to offer for a scale of fluctuation that the data do not fix."""

import math

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.fitting.fitted_field import Estimated
from rfemkit.fitting.likelihood import lags_between

ANISOTROPY = 10  # the horizontal scale over the vertical, as is usual in sediments


def assumed_scales(points: Floats, along: Estimated, down: Estimated) -> dict[str, float]:
    """The best theta is absurd if it is under the readings' spacing, or far over their extent.

    It is then moved towards what the readings can see, but stays within its interval.
    """
    plan, vertical = lags_between(points)
    found = {}
    nearest = float(np.median(np.where(vertical > 0, vertical, np.inf).min(1)))
    same_place = np.where((plan == 0) & (vertical > 0), vertical, np.inf).min(1)
    spacing = float(np.median(same_place)) if np.isfinite(np.median(same_place)) else nearest
    if not (shortest := spacing * (down.low == 0)) <= down.value <= vertical.max():
        found["theta_vertical"] = _within(np.clip(down.value, shortest, vertical.max()), down)
    usual = ANISOTROPY * found.get("theta_vertical", down.value)
    unseen = min(usual, float(np.min(plan[plan > 0], initial=np.inf)))
    if math.isnan(along.value) or (along.low == 0 and along.value < unseen):
        found["theta_horizontal"] = _within(usual, along)
    elif along.value > (longest := max(2 * plan.max(), usual)) and along.high == math.inf:
        found["theta_horizontal"] = _within(longest, along)
    return found


def _within(value: float, estimated: Estimated) -> float:
    return float(np.clip(value, estimated.low, estimated.high))
