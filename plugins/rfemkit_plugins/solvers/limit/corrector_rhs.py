"""The kernels for the right-hand side of a Newton step: Mehrotra's and Gondzio's correctors."""

from rfemkit.experimental import inlined, kernel
from rfemkit.linalg.lanes import Lanes, fill, load, maximum, minimum, sqrt
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.algebra import (
    Triple,
    boost,
    get,
    inverse_scaling,
    jordan,
    jordan_divide,
    plus,
    put,
)

CENTRAL = 0.9, 12.0  # the multiples of the centre between which a product is left alone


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
            upper = _towards_centre(x[0] + radius, own_centre)
            lower = _towards_centre(x[0] - radius, own_centre)
            share = 0.5 * (upper - lower) / (radius + 1e-150)
            change = 0.5 * (upper + lower), share * x[1], share * x[2]
            put(aim, (k, e), plus(get(aim, (k, e)), one, _aim_for(scaling, (k, e), z, change)))
