"""Water's load on a solid's skeleton, in the form that `water_load` explains.

The pressure does not vary along z, so its gradient has two parts.
"""

import numpy as np

from rfemkit.contracts.water import OUTSIDE, Probes
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.fem.bases import cell_rule
from rfemkit.fem.solid_discretisation import SolidDiscretisation
from rfemkit.mechanics.water_load import FINE
from rfemkit.mesh.shapes import FACES, NODES, TETRAHEDRON, WEDGE, Shape, square_rule
from rfemkit.mesh.solid import Solid

AT_ONCE = 500
ALONG_Z = 0.5 + np.array([-1, 1]) / np.sqrt(12)


class SolidWaterLoad:
    """As `WaterLoad`: a linear map from the pressures at `probes` to a force vector."""

    def __init__(self, body: SolidDiscretisation, sealed: Bools) -> None:
        self._body, mesh = body, body.mesh
        self._terms: list[_InElements | _OnFaces] = [
            _InElements(mesh, np.flatnonzero(~sealed)),
            _OnFaces(mesh, sealed),
        ]
        self._split = self._terms[0].elements.size
        points = np.vstack([term.points.reshape(-1, 3) for term in self._terms])
        self.probes = Probes(
            points, np.concatenate([term.elements.ravel() for term in self._terms])
        )

    def force(self, pressures: Floats) -> Floats:
        pairs = zip(self._terms, np.split(pressures, [self._split]), strict=True)
        forces = (
            self._body.nodal_force(one.nodes, one.forces(own.reshape(one.elements.shape)))
            for one, own in pairs
        )
        return np.add(*forces)

    def transpose(self, velocity: Floats) -> Floats:
        """The derivative of the work, force . velocity, by the pressure at each probe."""
        moved = self._body.nodal(velocity)
        return np.concatenate([term.transpose(moved[term.nodes]).ravel() for term in self._terms])


class _InElements:
    """Probes are (axis, behind or ahead, element, point). `_shares` is (element, point, node)."""

    def __init__(self, mesh: Solid, wet: Ints) -> None:
        self.nodes, count = mesh.cells[wet], 4 * FINE**2
        centres, self._shares = np.zeros((len(wet), count, 3)), np.zeros((len(wet), count, NODES))
        for shape, places in mesh.by_shape(wet):
            where, weights = _rule(shape, mesh.section is not None)
            values, slopes = shape.functions(where)
            for own in np.array_split(places, len(places) // AT_ONCE + 1):
                nodes = mesh.nodes_of(shape, wet[own])
                volumes = np.linalg.det(slopes @ (nodes - nodes[:, :1])[:, None, None]) * weights
                self._shares[own, :, : values.shape[2]] = np.einsum("epz,pzn->epn", volumes, values)
                centres[own] = values.mean(1) @ nodes
        self._steps = np.ptp(mesh.corners[wet], axis=1).T[:2, :, None] / (2 * FINE)
        offsets = np.einsum("aep,b,ax->abepx", self._steps, [-0.5, 0.5], np.eye(3)[:2])
        self.points = centres + offsets
        self.elements = np.broadcast_to(wet[:, None], self.points.shape[:-1])

    def forces(self, pressures: Floats) -> Floats:
        falls = (pressures[:, 0] - pressures[:, 1]) / self._steps
        return np.pad(np.einsum("aep,epn->ena", falls, self._shares), [(0, 0), (0, 0), (0, 1)])

    def transpose(self, moved: Floats) -> Floats:
        behind = np.moveaxis(self._shares @ moved[..., :2], -1, 0) / self._steps
        return np.stack([behind, -behind], 1)


def _rule(shape: Shape, is_extruded: bool) -> tuple[Floats, Floats]:
    """Points, (probe, point along z, 3), and their weights. An extruded cell has the plane's."""
    if shape is TETRAHEDRON or not is_extruded:
        where, weights = shape.rule(FINE)
        return where[:, None], weights[:, None]
    in_plane, weights = cell_rule(shape is WEDGE, FINE)
    where = np.stack(np.broadcast_arrays(*in_plane[..., None], ALONG_Z), -1)
    return where, np.outer(weights, [0.5, 0.5])


class _OnFaces:
    """The pressure inside a face, less that beyond it, pushes it outward.

    An inner face is met from both sides, and each takes half. Probes are (side, face, point).
    """

    def __init__(self, mesh: Solid, sealed: Bools) -> None:
        inner, beyond = mesh.seams
        normals = mesh.face_normals(inner)
        is_across = np.abs(normals[:, 2]) < (1 - 1e-9) * np.linalg.norm(normals, axis=1)
        if not mesh.section:
            is_across[:] = True
        faces = np.append(mesh.boundary, inner[is_across])
        sides = np.stack(
            [faces // FACES, np.append(np.full(len(mesh.boundary), OUTSIDE), beyond[is_across])]
        )
        square, weights = square_rule(FINE, 1) if mesh.section else square_rule(FINE // 2)
        on = mesh.on_faces(faces, square)
        self.nodes, self._shapes, self._areas = (
            mesh.cells[sides[0]],
            on.shapes,
            on.normals * weights[:, None],
        )
        self.points = np.broadcast_to(on.points, (2, *on.points.shape))
        self.elements = np.broadcast_to(sides[..., None], self.points.shape[:-1])
        is_wet, share = (sides == OUTSIDE) | ~sealed[sides], np.where(sides[1] == OUTSIDE, 1, 0.5)
        self._signs = (is_wet * share * np.array([[1.0], [-1.0]]))[..., None]

    def forces(self, pressures: Floats) -> Floats:
        jumps = (pressures * self._signs).sum(0)
        return self._shapes.swapaxes(1, 2) @ (jumps[..., None] * self._areas)

    def transpose(self, moved: Floats) -> Floats:
        return self._signs * ((self._shapes @ moved) * self._areas).sum(2)
