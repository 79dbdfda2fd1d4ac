"""Plane-strain elasticity on the compiled kernels.

The eight lanes are the trials of a batch. The elastic solve takes them together, and the kernels
here four at a time, which fits the registers. The built-in soils flow in the same pass that finds
their stress. Any other material is handed its stress, one trial at a time. Arrays are flat where
strides that are known when compiling save registers.
"""

import numpy as np

from rfemkit.experimental import BATCH, aligned, inlined, kernel
from rfemkit.fem import Discretisation, SparseCholesky, StressUpdate
from rfemkit.linalg.lanes import (
    WIDTH,
    Lanes,
    fill,
    largest,
    load,
    load_eight,
    maximum,
    minimum,
    sqrt,
    store,
)
from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.materials import mohr_coulomb_flow as flow
from rfemkit_plugins.materials.mohr_coulomb_flow import TENSILE, excess_of_four, step_of_four

Triple = tuple[Lanes, Lanes, Lanes]
Four = tuple[Lanes, Lanes, Lanes, Lanes]
Elements = tuple[Floats, Ints, Floats, Floats]  # gradients, equations, Lame's constant and shear
HALVES = BATCH // WIDTH
COMPONENT = 4 * BATCH  # numbers, for one component at an element's points
ELEMENT = 4 * COMPONENT


