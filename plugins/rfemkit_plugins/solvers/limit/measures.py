"""The kernels that measure an iterate: its residuals, its gap, and its distance from the cones."""

from rfemkit.experimental import inlined, kernel
from rfemkit.linalg.lanes import (
    WIDTH,
    Lanes,
    fill,
    largest,
    load,
    maximum,
    minimum,
    sqrt,
    store,
    total,
)
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.algebra import (
    dot,
    get,
    in_cone,
    is_frictionless,
    matrix_row,
    plus,
    put,
    rate_at,
    times_matrix,
    times_transpose,
)

PLAUSIBLE = 50.0  # times the mean shear stress; larger pressures come from a mesh that locks


@inlined
def _absolute(x: Lanes) -> Lanes:
    return maximum(x, 0.0 - x)


@kernel
def residuals(
    offset: Floats,
    matrix: Floats,
    rate: Floats,
    shift: float,
    weights: Floats,
    stress: Floats,
    slack: Floats,
    flow: Floats,
    cone_error: Floats,
    flow_error: Floats,
) -> tuple[float, float, float, float]:
    """cone_error = G stress + h + rate shift - s, and flow_error = B u + sum of G' z.

    `flow_error` comes in holding B u. Returns the gap, the sum of w s . z, and how far the two
    errors could move the objective. Without friction, the velocity needs no more z0 than
    hypot(z1, z2), and the rest is idle: its parts in the gap and in the plastic work come last.
    """
    gap = infeasibility = idle_gap = idle_work = fill(0.0)
    for e in range(len(stress)):
        w, sigma, error = load(weights, e), get(stress, (e,)), get(flow_error, (e,))
        for k in range(len(offset)):
            s, z = get(slack, (k, e)), get(flow, (k, e))
            x = plus(in_cone(offset, matrix, k, e, sigma), fill(shift), rate_at(rate, k, e))
            miss = plus(x, fill(-1.0), s)
            put(cone_error, (k, e), miss)
            error = plus(error, fill(1.0), times_transpose(matrix, k, e, z))
            gap += w * dot(s, z)
            infeasibility += w * _absolute(dot(miss, z))
            if is_frictionless(matrix, k, e):
                idle = w * (z[0] - sqrt(z[1] * z[1] + z[2] * z[2]))
                idle_gap += idle * s[0]
                idle_work += idle * rate_at(rate, k, e)[0]
        put(flow_error, (e,), error)
        pressure = minimum(maximum(sigma[0], -PLAUSIBLE), PLAUSIBLE)
        infeasibility += w * _absolute(dot(error, (pressure, sigma[1], sigma[2])))
    return total(gap), total(infeasibility), total(idle_gap), total(idle_work)


@kernel
def imbalance(force: Floats, error: Floats, velocity: Floats) -> tuple[float, float]:
    """The size of the error in a force, as a share of that force's; and the error's work."""
    size = miss = work = fill(0.0)
    for i in range(0, len(force), WIDTH):
        size, miss = size + _absolute(load(force, i)), miss + _absolute(load(error, i))
        work += load(error, i) * load(velocity, i)
    return total(miss) / total(size), total(work)


@kernel
def cone_coordinates(offset: Floats, matrix: Floats, stress: Floats, out: Floats) -> None:
    """G stress + h, for every cone."""
    for k in range(len(offset)):
        for e in range(len(stress)):
            put(out, (k, e), in_cone(offset, matrix, k, e, get(stress, (e,))))


@kernel
def overstress(
    offset: Floats, matrix: Floats, stress: Floats, slack: Floats, floor: float, spare: float
) -> float:
    """The largest excess over a cone's radius plus `floor`, as a share of s0 + spare (1 + |p|).

    A half-space has no radius where it binds, so it needs the second term.
    """
    worst = fill(-1.0)
    for e in range(len(stress)):
        sigma = get(stress, (e,))
        more = spare * (1.0 + _absolute(sigma[0]))
        for k in range(len(offset)):
            radius, s, t = in_cone(offset, matrix, k, e, sigma)
            excess = sqrt(s * s + t * t) - radius - floor
            worst = maximum(worst, excess / (load(slack, (k, e, 0)) + more))
    return largest(worst)


