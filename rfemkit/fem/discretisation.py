"""A mesh turned into the plain arrays that kernels work on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Mechanism
from rfemkit.fem import operators
from rfemkit.fem.bases import patches, shape_values, with_centres
from rfemkit.fem.equation_order import ordered_equations
from rfemkit.fem.links import LinkOperator, Links, LinkTable
from rfemkit.fem.slide import measure_slide, speeds
from rfemkit.linalg.compiled import aligned, check_shape
from rfemkit.linalg.pattern import Couplings
from rfemkit.mesh.cells import require_plane
from rfemkit.mesh.plane import ABSENT, Mesh


@dataclass(frozen=True, eq=False)
class Platen:
    """Nodes that move down as one. A rough platen also stops them moving sideways."""

    nodes: Ints
    rough: bool = False


class Discretisation:
    """Shape-function gradients, quadrature weights and equation numbers.

    Every element has eight nodes and four points here. A triangle's last node has no gradient.

    Force and displacement vectors have `size` entries: the `unknowns`, then a few spare ones that
    stay zero. The last stands for every held direction. Stress and strain are (element, 3, point),
    as (p, s, t) = ((sx + sy) / 2, (sx - sy) / 2, txy) and (ex + ey, ex - ey, gxy). Tension is
    positive.

    Parameters
    ----------
    mesh
        The mesh, whose supports say which directions are held.
    platens
        Groups of nodes that move down as one.
    links
        Those of any members, with their own unknowns numbered together. The attribute `links` is
        then their operator, and is otherwise None.
    wall
        Boundary edges along which a wall takes the place of the supports, and of any free water.
    """

    def __init__(
        self,
        mesh: Mesh,
        platens: Sequence[Platen] = (),
        links: Sequence[Links] = (),
        wall: Ints | None = None,
    ) -> None:
        require_plane(mesh.dim, "this analysis")
        mesh = mesh if wall is None else opened_for_wall(mesh, wall)
        self.wall = np.zeros((0, 3), int) if wall is None else wall
        count, self._stress_shape = len(mesh), (len(mesh), 3, 4)
        self._integrate(mesh)

        unknowns = _number_unknowns(mesh, platens, self.wall)
        cells = with_centres(mesh)
        by_element = np.where((cells == ABSENT)[..., None], -1, unknowns[cells])
        by_element = by_element.swapaxes(1, 2).reshape(count, 16)
        table = LinkTable(by_element, links, self._velocities) if links else None
        couplings = Couplings(table.own_by_element(), table.pairs) if table else None
        equation, self.pattern = ordered_equations(mesh, by_element, couplings)
        self.unknowns, self.size = len(equation) - 1, self.pattern.size
        self.node_equations = equation[unknowns]  # (node, axis)
        self.equations = equation[by_element].astype(np.uint32)
        self.links = LinkOperator(mesh, table, equation, self.pattern) if table else None

    def _integrate(self, mesh: Mesh) -> None:
        """Take from scikit-fem all that depends on where the nodes are."""
        self.mesh, count = mesh, len(mesh)
        self.gradients = aligned(count, 2, 8, 4)  # (element, axis, node, point)
        self.weights = aligned(count, 4)
        self.points = np.zeros((count, 4, 2))
        self.nodal_areas = np.zeros((count, 8))  # the integral of each shape function
        for patch in patches(mesh):
            assert patch.gradients is not None
            elements, rows = patch.elements, patch.elements[:, None]
            self.weights[elements], self.points[elements] = patch.weights, patch.points
            self.nodal_areas[rows, patch.slots] = patch.weights @ patch.shapes.T
            self.gradients[rows, :, patch.slots] = patch.gradients.swapaxes(1, 2)
        self._areas = self.weights.sum(1)
        self._by_point = aligned(self.gradients.size)
        self._by_point[:] = self.gradients.transpose(0, 3, 1, 2).ravel()

    def _velocities(self, elements: Ints, points: Floats) -> Floats:
        shapes = shape_values(self.mesh, elements, points)
        return np.einsum("xy,pn->pxyn", np.eye(2), shapes).reshape(len(points), 2, 16)

    def strain(self, displacement: Floats, out: Floats | None = None) -> Floats:
        """The strain B u of a `displacement` vector, shaped (element, 3, point), put in `out`."""
        out = np.empty(self._stress_shape) if out is None else out
        check_shape(displacement, self.size)
        check_shape(out, *self._stress_shape)
        operators.strains(self.gradients, self.equations, displacement, out)
        return out

    def force(self, stress: Floats) -> Floats:
        """B' W stress: the load that this stress is in equilibrium with."""
        return self.add_force(stress, np.zeros(self.size))

    def add_force(self, stress: Floats, out: Floats) -> Floats:
        """Add the `force` of this `stress` to the vector `out`, and return that."""
        check_shape(stress, *self._stress_shape)
        check_shape(out, self.size)
        operators.forces(self.gradients, self.weights, self.equations, stress, out)
        return out

    def element_matrices(self, moduli: Floats, out: Floats | None = None) -> Floats:
        """The upper triangles of B' W D B. D is (element, 6, point): pp, ps, pt, ss, st, tt."""
        out = aligned(*self.pattern.matrices_shape) if out is None else out
        check_shape(moduli, len(self.mesh), 6, 4)
        check_shape(out, *self.pattern.matrices_shape)
        operators.element_matrices(self._by_point, self.weights, moduli.ravel(), out.ravel())
        return out

    def elastic_matrices(self, bulk: Floats | float, shear: Floats | float) -> Floats:
        """Element matrices for p = bulk (ex + ey), s = shear (ex - ey), t = shear gxy."""
        moduli = np.zeros((len(self.mesh), 6, 4))
        moduli[:, 0] = np.reshape(bulk, (-1, 1))
        moduli[:, 3] = moduli[:, 5] = np.reshape(shear, (-1, 1))
        return self.element_matrices(moduli)

    def body_force(self, per_volume: Floats, axis: int) -> Floats:
        """The load of a force per unit volume in each element, along x (0) or y (1)."""
        equations = self.equations[:, 8 * axis : 8 * axis + 8]
        return self._collect(equations, self.nodal_areas * per_volume[:, None])

    def by_body_force(self, velocity: Floats) -> Floats:
        """The work on a `velocity` of a unit force per volume, shaped (element, axis)."""
        return (velocity[self.equations].reshape(-1, 2, 8) * self.nodal_areas[:, None]).sum(2)

    def pore_force(self, pressure: Floats) -> Floats:
        """The load that pore pressure, (element, point), puts on the soil skeleton.

        With it added to the other loads, the stress in equilibrium is effective stress.
        """
        stress = np.zeros((len(self.mesh), 3, 4))
        stress[:, 0] = pressure
        return self.force(stress)

    def swelling(self, velocity: Floats) -> Floats:
        """The work on a `velocity` of a unit of pore pressure at each point, as a flat array."""
        return (self.strain(velocity)[:, 0] * self.weights).ravel()

    def nodal_force(self, nodes: Ints, forces: Floats) -> Floats:
        """The load of (x, y) forces at nodes, which may repeat."""
        return self._collect(self.node_equations[nodes], forces)

    def nodal(self, displacement: Floats) -> Floats:
        """A displacement vector as (node, 2)."""
        return displacement[self.node_equations[: len(self.mesh.points)]]

    def mechanism(self, velocity: Floats) -> Mechanism:
        """The mechanism of a `velocity` vector, scaled so that its fastest node moves at 1."""
        nodal = self.nodal(velocity)
        over_fastest = 1 / max(speeds(nodal).max(), 1e-300)
        (_, a, b), nodal = self.strain(velocity * over_fastest).swapaxes(0, 1), nodal * over_fastest
        shear = np.einsum("ep,ep->e", np.sqrt(a * a + b * b), self.weights) / self._areas
        return Mechanism(nodal, shear, measure_slide(self.mesh, nodal))

    def mean_stress(self, stress: Floats) -> Floats:
        """From a `stress` of (p, s, t) at each point, each element's mean sx, sy and txy."""
        p, s, t = np.einsum("ecp,ep->ce", stress, self.weights) / self._areas
        return np.column_stack([p + s, p - s, t])

    def _collect(self, equations: Ints, forces: Floats) -> Floats:
        out = np.bincount(equations.ravel(), forces.ravel(), self.size).astype(float)
        out[-1] = 0
        return out


