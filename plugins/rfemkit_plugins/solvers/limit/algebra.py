"""The algebra of second-order cones, for the kernels, four quadrature points at a time.

A `Triple` is a vector x = (x0, x1, x2); it is inside the cone if x0 > hypot(x1, x2). J is
diag(1, -1, -1). Arrays are (element, 3, point), with a leading axis for the cone where there is one
per cone. G stress + h is the stress in a cone's coordinates, and `Terms` gives the two layouts of G
and h. numba compiles only the branch that an array's `ndim` picks. W is the Nesterov-Todd scaling,
stored as (v0, v1, v2, 1 / eta): W = eta (2 v v' - J), and W z = W^-1 s.
"""

from rfemkit.experimental import inlined
from rfemkit.linalg.lanes import Lanes, fill, load, maximum, spread, sqrt, store
from rfemkit.plugin import Floats

Triple = tuple[Lanes, Lanes, Lanes]
Index = tuple[int, ...]


@inlined
def get(array: Floats, at: Index) -> Triple:
    return load(array, (*at, 0)), load(array, (*at, 1)), load(array, (*at, 2))


@inlined
def put(array: Floats, at: Index, x: Triple) -> None:
    store(array, (*at, 0), x[0])
    store(array, (*at, 1), x[1])
    store(array, (*at, 2), x[2])


@inlined
def plus(x: Triple, a: Lanes, y: Triple) -> Triple:
    return x[0] + a * y[0], x[1] + a * y[1], x[2] + a * y[2]


@inlined
def dot(x: Triple, y: Triple) -> Lanes:
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]


@inlined
def _across(array: Floats, before: Index, e: int) -> Triple:
    return load(array, (*before, 0, e)), load(array, (*before, 1, e)), load(array, (*before, 2, e))


@inlined
def matrix_row(matrix: Floats, k: int, row: int, e: int) -> Triple:
    """One row of a general G."""
    return _across(matrix, (k, row), e)


@inlined
def times_matrix(matrix: Floats, k: int, e: int, x: Triple) -> Triple:
    """G x."""
    if matrix.ndim == 2:
        return spread(matrix, (k, e)) * x[0], x[1], x[2]
    return (
        dot(matrix_row(matrix, k, 0, e), x),
        dot(matrix_row(matrix, k, 1, e), x),
        dot(matrix_row(matrix, k, 2, e), x),
    )


@inlined
def times_transpose(matrix: Floats, k: int, e: int, z: Triple) -> Triple:
    """G' z."""
    if matrix.ndim == 2:
        return spread(matrix, (k, e)) * z[0], z[1], z[2]
    first = matrix_row(matrix, k, 0, e)
    found = z[0] * first[0], z[0] * first[1], z[0] * first[2]
    return plus(plus(found, z[1], matrix_row(matrix, k, 1, e)), z[2], matrix_row(matrix, k, 2, e))


@inlined
def in_cone(offset: Floats, matrix: Floats, k: int, e: int, stress: Triple) -> Triple:
    """G stress + h."""
    x = times_matrix(matrix, k, e, stress)
    if offset.ndim == 2:
        return x[0] + spread(offset, (k, e)), x[1], x[2]
    return plus(x, fill(1.0), _across(offset, (k,), e))


@inlined
def is_frictionless(matrix: Floats, k: int, e: int) -> bool:
    """Whether this is a plain cone whose radius does not depend on the pressure."""
    if matrix.ndim == 2:
        return bool(matrix[k, e] == 0)
    return False


@inlined
def rate_at(rate: Floats, k: int, e: int) -> Triple:
    """The rate of G stress + h with y. For plain cones, only the first of its three is stored."""
    if rate.ndim == 3:
        return load(rate, (k, e)), fill(0.0), fill(0.0)
    return get(rate, (k, e))


@inlined
def hyperbolic(x: Triple, y: Triple) -> Lanes:
    """x' J y."""
    return x[0] * y[0] - x[1] * y[1] - x[2] * y[2]


@inlined
def over_reach(x: Triple, d: Triple) -> Lanes:
    """1 / a, where x + a d leaves the cone: a root of (x + a d)' J (x + a d)."""
    a, b, c = hyperbolic(d, d), hyperbolic(x, d), hyperbolic(x, x)
    return (sqrt(maximum(b * b - a * c, 0.0)) - b) / c


@inlined
def jordan(x: Triple, y: Triple) -> Triple:
    """x o y = (x . y, x0 y1 + y0 x1, x0 y2 + y0 x2)."""
    return dot(x, y), x[0] * y[1] + y[0] * x[1], x[0] * y[2] + y[0] * x[2]


@inlined
def jordan_divide(r: Triple, by: Triple) -> Triple:
    """The x for which by o x = r."""
    x0, over = hyperbolic(by, r) / hyperbolic(by, by), 1.0 / by[0]
    return x0, (r[1] - x0 * by[1]) * over, (r[2] - x0 * by[2]) * over


@inlined
def boost(v: Triple, size: Lanes, x: Triple) -> Triple:
    """size (2 v v' - J) x: this is W x, or W^-1 x given J v and 1 / eta."""
    twice = 2.0 * dot(v, x)
    return size * (twice * v[0] - x[0]), size * (twice * v[1] + x[1]), size * (twice * v[2] + x[2])


@inlined
def inverse_scaling(scaling: Floats, at: Index) -> tuple[Triple, Lanes]:
    """J v and 1 / eta."""
    v = get(scaling, at)
    return (v[0], 0.0 - v[1], 0.0 - v[2]), load(scaling, (*at, 3))


@inlined
def over_scaling_twice(scaling: Floats, at: Index, x: Triple) -> Triple:
    """W^-2 x."""
    jv, size = inverse_scaling(scaling, at)
    return boost(jv, size * size, boost(jv, fill(1.0), x))


@inlined
def nesterov_todd(s: Triple, z: Triple) -> tuple[Triple, Lanes]:
    """v and 1 / eta. With s and z scaled to x' J x = 1, v bisects (1, 0, 0) and s + J z."""
    size_s, size_z = sqrt(hyperbolic(s, s)), sqrt(hyperbolic(z, z))
    a, b = 1.0 / size_s, 1.0 / size_z
    unit = 1.0 / sqrt(2.0 + 2.0 * dot(s, z) * a * b)
    first = (a * s[0] + b * z[0]) * unit + 1.0
    half = 1.0 / sqrt(2.0 * first)
    rest = unit * half
    v = first * half, (a * s[1] - b * z[1]) * rest, (a * s[2] - b * z[2]) * rest
    return v, sqrt(size_z * a)
