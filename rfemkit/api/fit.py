"""Fitting a random field to measurements."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rfemkit.api.summarised import Summarised
from rfemkit.contracts.correlation import Covariance
from rfemkit.core.strict_json import Json, plain_table
from rfemkit.fitting.estimation import FitOptions, fit_field
from rfemkit.fitting.fitted_field import FittedField, UsedReadings
from rfemkit.inputs.measurements import Measurements
from rfemkit.report.fit_text import summarise_fit
from rfemkit.report.saving import saved

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        Sentences on what the data cannot fix.
    """

    _used: UsedReadings

    def to_dict(self) -> dict[str, Json]:
        """The parameters, the datum and the warnings, as strict JSON values."""
        found = {name: estimated._asdict() for name, estimated in self.parameters.items()}
        rest = {"datum": self.datum, "warnings": self.warnings}
        return plain_table({"readings": len(self._used.values), **found, **rest})

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the readings with the trend, the variograms and a normal plot.

        Parameters
        ----------
        path
            Where to save it, as .png, .svg or .pdf. With none, the figure is only returned.
        """
        from rfemkit.report.fit_plot import fit_figure

        return saved(fit_figure(self, self._used), path)

    def summary(self, *, with_warnings: bool = True) -> str:
        """The text that the command line prints, with any warnings if `with_warnings`."""
        return summarise_fit(self, self._used, with_warnings)


def fit(
    measurements: Measurements | Mapping[str, object],
    *,
    distribution: str = "lognormal",
    trend: bool = False,
    datum: float | None = None,
    covariance: Covariance | str = "markov",
) -> Fit:
    """Fit a property's mean, cov, theta and noise to readings, by restricted maximum likelihood.

    Parameters
    ----------
    measurements
        The readings, or the arguments of `Measurements`. There must be at least 20.
    distribution
        "lognormal" or "normal".
    trend
        Whether the mean is linear in depth. The cov is then constant, as it is in a study.
    datum
        For a trend in a table of elevations, the level of zero depth. By default it is that of the
        highest reading.
    covariance
        The correlation function, or its name.

    Returns
    -------
    The fitted values, each with a 95% profile-likelihood interval.
    """
    given = {"distribution": distribution, "trend": trend, "datum": datum, "covariance": covariance}
    fitted, used = fit_field(FitOptions(**given, measurements=measurements))  # type: ignore[arg-type]
    return Fit(**vars(fitted), _used=used)
