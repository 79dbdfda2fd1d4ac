"""Fitting a random field to measurements."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rfemkit.api.summarised import Summarised
from rfemkit.contracts.correlation import Covariance
from rfemkit.core.strict_json import Json, plain_table
from rfemkit.fitting.estimation import FitOptions, fit_field
from rfemkit.fitting.fitted_field import FittedField, UsedReadings
from rfemkit.report.export.pictures import saved
from rfemkit.report.text.site_data import summarise_fit
from rfemkit.site_data.measurements import Measurements

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from rfemkit.api.study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Fit(FittedField, Summarised):
    """A property's statistics, fitted to its measurements. Print it for lines to paste in a study.

    Attributes
    ----------
    measurements, distribution, covariance
        What was given to `fit`.
    datum
        The level from which the trend's depth is measured, or None if there is no trend.
    parameters
        Each fitted value with its 95% interval: `mean`, `gradient` if there is a trend, `cov`,
        `theta_vertical`, `theta_horizontal` and `relative_error`.
    warnings
        Sentences on what the data cannot fix, and on what may be wrong with them.
    averaging
        The length over which each reading is taken to be an average, or 0.
    assumed
        Each theta that the data do not fix, with its expected value, which is offered.
    errors
        The relative errors that all the soil shares: that of the `mean`, and of any `cone_factor`.
    is_layered
        Whether the readings run through plainly different layers, and so describe no one soil.
    material
        What was given to `fit`.
    trend_depths
        The trend's `between`, and its `mean_depth` if the mean is not that at the datum.
    """

    _used: UsedReadings

    def to_dict(self) -> dict[str, Json]:
        """The parameters, the warnings and the rest, as strict JSON values."""
        found = {name: estimated._asdict() for name, estimated in self.parameters.items()}
        names = "datum", "trend_depths", "warnings", "averaging", "assumed", "errors", "is_layered"
        rest = {name: getattr(self, name) for name in names}
        return plain_table({"readings": len(self._used.values), **found, **rest})

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the readings with the trend, the variograms and a normal plot.

        Parameters
        ----------
        path
            Where to save it, as .png, .svg or .pdf. With none, the figure is only returned.
        """
        from rfemkit.report.plots.fit import fit_figure

        return saved(fit_figure(self, self._used), path)

    def summary(self, *, with_warnings: bool = True) -> str:
        """The text that the command line prints, with any warnings if `with_warnings`."""
        return summarise_fit(self, self._used, with_warnings)


def fit(
    measurements: Measurements | Mapping[str, object],
    *,
    distribution: str = "lognormal",
    trend: bool | None = None,
    datum: float | None = None,
    covariance: Covariance | str = "markov",
    study: "Study | None" = None,
    material: str | None = None,
    averaging: float | None = None,
    cone_factor_cov: float | None = None,
    one_layer: bool = False,
    length_unit: str | None = None,
) -> Fit:
    """Fit a property's mean, cov, theta and noise to readings, with weak priors.

    Parameters
    ----------
    measurements
        The readings, or the arguments of `Measurements`. There must be at least 20.
    distribution
        "lognormal" or "normal".
    trend
        Whether the mean is linear in depth. By default it is so if the readings plainly show it.
        The cov is then constant, as it is in a study.
    datum
        For a trend in a table of elevations, the level of zero depth. By default it is that of the
        highest reading if `trend` is true, and otherwise the middle of the readings.
    covariance
        The correlation function, or its name.
    study, material
        Only the readings that lie in this material of the study are fitted.
    averaging
        The length over which the instrument averages. By default it is found from close readings.
    cone_factor_cov
        The cone factor's coefficient of variation. It is 0.15 for measurements that have a `cone`.
    one_layer
        Takes the readings as one soil, even if they seem to run through different layers.
    length_unit
        "m", "ft", "cm" or "mm": the readings' unit of length, which only the priors on theta use.
        By default it is that in the table's heading or the study's `project`, or else "m".

    Returns
    -------
    The fitted values, each with a 95% interval. Readings that no field describes are refused.
    """
    given: dict[str, Any] = {"distribution": distribution, "trend": trend, "datum": datum}
    given |= {"covariance": covariance, "study": study, "material": material}
    given |= {"averaging": averaging, "cone_factor_cov": cone_factor_cov, "one_layer": one_layer}
    given |= {"length_unit": length_unit}
    fitted, used = fit_field(FitOptions(**given, measurements=measurements))  # type: ignore[arg-type]
    return Fit(**vars(fitted), _used=used)
