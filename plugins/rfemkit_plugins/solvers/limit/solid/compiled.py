"""The kernels of the semidefinite cones. `plain` describes each, and they are tested against it."""

from rfemkit.experimental import inlined, kernel
from rfemkit.linalg.lanes import Lanes, fill, largest, load, maximum, store, total
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.directions import towards_centre
from rfemkit_plugins.solvers.limit.solid.plain import Unknowns
from rfemkit_plugins.solvers.limit.solid.tensors import (
    Tensor,
    as_strain,
    cholesky,
    extreme_eigenvalues,
    get,
    inverse,
    plus,
    put,
    rows,
    shifted,
    symmetric,
    symmetric_product,
    times,
    times_moduli,
    trace,
    transposed,
    work,
)


@inlined
def _slack(circle: Floats, deviator: Floats, side: int, group: int) -> Tensor:
    return shifted(load(circle, (group, 1)), fill(1.0 - 2 * side), get(deviator, (group,)))


@kernel
def central_stretches(circle: Floats, deviator: Floats, centres: Floats, out: Floats) -> None:
    for side in range(2):
        for group in range(len(circle)):
            over_slack = inverse(_slack(circle, deviator, side, group))
            put(out, (side, group), shifted(fill(0.0), load(centres, group), over_slack))


@kernel
def residuals(weights: Floats, x: Unknowns, error: Floats, plane: Floats) -> tuple[float, float]:
    circle, deviator, stretches = x
    gap = infeasibility = fill(0.0)
    for group in range(len(weights)):
        w, q, strain = load(weights, group), get(deviator, (group,)), get(error, (group,))
        first, second = get(stretches, (0, group)), get(stretches, (1, group))
        rate, net = trace(first) + trace(second), as_strain(plus(first, fill(-1.0), second))
        store(plane, (group, 0), trace(strain))
        store(plane, (group, 1), rate)
        store(plane, (group, 2), 0.0)
        miss = plus(strain, fill(1.0), net)
        put(error, (group,), miss)
        gap += w * (load(circle, (group, 1)) * rate + work(q, net))
        infeasibility += w * maximum(work(q, miss), 0.0 - work(q, miss))
    return total(gap), total(infeasibility)


@kernel
def scale(
    x: Unknowns, inverses: Floats, compliance: Floats, lever: Floats, diagonal: Floats
) -> None:
    circle, deviator, stretches = x
    for group in range(len(circle)):
        compliance[group] = 0.0
        for side in range(2):
            over_slack, z = (
                inverse(_slack(circle, deviator, side, group)),
                get(stretches, (side, group)),
            )
            put(inverses, (side, group), over_slack)
            put(inverses, (2 + side, group), inverse(z))
            _add_operator(z, over_slack, compliance, group)
        _invert(compliance, group)
        first, second = (
            _pressed(stretches, inverses, 0, group),
            _pressed(stretches, inverses, 1, group),
        )
        arm = times_moduli(compliance, group, plus(first, fill(-1.0), second))
        stiffness = fill(0.0)
        for side in range(2):
            step = shifted(fill(1.0), fill(2 * side - 1.0), arm)
            z, over_slack = get(stretches, (side, group)), get(inverses, (side, group))
            stiffness += work(step, as_strain(symmetric_product(z, step, over_slack)))
        put(lever, (group,), arm)
        store(diagonal, (group, 1), stiffness)


@inlined
def _pressed(stretches: Floats, inverses: Floats, side: int, group: int) -> Tensor:
    """A I."""
    z, over_slack = get(stretches, (side, group)), get(inverses, (side, group))
    return as_strain(symmetric(times(rows(z), rows(over_slack))))


