"""A sweep as text."""

from typing import TYPE_CHECKING

from rfemkit.report.summary import figure, sentences, words
from rfemkit.settings import describe

if TYPE_CHECKING:
    from rfemkit.running.sweep import SweepResult

COLUMNS = "at_mean", "mean", "sd", "pf", "pf_interval", "beta"
COUNTS = "unresolved", "no_collapse", "never_stands"


def summarise_sweep(sweep: "SweepResult", with_warnings: bool) -> str:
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
        rows.append([figure(cell) for cell in cells])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [", ".join(dict.fromkeys(words(result.quantity) for result in results)).capitalize()]
    lines += ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]
    for name, found in sweep.findings().items():
        lines += sentences(
            f"{words(name).capitalize()}, with its 95% interval", map(figure, describe(found))
        )
    lines += sentences(
        "Assumptions", dict.fromkeys(s for result in results for s in result.assumptions)
    )
    return "\n".join([*lines, *sentences("Warnings", sweep.warnings if with_warnings else [])])
