"""The folder that `--out` names: result.json and overview.png."""

import json
import os
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rfemkit.errors import InputError
from rfemkit.result import Result, plain
from rfemkit.running.sweep import SweepResult

FORMAT_VERSION = 1
RECORD, PICTURE = "result.json", "overview.png"


def claim(folder: Path, study: Mapping[str, Any]) -> None:
    """Before a run: refuse a folder that cannot be written, or that holds another study's
    result.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        taken = (folder / RECORD).exists() or (folder / PICTURE).exists()
    except OSError as error:
        raise InputError(f"cannot use {folder}: {error.strerror}. Name another.", "--out") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in {folder}. Name another folder.", "--out")
    if taken and _study_in(folder) != study:
        message = f"{folder} holds the result of a different study. Name another folder."
        raise InputError(message, "--out")


def _study_in(folder: Path) -> Any:
    try:
        return json.loads((folder / RECORD).read_text(encoding="utf-8"))["study"]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def save(folder: Path, result: Result | SweepResult) -> None:
    record = {
        "format_version": FORMAT_VERSION,
        "rfemkit": version("rfemkit"),
        **result.to_dict(),
    }
    if isinstance(result, Result):
        record["values"] = plain(result.values)
    partial = folder / f"{RECORD}.part"
    partial.write_text(json.dumps(record, indent=1, allow_nan=False), encoding="utf-8")
    partial.replace(folder / RECORD)
    result.plot(folder / PICTURE)
