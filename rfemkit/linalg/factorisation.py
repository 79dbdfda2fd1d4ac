"""The compiled Cholesky factorisation, K = L L', straight from element matrices.

It works on the tiles and panels of `pattern`, left-looking. A tile is four lanes, one for each of
its columns. L's diagonal is stored inverted. Tiles go three at a time, one under another, as twelve
sums in flight keep the multipliers busy and fit in sixteen registers.
"""

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.linalg.compiled import inlined, kernel
from rfemkit.linalg.lanes import WIDTH, Lanes, load, prefetch, spread, store
from rfemkit.linalg.pattern import TILE, Pattern, Tile, item, tile_at

STACK = 3
AHEAD = 8192  # numbers; what later panels will fill is fetched while this one is worked out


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
            earlier, top, stop = pattern.updates[update]
            _update(pattern, places, factor, earlier, top, stop)
        _finish_panel(starts[first:], end - first, factor)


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
def _less_three_outers(
    top: Tile, middle: Tile, bottom: Tile, factor: Floats, a: int, b: int
) -> tuple[Tile, Tile, Tile]:
    """`_less_outer` for a stack of three. Going column by column keeps within the registers."""
    x = load(factor, a), load(factor, a + TILE), load(factor, a + 2 * TILE)
    t0, m0, b0 = _less_multiples(top[0], middle[0], bottom[0], x, spread(factor, b))
    t1, m1, b1 = _less_multiples(top[1], middle[1], bottom[1], x, spread(factor, b + 1))
    t2, m2, b2 = _less_multiples(top[2], middle[2], bottom[2], x, spread(factor, b + 2))
    t3, m3, b3 = _less_multiples(top[3], middle[3], bottom[3], x, spread(factor, b + 3))
    return (t0, t1, t2, t3), (m0, m1, m2, m3), (b0, b1, b2, b3)


