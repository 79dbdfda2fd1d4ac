"""A .dat file's lines. Each is known by its position, and has its values from column 50."""

import re

from rfemkit.plugin import InputError
from rfemkit_plugins.readers.text import number_in

LABEL = 49  # columns


class DatLines:
    """Lines are numbered from 1, and the items on one from 0. `notes` gather the differences."""

    def __init__(self, lines: list[str]) -> None:
        self.lines = lines
        self.notes: list[str] = []

    def _text(self, line: int) -> str:
        return self.lines[line - 1] if line <= len(self.lines) else ""

    def words(self, line: int) -> list[str]:
        return self._text(line)[LABEL:].split()

    def fault(self, line: int, message: str) -> InputError:
        label = self._text(line)[:LABEL].strip(" .?\t")
        place = f"line {line} ({label})" if label else f"line {line}"
        return InputError(f"{place}: {message}")

    def word(self, line: int, item: int = 0) -> str:
        edge, words = self._text(line)[LABEL - 1 : LABEL + 1], self.words(line)
        if re.match(r"[\d+-]|\.\d", edge) and edge[1:].strip():
            raise self.fault(
                line, "its value starts before column 50, and would be cut. Move it right."
            )
        if item >= len(words):
            raise self.fault(
                line,
                f"it needs {item + 1} or more values from column 50 on, and has {len(words)}. Add "
                "the rest.",
            )
        return words[item]

    def has_number(self, line: int, item: int) -> bool:
        """Whether an optional number is there. Any other word after the values is a remark."""
        words = self.words(line)
        return item < len(words) and bool(re.match(r"[+-]?\.?\d", words[item]))

    def number(self, line: int, item: int = 0) -> float:
        word = self.word(line, item)
        if (found := number_in(word.lower().replace("d", "e"))) is None:
            raise self.fault(
                line, f"got {word[:30]!r}; give a number, with a decimal point and no commas."
            )
        return found

    def positive(self, line: int, item: int = 0) -> float:
        if (found := self.number(line, item)) <= 0:
            raise self.fault(line, f"got {found:g}; give more than 0.")
        return found

    def count(self, line: int, item: int = 0, least: int = 1) -> int:
        found = self.number(line, item)
        if not found.is_integer() or found < least:
            raise self.fault(line, f"got {found:g}; give a whole number of {least} or more.")
        return int(found)

    def pair(self, line: int) -> tuple[float, float]:
        """A missing second value repeats the first."""
        return self.positive(line), self.positive(line, int(self.has_number(line, 1)))

    def triple(self, line: int) -> tuple[float, float, float]:
        """A 3-D program's x, y and z, in rfemkit's order. Its z is upright, as rfemkit's y is."""
        return self.positive(line), self.positive(line, 2), self.positive(line, 1)

    def has_flag(self, line: int, item: int = 0) -> bool:
        words = self.words(line)
        return item < len(words) and words[item].lower().strip(".") in ("t", "f", "true", "false")

    def flag(self, line: int, item: int = 0) -> bool:
        word = self.word(line, item)
        if not self.has_flag(line, item):
            raise self.fault(line, f"got {word[:30]!r}; give t or f.")
        return word.lower().strip(".")[0] == "t"
