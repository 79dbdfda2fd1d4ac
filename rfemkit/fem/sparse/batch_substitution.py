"""The compiled solve with a Cholesky factor for eight right-hand sides, one in each lane.

x is flat, with the eight values of each equation together. A block is four equations.
"""

from rfemkit.core.arrays import Floats
from rfemkit.fem.compiled import inlined, kernel
from rfemkit.fem.lanes import WIDTH, load_eight, store
from rfemkit.fem.sparse.pattern import Pattern
from rfemkit.fem.sparse.substitution import less_dot, solve_lower, solve_upper
from rfemkit.fem.sparse.tiles import TILE, Four, item

BATCH = 2 * WIDTH
BLOCK = WIDTH * BATCH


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
    own = solve_lower(tiles, _block(x, column))
    _put(x, column, own)
    for i in range(1, len(rows)):
        block = BLOCK * item(rows, i)
        for k in range(WIDTH):
            at = block + BATCH * k
            store(x, at, less_dot(load_eight(x, at), _row(tiles, TILE * i + k), own))


@inlined
def _backward(tiles: Floats, pattern: Pattern, column: int, x: Floats) -> None:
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
    _put(x, column, solve_upper(tiles, own))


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
