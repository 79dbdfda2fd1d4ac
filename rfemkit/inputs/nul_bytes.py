"""A NUL byte in a text file, which no editor shows, as the cause of a refusal."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rfemkit.core.errors import InputError

SEARCHED = 2_000_000  # bytes
STRAY = 0.2  # the greatest share of bytes; a table in UTF-16 has nearly a half


@contextmanager
def blaming_nul_bytes(path: Path) -> Iterator[None]:
    """If the file is refused, and is text but for a few NUL bytes, the error names those."""
    try:
        yield
    except InputError:
        data = b""
        with suppress(OSError), path.open("rb") as file:
            data = file.read(SEARCHED)
        text = data.rstrip(b"\0")
        is_stray = b"\0" in data and text.count(b"\0") <= STRAY * len(text)
        if not is_stray or re.search(rb"[\x01-\x08]", data):
            raise
        line = len(data[: data.index(b"\0") + 1].splitlines())
        raise InputError(
            f"line {line} has a NUL byte, which is not text, so the file is damaged. Remove the "
            "byte, or export the file again."
        ) from None
