"""The scale on which meshes and cheap models are compared."""

import math
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.limit_state import LimitState
from rfemkit.core.arrays import Floats


@dataclass(frozen=True)
class Margin:
    """The quantity's logarithm, signed so that failure is low.

    A quantity that is not positive at the mean or at the threshold is divided by `unit` instead.
    """

    sign: float
    unit: float | None = None

    @classmethod
    def of_study(cls, limit_state: LimitState) -> "Margin":
        sign, at_mean = 1.0 if limit_state.fails_below else -1.0, limit_state.at_mean.value
        threshold = at_mean if limit_state.threshold is None else limit_state.threshold
        if not (at_mean < 0 or threshold <= 0):
            return cls(sign)
        return cls(sign, max([abs(x) for x in (at_mean, threshold) if math.isfinite(x)]) or 1.0)

    def of(self, values: Floats | list[float] | float) -> Floats:
        if self.unit is not None:
            return self.sign * np.asarray(values, float) / self.unit
        with np.errstate(divide="ignore"):
            return self.sign * np.log(np.maximum(values, 0.0))

    def value(self, margins: Floats | float) -> Floats:
        """The inverse of `of`."""
        signed = self.sign * np.asarray(margins, float)
        return np.exp(signed) if self.unit is None else signed * self.unit

    def rate(self, values: Floats | float) -> Floats:
        """The margin's derivative by the quantity."""
        return self.sign / (
            np.asarray(values) if self.unit is None else np.full_like(values, self.unit)
        )
