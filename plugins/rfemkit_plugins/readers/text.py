"""Bytes as text, and text as numbers."""

import codecs
import math
import re
from collections.abc import Sequence

import numpy as np

from rfemkit.plugin import Floats, InputError

CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949, 950)]
LARGEST = 1e100
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


def decode(data: bytes, names: Sequence[str] = ()) -> str:
    """Only these column names need the right encoding; digits are the same in all of them."""
    if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:200]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        words = [w for name in names for w in name.casefold().split() if not w.isascii()]
        for page in CODE_PAGES:
            if all(word in data[:100_000].decode(page, "replace").casefold() for word in words):
                return data.decode(page, "replace")
        return data.decode(CODE_PAGES[0], "replace")


def lines_of(data: bytes, most: int) -> list[str]:
    """The lines of a text file, whichever system ended them. Over `most` of them are refused."""
    text = decode(data).rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n")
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
