"""The compiled element operations: B u, B' W stress and B' W D B.

Strain is (ex + ey, ex - ey, gxy) and stress is (p, s, t) = ((sx + sy) / 2, (sx - sy) / 2, txy),
tension positive, so that their dot product is work. The lanes are an element's four points.
An element's 16 unknowns are its eight x displacements, then its eight y displacements.
"""

from rfemkit.arrays import Floats, Ints
from rfemkit.fem.compiled import inlined, kernel
from rfemkit.fem.lanes import WIDTH, Lanes, fill, load, spread, store, total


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
    """Here the lanes are four unknowns, so gradients come as (element, point, axis, node)."""
    for e in range(len(weights)):
        for column in range(0, 16, WIDTH):
            stresses = (
                _unit_stress(by_point, weights, moduli, e, 0, column),
                _unit_stress(by_point, weights, moduli, e, 1, column),
                _unit_stress(by_point, weights, moduli, e, 2, column),
                _unit_stress(by_point, weights, moduli, e, 3, column),
            )
            for node in range(8):
                fx = fy = fill(0.0)
                for point in range(4):
                    sx, sy, txy = stresses[point]
                    dx = spread(by_point, (e, point, 0, node))
                    dy = spread(by_point, (e, point, 1, node))
                    fx, fy = fx + dx * sx + dy * txy, fy + dy * sy + dx * txy
                store(out, (e, node, column), fx)
                store(out, (e, 8 + node, column), fy)


@inlined
def _unit_stress(
    by_point: Floats, weights: Floats, moduli: Floats, e: int, point: int, column: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Weighted (sx, sy, txy) at a point, for a unit value of each of four unknowns."""
    dx, dy = load(by_point, (e, point, 0, column % 8)), load(by_point, (e, point, 1, column % 8))
    a, b, c = (dx, dx, dy) if column < 8 else (dy, 0.0 - dy, dx)
    pp, ps = spread(moduli, (e, 0, point)), spread(moduli, (e, 1, point))
    pt, ss = spread(moduli, (e, 2, point)), spread(moduli, (e, 3, point))
    st, tt = spread(moduli, (e, 4, point)), spread(moduli, (e, 5, point))
    p, s, t = pp * a + ps * b + pt * c, ps * a + ss * b + st * c, pt * a + st * b + tt * c
    w = spread(weights, (e, point))
    return w * (p + s), w * (p - s), w * t
