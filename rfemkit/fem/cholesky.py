"""Multifrontal Cholesky factorisation, K = L L', straight from element matrices.

A front is a dense lower triangle stored by columns, each padded to whole lanes. L is kept in blocks
of four rows, column after column, in the order that a solve reads it, with its diagonal inverted.
"""

import numpy as np

from rfemkit.arrays import Floats, Ints
from rfemkit.fem.compiled import inlined, kernel
from rfemkit.fem.dissection import Fronts
from rfemkit.fem.lanes import WIDTH, Lanes, fill, load, spread, store


class Cholesky:
    """A factor with the pattern of one mesh, which can be refilled any number of times."""

    def __init__(self, fronts: Fronts) -> None:
        self._fronts = fronts
        self._work = aligned(fronts.work_start[-1])
        self._lanes = aligned(fronts.pivots.sum() + 1, WIDTH)
        self._factor = aligned(fronts.factor_start[-1])

    def factorise(self, element_matrices: Floats) -> int:
        """Factorise the sum of symmetric matrices (element, 16, 16).

        An equation whose pivot is not positive is held at zero. Returns how many were.
        """
        return int(_factorise(self._fronts, element_matrices, self._work, self._factor))

    def solve(self, *forces: Floats) -> list[Floats]:
        """Displacements for one to four force vectors. Four cost the same as one."""
        vectors = np.array(forces, float)
        if len(vectors) > WIDTH or vectors.shape[1:] != (len(self._lanes),):
            raise ValueError(
                f"got {vectors.shape}; give up to {WIDTH} of length {len(self._lanes)}"
            )
        _into_lanes(vectors, self._lanes)
        _forward(self._fronts, self._factor, self._lanes)
        _backward(self._fronts, self._factor, self._lanes)
        _out_of_lanes(self._lanes, vectors)
        return list(vectors)


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no load of four lanes straddles two."""
    count = int(np.prod(shape))
    raw = np.zeros(count + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + count].reshape(shape)


@kernel
def _factorise(fronts: Fronts, matrices: Floats, work: Floats, factor: Floats) -> int:
    dropped = 0
    for index in range(len(fronts.size)):
        stride = fronts.row_start[index + 1] - fronts.row_start[index]
        front, pivots = work[fronts.work_start[index] :], fronts.pivots[index]
        for column in range(stride):
            for row in range(column - column % WIDTH, stride, WIDTH):
                store(front, column * stride + row, 0.0)
        for place in range(fronts.element_start[index], fronts.element_start[index + 1]):
            element = fronts.elements[place]
            _add_element(front, stride, matrices[element], fronts.element_rows[element])
        for child in fronts.children[index]:
            if child >= 0:
                rows = fronts.parent_rows[fronts.row_start[child] : fronts.row_start[child + 1]]
                remainder = work[fronts.work_start[child] :]
                _add_child(front, stride, remainder, rows, fronts.pivots[child], fronts.size[child])
        dropped += _eliminate(front, stride, pivots)
        place = fronts.factor_start[index]
        for row in range(0, stride, WIDTH):
            for column in range(min(row + WIDTH, pivots)):
                store(factor, place, load(front, column * stride + row))
                place += WIDTH
    return dropped


@inlined
def _add_element(front: Floats, stride: int, matrix: Floats, rows: Ints) -> None:
    """Both triangles are added, which is quicker than choosing; the upper one is never read."""
    for a in range(16):
        if rows[a] >= 0:
            start = rows[a] * stride
            for b in range(16):
                if rows[b] >= 0:
                    front[np.uint64(start + rows[b])] += matrix[a, b]


@inlined
def _add_child(
    front: Floats, stride: int, child: Floats, rows: Ints, pivots: int, size: int
) -> None:
    """Add what is left of a child's front after its pivots are eliminated."""
    for column in range(pivots, size):
        source, target = np.uint64(column * len(rows)), np.uint64(rows[column] * stride)
        for row in range(np.uint64(column), np.uint64(size)):
            front[target + rows[row]] += child[source + row]


@inlined
def _eliminate(front: Floats, stride: int, pivots: int) -> int:
    """Left-looking, four columns at a time: F[i, j] -= sum over pivots k < j of L[i, k] L[j, k]."""
    dropped = 0
    for column in range(0, stride, WIDTH):
        done, row = min(column, pivots), column
        if (stride - row) % (2 * WIDTH):
            _update_four_rows(front, stride, row, column, done)
            row += WIDTH
        for tall in range(row, stride, 2 * WIDTH):
            _update_eight_rows(front, stride, tall, column, done)
        for pivot in range(column, min(column + WIDTH, pivots)):
            dropped += _finish_column(front, stride, pivot, column)
    return dropped


@inlined
def _four_columns(front: Floats, start: int, stride: int) -> tuple[Lanes, ...]:
    return (
        load(front, start),
        load(front, start + stride),
        load(front, start + 2 * stride),
        load(front, start + 3 * stride),
    )


@inlined
def _put_columns(front: Floats, start: int, stride: int, tile: tuple[Lanes, ...]) -> None:
    store(front, start, tile[0])
    store(front, start + stride, tile[1])
    store(front, start + 2 * stride, tile[2])
    store(front, start + 3 * stride, tile[3])


