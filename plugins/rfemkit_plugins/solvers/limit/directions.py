"""The kernels that form a Newton step, point by point: its moduli, stresses and right-hand side.

The right-hand side, or `aim`, takes Mehrotra's and Gondzio's correctors.
"""

from rfemkit.experimental import inlined, kernel
from rfemkit.linalg.lanes import Lanes, fill, largest, load, maximum, minimum, sqrt, store, total
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.algebra import (
    Triple,
    boost,
    dot,
    get,
    hyperbolic,
    inverse_scaling,
    jordan,
    jordan_divide,
    nesterov_todd,
    over_reach,
    over_scaling_twice,
    plus,
    put,
    rate_at,
    times_matrix,
    times_transpose,
)

Stiffness = tuple[Floats, Floats, Floats]  # G, W, and the factors of D
Sources = tuple[Floats, Floats, Floats]  # the aim, the cone error and the flow error
CENTRAL = 0.9, 12.0  # the multiples of the centre between which a product is left alone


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
    proximal term keeps D finite. It also carries the curvature of a curved cone. In a solid it has
    a second row, for s.
    """
    zero, one = fill(0.0), fill(1.0)
    for e in range(len(moduli)):
        tiny = by_s = 1e-9 * load(proximal, e)
        if proximal.ndim == 3:
            by_s = load(proximal, (e, 1))
        ldl: tuple[Lanes, ...] = load(proximal, e), by_s, tiny, zero, zero, zero
        for k in range(len(matrix)):
            v, over_eta = nesterov_todd(get(slack, (k, e)), get(flow, (k, e)))
            put(scaling, (k, e), v)
            store(scaling, (k, e, 3), over_eta)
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
    stiffness: Stiffness, sources: Sources, weights: Floats, rate: Floats, by_y: Floats, out: Floats
) -> float:
    """The stress step if nothing moved: D (flow_error + sum of G' (aim - W^-2 cone_error)).

    Returns its plastic work, the sum of w rate . dz. By reciprocity, that is found from `by_y`, the
    locked stress for a unit rise in y, which may be `out` itself.
    """
    (matrix, scaling, factors), (aim, cone_error, flow_error) = stiffness, sources
    work = fill(0.0)
    for e in range(len(factors)):
        source, own_work = get(flow_error, (e,)), fill(0.0)
        for k in range(len(matrix)):
            push = over_scaling_twice(scaling, (k, e), get(cone_error, (k, e)))
            q = plus(get(aim, (k, e)), fill(-1.0), push)
            source = plus(source, fill(1.0), times_transpose(matrix, k, e, q))
            own_work += dot(rate_at(rate, k, e), q)
        put(out, (e,), _times_moduli(factors, e, source))
        work += load(weights, e) * (own_work + dot(get(by_y, (e,)), source))
    return total(work)


@kernel
def complete_step(
    stiffness: Stiffness,
    sources: Sources,
    rate: Floats,
    by_y: Floats,
    rise: float,
    strain: Floats,
    x: tuple[Floats, Floats],
    step: tuple[Floats, Floats, Floats],
) -> tuple[float, float]:
    """From the locked stress, the step for a `rise` in y and a `strain` B du.

        dstress = locked + rise by_y + D B du
        ds = G dstress + cone_error + rise rate
        dz = aim - W^-2 ds

    Returns the multiples of ds and of dz that bring the slack and the flow of x to a cone.
    """
    (matrix, scaling, factors), (aim, cone_error, _) = stiffness, sources
    stress, slack, flow = step
    one, dy, primal, dual = fill(1.0), fill(rise), fill(1e-12), fill(1e-12)
    for e in range(len(factors)):
        locked = plus(get(stress, (e,)), dy, get(by_y, (e,)))
        sigma = plus(locked, one, _times_moduli(factors, e, get(strain, (e,))))
        put(stress, (e,), sigma)
        for k in range(len(matrix)):
            widening = plus(get(cone_error, (k, e)), dy, rate_at(rate, k, e))
            ds = plus(times_matrix(matrix, k, e, sigma), one, widening)
            dz = plus(get(aim, (k, e)), fill(-1.0), over_scaling_twice(scaling, (k, e), ds))
            put(slack, (k, e), ds)
            put(flow, (k, e), dz)
            primal = maximum(over_reach(get(x[0], (k, e)), ds), primal)
            dual = maximum(over_reach(get(x[1], (k, e)), dz), dual)
    return 1 / largest(primal), 1 / largest(dual)


@kernel
def central_flow(slack: Floats, emphasis: Floats, flow: Floats) -> None:
    """The flow on the central path: z = emphasis J s / (s' J s)."""
    for k in range(slack.shape[0]):
        for e in range(slack.shape[1]):
            s = get(slack, (k, e))
            size = load(emphasis, e) / hyperbolic(s, s)
            put(flow, (k, e), (size * s[0], 0.0 - size * s[1], 0.0 - size * s[2]))


@kernel
def into_cones(x: Floats) -> None:
    """Raise each x0 that is below hypot(x1, x2)."""
    for k in range(x.shape[0]):
        for e in range(x.shape[1]):
            first, a, b = get(x, (k, e))
            store(x, (k, e, 0), maximum(sqrt(a * a + b * b), first))


@kernel
def release(velocity: Floats, rise: float, by_y: Floats) -> None:
    """From the responses to two locking forces, that to taking away velocity + rise by_y."""
    for i in range(len(velocity)):
        velocity[i] = -(velocity[i] + rise * by_y[i])


@kernel
def add_multiple(x: Floats, a: float, y: Floats) -> None:
    """x += a y, with no temporary array."""
    for i in range(len(x)):
        x[i] += a * y[i]


@inlined
def _aim_for(scaling: Floats, at: tuple[int, int], z: Triple, change: Triple) -> Triple:
    """W^-1 x, where (W z) o x = change: the aim that changes the scaled product of s and z so."""
    jv, size = inverse_scaling(scaling, at)
    point = boost(get(scaling, at), fill(1.0), z)
    return boost(jv, size * size, jordan_divide(change, point))


@inlined
def _scaled_product(scaling: Floats, at: tuple[int, int], s: Triple, z: Triple) -> Triple:
    """(W^-1 s) o (W z). The etas cancel."""
    v, one = get(scaling, at), fill(1.0)
    return jordan(boost((v[0], 0.0 - v[1], 0.0 - v[2]), one, s), boost(v, one, z))


@kernel
def corrected_aim(
    scaling: Floats,
    flow: Floats,
    ds: Floats,
    dz: Floats,
    emphasis: Floats,
    centre: float,
    trust: float,
    out: Floats,
) -> None:
    """Mehrotra's aim: for a product of (centre, 0, 0), less `trust` times the predictor's own."""
    for k in range(flow.shape[0]):
        for e in range(flow.shape[1]):
            z, product = get(flow, (k, e)), (centre * load(emphasis, e), fill(0.0), fill(0.0))
            if trust:
                second = _scaled_product(scaling, (k, e), get(ds, (k, e)), get(dz, (k, e)))
                product = plus(product, fill(-trust), second)
            put(out, (k, e), plus(_aim_for(scaling, (k, e), z, product), fill(-1.0), z))


@inlined
def towards_centre(eigenvalue: Lanes, centre: Lanes) -> Lanes:
    low, high = CENTRAL[0] * centre, CENTRAL[1] * centre
    return maximum(minimum(maximum(eigenvalue, low), high) - eigenvalue, 0.0 - high)


@kernel
def recentre_aim(
    scaling: Floats,
    slack: Floats,
    flow: Floats,
    ds: Floats,
    dz: Floats,
    lengths: tuple[float, float],
    emphasis: Floats,
    centre: float,
    aim: Floats,
) -> None:
    """Gondzio's corrector: add to the aim what would bring outlying products back near the centre.

    They are taken after steps of these lengths. The eigenvalues of x are x0 +- hypot(x1, x2).
    """
    one, primal, dual = fill(1.0), fill(lengths[0]), fill(lengths[1])
    for k in range(flow.shape[0]):
        for e in range(flow.shape[1]):
            z, own_centre = get(flow, (k, e)), centre * load(emphasis, e)
            s = plus(get(slack, (k, e)), primal, get(ds, (k, e)))
            x = _scaled_product(scaling, (k, e), s, plus(z, dual, get(dz, (k, e))))
            radius = sqrt(x[1] * x[1] + x[2] * x[2])
            upper = towards_centre(x[0] + radius, own_centre)
            lower = towards_centre(x[0] - radius, own_centre)
            share = 0.5 * (upper - lower) / (radius + 1e-150)
            change = 0.5 * (upper + lower), share * x[1], share * x[2]
            put(aim, (k, e), plus(get(aim, (k, e)), one, _aim_for(scaling, (k, e), z, change)))
