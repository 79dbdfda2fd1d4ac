"""The kernels that form a Newton step, point by point: its moduli, its aim and its stresses."""

from rfemkit.fem import inlined, kernel
from rfemkit.fem.lanes import (
    Lanes,
    fill,
    load,
    maximum,
    minimum,
    sqrt,
    store,
)
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.algebra import (
    Triple,
    boost,
    get,
    inverse_scaling,
    jordan,
    jordan_divide,
    nesterov_todd,
    plus,
    put,
    times_matrix,
    times_transpose,
)

CENTRAL = 0.5, 10.0  # the multiples of the centre between which a product is left alone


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
    matrix: Floats,
    slack: Floats,
    flow: Floats,
    proximal: Floats,
    scaling: Floats,
    moduli: Floats,
    factors: Floats,
) -> None:
    """W for every cone, and the moduli D = (sum of G' W^-2 G + diag(proximal, 0, 0))^-1.

    `factors` gets D in factored form. Without friction a cone leaves the pressure free; the
    proximal term keeps D finite. It also carries the curvature of a curved cone.
    """
    zero, one = fill(0.0), fill(1.0)
    for e in range(len(moduli)):
        tiny = 1e-9 * load(proximal, e)
        ldl: tuple[Lanes, ...] = load(proximal, e), tiny, tiny, zero, zero, zero
        for k in range(len(matrix)):
            v, eta = nesterov_todd(get(slack, (k, e)), get(flow, (k, e)))
            put(scaling, (k, e), v)
            store(scaling, (k, e, 3), eta)
            jv, size = inverse_scaling(scaling, (k, e))
            for axis in (one, zero, zero), (zero, one, zero), (zero, zero, one):
                ldl = _add_row(ldl, times_transpose(matrix, k, e, boost(jv, size, axis)))
        d0, d1, d2, l10, l20, l21 = ldl
        a, b, corner = 1.0 / d1, 1.0 / d2, l10 * l21 - l20
        over0 = 1.0 / d0
        put(factors, (e,), (over0, a, b))
        store(factors, (e, 3), l10)
        store(factors, (e, 4), l20)
        store(factors, (e, 5), l21)
        store(moduli, (e, 0), over0 + l10 * l10 * a + corner * corner * b)
        store(moduli, (e, 1), 0.0 - l10 * a - corner * l21 * b)
        store(moduli, (e, 2), corner * b)
        store(moduli, (e, 3), a + l21 * l21 * b)
        store(moduli, (e, 4), 0.0 - l21 * b)
        store(moduli, (e, 5), b)


@inlined
def _times_moduli(factors: Floats, e: int, x: Triple) -> Triple:
    """D x = L'^-1 diag(1 / d) L^-1 x. Multiplying by D itself would lose its small eigenvalue."""
    l10, l20, l21 = load(factors, (e, 3)), load(factors, (e, 4)), load(factors, (e, 5))
    x1 = x[1] - l10 * x[0]
    y2 = (x[2] - l20 * x[0] - l21 * x1) * load(factors, (e, 2))
    y1 = x1 * load(factors, (e, 1)) - l21 * y2
    return x[0] * load(factors, (e, 0)) - l10 * y1 - l20 * y2, y1, y2


@kernel
def locked_stress(
    matrix: Floats,
    scaling: Floats,
    factors: Floats,
    aim: Floats,
    cone_error: Floats,
    flow_error: Floats,
    out: Floats,
) -> None:
    """The stress step if nothing moved: D (flow_error + sum of G' (aim - W^-2 cone_error))."""
    for e in range(len(factors)):
        source = get(flow_error, (e,))
        for k in range(len(matrix)):
            jv, size = inverse_scaling(scaling, (k, e))
            push = boost(jv, size, boost(jv, size, get(cone_error, (k, e))))
            q = plus(get(aim, (k, e)), fill(-1.0), push)
            source = plus(source, fill(1.0), times_transpose(matrix, k, e, q))
        put(out, (e,), _times_moduli(factors, e, source))


