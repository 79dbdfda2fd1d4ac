"""The compiled Cholesky factorisation, K = L L', straight from element matrices.

It works on the tiles and panels of `pattern`, left-looking. A tile is four lanes, one for each of
its columns. L's diagonal is stored inverted.
"""

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.compiled import inlined, kernel
from rfemkit.fem.lanes import WIDTH, Lanes, load, spread, store
from rfemkit.fem.sparse.pattern import TILE, Pattern

Tile = tuple[Lanes, Lanes, Lanes, Lanes]


@kernel
def factorise(pattern: Pattern, matrices: Floats, factor: Floats, places: Ints) -> None:
    """`matrices` is flat. `places` is work space, for where each row lies in the current panel."""
    starts, rows = pattern.column_start, pattern.rows
    for panel in range(len(pattern.panel_start) - 1):
        first, end = pattern.panel_start[panel], pattern.panel_start[panel + 1]
        for tile in range(starts[first], starts[first + 1]):
            places[rows[tile]] = tile - starts[first]
        _assemble(pattern, panel, matrices, factor)
        for update in range(pattern.update_start[panel], pattern.update_start[panel + 1]):
            earlier = pattern.updates[update, 0]
            source = pattern.panel_start[earlier]
            width = pattern.panel_start[earlier + 1] - source
            for row in range(pattern.updates[update, 1], pattern.updates[update, 2]):
                _update_column(starts, rows, places, factor, source, width, row)
        for column in range(first, end):
            if column > first:
                _update_column(starts, rows, places, factor, first, column - first, column - first)
            _finish_column(factor, TILE * starts[column], TILE * starts[column + 1])


@inlined
def _assemble(pattern: Pattern, panel: int, matrices: Floats, factor: Floats) -> None:
    start = TILE * pattern.column_start[pattern.panel_start[panel]]
    end = TILE * pattern.column_start[pattern.panel_start[panel + 1]]
    for place in range(start, end, WIDTH):
        store(factor, place, 0.0)
    entries = pattern.entries[pattern.entry_start[panel] : pattern.entry_start[panel + 1]]
    for i in range(len(entries)):
        factor[entries[i, 1]] += matrices[entries[i, 0]]


@inlined
def tile_at(factor: Floats, at: int) -> Tile:
    return load(factor, at), load(factor, at + 4), load(factor, at + 8), load(factor, at + 12)


@inlined
def _put(factor: Floats, at: int, tile: Tile) -> None:
    store(factor, at, tile[0])
    store(factor, at + 4, tile[1])
    store(factor, at + 8, tile[2])
    store(factor, at + 12, tile[3])


@inlined
def _less_outer(tile: Tile, factor: Floats, a: int, b: int) -> Tile:
    """tile - x y', for the four numbers x that start at a, and y at b."""
    x = load(factor, a)
    return (
        tile[0] - x * spread(factor, b),
        tile[1] - x * spread(factor, b + 1),
        tile[2] - x * spread(factor, b + 2),
        tile[3] - x * spread(factor, b + 3),
    )


@inlined
def _update_column(
    starts: Ints, rows: Ints, places: Ints, factor: Floats, source: int, width: int, row: int
) -> None:
    """K[i, j] -= L[i, k] L[j, k]', for `width` columns k from `source`, and j their `row`th row.

    Two tiles go at a time, as eight sums in flight keep the processor's multipliers busy.
    """
    top, end = starts[source] + row, starts[source + 1]
    column = rows[top]
    origin, height = starts[column] - places[column], end - starts[source]
    if (end - top) % 2:
        tile, b = tile_at(factor, TILE * starts[column]), TILE * top
        for k in range(width):
            for c in range(0, TILE, WIDTH):
                tile = _less_outer(tile, factor, b + c, b + c)
            b += TILE * (height - k - 1)
        _put(factor, TILE * starts[column], tile)
    for i in range(top + (end - top) % 2, end, 2):
        first = TILE * (origin + places[rows[np.uint64(i)]])
        second = TILE * (origin + places[rows[np.uint64(i + 1)]])
        upper, lower, a, b = tile_at(factor, first), tile_at(factor, second), TILE * i, TILE * top
        for k in range(width):
            for c in range(0, TILE, WIDTH):
                upper = _less_outer(upper, factor, a + c, b + c)
                lower = _less_outer(lower, factor, a + TILE + c, b + c)
            a, b = a + TILE * (height - k - 1), b + TILE * (height - k - 1)
        _put(factor, first, upper)
        _put(factor, second, lower)


@inlined
def _inverse_root(pivot: float) -> float:
    """Zero for a pivot that is not positive, which holds its equation at zero."""
    return np.sqrt(pivot) * (1 / pivot) if pivot > 0 else 0.0


@inlined
def _finish_column(factor: Floats, start: int, end: int) -> None:
    """Factorise the diagonal tile, D = L L', and turn each tile T below it into T L'^-1."""
    d = factor[start : start + TILE]
    r0 = _inverse_root(d[0])
    l10, l20, l30 = d[1] * r0, d[2] * r0, d[3] * r0
    r1 = _inverse_root(d[5] - l10 * l10)
    l21, l31 = (d[6] - l20 * l10) * r1, (d[7] - l30 * l10) * r1
    r2 = _inverse_root(d[10] - l20 * l20 - l21 * l21)
    l32 = (d[11] - l30 * l20 - l31 * l21) * r2
    r3 = _inverse_root(d[15] - l30 * l30 - l31 * l31 - l32 * l32)
    d[0], d[1], d[2], d[3], d[5], d[6], d[7] = r0, l10, l20, l30, r1, l21, l31
    d[10], d[11], d[15] = r2, l32, r3
    for place in range(start + TILE, end, TILE):
        a, b, c, e = tile_at(factor, place)
        a = a * r0
        b = (b - a * l10) * r1
        c = (c - a * l20 - b * l21) * r2
        _put(factor, place, (a, b, c, (e - a * l30 - b * l31 - c * l32) * r3))
