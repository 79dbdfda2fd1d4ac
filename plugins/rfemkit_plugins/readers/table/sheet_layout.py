"""A worksheet's hidden rows and merged cells, which openpyxl does not give while it streams."""

import re
from bisect import bisect_right
from collections import defaultdict

_HIDDEN = re.compile(rb"""<(?:\w+:)?row(?=[^<>]*\shidden=["'](?:1|true))[^<>]*\sr=["'](\d+)""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)""")


class Layout:
    """That of the worksheet with this XML."""

    def __init__(self, xml: bytes = b"") -> None:
        self.hidden = {int(row) for row in _HIDDEN.findall(xml)}
        self._merged: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for letters, top, bottom in _MERGED.findall(xml):
            from openpyxl.utils import column_index_from_string

            column = column_index_from_string(letters.decode()) - 1
            self._merged[column].append((int(top), int(bottom)))
        for ranges in self._merged.values():
            ranges.sort()

    def row_shown_at(self, row: int, column: int) -> int:
        """The row whose cell shows here: the top one, if the cell is merged down this column."""
        ranges = self._merged.get(column, [])
        index = bisect_right(ranges, row, key=lambda one: one[0]) - 1
        return ranges[index][0] if index >= 0 and row <= ranges[index][1] else row
