"""A NUL byte in a text file, which no editor shows, as the cause of a refusal."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rfemkit.core.decoding import decode_text
from rfemkit.core.errors import InputError

SEARCHED = 2_000_000  # bytes
_BINARY = re.compile("[\x01-\x08]")  # as in a workbook


@contextmanager
def blaming_nul_bytes(path: Path, encoding: str | None) -> Iterator[None]:
    """If a text file is refused, and holds a NUL byte, the error names that."""
    try:
        yield
    except InputError:
        text = ""
        with suppress(OSError), path.open("rb") as file:
            text = decode_text(file.read(SEARCHED), encoding)
        if "\0" not in text or _BINARY.search(text):
            raise
        line = len(text[: text.index("\0") + 1].splitlines())
        raise InputError(
            f"line {line} has a NUL byte, which is not text. Remove it, or export the file again. "
            'If the file is in UTF-16 with no byte-order mark, give encoding = "utf-16le".'
        ) from None
