"""The arguments that every built-in generator takes."""

import numbers
import reprlib
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator

from rfemkit.plugin import Correlation, InputError, Number, Part, filled_by
from rfemkit.roles import Covariance, FieldGenerator
from rfemkit_plugins.covariances import Markov


def _theta(given: Any) -> float | tuple[float, ...]:
    pair = isinstance(given, list | tuple | np.ndarray) and np.iterable(given)
    values: list[Any] = list(given) if pair else [given, given]
    real = all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in values)
    if (
        len(values) not in (2, 3)
        or not real
        or not all(x >= 1e-30 and (not isinstance(x, int) or x < 1e308) for x in values)
    ):
        raise InputError(
            f"got {reprlib.repr(given)}; give one positive number, two for horizontal and "
            "vertical, or three for x, y and z. inf is valid."
        )
    lengths = tuple(float(x) if x < 1e250 else np.inf for x in values)  # or lags would overflow
    return lengths if pair else lengths[0]


class Stationary(Part, FieldGenerator):
    """The arguments that every built-in generator takes.

    Parameters
    ----------
    theta
        The scale of fluctuation: one length; two, along and across the bedding; or three, with the
        last along z, which otherwise takes the first. Any may be inf.
    dip
        The bedding's angle from the horizontal, in degrees anticlockwise.
    covariance
        The shape of the correlation function.
    """

    theta: Annotated[float | tuple[float, ...], PlainValidator(_theta)]
    dip: Annotated[Number, Field(ge=-90, le=90)] = 0
    covariance: Annotated[Covariance, filled_by("covariance")] = Markov()

    def correlation(self) -> Correlation:
        theta = self.theta if isinstance(self.theta, tuple) else (self.theta, self.theta)
        return Correlation(self.covariance, theta, self.dip)