def _number_unknowns(mesh: Mesh, platens: Sequence[Platen], wall: Ints) -> Ints:
    """(node, axis) -> unknown, or -1 where held. A wall's ends must be free to move with it."""
    held = np.vstack([held_directions(mesh), np.zeros((mesh.is_triangle.sum(), 2), bool)])
    held[wall, 0] = False
    label = np.arange(held.size).reshape(held.shape)
    for platen in platens:
        if held[platen.nodes, 1].any():
            raise InputError("a platen or footing touches a support that stops it moving down.")
        label[platen.nodes, 1] = label[platen.nodes[0], 1]
        held[platen.nodes, 0] |= platen.rough
    if held.all():
        raise InputError("the supports hold every node, so nothing can move. Use smaller elements.")
    unknowns = np.full(held.shape, -1)
    unknowns[~held] = np.unique(label[~held], return_inverse=True)[1]
    return unknowns


def held_directions(mesh: Mesh) -> Bools:
    """(node, axis): whether a support stops the node moving that way."""
    held = np.zeros(mesh.points.shape, bool)
    for support in mesh.supports:
        if support.kind == "fixed":
            held[support.edges] = True
            continue
        extent = np.ptp(mesh.points[support.edges], axis=1)
        inclined = extent.min(1) > 1e-6 * extent.max(1)
        if inclined.any():
            x, y = mesh.points[support.edges[inclined][0, 2]]
            raise InputError(
                f"the roller {support.name!r} is inclined at ({x:.10g}, {y:.10g}). Rollers must be "
                "horizontal or vertical: make that part fixed, or leave it free.",
                "supports",
                code="unsupported",
            )
        held[support.edges, extent.argmin(1)[:, None]] = True
    return held


def opened_for_wall(mesh: Mesh, wall: Ints) -> Mesh:
    """The mesh with no support on the `wall`. What carries on in line with it counts as real."""
    x, supports = mesh.points[wall, 0], []
    for support in mesh.supports:
        edges = support.edges[~np.isin(support.edges[:, 2], wall[:, 2])]
        own, close = mesh.points[edges, 0], 1e-7 * mesh.size
        in_line = ((own > x.min() - close) & (own < x.max() + close)).all(1)
        supports += [
            replace(support, edges=edges[~in_line]),
            replace(support, edges=edges[in_line], is_real=True),
        ]
    return replace(mesh, supports=tuple(one for one in supports if len(one.edges)))
