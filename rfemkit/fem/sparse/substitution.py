"""The compiled solve with a Cholesky factor for one right-hand side or two.

The lanes are a tile's four rows. Each tile is read once for both, and reading is most of the cost.
"""

from rfemkit.core.arrays import Floats
from rfemkit.fem.compiled import inlined, kernel
from rfemkit.fem.lanes import WIDTH, Lanes, fill, load, store, total
from rfemkit.fem.sparse.pattern import Pattern
from rfemkit.fem.sparse.tiles import TILE, Four, Tile, item, tile_at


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
    a = b = _set(x, column, solve_lower(tiles, x[WIDTH * column :]))
    if y is not None:
        b = _set(y, column, solve_lower(tiles, y[WIDTH * column :]))
    for i in range(1, len(rows)):
        tile, at = tile_at(tiles, TILE * i), WIDTH * item(rows, i)
        store(x, at, less_dot(load(x, at), tile, a))
        if y is not None:
            store(y, at, less_dot(load(y, at), tile, b))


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
    _set(x, column, solve_upper(tiles, _less_totals(x[WIDTH * column :], below_x)))
    if y is not None:
        _set(y, column, solve_upper(tiles, _less_totals(y[WIDTH * column :], below_y)))


@inlined
def _set(x: Floats, column: int, values: Four) -> Four:
    own = x[WIDTH * column :]
    own[0], own[1], own[2], own[3] = values
    return values


@inlined
def less_dot(x: Lanes, a: Four, b: Four) -> Lanes:
    return x - a[0] * b[0] - a[1] * b[1] - a[2] * b[2] - a[3] * b[3]


@inlined
def _plus_products(sums: Tile, t: Tile, x: Lanes) -> Tile:
    """The totals of these four rise by t' x."""
    return sums[0] + t[0] * x, sums[1] + t[1] * x, sums[2] + t[2] * x, sums[3] + t[3] * x


@inlined
def _less_totals(x: Floats, s: Tile) -> Four:
    return x[0] - total(s[0]), x[1] - total(s[1]), x[2] - total(s[2]), x[3] - total(s[3])


@inlined
def solve_lower(d: Floats, x: Four) -> Four:
    """L^-1 x, for the diagonal tile that d starts with."""
    a = x[0] * d[0]
    b = (x[1] - a * d[1]) * d[5]
    c = (x[2] - a * d[2] - b * d[6]) * d[10]
    return a, b, c, (x[3] - a * d[3] - b * d[7] - c * d[11]) * d[15]


@inlined
def solve_upper(d: Floats, x: Four) -> Four:
    """L'^-1 x, likewise."""
    e = x[3] * d[15]
    c = (x[2] - e * d[11]) * d[10]
    b = (x[1] - e * d[7] - c * d[6]) * d[5]
    return (x[0] - e * d[3] - c * d[2] - b * d[1]) * d[0], b, c, e
