"""A solid turned into the plain arrays that kernels work on."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Mechanism
from rfemkit.fem import solid_operators
from rfemkit.fem.discretisation import Platen
from rfemkit.fem.equation_order import ordered_equations
from rfemkit.fem.links import LinkOperator, Links, LinkTable
from rfemkit.fem.slide import measure_slide, speeds
from rfemkit.linalg.compiled import aligned, check_shape
from rfemkit.linalg.lanes import WIDTH
from rfemkit.linalg.pattern import Couplings
from rfemkit.mesh.plane import ABSENT
from rfemkit.mesh.shapes import NODES, POINTS, TETRAHEDRON, Shape
from rfemkit.mesh.solid import Solid
from rfemkit.mesh.solid_location import shape_values
from rfemkit.mesh.solid_size import check_solvable

GROUPS = POINTS // WIDTH  # of points, in an element
TRACE = np.array([1.0, 1, 1, 0, 0, 0])
TWIST = np.array([1.0, 1, -1, -1, -1, -1, 1, 1])  # the sign of x y at an element's points
SMOOTH_BEND = 0.02  # tan(half the angle)^2, below which two faces of a roller are one curved wall


class SolidDiscretisation:
    """As `Discretisation`, for a solid.

    An element's eight points are two groups of four. Stress and strain are (group, 6, point), as
    (sx, sy, sz, txy, tyz, tzx) and (ex, ey, ez, gxy, gyz, gzx). Tension is positive.

    A node that hangs has no unknowns, so its elements take the nodes that it hangs on in its place.
    A node on an inclined roller has its unknowns along axes of its own. After its nodes' unknowns,
    an element has those of its `swelling_modes`, which keep it from locking.
    """

    def __init__(
        self, mesh: Solid, platens: Sequence[Platen] = (), links: Sequence[Links] = ()
    ) -> None:
        check_solvable(mesh)
        self.mesh, self._stress_shape = mesh, (GROUPS * len(mesh), 6, WIDTH)
        count = len(mesh.points)
        self._ties = mesh.refinement.ties if mesh.refinement else sp.eye_array(count, format="csr")
        self._nodes, self._shares = _free_nodes(mesh, self._ties)
        self._integrate()

        self._axes, held = held_axes(mesh)
        unknowns = _number_unknowns(self._axes, held, self._ties.diagonal() < 0.5, platens)
        has_mode, modes = self._modes.any(1), np.full((len(mesh), WIDTH), -1)
        modes[has_mode] = unknowns.max() + 1 + np.arange(has_mode.sum())
        by_element = np.hstack([unknowns[self._nodes].swapaxes(1, 2).reshape(len(mesh), -1), modes])
        table = LinkTable(by_element, links, self._velocities) if links else None
        couplings = Couplings(table.own_by_element(), table.pairs) if table else None
        equation, self.pattern = ordered_equations(mesh, by_element, couplings)
        self.unknowns, self.size = len(equation) - 1, self.pattern.size
        self.links = LinkOperator(mesh, table, equation, self.pattern) if table else None
        self._mode_equations = np.where(has_mode, equation[modes], 0).astype(np.uint32)

        node, axis, own = np.nonzero(self._axes * (unknowns >= 0)[:, None])
        entries = self._axes[node, axis, own], (3 * node + axis, equation[unknowns[node, own]])
        self._to_nodes = sp.csr_array(entries, (3 * (count + 1), self.size))
        self._from_nodes = self._to_nodes.T.tocsr()
        is_turned = (self._axes != np.eye(3)).any((1, 2))
        self._turned = np.flatnonzero(is_turned[self._nodes].any(1))

    def _integrate(self) -> None:
        mesh, width = self.mesh, self._nodes.shape[1]
        self._by_point = aligned(len(mesh), POINTS, 3, width)
        self.weights = aligned(GROUPS * len(mesh), WIDTH)
        self.points = np.zeros((len(mesh), POINTS, 3))
        self._nodal_volumes = np.zeros((len(mesh), width))  # the integral of each shape function
        self._modes = aligned(len(mesh), POINTS, WIDTH)
        for shape, elements in mesh.by_shape():
            (where, weights), nodes = shape.rule(), mesh.nodes_of(shape, elements)
            values, slopes = shape.functions(where)
            jacobians = slopes @ (nodes - nodes[:, :1])[:, None]
            parts = np.linalg.det(jacobians) * weights
            shares = self._shares[elements, : len(shape.nodes)]
            self._by_point[elements] = np.linalg.inv(jacobians) @ slopes @ shares[:, None]
            self.weights.reshape(-1, POINTS)[elements] = parts
            self.points[elements] = values @ nodes
            self._modes[elements] = swelling_modes(shape, self.points[elements], parts)
            self._nodal_volumes[elements] = (parts[:, None] @ values @ shares)[:, 0]
        self._gradients = aligned(GROUPS * len(mesh), 3, width, WIDTH)
        self._gradients[:] = np.moveaxis(self._by_point.reshape(-1, WIDTH, 3, width), 1, -1)

    def _velocities(self, elements: Ints, points: Floats) -> Floats:
        shapes = (shape_values(self.mesh, elements, points)[:, None] @ self._shares[elements])[:, 0]
        shapes[np.abs(shapes) < 1e-9] = 0
        moved = np.einsum("pn,pnxy->pxyn", shapes, self._axes[self._nodes[elements]])
        return np.pad(moved.reshape(len(points), 3, -1), [(0, 0), (0, 0), (0, WIDTH)])

    def strain(self, displacement: Floats, out: Floats | None = None) -> Floats:
        """The strain B u of a `displacement` vector, shaped (group, 6, point), put in `out`."""
        out = np.empty(self._stress_shape) if out is None else out
        check_shape(out, *self._stress_shape)
        solid_operators.strains(self._gradients, self._nodes, self._at_nodes(displacement), out)
        solid_operators.add_swelling(self._modes, self._mode_equations, displacement, out)
        return out

    def force(self, stress: Floats) -> Floats:
        """B' W stress: the load that this stress is in equilibrium with."""
        return self.add_force(stress, np.zeros(self.size))

    def add_force(self, stress: Floats, out: Floats) -> Floats:
        """Add the `force` of this `stress` to the vector `out`, and return that."""
        check_shape(stress, *self._stress_shape)
        forces = np.zeros((len(self.mesh.points) + 1, 3))
        solid_operators.forces(self._gradients, self.weights, self._nodes, stress, forces)
        out += self._from_nodes @ forces.ravel()
        solid_operators.add_mode_forces(
            self._modes, self.weights, self._mode_equations, stress, out
        )
        return out

    def element_matrices(self, moduli: Floats, out: Floats | None = None) -> Floats:
        """B' W D B, where D is (group, 6, 6, point)."""
        out = aligned(*self.pattern.matrices_shape) if out is None else out
        check_shape(moduli, len(self.weights), 6, 6, WIDTH)
        check_shape(out, *self.pattern.matrices_shape)
        work = aligned(POINTS, 6, WIDTH)
        solid_operators.element_matrices(
            self._by_point, self._modes, self.weights, moduli, work, out
        )
        for start in range(0, len(self._turned), 256):
            elements = self._turned[start : start + 256]
            axes = self._axes[self._nodes[elements]]
            by_node = np.einsum("enxy,nm->exnym", axes, np.eye(axes.shape[1]))
            turning = np.tile(np.eye(out.shape[1]), (len(elements), 1, 1))
            turning[:, :-WIDTH, :-WIDTH] = by_node.reshape(len(elements), 3 * axes.shape[1], -1)
            out[elements] = turning.swapaxes(1, 2) @ out[elements] @ turning
        return out

    def body_force(self, per_volume: Floats, axis: int) -> Floats:
        """The load of a force per unit volume in each element, along x (0), y (1) or z (2)."""
        forces = np.zeros((len(self.mesh.points) + 1, 3))
        each = self._nodal_volumes * per_volume[:, None]
        np.add.at(forces[:, axis], self._nodes.ravel(), each.ravel())
        return np.asarray(self._from_nodes @ forces.ravel())

    def by_body_force(self, velocity: Floats) -> Floats:
        """The work on a `velocity` of a unit force per volume along x and y, (element, axis)."""
        return (self._nodal_volumes[:, None] @ self._at_nodes(velocity)[self._nodes])[:, 0, :2]

    def pore_force(self, pressure: Floats) -> Floats:
        """The load that pore pressure, shaped as the `weights`, puts on the soil skeleton."""
        return self.force(pressure[:, None] * TRACE[:, None])

    def swelling(self, velocity: Floats) -> Floats:
        """The work on a `velocity` of a unit of pore pressure at each point, as a flat array."""
        return (self.strain(velocity)[:, :3].sum(1) * self.weights).ravel()

    def nodal_force(self, nodes: Ints, forces: Floats) -> Floats:
        """The load of (x, y, z) forces at nodes, which may repeat or be ABSENT."""
        summed = np.zeros((len(self.mesh.points) + 1, 3))
        np.add.at(summed, nodes.ravel(), forces.reshape(-1, 3))
        summed[:-1] = self._ties.T @ summed[:-1]
        return np.asarray(self._from_nodes @ summed.ravel())

    def nodal(self, displacement: Floats) -> Floats:
        """A displacement vector as (node, 3)."""
        return np.asarray(self._ties @ self._at_nodes(displacement)[:-1])

    def mechanism(self, velocity: Floats) -> Mechanism:
        """The mechanism of a `velocity` vector, scaled so that its fastest node moves at 1.

        Its shear strain is the greatest principal rate less the least, as it is in the plane.
        """
        nodal = self.nodal(velocity)
        over_fastest = 1 / max(speeds(nodal).max(), 1e-300)
        strain = self.strain(velocity * over_fastest) * (1 + TRACE[:, None]) / 2
        principal, nodal = principal_values(strain), nodal * over_fastest
        shear = self.mean_stress(principal[:, 2:] - principal[:, :1])[:, 0]
        return Mechanism(nodal, shear, measure_slide(self.mesh, nodal))

    def mean_stress(self, stress: Floats) -> Floats:
        """From a `stress` at each point, each element's mean, shaped (element, 6)."""
        sums = np.einsum("gcp,gp->gc", stress, self.weights).reshape(len(self.mesh), GROUPS, -1)
        return np.asarray(sums.sum(1) / self.mesh.volumes[:, None])

    def _at_nodes(self, displacement: Floats) -> Floats:
        """Those that hang stay at zero, as does a last one that stands for no node."""
        return np.reshape(self._to_nodes @ displacement, (-1, 3))


