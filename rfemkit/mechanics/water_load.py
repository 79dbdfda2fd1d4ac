"""Water's load on the soil skeleton. With it applied, every stress is effective stress.

    load = -grad(pressure) inside each element, and the jump of pressure across each edge

The jump is between neighbours, or between the soil and the free water outside. So this is pore
pressure and ponded water together. Applying those two separately leaves, from quadrature alone,
sideways forces at the waterline that topple a cohesionless face.
"""

import math

import numpy as np

from rfemkit.contracts.water import OUTSIDE, Probes
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.fem.bases import Patch, patches
from rfemkit.fem.discretisation import Discretisation
from rfemkit.mesh.plane import ABSENT, Mesh

FINE = 4  # each element is cut 4 x 4 to integrate across the water table

# Two Gauss points in each part of an edge, and the shape functions of its start, end and middle.
_T = ((np.arange(FINE)[:, None] + 0.5 + np.array([-1, 1]) / np.sqrt(12)) / FINE).ravel()
_SHAPES = np.column_stack([(1 - _T) * (1 - 2 * _T), _T * (2 * _T - 1), 4 * _T * (1 - _T)])
_SHAPE_RATES = np.column_stack([4 * _T - 3, 4 * _T - 1, 4 - 8 * _T])


class WaterLoad:
    """A linear map from the pressures at `probes` to a force vector, with its transpose.

    The water is kept out of the `sealed` elements, whose pore pressure is given another way. It
    presses on their outline instead.
    """

    def __init__(self, body: Discretisation, sealed: Bools) -> None:
        self._body = body
        self._terms: list[_InElements | _OnEdges] = [
            *(_InElements(body.mesh, patch, sealed) for patch in patches(body.mesh, FINE)),
            _OnEdges(body.mesh, sealed, body.wall),
        ]
        *self._starts, count = np.cumsum([math.prod(term.shape) for term in self._terms])
        self.probes = Probes(np.empty((count, 2)), np.empty(count, np.int32))
        points = np.split(self.probes.points, self._starts)
        elements = np.split(self.probes.elements, self._starts)
        for term, own_points, own_elements in zip(self._terms, points, elements, strict=True):
            term.place(own_points.reshape(*term.shape, 2), own_elements.reshape(term.shape))

    def force(self, pressures: Floats) -> Floats:
        total = np.zeros(self._body.size)
        for term, own in zip(self._terms, np.split(pressures, self._starts), strict=True):
            total += self._body.nodal_force(term.nodes, term.forces(own.reshape(term.shape)))
        return total

    def transpose(self, velocity: Floats) -> Floats:
        """The derivative of the work, force . velocity, by the pressure at each probe."""
        moved = velocity[self._body.node_equations]
        return np.concatenate([term.transpose(moved[term.nodes]).ravel() for term in self._terms])


class _InElements:
    """The gradient is a difference over the points' spacing, which smooths a water table's kink."""

    def __init__(self, mesh: Mesh, patch: Patch, sealed: Bools) -> None:
        self._patch, self._wet = patch, ~sealed[patch.elements, None]
        self.nodes = patch.cells
        self._steps = np.ptp(mesh.polygons[patch.elements], axis=1).T[..., None] / (2 * FINE)
        self.shape = 2, 2, *patch.weights.shape  # axis, behind or ahead, element, point

    def place(self, points: Floats, elements: Ints) -> None:
        """Fill in this term's probes. They are too many to be copied."""
        points[:], elements[:] = self._patch.points, self._patch.elements[:, None]
        for axis, step in enumerate(self._steps):
            points[axis, 0, ..., axis] -= step / 2
            points[axis, 1, ..., axis] += step / 2

    def forces(self, pressures: Floats) -> Floats:
        behind, ahead = pressures.swapaxes(0, 1)
        by_axis = ((behind - ahead) / self._steps * self._patch.weights) @ self._patch.shapes.T
        return np.moveaxis(by_axis * self._wet, 0, -1)

    def transpose(self, moved: Floats) -> Floats:
        at_points = (np.moveaxis(moved, -1, 0) * self._wet) @ self._patch.shapes
        behind = at_points * self._patch.weights / self._steps
        return np.stack([behind, -behind], 1)


class _OnEdges:
    """Every edge, once. The pressure on its right, less that on its left, pushes it to the left.

    No free water presses on the soil behind a `wall`, so the wall's contact carries total stress.
    """

    def __init__(self, mesh: Mesh, sealed: Bools, wall: Ints) -> None:
        element, middles = np.nonzero(mesh.cells[:, :4] != ABSENT)[0], mesh.edges[:, 2]
        first = np.unique(middles, return_index=True)[1]
        last = len(middles) - 1 - np.unique(middles[::-1], return_index=True)[1]
        self.nodes = mesh.edges[first]
        self._sides = np.stack([element[first], np.where(first == last, OUTSIDE, element[last])])
        wet = (self._sides == OUTSIDE) | ~sealed[self._sides]
        wet[1, np.isin(self.nodes[:, 2], wall[:, 2])] = False
        self._signs = (wet * np.array([[-1.0], [1.0]]))[..., None]
        self._ends = mesh.points[self.nodes]
        tangents = _SHAPE_RATES @ (self._ends - self._ends[:, :1])
        self._leftward = tangents[..., ::-1] * [-1, 1] / len(_T)
        self.shape = 2, len(first), len(_T)  # left or right side, edge, point

    def place(self, points: Floats, elements: Ints) -> None:
        """Fill in this term's probes."""
        points[:], elements[:] = _SHAPES @ self._ends, self._sides[..., None]

    def forces(self, pressures: Floats) -> Floats:
        jumps = (pressures * self._signs).sum(0)
        return _SHAPES.T @ (jumps[..., None] * self._leftward)

    def transpose(self, moved: Floats) -> Floats:
        return self._signs * ((_SHAPES @ moved) * self._leftward).sum(2)
