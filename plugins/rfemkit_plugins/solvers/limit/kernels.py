"""The interior-point method's work at each quadrature point, four points at a time.

A `Triple` is a vector x = (x0, x1, x2); it is inside the cone if x0 > hypot(x1, x2). J is
diag(1, -1, -1). Arrays are (element, 3, point), with a leading axis for the cone where there is one
per cone. G = diag(slope, 1, 1) takes stress to a cone's coordinates. W is the Nesterov-Todd
scaling, stored as (v0, v1, v2, eta): W = eta (2 v v' - J), and W z = W^-1 s.
"""

from rfemkit.fem import inlined, kernel
from rfemkit.fem.lanes import (
    Lanes,
    fill,
    largest,
    load,
    maximum,
    minimum,
    spread,
    sqrt,
    store,
    total,
)
from rfemkit.plugin import Floats

Triple = tuple[Lanes, Lanes, Lanes]
Index = tuple[int, ...]
PLAUSIBLE = 50.0  # times the mean shear stress; larger pressures come from a mesh that locks


@inlined
def _get(array: Floats, at: Index) -> Triple:
    return load(array, (*at, 0)), load(array, (*at, 1)), load(array, (*at, 2))


@inlined
def _put(array: Floats, at: Index, x: Triple) -> None:
    store(array, (*at, 0), x[0])
    store(array, (*at, 1), x[1])
    store(array, (*at, 2), x[2])


@inlined
def _plus(x: Triple, a: Lanes, y: Triple) -> Triple:
    return x[0] + a * y[0], x[1] + a * y[1], x[2] + a * y[2]


@inlined
def _dot(x: Triple, y: Triple) -> Lanes:
    return x[0] * y[0] + x[1] * y[1] + x[2] * y[2]


@inlined
def _hyperbolic(x: Triple, y: Triple) -> Lanes:
    """x' J y."""
    return x[0] * y[0] - x[1] * y[1] - x[2] * y[2]


@inlined
def _jordan(x: Triple, y: Triple) -> Triple:
    """x o y = (x . y, x0 y1 + y0 x1, x0 y2 + y0 x2)."""
    return _dot(x, y), x[0] * y[1] + y[0] * x[1], x[0] * y[2] + y[0] * x[2]


@inlined
def _boost(v: Triple, size: Lanes, x: Triple) -> Triple:
    """size (2 v v' - J) x: this is W x, or W^-1 x given J v and 1 / eta."""
    twice = 2.0 * _dot(v, x)
    return size * (twice * v[0] - x[0]), size * (twice * v[1] + x[1]), size * (twice * v[2] + x[2])


@inlined
def _inverse(scaling: Floats, at: Index) -> tuple[Triple, Lanes]:
    v = _get(scaling, at)
    return (v[0], 0.0 - v[1], 0.0 - v[2]), 1.0 / load(scaling, (*at, 3))


@inlined
def _absolute(x: Lanes) -> Lanes:
    return maximum(x, 0.0 - x)


@inlined
def _times_moduli(factors: Floats, e: int, x: Triple) -> Triple:
    """D x = L'^-1 diag(1 / d) L^-1 x. Multiplying by D itself would lose its small eigenvalue."""
    l10, l20, l21 = load(factors, (e, 3)), load(factors, (e, 4)), load(factors, (e, 5))
    x1 = x[1] - l10 * x[0]
    y2 = (x[2] - l20 * x[0] - l21 * x1) * load(factors, (e, 2))
    y1 = x1 * load(factors, (e, 1)) - l21 * y2
    return x[0] * load(factors, (e, 0)) - l10 * y1 - l20 * y2, y1, y2


@kernel
def residuals(
    head: Floats,
    slope: Floats,
    rate: Floats,
    shift: float,
    weights: Floats,
    stress: Floats,
    slack: Floats,
    flow: Floats,
    cone_error: Floats,
    flow_error: Floats,
) -> tuple[float, float]:
    """cone_error = G stress + (head + rate shift, 0, 0) - s; flow_error = B u + sum of G z.

    `flow_error` comes in holding B u. Returns the gap, the sum of w s . z, and how far the two
    errors could move the objective.
    """
    gap = doubt = fill(0.0)
    for e in range(len(stress)):
        w, sigma, error = load(weights, e), _get(stress, (e,)), _get(flow_error, (e,))
        for k in range(len(head)):
            s, z, g = _get(slack, (k, e)), _get(flow, (k, e)), spread(slope, (k, e))
            radius = spread(head, (k, e)) + g * sigma[0] + load(rate, (k, e)) * shift
            _put(cone_error, (k, e), (radius - s[0], sigma[1] - s[1], sigma[2] - s[2]))
            error = error[0] + g * z[0], error[1] + z[1], error[2] + z[2]
            gap += w * _dot(s, z)
            doubt += w * _absolute((radius - s[0]) * z[0])
        _put(flow_error, (e,), error)
        pressure = minimum(maximum(sigma[0], -PLAUSIBLE), PLAUSIBLE)
        doubt += w * _absolute(_dot(error, (pressure, sigma[1], sigma[2])))
    return total(gap), total(doubt)