def swelling_modes(shape: Shape, points: Floats, weights: Floats) -> Floats:
    """Changes of volume that an element may make freely, shaped (element, point, mode).

    Eight conditions on an element's volume, one at each point, leave too few ways to move. So its
    mean stress is held to be linear, and these enhanced strains are all that such a stress does no
    work on. A brick or a wedge also keeps the twist across z that a plane element has. A solid
    whose soil does not vary along z then gives just the answer of its section.
    """
    sizes = np.cbrt(weights.sum(1))[:, None, None]
    stresses = [np.ones((*weights.shape, 1)), (points - points.mean(1, keepdims=True)) / sizes]
    if shape is not TETRAHEDRON:
        stresses.append(np.tile(TWIST[:, None], (len(points), 1, 1)))
    kept = np.concatenate(stresses, 2) * weights[..., None]
    modes = np.linalg.qr(kept, "complete")[0][..., kept.shape[2] :] / sizes
    return np.pad(modes, [(0, 0), (0, 0), (0, WIDTH - modes.shape[2])])


def principal_values(tensors: Floats) -> Floats:
    """From (group, 6, point) to (group, 3, point), least first, as the roots of a cubic."""
    mean = tensors[:, :3].mean(1)
    xx, yy, zz, xy, yz, zx = (tensors - mean[:, None] * TRACE[:, None]).swapaxes(0, 1)
    size = np.sqrt((xx**2 + yy**2 + zz**2 + 2 * (xy**2 + yz**2 + zx**2)) / 6) + 1e-100
    determinant = xx * yy * zz + 2 * xy * yz * zx - xx * yz**2 - yy * zx**2 - zz * xy**2
    angle = np.arccos(np.clip(determinant / (2 * size**3), -1, 1))
    turns = 2 * np.pi * np.array([[1], [2], [0]])
    return mean[:, None] + 2 * size[:, None] * np.cos((angle[:, None] + turns) / 3)


