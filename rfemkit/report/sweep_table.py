"""A sweep as a table."""

from rfemkit.inputs.settings import describe
from rfemkit.report.text import as_text, mesh_note, probability, sentences, warnings_by_row, words
from rfemkit.running import sweep_statistics
from rfemkit.running.sweep_findings import SweepFindings

COLUMNS = "at_mean", "at_mean_interval", "mean", "sd", "pf", "pf_interval", "beta"
COUNTS = "unresolved", "no_collapse", "never_stands"


def sweep_rows(sweep: SweepFindings) -> list[list[str]]:
    """The header, then each point. Columns that would be empty are left out."""
    results, keys = sweep.results, [axis.keys[0] for axis in sweep.axes]
    names = [name for name in COLUMNS if any(getattr(r, name) is not None for r in results)]
    names += [name for name in COUNTS if any(getattr(r, name) for r in results)]
    designed = list(dict.fromkeys(one.design["key"] for one in results if one.design))
    rows = [["row", *keys, *[" or ".join(designed), "its_interval"] * bool(designed), *names]]
    for row, (settings, result) in enumerate(zip(sweep.settings, results, strict=True), 1):
        design = (
            (result.design["value"], result.design["interval"]) if result.design else (None, None)
        )
        cells = [
            row,
            *(describe(settings[key]) for key in keys),
            *design * bool(designed),
            *(probability(result.pf) if n == "pf" else getattr(result, n) for n in names),
        ]
        rows.append([as_text(cell) for cell in cells])
    return rows


def findings_of(sweep: SweepFindings) -> dict[str, list[str]]:
    return {
        f"{words(name).capitalize()}, with its 95% interval": [
            as_text(describe(row)) for row in found
        ]
        for name, found in sweep_statistics.all_that_apply(sweep).items()
    }


def mesh_notes(sweep: SweepFindings) -> list[str]:
    return warnings_by_row(
        [
            [f"{mesh_note(one)}."] * bool(one.pf_interval or one.pf is not None)
            for one in sweep.results
        ]
    )


def sweep_warnings(sweep: SweepFindings) -> list[str]:
    return warnings_by_row([result.warnings for result in sweep.results])


def sweep_title(sweep: SweepFindings) -> str:
    return ", ".join(dict.fromkeys(words(result.quantity) for result in sweep.results)).capitalize()


def summarise_sweep(sweep: SweepFindings, with_warnings: bool) -> str:
    rows = sweep_rows(sweep)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [sweep_title(sweep), *("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)]
    lines += mesh_notes(sweep)
    for title, found in findings_of(sweep).items():
        lines += sentences(title, found)
    lines += sentences(
        "Assumptions", dict.fromkeys(s for one in sweep.results for s in one.assumptions)
    )
    return "\n".join(
        [*lines, *sentences("Warnings", sweep_warnings(sweep) if with_warnings else [])]
    )
