"""The arguments that every built-in generator takes."""

import numbers
import reprlib
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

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
    up
        "y" confirms that the second of three thetas is the vertical one. It is required if the
        last is much the shortest, as it would be if they had been written with z up.
    """

    theta: Annotated[float | tuple[float, ...], PlainValidator(_theta)]
    dip: Annotated[Number, Field(ge=-90, le=90)] = 0
    covariance: Annotated[Covariance, filled_by("covariance")] = Markov()
    up: Literal["y"] | None = None

    @model_validator(mode="after")
    def _check_order_of_thetas(self) -> Self:
        x, y, z = self.correlation().scales(3)
        if not self.up and 3 * z <= min(x, y) and np.isfinite(y):
            raise InputError(
                f"got [{x:g}, {y:g}, {z:g}], which looks as if z were up. y is up, and z runs "
                f'along the slope. Write [{x:g}, {z:g}, {y:g}], or add up = "y" if the vertical '
                f"theta really is {y:g}.",
                "theta",
            )
        return self

    def correlation(self) -> Correlation:
        theta = self.theta if isinstance(self.theta, tuple) else (self.theta, self.theta)
        return Correlation(self.covariance, theta, self.dip)