class CompiledElasticity:
    """The arrays that it returns are overwritten by its next call."""

    def __init__(self, body: Discretisation, lame: Floats, shear: Floats) -> None:
        self._elements = body.gradients.ravel(), body.equations, lame, shear
        self._weights = body.weights
        self._factor = SparseCholesky(body.pattern)
        self._factor.factorise(body.elastic_matrices(lame + shear, shear))
        self._stress, self._largest = aligned(len(lame), 4, 4, BATCH), aligned(2, BATCH)
        self._soils = aligned(len(lame), HALVES, flow.COLUMNS, WIDTH)
        self._others: dict[int, StressUpdate] = {}  # by lane
        self._busy: set[int] = set()
        self._halves = 0  # those up to the last busy lane

    def respond(self, load: Floats) -> Floats:
        return self._factor.solve(load)[0]

    def set_update(self, lane: int, update: StressUpdate | None) -> None:
        """A lane stays elastic in the compiled pass unless all of its soils are built in."""
        soils = self._soils[:, lane // WIDTH, :, lane % WIDTH]
        soils[:, flow.STRENGTH] = soils[:, flow.TENSILE] = soils[:, flow.APEX] = np.inf
        self._others.pop(lane, None)
        (self._busy.discard if update is None else self._busy.add)(lane)
        self._halves = 1 + max(self._busy, default=0) // WIDTH
        if update is None:
            return
        parts = getattr(update, "parts", [(update, slice(None))])
        if all(isinstance(part, flow.CompiledUpdate) for part, _ in parts):
            for part, elements in parts:
                soils[elements] = part.table
        else:
            self._others[lane] = update

    def displace(self, loads: Floats, plastic_strain: Floats, out: Floats) -> None:
        np.copyto(out, loads)
        given = self._elements, self._halves, self._weights
        _add_plastic_load(*given, plastic_strain.ravel(), out.ravel())
        self._factor.solve_batch(out)

    def flow(self, displacement: Floats, plastic_strain: Floats) -> None:
        given = self._elements, self._halves, displacement.ravel(), plastic_strain.ravel()
        _flow(*given, self._soils)
        if self._others:
            _stresses(*given, self._stress.ravel())
        for lane, update in self._others.items():
            own = plastic_strain[..., lane].copy()
            update(self._stress[..., lane].copy(), own)
            plastic_strain[..., lane] = own

    def largest(self, displacement: Floats, previous: Floats) -> Floats:
        _largest(displacement, previous, self._largest)
        return self._largest


@inlined
def _stresses_in(elements: Elements, displacement: Floats, own: Floats, e: int) -> tuple[Four, ...]:
    """D (B u - plastic) at each of an element's points, from its `own` plastic strain."""
    gradients, equations, lame, shear = elements
    by_node, nodes, zero = gradients[64 * e :], equations[e], fill(0.0)
    a = b = c = d = zero, zero, zero
    for node in range(8):
        u = load(displacement, BATCH * nodes[node])
        v = load(displacement, BATCH * nodes[8 + node])
        a = _plus_strain(a, by_node, 4 * node, u, v)
        b = _plus_strain(b, by_node, 4 * node + 1, u, v)
        c = _plus_strain(c, by_node, 4 * node + 2, u, v)
        d = _plus_strain(d, by_node, 4 * node + 3, u, v)
    return (
        _hooke(a, own, 0, lame[e], shear[e]),
        _hooke(b, own, 1, lame[e], shear[e]),
        _hooke(c, own, 2, lame[e], shear[e]),
        _hooke(d, own, 3, lame[e], shear[e]),
    )


@inlined
def _plus_strain(strain: Triple, gradients: Floats, at: int, u: Lanes, v: Lanes) -> Triple:
    dx, dy = gradients[at], gradients[at + 32]
    return strain[0] + dx * u, strain[1] + dy * v, strain[2] + dy * u + dx * v


@inlined
def _hooke(strain: Triple, plastic: Floats, point: int, lame: float, shear: float) -> Four:
    """(sx, sy, txy, sz), for the `strain` (ex, ey, gxy) less the plastic strain."""
    ex, ey, gxy, ez = _components(plastic, BATCH * point)
    x, y, twice = strain[0] - ex, strain[1] - ey, 2.0 * shear
    mean = lame * (x + y - ez)
    return mean + twice * x, mean + twice * y, shear * (strain[2] - gxy), mean - twice * ez


@inlined
def _components(array: Floats, at: int) -> Four:
    x, y = load(array, at), load(array, at + COMPONENT)
    return x, y, load(array, at + 2 * COMPONENT), load(array, at + 3 * COMPONENT)


@kernel
def _stresses(
    elements: Elements, halves: int, displacement: Floats, plastic: Floats, out: Floats
) -> None:
    for e in range(len(elements[1])):
        for half in range(halves):
            moved, at = displacement[WIDTH * half :], ELEMENT * e + WIDTH * half
            for point, stress in enumerate(_stresses_in(elements, moved, plastic[at:], e)):
                for k in range(4):
                    store(out, at + COMPONENT * k + BATCH * point, stress[k])


@kernel
def _flow(
    elements: Elements, halves: int, displacement: Floats, plastic: Floats, soils: Floats
) -> None:
    """One step of Mohr-Coulomb soil. A lane within its surface gains exactly nothing."""
    for e in range(len(soils)):
        for half in range(halves):
            soil, own = soils[e, half], plastic[ELEMENT * e + WIDTH * half :]
            a, b, c, d = _stresses_in(elements, displacement[WIDTH * half :], own, e)
            yields = _past(soil, a), _past(soil, b), _past(soil, c), _past(soil, d)
            if largest(yields[0] + yields[1] + yields[2] + yields[3]) > 0:
                cracks = largest(0.0 - load(soil, TENSILE)) > -np.inf
                _add_step(own, 0, yields[0], step_of_four(soil, cracks, *a))
                _add_step(own, 1, yields[1], step_of_four(soil, cracks, *b))
                _add_step(own, 2, yields[2], step_of_four(soil, cracks, *c))
                _add_step(own, 3, yields[3], step_of_four(soil, cracks, *d))


@inlined
def _past(soil: Floats, stress: Four) -> Lanes:
    """1 in the lanes that yield, and 0 in the others."""
    return minimum(1e300 * maximum(excess_of_four(soil, *stress), 0.0), 1.0)


@inlined
def _add_step(plastic: Floats, point: int, yields: Lanes, step: Four) -> None:
    for k in range(4):
        at = COMPONENT * k + BATCH * point
        store(plastic, at, load(plastic, at) + yields * step[k])


@kernel
def _add_plastic_load(
    elements: Elements, halves: int, weights: Floats, plastic: Floats, out: Floats
) -> None:
    """B' W D plastic."""
    gradients, equations, lame, shear = elements
    for e in range(len(lame)):
        for half in range(halves):
            own, w = plastic[ELEMENT * e + WIDTH * half :], weights[e]
            stresses = (
                _relieved(own, 0, w[0] * lame[e], w[0] * shear[e]),
                _relieved(own, 1, w[1] * lame[e], w[1] * shear[e]),
                _relieved(own, 2, w[2] * lame[e], w[2] * shear[e]),
                _relieved(own, 3, w[3] * lame[e], w[3] * shear[e]),
            )
            _add_forces(gradients[64 * e :], equations[e], stresses, out[WIDTH * half :])


@inlined
def _add_forces(by_node: Floats, nodes: Ints, stresses: tuple[Triple, ...], out: Floats) -> None:
    for node in range(8):
        x, y = BATCH * nodes[node], BATCH * nodes[8 + node]
        fx = fy = fill(0.0)
        for point in range(4):
            (sx, sy, txy), at = stresses[point], 4 * node + point
            fx = fx + by_node[at] * sx + by_node[at + 32] * txy
            fy = fy + by_node[at + 32] * sy + by_node[at] * txy
        store(out, x, load(out, x) + fx)
        store(out, y, load(out, y) + fy)


@inlined
def _relieved(plastic: Floats, point: int, lame: float, shear: float) -> Triple:
    """(sx, sy, txy) by Hooke's law on the plastic strain at one of an element's points."""
    ex, ey, gxy, ez = _components(plastic, BATCH * point)
    mean = lame * (ex + ey + ez)
    return mean + 2.0 * shear * ex, mean + 2.0 * shear * ey, shear * gxy


@kernel
def _largest(displacement: Floats, previous: Floats, out: Floats) -> None:
    """`maximum` would drop a NaN, so the displacements are summed too."""
    change = size = check = 0.0 * load_eight(displacement, 0)
    for row in range(len(displacement)):
        moved = load_eight(displacement, row)
        step = moved - load_eight(previous, row)
        change, size = maximum(change, step * step), maximum(size, moved * moved)
        check += moved
    store(out, 0, sqrt(change))
    store(out, 1, sqrt(size) + 0.0 * check)
