"""Rows that are split at spaces, where a blank cell or a name of two words shifts the rest."""

import re
from collections.abc import Sequence

from rfemkit.plugin import InputError
from rfemkit_plugins.readers.table.fixed_width import is_number, words_in


class SpacedRows:
    """The lines under a header of `width` cells, of which the columns `needed` will be read."""

    def __init__(
        self, header: str, width: int, lines: Sequence[str], needed: Sequence[int]
    ) -> None:
        self._width, self._needed = width, needed
        rows = (words_in(line) for line in lines)
        full = [w for w in rows if len(w) == self._width and is_number(w[needed[0]][0])]
        columns = [[row[column] for row in full] for column in range(self._width)]
        self._numeric = [any(is_number(word[0]) for word in column) for column in columns]
        self._any_full = bool(full)
        padded = any(
            re.search(r"\S\s\s+\S", line) for line in [header, *(r[0].string for r in full)]
        )
        self._edges = [_steady_edges(column) for column in columns] if padded and full else []

    def cells(self, number: int, line: str) -> list[str]:
        """The row's cells, each under its own heading. If that is unclear, the row is refused."""
        words = words_in(line)
        cells = [word[0].strip('"') for word in words]
        if len(cells) == self._width:
            return cells
        if placed := self._by_position(words):
            return placed
        if (
            self._lacks_only_the_end(cells)
            if len(cells) < self._width
            else self._ends_in_a_note(cells)
        ):
            return cells[: self._width]
        raise InputError(
            f"row {number} has {len(cells)} cells and the header has {self._width}, so with spaces "
            "between them it is unclear which is which. Put - in each blank cell and join names of "
            "two words, or save the table with commas or tabs."
        )

    def placed(self, line: str) -> list[str] | None:
        """A short row's cells, if their positions show which are blank."""
        return self._by_position(words_in(line))

    def _by_position(self, words: Sequence[re.Match[str]]) -> list[str] | None:
        """In a table of fixed width, each word shares an edge with exactly one column."""
        cells = [""] * self._width
        for word in words:
            own = {("left", word.start()), ("right", word.end())}
            places = [column for column, edges in enumerate(self._edges) if edges & own]
            if len(places) != 1 or cells[places[0]]:
                return None
            cells[places[0]] = word[0]
        return cells

    def _lacks_only_the_end(self, cells: Sequence[str]) -> bool:
        """Whether what is missing can only be a note, or leaves no value to read."""
        if not self._any_full:  # then a heading of two words could explain it
            return max(self._needed) + 1 - len(self._needed) < 2
        if is_number(cells[0]) and not self._numeric[0]:  # the name is missing
            return False
        return len(cells) <= self._needed[-1] or not any(self._numeric[len(cells) :])

    def _ends_in_a_note(self, cells: Sequence[str]) -> bool:
        last = self._width - 1
        return not is_number(cells[last]) or (
            last in self._needed and not is_number(cells[last + 1])
        )


def _steady_edges(column: Sequence[re.Match[str]]) -> set[tuple[str, int]]:
    edges = [{("left", word.start()), ("right", word.end())} for word in column]
    return set.intersection(*edges) if len(edges) > 1 else set()