@inlined
def _less_multiples(
    top: Lanes, middle: Lanes, bottom: Lanes, x: tuple[Lanes, ...], y: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    return top - x[0] * y, middle - x[1] * y, bottom - x[2] * y


@inlined
def _less_products(
    factor: Floats, at: tuple[int, int, int], count: int, a: int, b: int, height: int, width: int
) -> tuple[Tile, Tile, Tile]:
    """The tiles `at` these places, less A B'. Only the first `count` of them are worked out.

    A is `count` rows of a panel, and B is one. They start at a and b in its first column, which is
    `height` tiles high, and run through `width` columns.
    """
    top, middle, bottom = tile_at(factor, at[0]), tile_at(factor, at[1]), tile_at(factor, at[2])
    across = TILE * height
    for _ in range(width):
        for c in range(0, TILE, WIDTH):
            if count == 3:
                top, middle, bottom = _less_three_outers(top, middle, bottom, factor, a + c, b + c)
            else:
                top = _less_outer(top, factor, a + c, b + c)
            if count == 2:
                middle = _less_outer(middle, factor, a + TILE + c, b + c)
        across -= TILE
        a, b = a + across, b + across
    return top, middle, bottom


@inlined
def _put_stack(
    factor: Floats, at: tuple[int, int, int], count: int, tiles: tuple[Tile, ...]
) -> None:
    _put(factor, at[0], tiles[0])
    if count > 1:
        _put(factor, at[1], tiles[1])
    if count > 2:
        _put(factor, at[2], tiles[2])


@inlined
def _update(
    pattern: Pattern, places: Ints, factor: Floats, earlier: int, top: int, stop: int
) -> None:
    """K[i, j] -= L[i] L[j]', for an earlier panel's rows j from `top` to `stop`, and all i >= j."""
    source = item(pattern.panel_start, earlier)
    width = item(pattern.panel_start, earlier + 1) - source
    start, end = item(pattern.column_start, source), item(pattern.column_start, source + 1)
    for upper in range(start + top, end, STACK):
        lower = min(upper + STACK, end)
        for j in range(start + top, min(start + stop, lower)):
            i = max(upper, j)
            if lower - i == 3:
                _update_stack(pattern, places, factor, i, j, end - start, width, 3)
            elif lower - i == 2:
                _update_stack(pattern, places, factor, i, j, end - start, width, 2)
            else:
                _update_stack(pattern, places, factor, i, j, end - start, width, 1)


@inlined
def _update_stack(
    pattern: Pattern,
    places: Ints,
    factor: Floats,
    i: int,
    j: int,
    height: int,
    width: int,
    count: int,
) -> None:
    """`count` is a constant in each call, so each is compiled for its own."""
    rows, column = pattern.rows, item(pattern.rows, j)
    origin = item(pattern.column_start, column) - item(places, column)
    at = (
        TILE * (origin + item(places, item(rows, i))),
        TILE * (origin + item(places, item(rows, i + min(1, count - 1)))),
        TILE * (origin + item(places, item(rows, i + count - 1))),
    )
    tiles = _less_products(factor, at, count, TILE * i, TILE * j, height, width)
    _put_stack(factor, at, count, tiles)


@inlined
def _finish_panel(starts: Ints, width: int, factor: Floats) -> None:
    """Column by column, factorise the diagonal tile, and divide the tiles below by it."""
    height = starts[1] - starts[0]
    for j in range(width):
        d, b = TILE * item(starts, j), TILE * (starts[0] + j)
        _put(factor, d, _less_products(factor, (d, d, d), 1, b, b, height, j)[0])
        _factorise_tile(factor[d:])
        for i in range(1, height - j, STACK):
            if height - j - i >= 3:
                _divide_stack(factor, d, b, TILE * i, height, j, 3)
            elif height - j - i == 2:
                _divide_stack(factor, d, b, TILE * i, height, j, 2)
            else:
                _divide_stack(factor, d, b, TILE * i, height, j, 1)


@inlined
def _divide_stack(
    factor: Floats, d: int, b: int, down: int, height: int, j: int, count: int
) -> None:
    """L[i, j] = (K[i, j] - L[i, :j] L[j, :j]') L[j, j]'^-1, for `count` rows i.

    L[j, j] starts at d and L[j, 0] at b. The first of the rows lies `down` from them.
    """
    at = d + down, d + down + TILE * min(1, count - 1), d + down + TILE * (count - 1)
    top, middle, bottom = _less_products(factor, at, count, b + down, b, height, j)
    for line in range(0, TILE * count, 8):
        prefetch(factor, at[0] + AHEAD + line)
    tiles = (
        _over_diagonal(top, factor, d),
        _over_diagonal(middle, factor, d),
        _over_diagonal(bottom, factor, d),
    )
    _put_stack(factor, at, count, tiles)


@inlined
def _over_diagonal(tile: Tile, factor: Floats, d: int) -> Tile:
    """tile L'^-1, for the diagonal tile L that starts at d."""
    a = tile[0] * spread(factor, d)
    b = (tile[1] - a * spread(factor, d + 1)) * spread(factor, d + 5)
    c = (tile[2] - a * spread(factor, d + 2) - b * spread(factor, d + 6)) * spread(factor, d + 10)
    e = tile[3] - a * spread(factor, d + 3) - b * spread(factor, d + 7) - c * spread(factor, d + 11)
    return a, b, c, e * spread(factor, d + 15)


@inlined
def _inverse_root(pivot: float) -> float:
    """Zero for a pivot that is not positive, which holds its equation at zero."""
    return np.sqrt(pivot) * (1 / pivot) if pivot > 0 else 0.0


@inlined
def _factorise_tile(d: Floats) -> None:
    """D = L L', for the diagonal tile that d starts with."""
    r0 = _inverse_root(d[0])
    l10, l20, l30 = d[1] * r0, d[2] * r0, d[3] * r0
    r1 = _inverse_root(d[5] - l10 * l10)
    l21, l31 = (d[6] - l20 * l10) * r1, (d[7] - l30 * l10) * r1
    r2 = _inverse_root(d[10] - l20 * l20 - l21 * l21)
    l32 = (d[11] - l30 * l20 - l31 * l21) * r2
    r3 = _inverse_root(d[15] - l30 * l30 - l31 * l31 - l32 * l32)
    d[0], d[1], d[2], d[3], d[5], d[6], d[7] = r0, l10, l20, l30, r1, l21, l31
    d[10], d[11], d[15] = r2, l32, r3
