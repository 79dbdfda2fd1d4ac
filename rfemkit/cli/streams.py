"""Printing, to a terminal, a pipe or a file that may be full."""

import io
import os
import sys
from contextlib import suppress

from rfemkit.core.errors import RunError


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