@kernel
def overstress(head: Floats, slope: Floats, stress: Floats, slack: Floats, floor: float) -> float:
    """The largest excess of shear stress over a cone's radius plus `floor`, as a share of s0."""
    worst = fill(-1.0)
    for e in range(len(stress)):
        p, s, t = _get(stress, (e,))
        for k in range(len(head)):
            radius = spread(head, (k, e)) + spread(slope, (k, e)) * p + floor
            worst = maximum(worst, (sqrt(s * s + t * t) - radius) / load(slack, (k, e, 0)))
    return largest(worst)


@inlined
def _nesterov_todd(s: Triple, z: Triple) -> tuple[Triple, Lanes]:
    """With s and z scaled to x' J x = 1, v bisects (1, 0, 0) and the unit vector along s + J z."""
    size_s, size_z = sqrt(_hyperbolic(s, s)), sqrt(_hyperbolic(z, z))
    a, b = 1.0 / size_s, 1.0 / size_z
    unit = 1.0 / sqrt(2.0 + 2.0 * _dot(s, z) * a * b)
    first = (a * s[0] + b * z[0]) * unit + 1.0
    half = 1.0 / sqrt(2.0 * first)
    rest = unit * half
    return (first * half, (a * s[1] - b * z[1]) * rest, (a * s[2] - b * z[2]) * rest), sqrt(
        size_s * b
    )


@inlined
def _add_row(ldl: tuple[Lanes, ...], x: Triple) -> tuple[Lanes, ...]:
    """Add x x' to L diag(d) L', held as (d0, d1, d2, l10, l20, l21), by Gentleman's rotations.

    No difference of large numbers is taken, so the small pivots keep their digits.
    """
    d0, d1, d2, l10, l20, l21 = ldl
    x1, x2 = x[1] - x[0] * l10, x[2] - x[0] * l20
    new0 = d0 + x[0] * x[0]
    over0 = 1.0 / new0
    weight = d0 * over0
    new1 = d1 + weight * x1 * x1
    over1 = 1.0 / new1
    last = x2 - x1 * l21
    return (
        new0,
        new1,
        d2 + weight * d1 * over1 * last * last,
        (d0 * l10 + x[0] * x[1]) * over0,
        (d0 * l20 + x[0] * x[2]) * over0,
        (d1 * l21 + weight * x1 * x2) * over1,
    )


@kernel
def scale(
    slope: Floats,
    slack: Floats,
    flow: Floats,
    proximal: float,
    scaling: Floats,
    moduli: Floats,
    factors: Floats,
) -> None:
    """W for every cone, and the moduli D = (sum of G W^-2 G + diag(proximal, 0, 0))^-1.

    `factors` gets D in factored form. Without friction a cone leaves the pressure free; the
    proximal term keeps D finite.
    """
    zero, one, tiny = fill(0.0), fill(1.0), fill(1e-9 * proximal)
    for e in range(len(moduli)):
        ldl: tuple[Lanes, ...] = fill(proximal), tiny, tiny, zero, zero, zero
        for k in range(len(slope)):
            v, eta = _nesterov_todd(_get(slack, (k, e)), _get(flow, (k, e)))
            _put(scaling, (k, e), v)
            store(scaling, (k, e, 3), eta)
            jv, size = _inverse(scaling, (k, e))
            for axis in (one, zero, zero), (zero, one, zero), (zero, zero, one):
                row = _boost(jv, size, axis)
                ldl = _add_row(ldl, (spread(slope, (k, e)) * row[0], row[1], row[2]))
        d0, d1, d2, l10, l20, l21 = ldl
        a, b, corner = 1.0 / d1, 1.0 / d2, l10 * l21 - l20
        over0 = 1.0 / d0
        _put(factors, (e,), (over0, a, b))
        store(factors, (e, 3), l10)
        store(factors, (e, 4), l20)
        store(factors, (e, 5), l21)
        store(moduli, (e, 0), over0 + l10 * l10 * a + corner * corner * b)
        store(moduli, (e, 1), 0.0 - l10 * a - corner * l21 * b)
        store(moduli, (e, 2), corner * b)
        store(moduli, (e, 3), a + l21 * l21 * b)
        store(moduli, (e, 4), 0.0 - l21 * b)
        store(moduli, (e, 5), b)