def _free_nodes(mesh: Solid, ties: sp.csr_array) -> tuple[Ints, Floats]:
    """The nodes that each element depends on, and their shares in each of its own nodes.

    They are (element, place) and (element, 20, place). A place that is not needed holds the number
    after the last node's.
    """
    element, slot = np.nonzero(mesh.cells != ABSENT)
    shares, count = ties[mesh.cells[element, slot]].tocoo(), len(mesh.points)
    pairs, pair = np.unique(element[shares.row] * count + shares.col, return_inverse=True)
    owners, free = np.divmod(pairs, count)
    place = np.arange(len(pairs)) - np.searchsorted(owners, owners)
    nodes = np.full((len(mesh), WIDTH * (place.max() // WIDTH + 1)), count, np.uint32)
    table = np.zeros((len(mesh), NODES, nodes.shape[1]))
    nodes[owners, place], table[owners[pair], slot[shares.row], place[pair]] = free, shares.data
    return nodes, table


def held_axes(mesh: Solid) -> tuple[Floats, Bools]:
    """Each node's axes, as the columns of a matrix; and along which of them it is held.

    The axes are x, y and z, unless a roller is inclined. They are then the principal axes of the
    normals that meet there. There is one more of each, which stands for no node.
    """
    stopped = np.zeros((len(mesh.points) + 1, 3, 3))
    for support in mesh.supports:
        face, nodes = mesh.face_nodes(support.faces)
        normals = mesh.face_normals(support.faces)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        across = normals[face, :, None] * normals[face, None]
        np.add.at(stopped, nodes, np.eye(3) if support.kind == "fixed" else across)
    for *point, axis in mesh.pins:
        node = np.linalg.norm(mesh.points - point, axis=1).argmin()
        stopped[node, int(axis), int(axis)] += 1
    axes, sizes = np.tile(np.eye(3), (len(stopped), 1, 1)), np.einsum("nii->ni", stopped).copy()
    is_inclined = (np.abs(stopped * (1 - np.eye(3))) > 1e-6).any((1, 2))
    # A trace along y makes that one of the axes wherever it is free, as a platen needs.
    sizes[is_inclined], own = np.linalg.eigh(stopped[is_inclined] + np.diag([0, 1e-4, 0]))
    axes[is_inclined] = own * np.where(own[:, 1:2] < 0, -1, 1)
    return axes, sizes > SMOOTH_BEND * sizes.max(1, keepdims=True)


def _number_unknowns(axes: Floats, held: Bools, hangs: Bools, platens: Sequence[Platen]) -> Ints:
    """(node, own axis) -> unknown, or -1 where it is held or hangs."""
    label = np.arange(held.size).reshape(held.shape)
    for index, platen in enumerate(platens):
        is_upright = axes[platen.nodes, 1] > 1 - 1e-6
        if not (is_upright & ~held[platen.nodes]).any(1).all():
            raise InputError("a platen or footing touches a support that stops it moving down.")
        label[platen.nodes] = np.where(is_upright, held.size + index, label[platen.nodes])
        held[platen.nodes] |= platen.rough & ~is_upright
    held[np.append(hangs, True)] = True
    if held.all():
        raise InputError("the supports hold every node, so nothing can move. Use smaller elements.")
    unknowns = np.full(held.shape, -1)
    unknowns[~held] = np.unique(label[~held], return_inverse=True)[1]
    return unknowns
