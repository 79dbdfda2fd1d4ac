"""What all readers share: lines, numbers, size limits, and the wording of what is left out."""

import math
import re
from collections.abc import Sequence

import numpy as np

from rfemkit.plugin import Floats, InputError, Ints, decode_text

LARGEST = 1e100
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


def check_limit(count: int, most: int, what: str, remedy: str) -> None:
    """Refuse a file that has a `count` of things over a size limit."""
    if count > most:
        message = f"it has over {most:,} {what}, which is the limit. {remedy}"
        raise InputError(message, code="too_large")


def fault_at(line: int, sentences: str) -> InputError:
    """The refusal of one line. The `sentences` start with a verb, such as "has"."""
    return InputError(f"line {line} {sentences}", code="unreadable_file")


def left_out(what: str, rows: Sequence[int] | Ints, place: str = "row") -> list[str]:
    """A sentence on the `rows` of a file that are not read, if there are any."""
    return [f"{what} are left out: {len(rows)}, from {place} {rows[0]}."] if len(rows) else []


def listed(items: Sequence[str], most: int) -> str:
    shown = ", ".join(items[:most])
    return f"{shown} and {len(items) - most} more" if len(items) > most else shown


def lines_of(data: bytes, most: int, encoding: str | None = None) -> list[str]:
    """The lines of a text file, whichever system ended them. Over `most` of them are refused."""
    text = decode_text(data, encoding).rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n")
    text = text.replace("\r", "\n")
    check_limit(text.count("\n"), most, "lines", "Is it the right file?")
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
