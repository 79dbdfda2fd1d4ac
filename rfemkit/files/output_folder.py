"""The files that a run leaves beside its store. All of them can be made again from it."""

import json
from collections.abc import Callable
from pathlib import Path

from rfemkit.errors import InputError, RunError
from rfemkit.report.page import report_html
from rfemkit.result import Result
from rfemkit.running.store import FILE_NAME, FORMAT_VERSION
from rfemkit.sweep_result import SweepResult

NAMES = "result.json", "outcomes.csv", "overview.png", "report.html"


def check_free(folder: Path) -> None:
    """Files of these names that no store accounts for are somebody's own."""
    for name in NAMES:
        if (folder / name).exists() and not (folder / FILE_NAME).exists():
            raise InputError(f"{folder / name} would be overwritten. Name another folder.", "out")


def save(folder: Path, result: Result | SweepResult) -> None:
    record = {"format_version": FORMAT_VERSION, **result.to_dict()}
    writers: list[Callable[[Path], object]] = [
        lambda path: path.write_text(json.dumps(record, indent=1, allow_nan=False), "utf-8"),
        result.to_csv,
        result.plot,
        lambda path: path.write_text(report_html(result), "utf-8"),
    ]
    for name, write in zip(NAMES, writers, strict=True):
        partial = folder / f".partial-{name}"
        try:
            write(partial)
            partial.replace(folder / name)
        except OSError as error:
            partial.unlink(missing_ok=True)
            raise RunError(
                f"cannot write {folder / name} ({error}). The result is safe in the store: free "
                "some space and run again."
            ) from None