@inlined
def _add_operator(z: Tensor, over_slack: Tensor, out: Floats, group: int) -> None:
    """Add A, whose row for the stress ij is the symmetric part of Z (e_i e_j' + e_j e_i') / S.

    For a normal stress the two terms are one.
    """
    a, b = rows(z), rows(over_slack)
    for part in range(6):
        i, j = part % 3, (part + part // 3) % 3
        row = plus(_outer(a[i], b[j]), fill(part // 3), _outer(a[j], b[i]))
        put(out, (group, part), plus(get(out, (group, part)), fill(1.0), row))


@inlined
def _outer(a: tuple[Lanes, ...], b: tuple[Lanes, ...]) -> Tensor:
    """The symmetric part of a b', as a strain."""
    xy, yz, zx = a[0] * b[1] + a[1] * b[0], a[1] * b[2] + a[2] * b[1], a[2] * b[0] + a[0] * b[2]
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], xy, yz, zx


@inlined
def _invert(matrix: Floats, group: int) -> None:
    """In place, by Gauss-Jordan elimination. A positive matrix needs no pivoting."""
    for k in range(6):
        over = 1.0 / load(matrix, (group, k, k))
        store(matrix, (group, k, k), 1.0)
        pivot_row = shifted(fill(0.0), over, get(matrix, (group, k)))
        put(matrix, (group, k), pivot_row)
        for i in range(6):
            if i != k:
                multiple = 0.0 - load(matrix, (group, i, k))
                store(matrix, (group, i, k), 0.0)
                put(matrix, (group, i), plus(get(matrix, (group, i)), multiple, pivot_row))


@kernel
def moduli(compliance: Floats, lever: Floats, of_plane: Floats, out: Floats) -> None:
    for group in range(len(lever)):
        pp, ps, ss = (
            load(of_plane, (group, 0)),
            load(of_plane, (group, 1)),
            load(of_plane, (group, 3)),
        )
        v = get(lever, (group,))
        for part in range(6):
            swelling, shear = 1 - part // 3, 0.0 - load(lever, (group, part))
            of_circle = shifted(pp * swelling + ps * shear, 0.0 - ps * swelling - ss * shear, v)
            put(out, (group, part), plus(get(compliance, (group, part)), fill(1.0), of_circle))


@kernel
def sources(
    lever: Floats, aim: Floats, error: Floats, of_plane: Floats, out: Floats, reduced: Floats
) -> None:
    for group in range(len(lever)):
        first, second = get(aim, (0, group)), get(aim, (1, group))
        source = plus(get(error, (group,)), fill(1.0), as_strain(plus(first, fill(-1.0), second)))
        put(out, (group,), source)
        more = trace(first) + trace(second) - work(get(lever, (group,)), source)
        store(reduced, (group, 0), load(of_plane, (group, 0)))
        store(reduced, (group, 1), load(of_plane, (group, 1)) + more)
        store(reduced, (group, 2), load(of_plane, (group, 2)))


@inlined
def _deviator(
    compliance: Floats, lever: Floats, source: Floats, circle: Floats, group: int
) -> Tensor:
    yielded = times_moduli(compliance, group, get(source, (group,)))
    return plus(yielded, 0.0 - load(circle, (group, 1)), get(lever, (group,)))


@kernel
def locked_stress(
    compliance: Floats, lever: Floats, source: Floats, circle: Floats, out: Floats
) -> None:
    for group in range(len(lever)):
        q = _deviator(compliance, lever, source, circle, group)
        put(out, (group,), shifted(load(circle, (group, 0)), fill(1.0), q))


@kernel
def plane_strain(lever: Floats, strain: Floats, out: Floats) -> None:
    for group in range(len(lever)):
        store(out, (group, 0), trace(get(strain, (group,))))
        store(out, (group, 1), 0.0 - work(get(lever, (group,)), get(strain, (group,))))
        store(out, (group, 2), 0.0)


@kernel
def complete_step(
    compliance: Floats,
    lever: Floats,
    source: Floats,
    inverses: Floats,
    stretches: Floats,
    aim: Floats,
    step: Unknowns,
) -> tuple[float, float]:
    circle, deviator, change = step
    primal = dual = fill(1e-12)
    for group in range(len(lever)):
        put(deviator, (group,), _deviator(compliance, lever, source, circle, group))
        miss = get(source, (group,))
        for side in range(2):
            at, ds = (side, group), _slack(circle, deviator, side, group)
            pull = symmetric_product(get(stretches, at), ds, get(inverses, at))
            put(change, at, plus(get(aim, at), fill(-1.0), pull))
            miss = plus(miss, fill(2 * side - 1.0), as_strain(pull))
        more = times_moduli(compliance, group, miss)
        put(deviator, (group,), plus(get(deviator, (group,)), fill(1.0), more))
        for side in range(2):
            at = side, group
            ds, over_slack = _slack(circle, deviator, side, group), get(inverses, at)
            pull = symmetric_product(get(stretches, at), more, over_slack)
            dz = plus(get(change, at), fill(2 * side - 1.0), pull)
            put(change, at, dz)
            primal = maximum(_over_reach(over_slack, ds), primal)
            dual = maximum(_over_reach(get(inverses, (2 + side, group)), dz), dual)
    return 1 / largest(primal), 1 / largest(dual)


@inlined
def _over_reach(over_x: Tensor, d: Tensor) -> Lanes:
    """1 / a, where x + a d stops being positive."""
    return 0.0 - extreme_eigenvalues(times(rows(over_x), rows(d)))[0]


@kernel
def corrected_aim(
    inverses: Floats, stretches: Floats, step: Unknowns, centres: Floats, trust: float, out: Floats
) -> None:
    circle, deviator, change = step
    for side in range(2):
        for group in range(len(circle)):
            at = side, group
            aim = shifted(fill(0.0), load(centres, group), get(inverses, at))
            if trust:
                ds = _slack(circle, deviator, side, group)
                aim = plus(
                    aim, fill(-trust), symmetric_product(get(change, at), ds, get(inverses, at))
                )
            put(out, at, plus(aim, fill(-1.0), get(stretches, at)))


@kernel
def recentre_aim(
    x: Unknowns, step: Unknowns, lengths: tuple[float, float], centres: Floats, aim: Floats
) -> None:
    for side in range(2):
        for group in range(len(centres)):
            at, slack = (side, group), _slack(x[0], x[1], side, group)
            s = plus(slack, fill(lengths[0]), _slack(step[0], step[1], side, group))
            z = plus(get(x[2], at), fill(lengths[1]), get(step[2], at))
            root, over_root = cholesky(slack)
            product = times(times(transposed(root), rows(z)), times(rows(s), transposed(over_root)))
            change = _recentring(symmetric(product), load(centres, group))
            change = symmetric(times(times(transposed(over_root), rows(change)), over_root))
            put(aim, at, plus(get(aim, at), fill(1.0), change))


@inlined
def _recentring(x: Tensor, centre: Lanes) -> Tensor:
    """`towards_centre` of a tensor, as the quadratic that agrees with it at the eigenvalues."""
    low, high = extreme_eigenvalues(rows(x))
    middle, tiny, one = trace(x) - low - high, 1e-6 * centre, fill(1.0)
    at_low, at_middle = towards_centre(low, centre), towards_centre(middle, centre)
    first = (at_middle - at_low) / maximum(middle - low, tiny)
    second = (towards_centre(high, centre) - at_middle) / maximum(high - middle, tiny)
    above_low, above_middle = shifted(0.0 - low, one, x), shifted(0.0 - middle, one, x)
    curve = symmetric(times(rows(above_low), rows(above_middle)))
    return plus(
        shifted(at_low, first, above_low), (second - first) / maximum(high - low, tiny), curve
    )
