"""The kernels that measure an iterate: its residuals, its gap, and its distance from the cones."""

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
from rfemkit_plugins.solvers.limit.algebra import (
    dot,
    get,
    hyperbolic,
    plus,
    put,
)

PLAUSIBLE = 50.0  # times the mean shear stress; larger pressures come from a mesh that locks


@inlined
def _absolute(x: Lanes) -> Lanes:
    return maximum(x, 0.0 - x)


@kernel
def residuals(
    intercept: Floats,
    coefficient: Floats,
    rate: Floats,
    shift: float,
    weights: Floats,
    stress: Floats,
    slack: Floats,
    flow: Floats,
    cone_error: Floats,
    flow_error: Floats,
) -> tuple[float, float]:
    """cone_error = G stress + (intercept + rate shift, 0, 0) - s; flow_error = B u + sum of G z.

    `flow_error` comes in holding B u. Returns the gap, the sum of w s . z, and how far the two
    errors could move the objective.
    """
    gap = doubt = fill(0.0)
    for e in range(len(stress)):
        w, sigma, error = load(weights, e), get(stress, (e,)), get(flow_error, (e,))
        for k in range(len(intercept)):
            s, z, g = get(slack, (k, e)), get(flow, (k, e)), spread(coefficient, (k, e))
            radius = spread(intercept, (k, e)) + g * sigma[0] + load(rate, (k, e)) * shift
            put(cone_error, (k, e), (radius - s[0], sigma[1] - s[1], sigma[2] - s[2]))
            error = error[0] + g * z[0], error[1] + z[1], error[2] + z[2]
            gap += w * dot(s, z)
            doubt += w * _absolute((radius - s[0]) * z[0])
        put(flow_error, (e,), error)
        pressure = minimum(maximum(sigma[0], -PLAUSIBLE), PLAUSIBLE)
        doubt += w * _absolute(dot(error, (pressure, sigma[1], sigma[2])))
    return total(gap), total(doubt)


@kernel
def overstress(
    intercept: Floats, coefficient: Floats, stress: Floats, slack: Floats, floor: float
) -> float:
    """The largest excess of shear stress over a cone's radius plus `floor`, as a share of s0."""
    worst = fill(-1.0)
    for e in range(len(stress)):
        p, s, t = get(stress, (e,))
        for k in range(len(intercept)):
            radius = spread(intercept, (k, e)) + spread(coefficient, (k, e)) * p + floor
            worst = maximum(worst, (sqrt(s * s + t * t) - radius) / load(slack, (k, e, 0)))
    return largest(worst)


@kernel
def longest_step(x: Floats, step: Floats) -> float:
    """The largest a that keeps every x + a step in its cone: a root of (x + a d)' J (x + a d)."""
    inverse = fill(1e-12)
    for k in range(x.shape[0]):
        for e in range(x.shape[1]):
            here, d = get(x, (k, e)), get(step, (k, e))
            a, b, c = hyperbolic(d, d), hyperbolic(here, d), hyperbolic(here, here)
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
            s = plus(get(slack, (k, e)), length, get(ds, (k, e)))
            z = plus(get(flow, (k, e)), length, get(dz, (k, e)))
            gap += load(weights, e) * dot(s, z)
    return total(gap)


@kernel
def plastic_work(weights: Floats, rate: Floats, flow: Floats) -> float:
    """The sum of w rate z0."""
    work = fill(0.0)
    for k in range(len(flow)):
        for e in range(len(weights)):
            work += load(weights, e) * load(rate, (k, e)) * load(flow, (k, e, 0))
    return total(work)


@kernel
def radius_rates(
    constant: Floats, growth: Floats, least: float, slack: Floats, out: Floats
) -> None:
    """max(constant + growth s0, least s0), with a constant and a growth by cone and element."""
    for k in range(slack.shape[0]):
        for e in range(slack.shape[1]):
            size = load(slack, (k, e, 0))
            rate = spread(constant, (k, e)) + spread(growth, (k, e)) * size
            store(out, (k, e), maximum(least * size, rate))
