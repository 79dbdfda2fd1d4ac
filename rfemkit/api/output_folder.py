"""The files that a run leaves beside its store. All of them can be made again from it."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from rfemkit.api.result import Result
from rfemkit.api.sweep_result import SweepResult
from rfemkit.core.errors import InputError, UnsavedError
from rfemkit.storage.database import FILE_NAME
from rfemkit.storage.result_json import result_json

NAMES = "result.json", "outcomes.csv", "overview.png", "report.html"


def check_free(folder: Path) -> None:
    """Files of these names that no store accounts for are somebody's own."""
    for name in NAMES:
        if (folder / name).exists() and not (folder / FILE_NAME).exists():
            raise InputError(f"{folder / name} would be overwritten. Name another folder.", "out")


def save(folder: Path, result: Result | SweepResult) -> None:
    """A file that cannot be written does not stop the others, so none is left out of date."""
    writers: list[Callable[[Path], object]] = [
        lambda path: path.write_text(result_json(result.to_dict()), "utf-8"),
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
