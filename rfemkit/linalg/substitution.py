"""The compiled solves with a Cholesky factor: for one or two right-hand sides, or for eight.

With one or two, the lanes are a tile's four rows. Each tile is read once for both, and reading is
most of the cost. With eight, the lanes are the right-hand sides, and x is flat, with the eight
values of each equation together. A block is four equations.
"""

from rfemkit.core.arrays import Floats
from rfemkit.linalg.compiled import inlined, kernel
from rfemkit.linalg.lanes import WIDTH, Lanes, fill, load, load_eight, store, total
from rfemkit.linalg.pattern import TILE, Four, Pattern, Tile, item, tile_at

BATCH = 2 * WIDTH
BLOCK = WIDTH * BATCH


@kernel
def substitute(pattern: Pattern, factor: Floats, x: Floats, y: Floats | None) -> None:
    """Multiply x, and any y, by L^-1 and then by L'^-1, in place."""
    starts = pattern.column_start
    for column in range(len(starts) - 1):
        _forward(factor[TILE * starts[column] :], pattern, column, x, y)
    for column in range(len(starts) - 2, -1, -1):
        _backward(factor[TILE * starts[column] :], pattern, column, x, y)


@inlined
def _forward(tiles: Floats, pattern: Pattern, column: int, x: Floats, y: Floats | None) -> None:
    """Solve for one block of unknowns, and take its share from the blocks below."""
    rows = pattern.rows[pattern.column_start[column] : pattern.column_start[column + 1]]
    a = b = _set(x, column, _solve_lower(tiles, x[WIDTH * column :]))
    if y is not None:
        b = _set(y, column, _solve_lower(tiles, y[WIDTH * column :]))
    for i in range(1, len(rows)):
        tile, at = tile_at(tiles, TILE * i), WIDTH * item(rows, i)
        store(x, at, _less_dot(load(x, at), tile, a))
        if y is not None:
            store(y, at, _less_dot(load(y, at), tile, b))


@inlined
def _backward(tiles: Floats, pattern: Pattern, column: int, x: Floats, y: Floats | None) -> None:
    """Gather the share of the blocks below, and solve for one block of unknowns."""
    rows = pattern.rows[pattern.column_start[column] : pattern.column_start[column + 1]]
    below_x = below_y = fill(0.0), fill(0.0), fill(0.0), fill(0.0)
    for i in range(len(rows) - 1, 0, -1):
        tile, at = tile_at(tiles, TILE * i), WIDTH * item(rows, i)
        below_x = _plus_products(below_x, tile, load(x, at))
        if y is not None:
            below_y = _plus_products(below_y, tile, load(y, at))
    _set(x, column, _solve_upper(tiles, _less_totals(x[WIDTH * column :], below_x)))
    if y is not None:
        _set(y, column, _solve_upper(tiles, _less_totals(y[WIDTH * column :], below_y)))


@inlined
def _set(x: Floats, column: int, values: Four) -> Four:
    own = x[WIDTH * column :]
    own[0], own[1], own[2], own[3] = values
    return values


@inlined
def _less_dot(x: Lanes, a: Four, b: Four) -> Lanes:
    return x - a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]


@inlined
def _plus_products(sums: Tile, t: Tile, x: Lanes) -> Tile:
    """The totals of these four rise by t' x."""
    return sums[0] + t[0] * x, sums[1] + t[1] * x, sums[2] + t[2] * x, sums[3] + t[3] * x


@inlined
def _less_totals(x: Floats, s: Tile) -> Four:
    return x[0] - total(s[0]), x[1] - total(s[1]), x[2] - total(s[2]), x[3] - total(s[3])


@inlined
def _solve_lower(d: Floats, x: Four) -> Four:
    """L^-1 x, for the diagonal tile that d starts with."""
    a = x[0] * d[0]
    b = (x[1] - a * d[1]) * d[5]
    c = (x[2] - a * d[2] - b * d[6]) * d[10]
    return a, b, c, (x[3] - a * d[3] - b * d[7] - c * d[11]) * d[15]


@inlined
def _solve_upper(d: Floats, x: Four) -> Four:
    """L'^-1 x, likewise."""
    e = x[3] * d[15]
    c = (x[2] - e * d[11]) * d[10]
    b = (x[1] - e * d[7] - c * d[6]) * d[5]
    return (x[0] - e * d[3] - c * d[2] - b * d[1]) * d[0], b, c, e


@kernel
def substitute_batch(pattern: Pattern, factor: Floats, x: Floats) -> None:
    """Solve L y = x, then L' u = y, in place."""
    starts = pattern.column_start
    for column in range(len(starts) - 1):
        _forward_batch(factor[TILE * starts[column] :], pattern, column, x)
    for column in range(len(starts) - 2, -1, -1):
        _backward_batch(factor[TILE * starts[column] :], pattern, column, x)


@inlined
def _forward_batch(tiles: Floats, pattern: Pattern, column: int, x: Floats) -> None:
    rows = pattern.rows[pattern.column_start[column] : pattern.column_start[column + 1]]
    own = _solve_lower(tiles, _block(x, column))
    _put(x, column, own)
    for i in range(1, len(rows)):
        block = BLOCK * item(rows, i)
        for k in range(WIDTH):
            at = block + BATCH * k
            store(x, at, _less_dot(load_eight(x, at), _row(tiles, TILE * i + k), own))


@inlined
def _backward_batch(tiles: Floats, pattern: Pattern, column: int, x: Floats) -> None:
    rows = pattern.rows[pattern.column_start[column] : pattern.column_start[column + 1]]
    own = _block(x, column)
    for i in range(len(rows) - 1, 0, -1):
        block = BLOCK * item(rows, i)
        for k in range(WIDTH):
            row, below = _row(tiles, TILE * i + k), load_eight(x, block + BATCH * k)
            own = (
                own[0] - below * row[0],
                own[1] - below * row[1],
                own[2] - below * row[2],
                own[3] - below * row[3],
            )
    _put(x, column, _solve_upper(tiles, own))


@inlined
def _block(x: Floats, block: int) -> Four:
    at = BLOCK * block
    first, second = load_eight(x, at), load_eight(x, at + BATCH)
    return first, second, load_eight(x, at + 2 * BATCH), load_eight(x, at + 3 * BATCH)


@inlined
def _put(x: Floats, block: int, values: Four) -> None:
    for k in range(WIDTH):
        store(x, BLOCK * block + BATCH * k, values[k])


@inlined
def _row(tiles: Floats, at: int) -> Four:
    return item(tiles, at), item(tiles, at + 4), item(tiles, at + 8), item(tiles, at + 12)
