"""Findings as columns, for a CSV file or a pandas DataFrame."""

import csv
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

from rfemkit.core.errors import InputError
from rfemkit.report.text.sweep_table import COUNTS
from rfemkit.results.findings import Findings
from rfemkit.results.sweep_findings import SweepFindings, figure_table
from rfemkit.study.settings import describe_whole

if TYPE_CHECKING:
    import pandas

Columns: TypeAlias = Mapping[str, Iterable[object]]


def outcome_columns(findings: Findings) -> Columns:
    """A row for each analysis."""
    rows = findings.outcomes
    columns = {name: rows[name] for name in rows.dtype.names or ()}
    return {"index": range(len(rows)), **columns, "status": rows["status"].astype(str)}


def sweep_columns(sweep: SweepFindings) -> Columns:
    """A row for each point."""
    results = sweep.results
    columns: dict[str, Iterable[object]] = {
        key: [describe_whole(one[key]) for one in sweep.settings] for key in sweep.settings[0]
    }
    for name in "at_mean", "mean", "sd", "beta", "pf":
        columns[name] = figure_table(sweep, name).ravel().tolist()
    for end, name in enumerate(["pf_low", "pf_high"]):
        columns[name] = [one.pf_interval[end] if one.pf_interval else None for one in results]
    if any(one.at_mean_interval for one in results):
        for end, name in enumerate(["at_mean_low", "at_mean_high"]):
            columns[name] = [(one.at_mean_interval or (None, None))[end] for one in results]
    if any(one.design for one in results):
        found = [
            (d["value"], *d["interval"]) if (d := one.design) else (None,) * 3 for one in results
        ]
        columns |= dict(
            zip(["design", "design_low", "design_high"], zip(*found, strict=True), strict=True)
        )
    return columns | {name: [getattr(one, name) for one in results] for name in COUNTS}


def write_csv(path: str | os.PathLike[str], columns: Columns) -> None:
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))


def _cell(value: Any) -> Any:
    """What is unknown is left empty, and text that a spreadsheet would run gets an apostrophe."""
    if value is None or value != value:
        return ""
    return f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value


def data_frame(columns: Columns) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise InputError("this needs pandas. Install it with `pip install pandas`.") from None
    return pandas.DataFrame(columns)
