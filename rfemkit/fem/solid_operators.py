"""A solid's compiled element operations: B u, B' W stress and B' W D B.

Stress is (sx, sy, sz, txy, tyz, tzx), with tension positive, and strain has engineering shears, so
that their dot product is work. The lanes are four points, and each element has two such groups. Its
unknowns are all its x displacements, then its y, then its z, and then four modes of swelling.
"""

from rfemkit.core.arrays import Floats, Ints
from rfemkit.linalg.compiled import inlined, kernel
from rfemkit.linalg.lanes import WIDTH, Lanes, fill, load, spread, store, total


@inlined
def _three(array: Floats, group: int, node: int) -> tuple[Lanes, Lanes, Lanes]:
    return (
        load(array, (group, 0, node)),
        load(array, (group, 1, node)),
        load(array, (group, 2, node)),
    )


@kernel
def strains(gradients: Floats, nodes: Ints, moved: Floats, out: Floats) -> None:
    """`gradients` is (group, axis, node, point), and `moved` is (node, axis)."""
    for group in range(len(gradients)):
        ex = ey = ez = gxy = gyz = gzx = fill(0.0)
        for slot in range(nodes.shape[1]):
            (dx, dy, dz), node = _three(gradients, group, slot), nodes[group // 2, slot]
            u, v, w = spread(moved, (node, 0)), spread(moved, (node, 1)), spread(moved, (node, 2))
            ex, ey, ez = ex + dx * u, ey + dy * v, ez + dz * w
            gxy, gyz, gzx = (
                gxy + (dy * u + dx * v),
                gyz + (dz * v + dy * w),
                gzx + (dx * w + dz * u),
            )
        for part, strain in enumerate((ex, ey, ez, gxy, gyz, gzx)):
            store(out, (group, part), strain)


@kernel
def forces(gradients: Floats, weights: Floats, nodes: Ints, stress: Floats, out: Floats) -> None:
    """Add them to `out`, which is (node, axis)."""
    for group in range(len(gradients)):
        w = load(weights, group)
        sx, sy, sz = (
            w * load(stress, (group, 0)),
            w * load(stress, (group, 1)),
            w * load(stress, (group, 2)),
        )
        txy, tyz, tzx = (
            w * load(stress, (group, 3)),
            w * load(stress, (group, 4)),
            w * load(stress, (group, 5)),
        )
        for slot in range(nodes.shape[1]):
            (dx, dy, dz), node = _three(gradients, group, slot), nodes[group // 2, slot]
            out[node, 0] += total(dx * sx + dy * txy + dz * tzx)
            out[node, 1] += total(dx * txy + dy * sy + dz * tyz)
            out[node, 2] += total(dx * tzx + dy * tyz + dz * sz)


@kernel
def add_swelling(modes: Floats, equations: Ints, displacement: Floats, strain: Floats) -> None:
    """Each mode stretches alike along every axis. `modes` is (element, point, mode)."""
    for e in range(len(modes)):
        for point in range(2 * WIDTH):
            stretch = 0.0
            for mode in range(WIDTH):
                stretch += modes[e, point, mode] * displacement[equations[e, mode]]
            for axis in range(3):
                strain[2 * e + point // WIDTH, axis, point % WIDTH] += stretch


@kernel
def add_mode_forces(
    modes: Floats, weights: Floats, equations: Ints, stress: Floats, out: Floats
) -> None:
    """The transpose of `add_swelling`, with the weights."""
    for e in range(len(modes)):
        for point in range(2 * WIDTH):
            group, lane = 2 * e + point // WIDTH, point % WIDTH
            trace = stress[group, 0, lane] + stress[group, 1, lane] + stress[group, 2, lane]
            for mode in range(WIDTH):
                out[equations[e, mode]] += modes[e, point, mode] * weights[group, lane] * trace


@kernel
def element_matrices(
    by_point: Floats, modes: Floats, weights: Floats, moduli: Floats, work: Floats, out: Floats
) -> None:
    """Whole matrices, four columns at a time. `moduli` is (group, 6, 6, point).

    Here the lanes are four nodes, so gradients come in the order (element, point, axis, node).
    """
    width = by_point.shape[3]
    for e in range(len(by_point)):
        for axis in range(3):
            for first in range(0, width, WIDTH):
                _unit_stresses(by_point, weights, moduli, e, axis, first, work)
                _store_forces(by_point, modes, e, axis * width + first, work, out)
        _swelling_stresses(modes, weights, moduli, e, work)
        _store_forces(by_point, modes, e, 3 * width, work, out)


@inlined
def _store_forces(
    by_point: Floats, modes: Floats, e: int, column: int, stress: Floats, out: Floats
) -> None:
    """Four columns of an element's matrix, from the weighted stresses of their unknowns."""
    width = by_point.shape[3]
    for node in range(width):
        fx, fy, fz = _node_forces(by_point, e, node, stress)
        store(out, (e, node, column), fx)
        store(out, (e, width + node, column), fy)
        store(out, (e, 2 * width + node, column), fz)
    for mode in range(WIDTH):
        force = fill(0.0)
        for point in range(2 * WIDTH):
            trace = load(stress, (point, 0)) + load(stress, (point, 1)) + load(stress, (point, 2))
            force += spread(modes, (e, point, mode)) * trace
        store(out, (e, 3 * width + mode, column), force)


@inlined
def _swelling_stresses(modes: Floats, weights: Floats, moduli: Floats, e: int, out: Floats) -> None:
    """The weighted stress at each point, for a unit of each mode."""
    for point in range(2 * WIDTH):
        group, lane = 2 * e + point // WIDTH, point % WIDTH
        stretch = spread(weights, (group, lane)) * load(modes, (e, point))
        for part in range(6):
            stress = fill(0.0)
            for axis in range(3):
                stress += stretch * spread(moduli, (group, part, axis, lane))
            store(out, (point, part), stress)


@inlined
def _unit_stresses(
    by_point: Floats, weights: Floats, moduli: Floats, e: int, axis: int, first: int, out: Floats
) -> None:
    """The weighted stress at each point, for a unit move of each of four nodes along one axis.

    That move strains along its own axis, and shears with the axis after it and the one before.
    """
    after, before = (axis + 1) % 3, (axis + 2) % 3
    for point in range(2 * WIDTH):
        group, lane = 2 * e + point // WIDTH, point % WIDTH
        w = spread(weights, (group, lane))
        stretch = w * load(by_point, (e, point, axis, first))
        shear = w * load(by_point, (e, point, after, first))
        other_shear = w * load(by_point, (e, point, before, first))
        for part in range(6):
            stress = stretch * spread(moduli, (group, part, axis, lane))
            stress += shear * spread(moduli, (group, part, 3 + axis, lane))
            stress += other_shear * spread(moduli, (group, part, 3 + before, lane))
            store(out, (point, part), stress)


@inlined
def _node_forces(by_point: Floats, e: int, node: int, stress: Floats) -> tuple[Lanes, Lanes, Lanes]:
    fx = fy = fz = fill(0.0)
    for point in range(2 * WIDTH):
        dx, dy = spread(by_point, (e, point, 0, node)), spread(by_point, (e, point, 1, node))
        dz = spread(by_point, (e, point, 2, node))
        txy, tyz, tzx = load(stress, (point, 3)), load(stress, (point, 4)), load(stress, (point, 5))
        fx += dx * load(stress, (point, 0)) + dy * txy + dz * tzx
        fy += dy * load(stress, (point, 1)) + dx * txy + dz * tyz
        fz += dz * load(stress, (point, 2)) + dx * tzx + dy * tyz
    return fx, fy, fz
