"""The compiled element operations: B u, B' W stress and B' W D B.

Strain is (ex + ey, ex - ey, gxy) and stress is (p, s, t) = ((sx + sy) / 2, (sx - sy) / 2, txy),
tension positive, so that their dot product is work. The lanes are an element's four points.
An element's 16 unknowns are its eight x displacements, then its eight y displacements.
"""

from rfemkit.core.arrays import Floats, Ints
from rfemkit.linalg.compiled import inlined, kernel
from rfemkit.linalg.lanes import WIDTH, Lanes, fill, load, spread, store, total


@kernel
def strains(gradients: Floats, equations: Ints, displacement: Floats, out: Floats) -> None:
    for e in range(len(equations)):
        ex = ey = gxy = fill(0.0)
        for node in range(8):
            dx, dy = load(gradients, (e, 0, node)), load(gradients, (e, 1, node))
            u = spread(displacement, equations[e, node])
            v = spread(displacement, equations[e, 8 + node])
            ex, ey, gxy = ex + dx * u, ey + dy * v, gxy + (dy * u + dx * v)
        store(out, (e, 0), ex + ey)
        store(out, (e, 1), ex - ey)
        store(out, (e, 2), gxy)


@kernel
def forces(
    gradients: Floats, weights: Floats, equations: Ints, stress: Floats, out: Floats
) -> None:
    for e in range(len(equations)):
        w = load(weights, e)
        p, s, t = w * load(stress, (e, 0)), w * load(stress, (e, 1)), w * load(stress, (e, 2))
        for node in range(8):
            dx, dy = load(gradients, (e, 0, node)), load(gradients, (e, 1, node))
            out[equations[e, node]] += total(dx * (p + s) + dy * t)
            out[equations[e, 8 + node]] += total(dy * (p - s) + dx * t)
    out[-1] = 0.0


@kernel
def element_matrices(by_point: Floats, weights: Floats, moduli: Floats, out: Floats) -> None:
    """Their upper triangles. All but the weights are flat.

    Here the lanes are four unknowns, so gradients come in the order (element, point, axis, node).
    """
    for e in range(len(weights)):
        gradients, w, d, matrix = by_point[64 * e :], weights[e], moduli[24 * e :], out[256 * e :]
        _four_columns(gradients, w, d, 0, matrix)
        _four_columns(gradients, w, d, 4, matrix)
        _four_columns(gradients, w, d, 8, matrix)
        _four_columns(gradients, w, d, 12, matrix)


@inlined
def _four_columns(gradients: Floats, w: Floats, d: Floats, column: int, matrix: Floats) -> None:
    stresses = (
        _unit_stress(gradients, w, d, 0, column),
        _unit_stress(gradients, w, d, 1, column),
        _unit_stress(gradients, w, d, 2, column),
        _unit_stress(gradients, w, d, 3, column),
    )
    for node in range(min(8, column + WIDTH)):
        fx = fy = fill(0.0)
        for point in range(4):
            sx, sy, txy = stresses[point]
            dx, dy = spread(gradients, 16 * point + node), spread(gradients, 16 * point + 8 + node)
            fx, fy = fx + dx * sx + dy * txy, fy + dy * sy + dx * txy
        store(matrix, 16 * node + column, fx)
        if 8 + node < column + WIDTH:
            store(matrix, 16 * (8 + node) + column, fy)


@inlined
def _unit_stress(
    gradients: Floats, w: Floats, d: Floats, point: int, column: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Weighted (sx, sy, txy) at a point, for a unit value of each of four unknowns."""
    dx = load(gradients, 16 * point + column % 8) * w[point]
    dy = load(gradients, 16 * point + 8 + column % 8) * w[point]
    a, b, c = (dx, dx, dy) if column < 8 else (dy, 0.0 - dy, dx)
    pp, ps, pt = d[point], d[4 + point], d[8 + point]
    ss, st, tt = d[12 + point], d[16 + point], d[20 + point]
    p, s = pp * a + ps * b + pt * c, ps * a + ss * b + st * c
    return p + s, p - s, pt * a + st * b + tt * c
