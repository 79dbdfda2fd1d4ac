"""Where the entries of a mesh's Cholesky factor lie, found once per mesh.

Equations go in blocks of four, so the factor L is a sparse matrix of dense 4x4 *tiles*. These are
stored column after column, each column from its diagonal down. A *panel* is a run of columns that
share their rows, and so is dense.
"""

from typing import NamedTuple

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.lanes import WIDTH
from rfemkit.fem.sparse.dissection import Group, dissect

TILE = WIDTH * WIDTH
PANEL_COLUMNS = 12  # wider panels would not stay in the processor's cache


class Pattern(NamedTuple):
    """Rows and columns count tiles. Each `*_start` cuts another array by column or by panel."""

    matrices_shape: tuple[int, int, int]
    column_start: Ints
    rows: Ints  # of each tile
    panel_start: Ints  # each panel's first column
    update_start: Ints
    updates: Ints  # an earlier panel, and the range of its rows that are this panel's columns
    entry_start: Ints
    entries: Ints  # a place in the element matrices, and the place in L that it adds to

    @property
    def size(self) -> int:
        """Equations: the unknowns, then one to four spare ones that fill the last block."""
        return WIDTH * (len(self.column_start) - 1)


class Couplings(NamedTuple):
    """Entries that are in no element's matrix. Their values follow those of the matrices.

    `unknowns` is (element, place), and adds to each element's. The two unknowns of each of the
    `pairs` must then belong to one element.
    """

    unknowns: Ints
    pairs: Ints


def order_equations(
    unknowns: Ints, centroids: Floats, couplings: Couplings | None = None
) -> tuple[Ints, Pattern]:
    """Number the unknowns 0..n-1, given as (element, place) with -1 for a held one.

    Returns each unknown's equation, with the last, spare equation at index -1, and the pattern.
    """
    (count, size), pairs = unknowns.shape, couplings.pairs if couplings else np.zeros((0, 2), int)
    unknowns = np.hstack([unknowns, couplings.unknowns]) if couplings else unknowns
    groups = dissect(unknowns, centroids)
    order = np.concatenate([group.pivots for group in groups])
    equation = np.append(np.argsort(order), WIDTH * (len(order) // WIDTH + 1) - 1)
    equations = np.where(unknowns < 0, -1, equation[unknowns])
    panel_start, panels = _panels(groups, equations)
    columns = [
        rows[k:]
        for rows, width in zip(panels, np.diff(panel_start), strict=True)
        for k in range(width)
    ]
    column_start, rows = _starts([len(column) for column in columns]), np.concatenate(columns)
    return equation, Pattern(
        (count - (-len(pairs) // size**2), size, size),
        column_start,
        rows.astype(np.uint32),
        panel_start,
        *_updates(panel_start, panels),
        *_entries(_sources(equations[:, :size], equation[pairs]), column_start, rows, panel_start),
    )


def _starts(lengths: list[int] | Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _panels(groups: list[Group], equations: Ints) -> tuple[Ints, list[Ints]]:
    """A group's rows are its own, and those that its elements or its children reach below them."""
    counts = [len(group.pivots) for group in groups]
    counts[-1] += 1  # at least one spare equation
    ends = -(-_starts(counts) // WIDTH)
    below: list[Ints] = []
    firsts, panels = [], []
    for group, start, end in zip(groups, ends, ends[1:], strict=False):
        own = equations[group.elements].ravel() // WIDTH
        reached = np.unique(np.concatenate([own, *(below[child] for child in group.children)]))
        below.append(reached[reached >= end])
        for first in range(start, end, PANEL_COLUMNS):
            firsts.append(first)
            panels.append(np.append(np.arange(first, end), below[-1]))
    return np.array([*firsts, ends[-1]]), panels


def _updates(panel_start: Ints, panels: list[Ints]) -> tuple[Ints, Ints]:
    """For each panel, every earlier one that has rows among its columns."""
    heights = [len(rows) for rows in panels]
    source = np.repeat(np.arange(len(panels)), heights)
    place = np.arange(len(source)) - _starts(heights)[source]
    target = np.searchsorted(panel_start, np.concatenate(panels), "right") - 1
    _, first, count = np.unique(target * len(panels) + source, True, return_counts=True)
    earlier = source[first] < target[first]
    first, count = first[earlier], count[earlier]
    updates = np.column_stack([source[first], place[first], place[first] + count])
    return _starts(np.bincount(target[first], minlength=len(panels))), updates


def _sources(equations: Ints, pairs: Ints) -> list[Ints]:
    """The place, row and column of each entry of the matrices' upper triangles, and of each pair.

    Where a platen ties two unknowns of one element, their entry adds to the diagonal twice.
    """
    count, size = equations.shape
    a, b = np.triu_indices(size)
    source = np.arange(count)[:, None] * size**2 + a * size + b
    first, second = equations[:, a], equations[:, b]
    row, column = np.maximum(first, second), np.minimum(first, second)
    times = ((column >= 0) * (1 + ((row == column) & (a != b)))).ravel()
    coupled = count * size**2 + np.arange(len(pairs)), pairs.max(1), pairs.min(1)
    both = zip((source, row, column), coupled, strict=True)
    return [np.append(np.repeat(own.ravel(), times), more) for own, more in both]


def _entries(
    sources: list[Ints], column_start: Ints, rows: Ints, panel_start: Ints
) -> tuple[Ints, Ints]:
    """For each panel, the entries that fall in it."""
    (source, row, column), columns = sources, len(column_start) - 1
    keys = np.repeat(np.arange(columns), np.diff(column_start)) * columns + rows
    tile = np.searchsorted(keys, column // WIDTH * columns + row // WIDTH)
    target = tile * TILE + column % WIDTH * WIDTH + row % WIDTH
    panel = np.searchsorted(panel_start, column // WIDTH, "right") - 1
    entries = np.column_stack([source, target]).astype(np.uint32)[np.argsort(panel, kind="stable")]
    return _starts(np.bincount(panel, minlength=len(panel_start) - 1)), entries
