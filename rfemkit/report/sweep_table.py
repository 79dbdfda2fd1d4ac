"""A sweep as a table."""

from typing import TYPE_CHECKING

from rfemkit.report.text import as_text, sentences, words
from rfemkit.settings import describe

if TYPE_CHECKING:
    from rfemkit.sweep_result import SweepResult

COLUMNS = "at_mean", "mean", "sd", "pf", "pf_interval", "beta"
COUNTS = "unresolved", "no_collapse", "never_stands"


def sweep_rows(sweep: "SweepResult") -> list[list[str]]:
    """The header, then each point. Columns that would be empty are left out."""
    results, keys = sweep.results, [axis.keys[0] for axis in sweep.axes]
    names = [name for name in COLUMNS if any(getattr(r, name) is not None for r in results)]
    names += [name for name in COUNTS if any(getattr(r, name) for r in results)]
    rows = [["row", *keys, *names]]
    for row, (settings, result) in enumerate(zip(sweep.settings, results, strict=True), 1):
        cells = [
            row,
            *(describe(settings[key]) for key in keys),
            *(getattr(result, n) for n in names),
        ]
        rows.append([as_text(cell) for cell in cells])
    return rows


def findings_of(sweep: "SweepResult") -> dict[str, list[str]]:
    return {
        f"{words(name).capitalize()}, with its 95% interval": [
            as_text(row) for row in describe(found)
        ]
        for name, found in sweep._findings().items()
    }


def sweep_title(sweep: "SweepResult") -> str:
    return ", ".join(dict.fromkeys(words(result.quantity) for result in sweep.results)).capitalize()


def summarise_sweep(sweep: "SweepResult", with_warnings: bool) -> str:
    rows = sweep_rows(sweep)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [sweep_title(sweep), *("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)]
    for title, found in findings_of(sweep).items():
        lines += sentences(title, found)
    lines += sentences(
        "Assumptions", dict.fromkeys(s for one in sweep.results for s in one.assumptions)
    )
    return "\n".join([*lines, *sentences("Warnings", sweep.warnings if with_warnings else [])])