@kernel
def fitting_lengths(
    offset: Floats, matrix: Floats, stress: Floats, step: Floats
) -> tuple[float, float]:
    """The least and the greatest a, from 0 to 2, that put stress + a step within every cone.

    Each radius is taken as it is at a = 1, so with friction this is only a guess. If there is no
    such a, the least is not below the greatest.
    """
    low, less_high = fill(0.0), fill(-2.0)
    for e in range(len(stress)):
        for k in range(len(offset)):
            x = in_cone(offset, matrix, k, e, get(stress, (e,)))
            d = times_matrix(matrix, k, e, get(step, (e,)))
            radius = maximum(x[0] + d[0], 0.0)
            a, b = d[1] * d[1] + d[2] * d[2] + 1e-100, x[1] * d[1] + x[2] * d[2]
            root = sqrt(maximum(b * b - a * (x[1] * x[1] + x[2] * x[2] - radius * radius), 0.0))
            low, less_high = maximum((0.0 - b - root) / a, low), maximum((b - root) / a, less_high)
        if largest(low) >= -largest(less_high):
            break
    return largest(low), -largest(less_high)


@kernel
def plastic_work(weights: Floats, rate: Floats, flow: Floats) -> float:
    """The sum of w rate . z."""
    work = fill(0.0)
    for k in range(len(flow)):
        for e in range(len(weights)):
            if rate.ndim == 3:
                work += load(weights, e) * load(rate, (k, e)) * load(flow, (k, e, 0))
            else:
                work += load(weights, e) * dot(get(rate, (k, e)), get(flow, (k, e)))
    return total(work)


@kernel
def work_between(
    here: tuple[Floats, Floats],
    ahead: tuple[Floats, Floats],
    weights: Floats,
    stress: Floats,
    flow: Floats,
) -> float:
    """The sum of w z . the change in G stress + h, from the h and G `here` to those `ahead`."""
    work = fill(0.0)
    for k in range(len(flow)):
        for e in range(len(weights)):
            sigma = get(stress, (e,))
            change = plus(in_cone(*ahead, k, e, sigma), fill(-1.0), in_cone(*here, k, e, sigma))
            work += load(weights, e) * dot(change, get(flow, (k, e)))
    return total(work)


@kernel
def radius_rates(
    here: tuple[Floats, Floats],
    ahead: tuple[Floats, Floats],
    step: float,
    least: float,
    floor: float,
    slack: Floats,
    out: Floats,
) -> None:
    """The rate of each plain cone's radius with y, where the radius is s0; and at least `least` s0.

    It is found from h and G at y and at y + `step`. The growth is the share by which G lengthens.
    """
    for k in range(slack.shape[0]):
        for e in range(slack.shape[1]):
            offset, coefficient, size = here[0][k, e], here[1][k, e], load(slack, (k, e, 0))
            growth = (ahead[1][k, e] - coefficient) / coefficient if coefficient else 0.0
            change = ahead[0][k, e] - offset + growth * (size - (offset - floor))
            store(out, (k, e), maximum(least * size, change * (1 / step)))


@kernel
def general_rates(
    here: tuple[Floats, Floats],
    ahead: tuple[Floats, Floats],
    step: float,
    least: float,
    stress: Floats,
    slack: Floats,
    out: Floats,
) -> None:
    """As `radius_rates`, for general cones, whose growth is that of the first row of G."""
    for k in range(slack.shape[0]):
        for e in range(slack.shape[1]):
            sigma, size = get(stress, (e,)), load(slack, (k, e, 0))
            x, next_x = in_cone(*here, k, e, sigma), in_cone(*ahead, k, e, sigma)
            row, next_row = matrix_row(here[1], k, 0, e), matrix_row(ahead[1], k, 0, e)
            growth = dot(plus(next_row, fill(-1.0), row), row) / (dot(row, row) + 1e-300)
            change = plus(next_x, fill(-1.0), x)
            first = maximum(least * size, (change[0] + growth * (size - x[0])) / step)
            put(out, (k, e), (first, change[1] / step, change[2] / step))
