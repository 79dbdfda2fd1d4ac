"""A text file as lines, and text as numbers."""

import math
import re
from collections.abc import Sequence

import numpy as np

from rfemkit.plugin import Floats, InputError, decode_text

LARGEST = 1e100
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


def lines_of(data: bytes, most: int, encoding: str | None = None) -> list[str]:
    """The lines of a text file, whichever system ended them. Over `most` of them are refused."""
    text = decode_text(data, encoding).rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = text.replace("\r", "\n")
    if text.count("\n") > most:
        raise InputError(f"it has over {most:,} lines, which is the limit. Is it the right file?")
    return text.split("\n")


def number_in(text: str) -> float | None:
    """The plain number that some text is, or None."""
    found = float(text) if len(text) < 100 and _NUMBER.fullmatch(text.strip()) else math.inf
    return found if abs(found) < LARGEST else None


def numbers_in(cells: Sequence[str], rows: Sequence[int], what: str, place: str = "line") -> Floats:
    """A column of cells, each in one of the `rows` of its file. An empty cell is NaN."""
    try:
        numbers = np.array(cells, float)
        if (np.abs(numbers) < LARGEST).all() and "_" not in "".join(cells):
            return numbers
    except ValueError:
        pass
    found = [number_in(cell) if cell.strip() else math.nan for cell in cells]
    if None in found:
        index = found.index(None)
        raise InputError(
            f"{place} {rows[index]} has {cells[index].strip()[:30]!r} for its {what}. Put a plain "
            "number there, or get the file again."
        )
    return np.array(found, float)