@kernel
def locked_stress(
    slope: Floats,
    scaling: Floats,
    factors: Floats,
    aim: Floats,
    cone_error: Floats,
    flow_error: Floats,
    out: Floats,
) -> None:
    """The stress step if nothing moved: D (flow_error + sum of G (aim - W^-2 cone_error))."""
    for e in range(len(factors)):
        source = _get(flow_error, (e,))
        for k in range(len(slope)):
            jv, size = _inverse(scaling, (k, e))
            push = _boost(jv, size, _boost(jv, size, _get(cone_error, (k, e))))
            q = _plus(_get(aim, (k, e)), fill(-1.0), push)
            source = source[0] + spread(slope, (k, e)) * q[0], source[1] + q[1], source[2] + q[2]
        _put(out, (e,), _times_moduli(factors, e, source))


@kernel
def complete_step(
    slope: Floats,
    scaling: Floats,
    factors: Floats,
    aim: Floats,
    cone_error: Floats,
    strain: Floats,
    stress: Floats,
    slack: Floats,
    flow: Floats,
) -> None:
    """Add D B du to the locked stress; then ds = G dstress + cone_error and dz = aim - W^-2 ds."""
    for e in range(len(factors)):
        one = fill(1.0)
        sigma = _plus(_get(stress, (e,)), one, _times_moduli(factors, e, _get(strain, (e,))))
        _put(stress, (e,), sigma)
        for k in range(len(slope)):
            jv, size = _inverse(scaling, (k, e))
            mapped = spread(slope, (k, e)) * sigma[0], sigma[1], sigma[2]
            ds = _plus(mapped, one, _get(cone_error, (k, e)))
            _put(slack, (k, e), ds)
            push = _boost(jv, size, _boost(jv, size, ds))
            _put(flow, (k, e), _plus(_get(aim, (k, e)), fill(-1.0), push))


@kernel
def longest_step(x: Floats, step: Floats) -> float:
    """The largest a that keeps every x + a step in its cone: a root of (x + a d)' J (x + a d)."""
    inverse = fill(1e-12)
    for k in range(x.shape[0]):
        for e in range(x.shape[1]):
            here, d = _get(x, (k, e)), _get(step, (k, e))
            a, b, c = _hyperbolic(d, d), _hyperbolic(here, d), _hyperbolic(here, here)
            inverse = maximum((sqrt(maximum(b * b - a * c, 0.0)) - b) / c, inverse)
    return 1 / largest(inverse)


@kernel
def gap_after(
    weights: Floats, slack: Floats, flow: Floats, ds: Floats, dz: Floats, a: float
) -> float:
    """The sum of w (s + a ds) . (z + a dz)."""
    gap, length = fill(0.0), fill(a)
    for k in range(len(slack)):
        for e in range(len(weights)):
            s = _plus(_get(slack, (k, e)), length, _get(ds, (k, e)))
            z = _plus(_get(flow, (k, e)), length, _get(dz, (k, e)))
            gap += load(weights, e) * _dot(s, z)
    return total(gap)


@kernel
def corrected_aim(
    scaling: Floats, flow: Floats, ds: Floats, dz: Floats, centre: Floats, trust: float, out: Floats
) -> None:
    """Mehrotra's aim, W^-1 x - z, where (W z) o x = (centre, 0, 0) - trust (W^-1 ds) o (W dz)."""
    for k in range(flow.shape[0]):
        for e in range(flow.shape[1]):
            v, eta, z = _get(scaling, (k, e)), load(scaling, (k, e, 3)), _get(flow, (k, e))
            jv, size = _inverse(scaling, (k, e))
            second = _jordan(_boost(jv, size, _get(ds, (k, e))), _boost(v, eta, _get(dz, (k, e))))
            r = _plus((load(centre, e), fill(0.0), fill(0.0)), fill(-trust), second)
            point = _boost(v, eta, z)
            x0, over = _hyperbolic(point, r) / _hyperbolic(point, point), 1.0 / point[0]
            x = x0, (r[1] - x0 * point[1]) * over, (r[2] - x0 * point[2]) * over
            _put(out, (k, e), _plus(_boost(jv, size, x), fill(-1.0), z))


@kernel
def add_multiple(x: Floats, a: float, y: Floats) -> None:
    """x += a y, with no temporary array."""
    for i in range(len(x)):
        x[i] += a * y[i]
