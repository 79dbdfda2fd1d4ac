"""The syntax of AGS 4, in which each row starts with a keyword."""

import re
from collections.abc import Iterator

from rfemkit.plugin import InputError
from rfemkit_plugins.readers.ags.groups import Group, cells_in, is_blank

KEYWORDS = "GROUP", "HEADING", "UNIT", "TYPE", "DATA"
_STARTS_A_ROW = re.compile(rf'\s*"?({"|".join(KEYWORDS)})"?\s*(?:,|$)')


def groups_in(lines: list[str]) -> list[Group]:
    groups: list[Group] = []
    for line, keyword, text in _rows(lines):
        if keyword == "GROUP":
            groups.append(Group([*cells_in(text), "", ""][1].strip()))
        elif not groups:
            raise InputError(f"line {line} comes before any GROUP. Get the whole file again.")
        else:
            _add(groups[-1], line, keyword, text)
    if not groups:
        raise InputError(
            'it has no line that starts with "GROUP", or with "**, so it is not AGS. Check it.'
        )
    return groups


def _rows(lines: list[str]) -> Iterator[tuple[int, str, str]]:
    """A line that starts with no keyword belongs to a description in the row before it."""
    starts = [(i, found[1]) for i, line in enumerate(lines) if (found := _STARTS_A_ROW.match(line))]
    ends = [*(index for index, _ in starts[1:]), len(lines)]
    for (index, keyword), end in zip(starts, ends, strict=False):
        text = " ".join(line for line in lines[index:end] if not is_blank(line))
        yield index + 1, keyword, text.strip()


def _add(group: Group, line: int, keyword: str, text: str) -> None:
    if keyword == "HEADING":
        if group.headings:
            raise InputError(f"line {line} starts a group that has no GROUP line. Add that.")
        group.set_headings([cell.strip() for cell in cells_in(text)[1:]], line)
        if not group.headings:
            raise InputError(group.fault)
        return
    if not group.headings:
        raise InputError(f"line {line} comes before its group's HEADING. Get the file again.")
    cells = cells_in(text, 1 + len(group.headings))[1:]
    if not group.fits(cells, line):
        return
    if keyword == "UNIT":
        group.units = dict(zip(group.headings, map(str.strip, cells), strict=True))
    elif keyword == "DATA":
        group.rows.append((line, cells))
