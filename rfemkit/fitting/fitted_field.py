"""The plain record of a fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rfemkit.contracts.correlation import Covariance
from rfemkit.contracts.registry import installed
from rfemkit.core.arrays import Floats
from rfemkit.inputs.measurements import Measurements


class Estimated(NamedTuple):
    """A fitted parameter.

    Attributes
    ----------
    value
        Its most likely value, or NaN if the data say nothing of it.
    low, high
        Its 95% interval. An end of 0 or inf is one that the data do not bound.
    """

    value: float
    low: float
    high: float


class UsedReadings(NamedTuple):
    """The readings that a fit used, and what it left unexplained. `points` are (x, depth)."""

    points: Floats
    values: Floats
    residuals: Floats
    whitened: Floats


@dataclass(frozen=True, eq=False, repr=False)
class FittedField:
    """What a fit found. `rfemkit.api.fit.Fit` explains each field."""

    measurements: Measurements
    distribution: str
    covariance: Covariance
    datum: float | str | None
    parameters: Mapping[str, Estimated]
    warnings: Sequence[str]

    def theta(self) -> list[float]:
        """The horizontal and vertical scales. From one sounding, they are taken as equal."""
        along, down = (self.parameters[f"theta_{way}"].value for way in ("horizontal", "vertical"))
        return [down if math.isnan(along) else along, down]

    def property_table(self) -> dict[str, Any]:
        """The table that a study takes for this property, with its measurements, to 4 figures."""
        value = {name: float(f"{found.value:.4g}") for name, found in self.parameters.items()}
        table: dict[str, Any] = {
            "distribution": self.distribution,
            "mean": value["mean"],
            "cov": value["cov"],
        }
        if self.datum is not None:
            table["trend"] = {"gradient": value["gradient"], "datum": self.datum}
        theta = [float(f"{scale:.4g}") for scale in self.theta()]
        table["field"] = {"theta": theta, "covariance": installed().name_of(type(self.covariance))}
        given = {
            key: item for key, item in self.measurements.arguments().items() if item is not None
        }
        table["measurements"] = given | {"relative_error": min(value["relative_error"], 1.0)}
        return table
