"""What a fit found."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from rfemkit.arrays import Floats
from rfemkit.files.strict_json import plain
from rfemkit.measuring.measurements import Measurements
from rfemkit.registry import installed
from rfemkit.report.saving import saved
from rfemkit.report.text import Summarised, as_text, sentences, words
from rfemkit.roles import Covariance

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Estimated(NamedTuple):
    """With its 95% interval. An end of 0 or inf is one that the data do not bound."""

    value: float
    low: float
    high: float


class Used(NamedTuple):
    """The readings that a fit used. `points` are (x, depth)."""

    points: Floats
    values: Floats
    residuals: Floats
    whitened: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Summarised):
    """`parameters` holds each fitted value by name, with its interval."""

    measurements: Measurements
    distribution: str
    covariance: Covariance
    datum: float | str | None
    parameters: Mapping[str, Estimated]
    warnings: Sequence[str]
    _used: Used

    def theta(self) -> list[float]:
        """Horizontal and vertical. From one sounding, the soil is taken as isotropic."""
        along, down = (self.parameters[f"theta_{way}"].value for way in ("horizontal", "vertical"))
        return [down if math.isnan(along) else along, down]

    def property_table(self) -> dict[str, Any]:
        """The property as a study takes it, conditioned on the measurements, to four figures."""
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

    def to_dict(self) -> dict[str, Any]:
        found = {name: estimated._asdict() for name, estimated in self.parameters.items()}
        return plain(
            {
                "readings": len(self._used.values),
                **found,
                "datum": self.datum,
                "warnings": self.warnings,
            }
        )

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The readings with the trend, the variograms against the model, and a normal plot."""
        from rfemkit.report.fit_plot import fit_figure

        return saved(fit_figure(self), path)

    def summary(self, *, with_warnings: bool = True) -> str:
        total, table = len(self.measurements.readings), self.property_table()
        thinned = f", thinned from {total}" if len(self._used.values) < total else ""
        table["measurements"].pop("readings", None)
        return "\n".join([
            f"A {self.distribution} fit to {len(self._used.values)} readings{thinned}, with 95% "
            "intervals",
            *(
                f"  {words(name):<18} {as_text(value):>8}  ({low:.3g} to {high:.3g})"
                for name, (value, low, high) in self.parameters.items()
            ),
            *sentences("Warnings", self.warnings if with_warnings else []),
            "\nTo paste into a study, with your material's name and the property's:\n",
            "[materials.soil.cohesion]",
            *(f"{key} = {_toml(item)}" for key, item in table.items()),
        ])  # fmt: skip


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, default=str, ensure_ascii=False)
