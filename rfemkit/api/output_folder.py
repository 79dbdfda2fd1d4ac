"""The files that a run leaves beside its store. All of them can be made again from it."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rfemkit.core.errors import InputError, UnsavedError
from rfemkit.results.result import Result
from rfemkit.results.sweep_result import SweepResult
from rfemkit.storage.database import FILE_NAME

NAMES = "result.json", "outcomes.csv", "overview.png", "report.html"
JSON_FORMAT = 1  # result.json has a format version of its own


def check_free(folder: Path) -> None:
    """Refuse a folder that has files of these names but no store, since no run wrote them."""
    for name in NAMES:
        if (folder / name).exists() and not (folder / FILE_NAME).exists():
            raise InputError(f"{folder / name} would be overwritten. Name another folder.", "out")


def save(folder: Path, result: Result | SweepResult) -> None:
    """A file that cannot be written does not stop the others, so none is left out of date."""
    figures = {"format_version": JSON_FORMAT, **result.to_dict()}
    writers: list[Callable[[Path], object]] = [
        lambda path: path.write_text(json.dumps(figures, indent=1, allow_nan=False), "utf-8"),
        result.to_csv,
        result.plot,
        result.to_html,
    ]
    faults = []
    for name, write in zip(NAMES, writers, strict=True):
        partial = folder / f".partial-{name}"
        try:
            write(partial)
            partial.replace(folder / name)
        except OSError as error:
            faults.append(_explain(error, folder / name))
        finally:
            with suppress(OSError):
                partial.unlink()
    if faults:
        raise UnsavedError(f"{' '.join(faults)} The result is safe in the store.", result)


def _explain(error: OSError, path: Path) -> str:
    """What an earlier run left under this name is removed if it can be, as it is out of date."""
    with suppress(OSError):
        path.unlink()
    stale = ", so what is there is out of date" if path.exists() else ""
    remedy = (
        "close any program that has it open, such as Excel,"
        if isinstance(error, PermissionError)
        else "free some space"
    )
    return f"cannot write {path} ({error.strerror or error}){stale}: {remedy} and run again."
