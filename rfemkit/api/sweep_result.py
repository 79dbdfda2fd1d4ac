"""What a study with a sweep returns."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rfemkit.api.result import Result, result_of, run_behind
from rfemkit.api.summarised import Summarised
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.strict_json import Json, plain_table
from rfemkit.report.data.report_data import sweep_report_data
from rfemkit.report.export.columns import data_frame, sweep_columns, write_csv
from rfemkit.report.export.pictures import saved
from rfemkit.report.html.notebook import notebook_display, table
from rfemkit.report.text.phrases import warnings_by_row
from rfemkit.report.text.sweep_table import summarise_sweep, sweep_rows, sweep_title, sweep_warnings
from rfemkit.results import sweep_statistics
from rfemkit.results.sweep_findings import SweepFindings, figure_table, sweep_fingerprint
from rfemkit.results.sweep_statistics import SweepRow
from rfemkit.study.property import Property, one_number
from rfemkit.study.settings import describe
from rfemkit.workflows.replay import FinishedStudy

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class SweepResult(SweepFindings, Summarised):
    """The findings at every point of a sweep. Print it for a table.

    Attributes
    ----------
    axes
        The sweep's axes.
    settings
        For each point, the value of every swept key. The last axis varies fastest.
    results
        A `Result` for each point, in that order.
    study
        The inputs, with their defaults.
    """

    results: Sequence[Result]

    @property
    def warnings(self) -> list[str]:
        """Each warning once, after the rows (counted from 1) that it applies to."""
        return warnings_by_row([result.warnings for result in self.results])

    @property
    def fingerprint(self) -> str | None:
        """A digest of every point's inputs and mesh. The report shows it too."""
        return sweep_fingerprint(self)

    def table(self, name: str) -> Floats:
        """One figure at every point, with an axis for each of the sweep's. None becomes NaN.

        Parameters
        ----------
        name
            An attribute of `Result` that is a number, such as "pf" or "mean".
        """
        return figure_table(self, name)

    def worst_case_theta(self, of: Literal["pf", "mean"] = "pf") -> list[SweepRow]:
        """Find the swept theta that is least safe. It needs `monte_carlo`.

        Parameters
        ----------
        of
            Whether that is the theta with the highest pf, or with the worst mean.

        Returns
        -------
        For each setting of the other axes, the `theta`, its 95% `interval`, and the figure there.
        """
        return sweep_statistics.worst_case_theta(self, of)

    def critical_cov(self) -> list[SweepRow]:
        """Find the cov above which ignoring spatial variation gives too low a pf.

        It needs `monte_carlo`, an axis of cov, and an axis of theta that includes infinity.

        Returns
        -------
        For each finite `theta` and setting of the other axes, the `cov` and its 95% `interval`.
        """
        return sweep_statistics.critical_cov(self)

    def total_pf(self, distribution: object) -> float:
        """Integrate a fragility curve: the pf if the swept value were drawn from a distribution.

        Parameters
        ----------
        distribution
            Its table or object. With that of the annual maximum, the answer is the annual pf.

        Raises
        ------
        InputError
            If the swept values do not cover those from which failures come.
        """
        given = one_number(distribution)
        if not isinstance(given, Property):
            raise InputError(f"got {given:g}; give a distribution.", "distribution")
        return sweep_statistics.total_pf(self, given.distribution)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw pf and the mean against the last axis, with a line for each setting of the rest.

        Over water or loads, or a wide range, pf has a logarithmic axis with beta beside it.

        Parameters
        ----------
        path
            Where to save it, as .png, .svg or .pdf. With none, the figure is only returned.
        """
        from rfemkit.report.plots.sweeps import sweep_figure

        return saved(sweep_figure(self), path)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Save a table at `path`, with a row for each point."""
        write_csv(path, sweep_columns(self))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each point. It needs pandas."""
        return data_frame(sweep_columns(self))

    def to_dict(self) -> dict[str, Json]:
        """Every point's settings and figures, and the sweep's statistics, as strict JSON values."""
        pairs = zip(self.settings, self.results, strict=True)
        rows = [{"settings": describe(settings), **result.to_dict()} for settings, result in pairs]
        found = {k: describe(v) for k, v in sweep_statistics.all_that_apply(self).items()}
        found |= {"fingerprint": self.fingerprint} if self.fingerprint else {}
        return plain_table({"sweep": rows, **found, "warnings": self.warnings, "study": self.study})

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Save the report at `path`, as one file. It solves a realisation of up to six points."""
        from rfemkit.report.html.page import sweep_page

        report_data = sweep_report_data([run_behind(one) for one in self.results])
        Path(path).write_text(sweep_page(self, report_data), "utf-8")

    def summary(self, *, with_warnings: bool = True, verbose: bool = False) -> str:
        """The text that the command line prints: a row for each point.

        Parameters
        ----------
        with_warnings
            Whether it ends in any warnings.
        verbose
            Whether it also has the assumptions.
        """
        return summarise_sweep(self, with_warnings, verbose)

    def _repr_html_(self) -> str:
        header, *rows = sweep_rows(self)
        assumptions = (sentence for result in self.results for sentence in result.assumptions)
        return notebook_display(
            sweep_title(self), table(rows, header), sweep_warnings(self), assumptions
        )


def results_of(finished: FinishedStudy) -> Result | SweepResult:
    results = [result_of(run) for run in finished.runs]
    if not finished.axes:
        return results[0]
    return SweepResult(finished.axes, finished.settings, results, finished.study)
