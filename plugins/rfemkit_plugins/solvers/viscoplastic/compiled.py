"""Plane-strain elasticity on the compiled kernels.

The kernels take four trials at a time. At the nodes, the lanes are those trials. At the points they
are an element's four points, as materials expect, so the kernels transpose on the way. Arrays are
flat, since strides that are known when compiling save registers.
"""

import numpy as np

from rfemkit.fem import BATCH, Discretisation, SparseCholesky, aligned, inlined, kernel
from rfemkit.fem.lanes import WIDTH, Lanes, fill, load, maximum, spread, sqrt, store, transposed
from rfemkit.plugin import Bools, Floats, Ints

Triple = tuple[Lanes, Lanes, Lanes]


class CompiledElasticity:
    """The arrays that it returns are overwritten by its next call."""

    def __init__(self, body: Discretisation, lame: Floats, shear: Floats) -> None:
        self._elements = body.gradients.ravel(), body.equations, lame, shear
        self._weights = body.weights
        self._factor = SparseCholesky(body.pattern)
        self._factor.factorise(body.elastic_matrices(lame + shear, shear))
        self._stress, self._largest = aligned(BATCH, len(lame), 4, 4), aligned(2, BATCH)

    def respond(self, load: Floats) -> Floats:
        return self._factor.solve(load)[0]

    def displace(self, loads: Floats, plastic_strain: Floats, busy: Bools, out: Floats) -> None:
        np.copyto(out, loads)
        _add_plastic_load(*self._elements, self._weights, plastic_strain.ravel(), busy, out.ravel())
        self._factor.solve_batch(out)

    def stress(self, displacement: Floats, plastic_strain: Floats, busy: Bools) -> Floats:
        given = displacement.ravel(), plastic_strain.ravel(), busy
        _elastic_stress(*self._elements, *given, self._stress.ravel())
        return self._stress

    def largest(self, displacement: Floats, previous: Floats) -> Floats:
        _largest(displacement, previous, self._largest)
        return self._largest


@kernel
def _elastic_stress(
    gradients: Floats,
    equations: Ints,
    lame: Floats,
    shear: Floats,
    displacement: Floats,
    plastic: Floats,
    busy: Bools,
    out: Floats,
) -> None:
    """D (B u - plastic)."""
    for e in range(len(lame)):
        for k in range(0, BATCH, WIDTH):
            if not _any_busy(busy, k):
                continue
            ex, ey, gxy = _strains(gradients[64 * e :], equations[e], displacement[k:])
            for i in range(WIDTH):
                at = 16 * ((k + i) * len(lame) + e)
                x, y = ex[i] - load(plastic, at), ey[i] - load(plastic, at + 4)
                z, twice = 0.0 - load(plastic, at + 12), 2.0 * spread(shear, e)
                mean = spread(lame, e) * (x + y + z)
                store(out, at, mean + twice * x)
                store(out, at + 4, mean + twice * y)
                store(out, at + 8, spread(shear, e) * (gxy[i] - load(plastic, at + 8)))
                store(out, at + 12, mean + twice * z)


@inlined
def _any_busy(busy: Bools, k: int) -> bool:
    return bool(busy[k] | busy[k + 1] | busy[k + 2] | busy[k + 3])


@inlined
def _strains(gradients: Floats, equations: Ints, displacement: Floats) -> tuple[Lanes, ...]:
    """(ex, ey, gxy), each for four trials, with the points in its lanes."""
    a = b = c = d = fill(0.0), fill(0.0), fill(0.0)
    for node in range(8):
        u = load(displacement, BATCH * equations[node])
        v = load(displacement, BATCH * equations[8 + node])
        a = _plus_strain(a, gradients, 4 * node, u, v)
        b = _plus_strain(b, gradients, 4 * node + 1, u, v)
        c = _plus_strain(c, gradients, 4 * node + 2, u, v)
        d = _plus_strain(d, gradients, 4 * node + 3, u, v)
    return (
        transposed(a[0], b[0], c[0], d[0]),
        transposed(a[1], b[1], c[1], d[1]),
        transposed(a[2], b[2], c[2], d[2]),
    )


@inlined
def _plus_strain(strain: Triple, gradients: Floats, at: int, u: Lanes, v: Lanes) -> Triple:
    dx, dy = spread(gradients, at), spread(gradients, at + 32)
    return strain[0] + dx * u, strain[1] + dy * v, strain[2] + dy * u + dx * v


@kernel
def _add_plastic_load(
    gradients: Floats,
    equations: Ints,
    lame: Floats,
    shear: Floats,
    weights: Floats,
    plastic: Floats,
    busy: Bools,
    out: Floats,
) -> None:
    """B' W D plastic."""
    trial = 16 * len(lame)
    for e in range(len(lame)):
        by_volume, by_shear = load(weights, e) * lame[e], load(weights, e) * shear[e]
        for k in range(0, BATCH, WIDTH):
            if not _any_busy(busy, k):
                continue
            a = _relieved(plastic, k * trial + 16 * e, by_volume, by_shear)
            b = _relieved(plastic, (k + 1) * trial + 16 * e, by_volume, by_shear)
            c = _relieved(plastic, (k + 2) * trial + 16 * e, by_volume, by_shear)
            d = _relieved(plastic, (k + 3) * trial + 16 * e, by_volume, by_shear)
            sx, sy = transposed(a[0], b[0], c[0], d[0]), transposed(a[1], b[1], c[1], d[1])
            txy = transposed(a[2], b[2], c[2], d[2])
            for node in range(8):
                fx = fy = fill(0.0)
                for point in range(4):
                    at = 64 * e + 4 * node + point
                    dx, dy = spread(gradients, at), spread(gradients, at + 32)
                    fx = fx + dx * sx[point] + dy * txy[point]
                    fy = fy + dy * sy[point] + dx * txy[point]
                x, y = BATCH * equations[e, node] + k, BATCH * equations[e, 8 + node] + k
                store(out, x, load(out, x) + fx)
                store(out, y, load(out, y) + fy)


@inlined
def _relieved(plastic: Floats, at: int, lame: Lanes, shear: Lanes) -> Triple:
    """(sx, sy, txy) by Hooke's law on one trial's plastic strain in one element."""
    ex, ey = load(plastic, at), load(plastic, at + 4)
    mean = lame * (ex + ey + load(plastic, at + 12))
    return mean + 2.0 * shear * ex, mean + 2.0 * shear * ey, shear * load(plastic, at + 8)


@kernel
def _largest(displacement: Floats, previous: Floats, out: Floats) -> None:
    """`maximum` would drop a NaN, so the displacements are summed too."""
    for k in range(0, BATCH, WIDTH):
        change = size = check = fill(0.0)
        for row in range(len(displacement)):
            moved = load(displacement, (row, k))
            step = moved - load(previous, (row, k))
            change, size = maximum(change, step * step), maximum(size, moved * moved)
            check += moved
        store(out, (0, k), sqrt(change))
        store(out, (1, k), sqrt(size) + 0.0 * check)
