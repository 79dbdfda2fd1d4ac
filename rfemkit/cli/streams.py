"""Printing and saving, to a terminal, a pipe or a file that may be full."""

import io
import json
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from rfemkit.core.errors import InputError, RunError

if TYPE_CHECKING:
    from rfemkit.results.base import Summarised


def use_utf8() -> None:
    """Windows would write a file or a pipe in a code page that lacks most letters."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if chosen else "utf-8", errors="backslashreplace")


def say(text: str) -> None:
    """Print to stdout. If that is full, the text goes to stderr, so that no result is lost."""
    try:
        print(text, flush=True)
    except OSError as error:
        with suppress(OSError):  # or Python would try again, and fail, on its way out
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # the reader, such as `head`, has had enough
            return
        print(text, file=sys.stderr)
        raise RunError(
            f"cannot write to standard output ({error.strerror}), so that is printed above "
            "instead. Free some space, or send the output elsewhere."
        ) from None


def save(write: Callable[[Path], object], path: Path | None, option: str) -> None:
    """Write the file that an option names, if it was given."""
    try:
        if path:
            write(path)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot save {path}: {error}. Name another file.", option) from None


def show(result: "Summarised", as_json: bool, warnings: Sequence[str], **options: bool) -> None:
    """The answer goes to stdout, and its warnings to stderr. `options` are those of its summary."""
    try:
        say(
            json.dumps(result.to_dict(), allow_nan=False)
            if as_json
            else result.summary(with_warnings=False, **options)
        )
    finally:
        for warning in warnings:
            print(f"warning: {warning}", file=sys.stderr)