@inlined
def _four_numbers(array: Floats, start: int) -> tuple[Lanes, ...]:
    return (
        spread(array, start),
        spread(array, start + 1),
        spread(array, start + 2),
        spread(array, start + 3),
    )


@inlined
def _less_outer(tile: tuple[Lanes, ...], a: Lanes, b: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """tile - a b'."""
    return tile[0] - a * b[0], tile[1] - a * b[1], tile[2] - a * b[2], tile[3] - a * b[3]


@inlined
def _update_four_rows(front: Floats, stride: int, row: int, column: int, done: int) -> None:
    tile = _four_columns(front, column * stride + row, stride)
    for k in range(done):
        across = _four_numbers(front, k * stride + column)
        tile = _less_outer(tile, load(front, k * stride + row), across)
    _put_columns(front, column * stride + row, stride, tile)


@inlined
def _update_eight_rows(front: Floats, stride: int, row: int, column: int, done: int) -> None:
    start = column * stride + row
    upper, lower = _four_columns(front, start, stride), _four_columns(front, start + WIDTH, stride)
    for k in range(done):
        across = _four_numbers(front, k * stride + column)
        upper = _less_outer(upper, load(front, k * stride + row), across)
        lower = _less_outer(lower, load(front, k * stride + row + WIDTH), across)
    _put_columns(front, start, stride, upper)
    _put_columns(front, start + WIDTH, stride, lower)


@inlined
def _finish_column(front: Floats, stride: int, pivot: int, block: int) -> bool:
    """Divide a column by the root of its pivot, and take it from the rest of its block."""
    start = pivot * stride
    diagonal = front[start + pivot]
    inverse = 1 / np.sqrt(diagonal) if diagonal > 0 else 0.0
    for row in range(start + block, start + stride, WIDTH):
        store(front, row, load(front, row) * inverse)
    for later in range(pivot + 1, block + WIDTH):
        multiple = spread(front, start + later)
        for row in range(block, stride, WIDTH):
            place = later * stride + row
            store(front, place, load(front, place) - load(front, start + row) * multiple)
    front[start + pivot] = inverse
    return inverse == 0


@kernel
def _into_lanes(vectors: Floats, lanes: Floats) -> None:
    for row in range(len(lanes)):
        store(lanes, row, 0.0)
        for lane in range(len(vectors)):
            lanes[row, lane] = vectors[lane, row]
    store(lanes, len(lanes) - 1, 0.0)


@kernel
def _out_of_lanes(lanes: Floats, vectors: Floats) -> None:
    for row in range(len(lanes)):
        for lane in range(len(vectors)):
            vectors[lane, row] = lanes[row, lane]


@kernel
def _forward(fronts: Fronts, factor: Floats, x: Floats) -> None:
    """Solve L y = x in place, with one right-hand side in each lane."""
    place, first, rows, zero = 0, 0, fronts.rows, fill(0.0)
    for index in range(len(fronts.size)):
        start, pivots = fronts.row_start[index], fronts.pivots[index]
        for row in range(0, fronts.row_start[index + 1] - start, WIDTH):
            at = np.uint64(start + row)
            tile = zero, zero, zero, zero
            for column in range(min(row, pivots)):
                tile = _less_outer(tile, load(x, first + column), _four_numbers(factor, place))
                place += WIDTH
            for i in range(WIDTH):
                equation = rows[at + np.uint64(i)]
                store(x, equation, load(x, equation) + tile[i])
            for j in range(min(WIDTH, pivots - row)):
                solved = load(x, first + row + j) * spread(factor, place + j)
                store(x, first + row + j, solved)
                for i in range(j + 1, WIDTH):
                    equation = rows[at + np.uint64(i)]
                    store(x, equation, load(x, equation) - solved * spread(factor, place + i))
                place += WIDTH
        first += pivots


@kernel
def _backward(fronts: Fronts, factor: Floats, x: Floats) -> None:
    """Solve L' u = y in place, reading the factor from its end."""
    place, first, rows = len(factor), len(x) - 1, fronts.rows
    for index in range(len(fronts.size) - 1, -1, -1):
        start, pivots = fronts.row_start[index], fronts.pivots[index]
        first -= pivots
        for row in range(fronts.row_start[index + 1] - start - WIDTH, -1, -WIDTH):
            at = start + row
            for j in range(min(WIDTH, pivots - row) - 1, -1, -1):
                place -= WIDTH
                value = load(x, first + row + j)
                for i in range(j + 1, WIDTH):
                    value -= load(x, rows[np.uint64(at + i)]) * spread(factor, place + i)
                store(x, first + row + j, value * spread(factor, place + j))
            a, b = load(x, rows[at]), load(x, rows[at + 1])
            c, d = load(x, rows[at + 2]), load(x, rows[at + 3])
            for column in range(first + min(row, pivots) - 1, first - 1, -1):
                place -= WIDTH
                down = _four_numbers(factor, place)
                rest = load(x, column) - a * down[0] - b * down[1] - c * down[2] - d * down[3]
                store(x, column, rest)
