"""Where the entries of a mesh's Cholesky factor lie, and how the kernels read them.

Equations go in blocks of four, so the factor L is a sparse matrix of dense 4x4 *tiles*. These are
stored column after column, each column from its diagonal down. A *panel* is a run of columns that
share their rows, and so is dense. The pattern is found once per mesh.
"""

from typing import Any, NamedTuple

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.linalg.compiled import inlined, kernel
from rfemkit.linalg.lanes import WIDTH, Lanes, load
from rfemkit.linalg.ordering import Dissection, dissect

TILE = WIDTH * WIDTH
Tile = tuple[Lanes, Lanes, Lanes, Lanes]  # its columns
Four = tuple[Any, Any, Any, Any]  # a block's unknowns, as numbers or as lanes
PANEL_COLUMNS = 12  # wider panels would not stay in the processor's cache


@inlined
def item(array: Ints | Floats, index: int) -> Any:
    """array[index], without numba's test for a negative index."""
    return array[np.uint64(index)]


@inlined
def tile_at(factor: Floats, at: int) -> Tile:
    return load(factor, at), load(factor, at + 4), load(factor, at + 8), load(factor, at + 12)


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
    dissection = dissect(unknowns, centroids)
    order = dissection.pivots
    equation = np.append(np.argsort(order), WIDTH * (len(order) // WIDTH + 1) - 1)
    equations = np.where(unknowns < 0, -1, equation[unknowns])
    panel_start, column_start, rows = _tiles(dissection, equations // WIDTH)
    panel_of = np.repeat(np.arange(len(panel_start) - 1), np.diff(panel_start))
    sources = np.ascontiguousarray(equations[:, :size]), np.ascontiguousarray(equation[pairs])
    return equation, Pattern(
        (count - (-len(pairs) // size**2), size, size),
        column_start,
        rows,
        panel_start,
        *_updates(panel_start, panel_of, column_start, rows),
        *_entries(*sources, panel_of, column_start, rows),
    )


def _starts(lengths: Ints) -> Ints:
    return np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64)


def _runs(firsts: Ints, lengths: Ints) -> Ints:
    """One range after another, each of its length from its first number."""
    starts = _starts(lengths)
    return np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], lengths)


def _tiles(dissection: Dissection, blocks: Ints) -> tuple[Ints, Ints, Ints]:
    """`panel_start`, `column_start` and `rows`. A column has its group's rows from its own on."""
    counts = dissection.counts.copy()
    counts[-1] += 1  # at least one spare equation
    edges = -(-_starts(counts) // WIDTH)
    columns, given = edges[-1], (blocks[dissection.elements], dissection.spans, edges)
    keys = np.zeros(_group_rows(*given, np.full(columns, -1), np.zeros(0, int)), int)
    _group_rows(*given, np.full(columns, -1), keys)
    keys.sort()
    column, group = np.arange(columns), np.repeat(np.arange(len(counts)), np.diff(edges))
    firsts, ends = np.searchsorted(keys, [group * columns + column, (group + 1) * columns])
    rows = (keys % columns).astype(np.uint32)[_runs(firsts, ends - firsts)]
    panel_start = np.append(column[(column - edges[group]) % PANEL_COLUMNS == 0], columns)
    return panel_start, _starts(ends - firsts), rows


@kernel
def _group_rows(blocks: Ints, spans: Ints, edges: Ints, met_by: Ints, keys: Ints) -> int:
    """A group's rows are its own, and those that its elements reach below them.

    Each goes into `keys`, if there is room, as group x columns + row. Returns their number.
    """
    count = 0
    for group in range(len(spans)):
        for row in range(edges[group], edges[group + 1]):
            count = _append(keys, count, group * len(met_by) + row)
        for element in range(spans[group, 0], spans[group, 1]):
            for row in blocks[element]:
                if row >= edges[group + 1] and met_by[row] != group:
                    met_by[row], count = group, _append(keys, count, group * len(met_by) + row)
    return count


@inlined
def _append(array: Ints, count: int, value: int) -> int:
    if count < len(array):
        array[count] = value
    return count + 1


def _updates(
    panel_start: Ints, panel_of: Ints, column_start: Ints, rows: Ints
) -> tuple[Ints, Ints]:
    """For each panel, every earlier one that has rows among its columns."""
    firsts, heights = column_start[panel_start[:-1]], np.diff(column_start)[panel_start[:-1]]
    source, tiles = np.repeat(np.arange(len(firsts)), heights), _runs(firsts, heights)
    place, target = tiles - firsts[source], panel_of[rows[tiles]]
    _, first, count = np.unique(target * len(firsts) + source, True, return_counts=True)
    earlier = source[first] < target[first]
    first, count = first[earlier], count[earlier]
    updates = np.column_stack([source[first], place[first], place[first] + count])
    return _starts(np.bincount(target[first], minlength=len(firsts))), updates


def _entries(
    equations: Ints, pairs: Ints, panel_of: Ints, column_start: Ints, rows: Ints
) -> tuple[Ints, Ints]:
    """For each panel, the entries that fall in it. They are counted first, and then placed."""
    layout, counts = (panel_of, column_start, rows), np.zeros(panel_of[-1] + 1, int)
    _place_entries(equations, pairs, layout, counts, np.zeros((0, 2), np.uint32))
    entry_start = _starts(counts)
    entries = np.zeros((entry_start[-1], 2), np.uint32)
    _place_entries(equations, pairs, layout, entry_start.copy(), entries)
    return entry_start, entries


@kernel
def _place_entries(
    equations: Ints, pairs: Ints, layout: tuple[Ints, Ints, Ints], filled: Ints, entries: Ints
) -> None:
    """Those of the matrices' upper triangles, and then the pairs.

    Where a platen ties two unknowns of one element, their entry adds to the diagonal twice.
    """
    count, size = equations.shape
    for e in range(count):
        for a in range(size):
            for b in range(a, size):
                first, second = equations[e, a], equations[e, b]
                for _ in range(2 if first == second and a != b else 1):
                    _place((e * size + a) * size + b, first, second, layout, filled, entries)
    for k in range(len(pairs)):
        _place(count * size * size + k, pairs[k, 0], pairs[k, 1], layout, filled, entries)


@inlined
def _place(
    source: int, a: int, b: int, layout: tuple[Ints, Ints, Ints], filled: Ints, entries: Ints
) -> None:
    """Add the entry of equations a and b to its panel's, whose next free place is in `filled`."""
    (panel_of, column_start, rows), row, column = layout, max(a, b), min(a, b)
    if column < 0:
        return
    panel = panel_of[column // WIDTH]
    if len(entries):
        tile, left = column_start[column // WIDTH], column_start[column // WIDTH + 1]
        left -= tile
        while left > 1:  # a binary search for the row's tile
            half = left // 2
            tile += half * (rows[tile + half] <= row // WIDTH)
            left -= half
        entries[filled[panel], 0] = source
        entries[filled[panel], 1] = tile * TILE + column % WIDTH * WIDTH + row % WIDTH
    filled[panel] += 1
