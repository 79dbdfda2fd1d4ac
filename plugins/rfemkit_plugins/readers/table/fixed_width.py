"""Lines that are split at spaces, where the columns' positions show which words are one heading."""

import re
from collections.abc import Sequence
from functools import lru_cache

HEADER_WITHIN = 200  # rows
Span = tuple[int, int]


@lru_cache(maxsize=50_000)
def is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+\u2212-]?[.,]?\d[\d.,]*([eE][+-]?\d+)?", cell))


def words_in(line: str) -> list[re.Match[str]]:
    """The cells of a line that is split at spaces. Quotes, or a unit in brackets, do not split."""
    return list(re.finditer(r'"[^"]*"(?!\S)|\S+(?: [(\[][^()\[\]]*[)\]](?!\S))?', line))


def split_lines(lines: Sequence[str]) -> list[list[str]]:
    """Each line's cells. Over aligned columns, a heading or a unit goes by its position."""
    rows: list[list[str]] = []
    headers: dict[str, list[str]] = {}
    covered, widest, count = 0, 0, 0  # by the readings below; `covered` has a bit for each place
    for index in reversed(range(len(lines))):
        words = words_in(line := lines[index])
        rows.append([word[0] for word in words])
        if len(words) > 1 and 2 * sum(map(is_number, rows[-1])) > len(words):
            for start, end in (word.span() for word in words if word.end() < 2000):
                covered |= (1 << end) - (1 << start)
            widest, count = max(widest, len(words)), count + 1
        elif index < HEADER_WITHIN and count > 1 and re.search(r"\S\s\s+\S", line):
            spans = [found.span() for found in re.finditer("1+", f"{covered:b}"[::-1])]
            if len(spans) == widest != len(words) and (cells := _over_columns(words, spans)):
                headers[line] = cells
    return [headers.get(line, row) for line, row in zip(lines, reversed(rows), strict=True)]


def _over_columns(words: Sequence[re.Match[str]], spans: Sequence[Span]) -> list[str] | None:
    """The text over each column; or None if that is unclear.

    Words that are one space apart are one heading, unless they are over different columns. A
    heading over no readings is dropped.
    """
    phrases: list[tuple[int | None, str]] = []
    for word, before in zip(words, [None, *words], strict=False):
        overlaps = [min(word.end(), end) - max(word.start(), start) for start, end in spans]
        column = overlaps.index(max(overlaps)) if max(overlaps) > 0 else None
        is_next = before is not None and word.start() == before.end() + 1
        if is_next and (column is None or phrases[-1][0] in (None, column)):
            own, text = phrases.pop()
            phrases.append((own if column is None else column, f"{text} {word[0]}"))
        else:
            phrases.append((column, word[0]))
    placed = [(column, text) for column, text in phrases if column is not None]
    cells = dict(placed)
    is_clear = len(cells) == len(placed) and len(cells) in (len(spans), len(words))
    if not is_clear or any(map(is_number, cells.values())):
        return None
    return [cells.get(column, "") for column in range(len(spans))]