@kernel
def complete_step(
    matrix: Floats,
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
        sigma = plus(get(stress, (e,)), one, _times_moduli(factors, e, get(strain, (e,))))
        put(stress, (e,), sigma)
        for k in range(len(matrix)):
            jv, size = inverse_scaling(scaling, (k, e))
            ds = plus(times_matrix(matrix, k, e, sigma), one, get(cone_error, (k, e)))
            put(slack, (k, e), ds)
            push = boost(jv, size, boost(jv, size, ds))
            put(flow, (k, e), plus(get(aim, (k, e)), fill(-1.0), push))


@inlined
def _aim_for(scaling: Floats, at: tuple[int, int], z: Triple, change: Triple) -> Triple:
    """W^-1 x, where (W z) o x = change: the aim that changes the scaled product of s and z so."""
    jv, size = inverse_scaling(scaling, at)
    point = boost(get(scaling, at), load(scaling, (*at, 3)), z)
    return boost(jv, size, jordan_divide(change, point))


@inlined
def _scaled_product(scaling: Floats, at: tuple[int, int], s: Triple, z: Triple) -> Triple:
    """(W^-1 s) o (W z). The etas cancel."""
    v, one = get(scaling, at), fill(1.0)
    return jordan(boost((v[0], 0.0 - v[1], 0.0 - v[2]), one, s), boost(v, one, z))


@kernel
def corrected_aim(
    scaling: Floats, flow: Floats, ds: Floats, dz: Floats, centre: Floats, trust: float, out: Floats
) -> None:
    """Mehrotra's aim: for a product of (centre, 0, 0), less `trust` times the predictor's own."""
    for k in range(flow.shape[0]):
        for e in range(flow.shape[1]):
            z = get(flow, (k, e))
            second = _scaled_product(scaling, (k, e), get(ds, (k, e)), get(dz, (k, e)))
            product = plus((load(centre, e), fill(0.0), fill(0.0)), fill(-trust), second)
            put(out, (k, e), plus(_aim_for(scaling, (k, e), z, product), fill(-1.0), z))


@inlined
def _towards_centre(eigenvalue: Lanes, centre: Lanes) -> Lanes:
    low, high = CENTRAL[0] * centre, CENTRAL[1] * centre
    return maximum(minimum(maximum(eigenvalue, low), high) - eigenvalue, 0.0 - high)


@kernel
def recentre_aim(
    scaling: Floats,
    slack: Floats,
    flow: Floats,
    ds: Floats,
    dz: Floats,
    length: float,
    centre: Floats,
    aim: Floats,
) -> None:
    """Gondzio's corrector: add to the aim what would bring outlying products back near the centre.

    They are taken after a step of this length. The eigenvalues of x are x0 +- hypot(x1, x2).
    """
    one, along = fill(1.0), fill(length)
    for k in range(flow.shape[0]):
        for e in range(flow.shape[1]):
            z = get(flow, (k, e))
            s = plus(get(slack, (k, e)), along, get(ds, (k, e)))
            x = _scaled_product(scaling, (k, e), s, plus(z, along, get(dz, (k, e))))
            radius = sqrt(x[1] * x[1] + x[2] * x[2])
            upper = _towards_centre(x[0] + radius, load(centre, e))
            lower = _towards_centre(x[0] - radius, load(centre, e))
            share = 0.5 * (upper - lower) / (radius + 1e-150)
            change = 0.5 * (upper + lower), share * x[1], share * x[2]
            put(aim, (k, e), plus(get(aim, (k, e)), one, _aim_for(scaling, (k, e), z, change)))


@kernel
def add_multiple(x: Floats, a: float, y: Floats) -> None:
    """x += a y, with no temporary array."""
    for i in range(len(x)):
        x[i] += a * y[i]
