"""The compiled solve with a Cholesky factor for eight right-hand sides, one in each lane.

x is flat, with the eight values of each equation together. A `Block` is four equations in half of
the lanes.
"""

from rfemkit.core.arrays import Floats
from rfemkit.fem.compiled import inlined, kernel
from rfemkit.fem.lanes import WIDTH, Lanes, load, spread, store
from rfemkit.fem.sparse.pattern import TILE, Pattern
from rfemkit.fem.sparse.substitution import less_dot, solve_lower, solve_upper

BATCH = 2 * WIDTH
Block = tuple[Lanes, Lanes, Lanes, Lanes]


@kernel
def substitute_batch(pattern: Pattern, factor: Floats, x: Floats) -> None:
    """Solve L y = x, then L' u = y, in place."""
    starts = pattern.column_start
    for column in range(len(starts) - 1):
        _forward(factor[TILE * starts[column] :], pattern, column, x)
    for column in range(len(starts) - 2, -1, -1):
        _backward(factor[TILE * starts[column] :], pattern, column, x)


@inlined
def _forward(tiles: Floats, pattern: Pattern, column: int, x: Floats) -> None:
    rows = pattern.rows[pattern.column_start[column] : pattern.column_start[column + 1]]
    own = WIDTH * BATCH * column
    a, b = solve_lower(tiles, _block(x, own)), solve_lower(tiles, _block(x, own + WIDTH))
    _put(x, own, a)
    _put(x, own + WIDTH, b)
    for i in range(1, len(rows)):
        block = WIDTH * BATCH * rows[i]
        for k in range(WIDTH):
            row, at = _row(tiles, TILE * i + k), block + BATCH * k
            first, second = less_dot(load(x, at), row, a), less_dot(load(x, at + WIDTH), row, b)
            store(x, at, first)
            store(x, at + WIDTH, second)


@inlined
def _backward(tiles: Floats, pattern: Pattern, column: int, x: Floats) -> None:
    rows = pattern.rows[pattern.column_start[column] : pattern.column_start[column + 1]]
    own = WIDTH * BATCH * column
    a, b = _block(x, own), _block(x, own + WIDTH)
    for i in range(len(rows) - 1, 0, -1):
        block = WIDTH * BATCH * rows[i]
        for k in range(WIDTH):
            row, at = _row(tiles, TILE * i + k), block + BATCH * k
            a, b = _less_multiple(a, load(x, at), row), _less_multiple(b, load(x, at + WIDTH), row)
    _put(x, own, solve_upper(tiles, a))
    _put(x, own + WIDTH, solve_upper(tiles, b))


@inlined
def _block(x: Floats, at: int) -> Block:
    return load(x, at), load(x, at + BATCH), load(x, at + 2 * BATCH), load(x, at + 3 * BATCH)


@inlined
def _put(x: Floats, at: int, block: Block) -> None:
    store(x, at, block[0])
    store(x, at + BATCH, block[1])
    store(x, at + 2 * BATCH, block[2])
    store(x, at + 3 * BATCH, block[3])


@inlined
def _row(tiles: Floats, at: int) -> Block:
    return spread(tiles, at), spread(tiles, at + 4), spread(tiles, at + 8), spread(tiles, at + 12)


@inlined
def _less_multiple(a: Block, x: Lanes, row: Block) -> Block:
    return a[0] - x * row[0], a[1] - x * row[1], a[2] - x * row[2], a[3] - x * row[3]
