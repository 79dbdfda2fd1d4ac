"""The algebra of 3x3 matrices, for the kernels, four quadrature points at a time.

A `Tensor` is symmetric, and is held as xx, yy, zz, xy, yz and zx. A `Matrix` is three rows.
"""

from rfemkit.experimental import inlined
from rfemkit.linalg.lanes import Lanes, fill, load, maximum, minimum, sqrt, store
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.algebra import Index, Triple, dot

Tensor = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]
Matrix = tuple[Triple, Triple, Triple]


@inlined
def get(array: Floats, at: Index) -> Tensor:
    xx, yy, zz = load(array, (*at, 0)), load(array, (*at, 1)), load(array, (*at, 2))
    return xx, yy, zz, load(array, (*at, 3)), load(array, (*at, 4)), load(array, (*at, 5))


@inlined
def put(array: Floats, at: Index, x: Tensor) -> None:
    for part in range(6):
        store(array, (*at, part), x[part])


@inlined
def plus(x: Tensor, a: Lanes, y: Tensor) -> Tensor:
    xx, yy, zz = x[0] + a * y[0], x[1] + a * y[1], x[2] + a * y[2]
    return xx, yy, zz, x[3] + a * y[3], x[4] + a * y[4], x[5] + a * y[5]


@inlined
def shifted(shift: Lanes, a: Lanes, x: Tensor) -> Tensor:
    """shift I + a x."""
    return shift + a * x[0], shift + a * x[1], shift + a * x[2], a * x[3], a * x[4], a * x[5]


@inlined
def as_strain(x: Tensor) -> Tensor:
    """With engineering shears, which are twice the tensor's."""
    return x[0], x[1], x[2], 2.0 * x[3], 2.0 * x[4], 2.0 * x[5]


@inlined
def trace(x: Tensor) -> Lanes:
    return x[0] + x[1] + x[2]


@inlined
def work(stress: Tensor, strain: Tensor) -> Lanes:
    return dot(stress[:3], strain[:3]) + dot(stress[3:], strain[3:])


@inlined
def times_moduli(moduli: Floats, group: int, x: Tensor) -> Tensor:
    """For 6x6 matrices, shaped (group, 6, 6, point)."""
    return (
        work(get(moduli, (group, 0)), x),
        work(get(moduli, (group, 1)), x),
        work(get(moduli, (group, 2)), x),
        work(get(moduli, (group, 3)), x),
        work(get(moduli, (group, 4)), x),
        work(get(moduli, (group, 5)), x),
    )


@inlined
def rows(x: Tensor) -> Matrix:
    return (x[0], x[3], x[5]), (x[3], x[1], x[4]), (x[5], x[4], x[2])


@inlined
def transposed(m: Matrix) -> Matrix:
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@inlined
def times(a: Matrix, b: Matrix) -> Matrix:
    x, y, z = transposed(b)
    return (
        (dot(a[0], x), dot(a[0], y), dot(a[0], z)),
        (dot(a[1], x), dot(a[1], y), dot(a[1], z)),
        (dot(a[2], x), dot(a[2], y), dot(a[2], z)),
    )


@inlined
def symmetric(m: Matrix) -> Tensor:
    """Its symmetric part."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = m
    return xx, yy, zz, 0.5 * (xy + yx), 0.5 * (yz + zy), 0.5 * (zx + xz)


@inlined
def symmetric_product(a: Tensor, b: Tensor, c: Tensor) -> Tensor:
    """The symmetric part of a b c."""
    return symmetric(times(times(rows(a), rows(b)), rows(c)))


@inlined
def cholesky(x: Tensor) -> tuple[Matrix, Matrix]:
    """L, where x = L L'; and its inverse."""
    zero, a = fill(0.0), sqrt(x[0])
    over_a = 1.0 / a
    d, f = x[3] * over_a, x[5] * over_a
    b = sqrt(x[1] - d * d)
    over_b = 1.0 / b
    e = (x[4] - d * f) * over_b
    c = sqrt(x[2] - f * f - e * e)
    over_c, below = 1.0 / c, 0.0 - d * over_a * over_b
    last = (0.0 - f * over_a - e * below) * over_c, 0.0 - e * over_b * over_c, over_c
    return ((a, zero, zero), (d, b, zero), (f, e, c)), (
        (over_a, zero, zero),
        (below, over_b, zero),
        last,
    )


@inlined
def inverse(x: Tensor) -> Tensor:
    """Of a positive tensor. Cofactors would lose its digits where two eigenvalues are small."""
    root = cholesky(x)[1]
    return symmetric(times(transposed(root), root))


@inlined
def _greatest_root(r: Lanes) -> Lanes:
    """Of 4 x^3 - 3 x = r, which is cos(acos(r) / 3). Each round gains about a digit."""
    s = sqrt(0.5 + 0.5 * minimum(maximum(r, -1.0), 1.0))
    x = 0.5 + 0.5 * s
    for _ in range(4):
        x = 0.5 + s / sqrt(2.0 + 2.0 * x)
    return x


@inlined
def extreme_eigenvalues(m: Matrix) -> tuple[Lanes, Lanes]:
    """The least and the greatest, of a matrix whose eigenvalues are real."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = m
    mean = (xx + yy + zz) * (1 / 3)
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    squares = xx * xx + yy * yy + zz * zz + 2.0 * (xy * yx + yz * zy + zx * xz)
    size = sqrt(maximum(squares * (1 / 6), 1e-100))
    determinant = xx * (yy * zz - yz * zy) - xy * (yx * zz - yz * zx) + xz * (yx * zy - yy * zx)
    r = determinant / (2.0 * size * size * size)
    return mean - 2.0 * size * _greatest_root(0.0 - r), mean + 2.0 * size * _greatest_root(r)
