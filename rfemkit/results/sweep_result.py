"""What a study with a sweep returns."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.core.notices import Notice, as_notice
from rfemkit.core.strict_json import Json, JsonTable, digest, plain_table
from rfemkit.results.base import Columns, Summarised, data_frame, notices_as_json, saved, write_csv
from rfemkit.results.result import Result
from rfemkit.study.settings import describe, describe_whole
from rfemkit.study.tables import Axis, Settings

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

COUNTS = "unresolved", "no_collapse", "never_stands"

SweepRow: TypeAlias = dict[str, object]
"""The setting of each other axis, by its first key, and then the figures that were found there."""


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(Summarised):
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

    axes: Sequence[Axis]
    settings: Sequence[Settings]
    results: Sequence[Result]
    study: JsonTable

    @property
    def warnings(self) -> list[Notice]:
        """Each warning once, as a `Notice`, after the rows (counted from 1) that it applies to."""
        return notices_by_row([result.warnings for result in self.results])

    @property
    def fingerprint(self) -> str | None:
        """A digest of every point's inputs and mesh. The report shows it too."""
        each = [one.fingerprint for one in self.results]  # format 1 recorded none
        return digest(each) if all(each) else None

    def table(self, name: str) -> Floats:
        """One figure at every point, with an axis for each of the sweep's. None becomes NaN.

        Parameters
        ----------
        name
            An attribute of `Result` that is a number, such as "pf" or "mean".
        """
        figures = np.array([getattr(result, name) for result in self.results], float)
        return figures.reshape([len(axis.values) for axis in self.axes])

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
        from rfemkit.workflows.sweep_statistics import worst_case_theta

        return worst_case_theta(self, of)

    def critical_cov(self) -> list[SweepRow]:
        """Find the cov above which ignoring spatial variation gives too low a pf.

        It needs `monte_carlo`, an axis of cov, and an axis of theta that includes infinity.

        Returns
        -------
        For each finite `theta` and setting of the other axes, the `cov` and its 95% `interval`.
        """
        from rfemkit.workflows.sweep_statistics import critical_cov

        return critical_cov(self)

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
        from rfemkit.workflows.sweep_statistics import total_pf

        return total_pf(self, distribution)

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
        write_csv(path, self._columns())

    def to_dataframe(self) -> "pandas.DataFrame":
        """A DataFrame with a row for each point. It needs pandas."""
        return data_frame(self._columns())

    def to_dict(self) -> dict[str, Json]:
        """Every point's settings and figures, and the sweep's statistics, as strict JSON values."""
        from rfemkit.workflows.sweep_statistics import all_that_apply

        pairs = zip(self.settings, self.results, strict=True)
        rows = [{"settings": describe(settings), **result.to_dict()} for settings, result in pairs]
        found = {k: describe(v) for k, v in all_that_apply(self).items()}
        found |= {"fingerprint": self.fingerprint} if self.fingerprint else {}
        assumptions = notices_by_row([result.assumptions for result in self.results])
        found |= {"warnings": self.warnings, **notices_as_json(self.warnings, assumptions)}
        return plain_table({"sweep": rows, **found, "study": self.study})

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Save the report at `path`, as one file. It solves a realisation of up to six points."""
        from rfemkit.report.html.page import sweep_page

        Path(path).write_text(sweep_page(self), "utf-8")

    def summary(self, *, with_warnings: bool = True, verbose: bool = False) -> str:
        """The text that the command line prints: a row for each point.

        Parameters
        ----------
        with_warnings
            Whether it ends in any warnings.
        verbose
            Whether it also has the assumptions.
        """
        from rfemkit.report.text.sweep_table import summarise_sweep

        return summarise_sweep(self, with_warnings, verbose)

    def _repr_html_(self) -> str:
        from rfemkit.report.html.page import sweep_display

        return sweep_display(self)

    def _columns(self) -> Columns:
        results = self.results
        columns: dict[str, Iterable[object]] = {
            key: [describe_whole(one[key]) for one in self.settings] for key in self.settings[0]
        }
        for name in "at_mean", "mean", "sd", "beta", "pf":
            columns[name] = self.table(name).ravel().tolist()
        for end, name in enumerate(["pf_low", "pf_high"]):
            columns[name] = [one.pf_interval[end] if one.pf_interval else None for one in results]
        if any(one.at_mean_interval for one in results):
            for end, name in enumerate(["at_mean_low", "at_mean_high"]):
                columns[name] = [(one.at_mean_interval or (None, None))[end] for one in results]
        if any(one.design for one in results):
            found = [
                (d["value"], *d["interval"]) if (d := one.design) else (None,) * 3
                for one in results
            ]
            columns |= dict(
                zip(["design", "design_low", "design_high"], zip(*found, strict=True), strict=True)
            )
        for name in dict.fromkeys(str(case.name) for one in results for case in one.cases):
            cases = [
                next((case for case in one.cases if case.name == name), None) for one in results
            ]
            columns |= {
                f"{key} of {name}": [c and getattr(c, key) for c in cases]
                for key in ("pf", "at_mean")
            }
        return columns | {name: [getattr(one, name) for one in results] for name in COUNTS}


def notices_by_row(of_each_row: Sequence[Iterable[str]]) -> list[Notice]:
    """Each sentence once, after the rows (counted from 1) that it applies to, unless it is all."""
    rows: dict[Notice, list[str]] = {}
    for row, notices in enumerate(of_each_row, 1):
        for notice in dict.fromkeys(notices):
            rows.setdefault(as_notice(notice, ""), []).append(str(row))
    return [
        notice if len(own) == len(of_each_row) else notice.at(f"Row {', '.join(own)}")
        for notice, own in rows.items()
    ]
