"""The folder that `--out` names: result.json, and pictures."""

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
RECORD, PICTURE, RISK = "result.json", "overview.png", "risk.png"


def claim(folder: Path, study: Mapping[str, Any]) -> None:
    """Before a run: refuse a folder that cannot be written, or that holds another study's
    result.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        taken = any((folder / name).exists() for name in (RECORD, PICTURE, RISK))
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


def save(folder: Path, result: Result | SweepResult) -> list[str]:
    """Returns the names of the files written."""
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
    has_risk = isinstance(result, Result) and result.plot_risk(folder / RISK)
    return [RECORD, PICTURE, *([RISK] if has_risk else [])]
