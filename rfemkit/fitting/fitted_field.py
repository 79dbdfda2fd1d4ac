"""The plain record of a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rfemkit.contracts.correlation import Covariance
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.site_data.measurements import Measurements, readings_of
from rfemkit.site_data.readings import Readings
from rfemkit.study.settings import as_table, describe

LEAST_NOISE = 0.01  # no instrument is exact, and readings of none would have to agree exactly


class Estimated(NamedTuple):
    """A fitted parameter.

    Attributes
    ----------
    value
        The value that is offered for a study.
    low, high
        Its 95% interval, from the readings and the weak priors.
    """

    value: float
    low: float
    high: float


class UsedReadings(NamedTuple):
    """The readings that a fit used, and what it left unexplained. `points` are (x, depth, offset).

    `among` is all that it had to choose from.
    """

    points: Floats
    values: Floats
    means: Floats
    residuals: Floats
    whitened: Floats
    among: Readings


@dataclass(frozen=True, eq=False, repr=False)
class FittedField:
    """What a fit found. `rfemkit.api.fit.Fit` explains each field."""

    measurements: Measurements
    distribution: str
    covariance: Covariance
    datum: float | str | None
    parameters: Mapping[str, Estimated]
    warnings: Sequence[str]
    averaging: float
    assumed: Mapping[str, float]
    errors: Mapping[str, float]
    is_layered: bool
    material: str | None
    trend_depths: Mapping[str, float | list[float]]

    def theta(self) -> list[float]:
        """The horizontal and vertical scales that are offered."""
        return [self.parameters[name].value for name in ("theta_horizontal", "theta_vertical")]

    def property_table(self) -> dict[str, Any]:
        """The table that a study takes for this property, to 4 figures. Layers are refused.

        Its `bias` holds the `errors`. It has the measurements, if they are placed on the section.
        """
        if self.is_layered:
            raise InputError(f"this fit describes no one soil. {self.warnings[-1]}")
        value = {name: float(f"{found.value:.4g}") for name, found in self.parameters.items()}
        table: dict[str, Any] = {
            "distribution": self.distribution,
            "mean": value["mean"],
            "cov": value["cov"],
        }
        if self.datum is not None:
            table["trend"] = {"gradient": value["gradient"], "datum": self.datum}
            table["trend"] |= self.trend_depths
        theta, covariance = (
            [float(f"{scale:.4g}") for scale in self.theta()],
            describe(self.covariance),
        )
        assert isinstance(covariance, dict)
        table["field"] = {
            "theta": theta,
            "covariance": covariance if len(covariance) > 1 else covariance["type"],
        }
        shared = float(f"{math.hypot(*self.errors.values()):.3g}")
        table["bias"] = {"distribution": "lognormal", "mean": 1, "cov": shared}
        if not readings_of(self.measurements).needs:
            given = {k: v for k, v in as_table(self.measurements).items() if v is not None}
            given |= {"outside": "skip"} if self.material else {}
            table["measurements"] = given | {
                "relative_error": min(max(value["relative_error"], LEAST_NOISE), 1.0)
            }
        return table
