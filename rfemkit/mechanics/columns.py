"""What lies straight above some points: soil, the ground's surface, free water and loads."""

from abc import ABC, abstractmethod

import numpy as np

from rfemkit.contracts.water import OUTSIDE, Probes
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.discretisation import Discretisation
from rfemkit.fem.solid_discretisation import SolidDiscretisation
from rfemkit.mechanics.stress_probes import overburden_matrix
from rfemkit.mesh.plane import ABSENT, Mesh
from rfemkit.mesh.shapes import FACES, square_rule
from rfemkit.mesh.solid import Solid


class Columns(ABC):
    """For points that are shaped (element, point, axis).

    Attributes
    ----------
    overburden
        It gives the soil's weight above each point from the elements' unit weights.
    probes
        They are at the points, and then in the free water on the ground above each.
    top_elements, normal_share
        The element at the ground above each point, and cos(slope)^2 there.
    """

    top_elements: Ints
    normal_share: Floats

    def __init__(self, mesh: Mesh | Solid, points: Floats, levels: Floats) -> None:
        flat = points.reshape(-1, mesh.dim)
        self.overburden, above = overburden_matrix(mesh, flat), flat.copy()
        above[:, 1] = levels
        elements = np.repeat(np.arange(len(mesh)), points.shape[1])
        self.probes = Probes(
            np.vstack([flat, above]), np.append(elements, np.full(len(flat), OUTSIDE))
        )

    @abstractmethod
    def surcharge(self, applied: Floats) -> Floats:
        """It is infinite under the nodes that something rigid presses on, with an unknown load."""


def columns_over(
    body: Discretisation | SolidDiscretisation, points: Floats, presses: Ints
) -> Columns:
    if isinstance(body, SolidDiscretisation):
        return _SolidColumns(body, points, presses)
    return _PlaneColumns(body, points, presses)


class _PlaneColumns(Columns):
    def __init__(self, body: Discretisation, points: Floats, presses: Ints) -> None:
        mesh, x = body.mesh, points[..., 0].ravel()
        super().__init__(mesh, points, mesh.ground_level(x))
        top = mesh.top[np.argsort(mesh.points[mesh.top[:, 1], 0])]
        places = np.searchsorted(mesh.points[top[:, 1], 0], x, "right") - 1
        edges = top[np.clip(places, 0, len(top) - 1)]  # from right to left
        owners = np.zeros(len(mesh.points), int)  # an element that has each middle node
        owners[mesh.edges[:, 2]] = np.nonzero(mesh.cells[:, :4] != ABSENT)[0]
        run, rise = (mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]]).T
        self.top_elements, self.normal_share = owners[edges[:, 2]], run**2 / (run**2 + rise**2)
        self._equations = body.node_equations[edges[:, 2], 1]
        self._areas = 2 / 3 * run  # a middle node's share of its edge
        self._is_pressed = np.isin(edges[:, 2], presses)

    def surcharge(self, applied: Floats) -> Floats:
        downward = np.maximum(-applied[self._equations] / self._areas, 0)
        return np.where(self._is_pressed, np.inf, downward)


class _SolidColumns(Columns):
    """A face's surcharge is the median of those at the middles of its edges.

    At each, that is the node's force over the force that a unit pressure on all the ground gives.
    """

    def __init__(self, body: SolidDiscretisation, points: Floats, presses: Ints) -> None:
        mesh, flat = body.mesh, points.reshape(-1, 3)
        super().__init__(mesh, points, np.maximum(mesh.ground_level(flat), flat[:, 1]))
        self._body, faces = body, mesh.ground_above(flat)
        normals, self._faces = mesh.face_normals(faces), np.searchsorted(mesh.top, faces)
        self.top_elements = faces // FACES
        self.normal_share = normals[:, 1] ** 2 / (normals**2).sum(1)
        self._middles = mesh.face_middles(mesh.top)
        self._is_pressed = np.isin(self._middles, presses).all(1)
        square, weights = square_rule(1)
        on_top = mesh.on_faces(mesh.top, square)
        areas = (on_top.normals[..., 1] * weights)[:, None] @ on_top.shapes
        unit = body.nodal_force(mesh.cells[mesh.top // FACES], areas[:, 0, :, None] * [0, -1, 0])
        self._unit = body.nodal(unit)[self._middles, 1]

    def surcharge(self, applied: Floats) -> Floats:
        forces = self._body.nodal(applied)[self._middles, 1]
        each = np.divide(forces, self._unit, out=0 * forces, where=self._unit != 0)
        return np.where(self._is_pressed, np.inf, np.maximum(np.median(each, 1), 0))[self._faces]
