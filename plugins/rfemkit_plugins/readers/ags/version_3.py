"""The syntax of AGS 3, in which asterisks mark groups and headings."""

import re
from collections.abc import Iterator
from itertools import pairwise

from rfemkit_plugins.readers.ags.groups import Group, cells_in, is_blank
from rfemkit_plugins.readers.ags.headings import VERSION_3_UNITS

STARTS_A_GROUP = re.compile(r'\s*"?\*\*\??\w+"?[\s,]*$')
_HAS_HEADINGS = re.compile(r'"?\*\??[A-Za-z]')


def groups_in(lines: list[str]) -> list[Group]:
    starts = [index for index, line in enumerate(lines) if STARTS_A_GROUP.match(line)]
    return [_group(lines[start:end], start + 1) for start, end in pairwise([*starts, len(lines)])]


def _group(lines: list[str], first: int) -> Group:
    """A user's own group or heading starts with a question mark, which is dropped."""
    group = Group(_bare(lines[0].strip('", \t')))
    body = [(n, line.strip()) for n, line in enumerate(lines[1:], first + 1) if not is_blank(line)]
    count = next((i for i, (_, text) in enumerate(body) if not _HAS_HEADINGS.match(text)), None)
    headings = [_bare(cell) for _, text in body[:count] for cell in cells_in(text)]
    group.set_headings(headings, first + 1)
    for line, cells in _rows(body[count:] if count is not None else [], len(headings)):
        if not group.fits(cells, line):
            break
        if (mark := cells[0].strip().upper()) == "<UNITS>":
            group.units = dict(zip(headings[1:], map(str.strip, cells[1:]), strict=True))
        elif mark == "<CONT>" and group.rows:
            begun = group.rows[-1][1]
            begun[1:] = map(str.__add__, begun[1:], cells[1:])
        else:
            group.rows.append((line, cells))
    for heading in headings:
        group.units[heading] = group.units.get(heading) or VERSION_3_UNITS.get(heading, "")
    return group


def _bare(name: str) -> str:
    return name.strip().lstrip("*?").upper()


def _rows(body: list[tuple[int, str]], width: int) -> Iterator[tuple[int, list[str]]]:
    """A short row runs on if it ends with a comma, as units may, or in an open description."""
    first, text = 0, ""
    for index, (line, more) in enumerate(body):
        first = first if text else line
        text += f" {more}" if text and not text.endswith('",') else more
        cells = cells_in(text, width)
        is_short = len(cells) - text.endswith('",') < width
        runs_on = text.endswith('",') or (text.startswith('"') and not cells)
        if not (is_short and runs_on and index + 1 < len(body) and line - first < 20):
            yield first, cells
            text = ""
