"""What a study with a sweep returns."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from rfemkit.errors import InputError
from rfemkit.files.strict_json import plain
from rfemkit.files.tables import data_frame, write_csv
from rfemkit.report.markup import notebook_display, table
from rfemkit.report.saving import saved
from rfemkit.report.sweep_table import COUNTS, summarise_sweep, sweep_rows, sweep_title
from rfemkit.report.text import Summarised, warnings_by_row
from rfemkit.result import Result
from rfemkit.running import crossings
from rfemkit.running.sweep import Axis
from rfemkit.settings import describe

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult(Summarised):
    """A Result for each point's `settings`, with the last axis varying fastest."""

    axes: Sequence[Axis]
    settings: Sequence[Mapping[str, Any]]
    results: Sequence[Result]
    study: Mapping[str, Any]

    @property
    def warnings(self) -> list[str]:
        """Each sentence once, after the rows (counted from 1) that it applies to."""
        return warnings_by_row([result.warnings for result in self.results])

    def table(self, name: str) -> np.ndarray:
        """One figure, such as "pf", with an axis for each of the sweep's. None becomes NaN."""
        figures = np.array([getattr(result, name) for result in self.results], float)
        return figures.reshape([len(axis.values) for axis in self.axes])

    def worst_case_theta(self, of: Literal["pf", "mean"] = "pf") -> list[dict[str, Any]]:
        """The swept theta with the highest pf (or the worst mean), for each setting of the rest."""
        return crossings.worst_case_theta(self, of)

    def critical_cov(self) -> list[dict[str, Any]]:
        """For each finite theta, the cov above which theta = inf gives too low a pf."""
        return crossings.critical_cov(self)

    def _findings(self) -> dict[str, list[dict[str, Any]]]:
        """Those of the two above that this sweep can give."""
        found = {}
        for finding in self.worst_case_theta, self.critical_cov:
            try:
                found[finding.__name__] = finding()
            except InputError:
                continue
        return found

    def to_dict(self) -> dict[str, Any]:
        pairs = zip(self.settings, self.results, strict=True)
        rows = [{"settings": describe(settings), **result.to_dict()} for settings, result in pairs]
        return plain(
            {
                "sweep": rows,
                **describe(self._findings()),
                "warnings": self.warnings,
                "study": self.study,
            }
        )

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        write_csv(path, self._columns())

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with a row for each point. Each Result has its own outcomes."""
        return data_frame(self._columns())

    def _columns(self) -> dict[str, list[Any]]:
        columns = {
            key: [describe(one[key], whole=True) for one in self.settings]
            for key in self.settings[0]
        }
        for name in "at_mean", "mean", "sd", "beta", "pf":
            columns[name] = self.table(name).ravel().tolist()
        for end, name in enumerate(["pf_low", "pf_high"]):
            columns[name] = [
                one.pf_interval[end] if one.pf_interval else None for one in self.results
            ]
        return columns | {name: [getattr(one, name) for one in self.results] for name in COUNTS}

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """pf and the mean against the last axis, with a line for each setting of the others."""
        from rfemkit.report.sweep_plot import sweep_figure

        return saved(sweep_figure(self), path)

    def summary(self, *, with_warnings: bool = True) -> str:
        return summarise_sweep(self, with_warnings)

    def _repr_html_(self) -> str:
        header, *rows = sweep_rows(self)
        assumptions = (sentence for result in self.results for sentence in result.assumptions)
        return notebook_display(sweep_title(self), table(rows, header), self.warnings, assumptions)
