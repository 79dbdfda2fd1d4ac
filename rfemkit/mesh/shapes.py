"""The reference cells of a solid: the brick, the wedge and the tetrahedron.

The brick has 20 nodes. The wedge is the plane's triangle extruded, with its bubble on each
triangular face. The tetrahedron has a bubble on each face and one inside (Crouzeix and Raviart's
element), without which it locks in clay. Each has eight integration points. Corners and edges come
in VTK's order, and then any bubbles. The functions are scikit-fem's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import skfem
from scipy.special import roots_jacobi

from rfemkit.core.arrays import Bools, Floats, Ints

NODES, POINTS, FACES = 20, 8, 6  # the most that a cell has

Functions = Callable[[Floats], tuple[Floats, Floats]]
"""From points shaped (3, point) to values, (function, point), and slopes, (function, 3, point)."""


@dataclass(frozen=True, eq=False)
class Shape:
    """One kind of cell.

    Attributes
    ----------
    name
        meshio's name for the cell without its bubbles.
    corners
        Their places in the reference cell.
    edges, faces, bubbles
        The corners of each. A face's run anticlockwise, as seen from outside.
    as_brick
        The corner that stands at each of a brick's eight, so that a trilinear map covers the cell.
    children
        Shaped (8, 4, 3): the affine maps from (1, x, y, z) in each eighth to the whole cell.
    """

    name: str
    corners: Floats
    edges: Sequence[tuple[int, ...]]
    faces: Sequence[tuple[int, ...]]
    bubbles: Sequence[tuple[int, ...]]
    as_brick: Sequence[int]
    children: Floats
    _linear: Functions
    _functions: Functions
    _collapsed: int  # how many of a cube's axes after x shrink to nothing to make the cell

    @cached_property
    def nodes(self) -> Floats:
        """The place of each node in the reference cell."""
        return np.vstack([self.corners, self.centres([*self.edges, *self.bubbles])])

    @cached_property
    def quadrilaterals(self) -> Ints:
        """Each face's four corners. A triangle repeats its last."""
        return np.array([[*face, face[-1]][:4] for face in self.faces])

    def centres(self, parts: Sequence[Sequence[int]]) -> Floats:
        """The centre of each of some edges or faces."""
        return np.array([self.corners[list(part)].mean(0) for part in parts])

    def corner_shares(self, where: Floats) -> Floats:
        """The linear shape functions at reference points (..., 3), shaped (..., corner)."""
        return _evaluated(self._linear, self._to_corners, where)[0]

    def functions(self, where: Floats) -> tuple[Floats, Floats]:
        """At reference points (..., 3), the values (..., node) and the slopes (..., 3, node)."""
        return _evaluated(self._functions, self._to_nodes, where)

    def lies_on(self, where: Floats, parts: Sequence[Sequence[int]]) -> Bools:
        """(..., part): whether each reference point is on each of some edges or faces."""
        others = np.array([~np.isin(np.arange(len(self.corners)), part) for part in parts])
        return np.abs(self.corner_shares(where)) @ others.T < 1e-9

    def rule(self, order: int = 2) -> tuple[Floats, Floats]:
        """order^3 Gauss points, and their weights. They are exact for polynomials of 2 order - 1.

        A wedge or a tetrahedron is a cube with some sides shrunk to nothing.
        """
        powers = [max(self._collapsed - axis, 0) for axis in range(3)]
        rules = [roots_jacobi(order, power, 0) for power in powers]
        cube = np.array(list(product(*((points + 1) / 2 for points, _ in rules))))
        weights = np.prod(list(product(*(own for _, own in rules))), 1) / 2 ** (3 + sum(powers))
        where = cube.copy()
        for axis in range(self._collapsed):
            where[:, axis + 1 : self._collapsed + 1] *= 1 - cube[:, axis, None]
        return where, weights

    @cached_property
    def _to_corners(self) -> Floats:
        return np.linalg.inv(self._linear(self.corners.T)[0].T)

    @cached_property
    def _to_nodes(self) -> Floats:
        return np.linalg.inv(self._functions(self.nodes.T)[0].T)


def _evaluated(functions: Functions, to_nodal: Floats, where: Floats) -> tuple[Floats, Floats]:
    values, slopes = functions(where.reshape(-1, 3).T)
    leading, count = where.shape[:-1], len(to_nodal)
    return (values.T @ to_nodal).reshape(*leading, count), (slopes.T @ to_nodal).reshape(
        *leading, 3, count
    )


def _of_element(element: Any) -> Functions:
    def functions(where: Floats) -> tuple[Floats, Floats]:
        each = [element.lbasis(where, index) for index in range(len(element.doflocs))]
        return np.array([value for value, _ in each]), np.array([slope for _, slope in each])

    return functions


def _extruded(*triangles: Any) -> Functions:
    """The functions of the first triangle; those of the second times z; and so on."""

    def functions(where: Floats) -> tuple[Floats, Floats]:
        z, values, slopes = where[2], [], []
        for power, triangle in enumerate(triangles):
            own, in_plane = _of_element(triangle)(where[:2])
            along = own * power * z ** max(power - 1, 0)
            values.append(own * z**power)
            slopes.append(np.concatenate([in_plane * z**power, along[:, None]], 1))
        return np.concatenate(values), np.concatenate(slopes)

    return functions


def _maps(origins_and_axes: Floats) -> Floats:
    """From each child's places of (0, 0, 0), (1, 0, 0), (0, 1, 0) and (0, 0, 1), its affine map."""
    origins = origins_and_axes[:, :1]
    return np.concatenate([origins, origins_and_axes[:, 1:] - origins], 1)


_UNIT = np.vstack([np.zeros(3), np.eye(3)])
_SQUARE, _TRIANGLE = [(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 0), (1, 0), (0, 1)]
_CUBE = np.array([(*corner, z) for z in (0, 1) for corner in _SQUARE], float)
_PRISM = np.array([(*corner, z) for z in (0, 1) for corner in _TRIANGLE], float)
_UPSIDE_DOWN = np.array([(1, 1, 0), (0, 1, 0), (1, 0, 0), (1, 1, 1)])
_TETRAHEDRON_FACES = (0, 2, 1), (0, 1, 3), (1, 2, 3), (0, 3, 2)
# Each corner of an eighth is the middle of two of the whole's. The last four share a diagonal.
_TETRAHEDRON_EIGHTHS = [
    [(0, 0), (0, 1), (0, 2), (0, 3)], [(0, 1), (1, 1), (1, 2), (1, 3)],
    [(0, 2), (1, 2), (2, 2), (2, 3)], [(0, 3), (1, 3), (2, 3), (3, 3)],
    [(0, 1), (0, 2), (0, 3), (1, 3)], [(1, 2), (0, 2), (0, 1), (1, 3)],
    [(0, 2), (0, 3), (1, 3), (2, 3)], [(1, 3), (1, 2), (0, 2), (2, 3)],
]  # fmt: skip

BRICK = Shape(
    "hexahedron20",
    _CUBE,
    [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4),
     (0, 4), (1, 5), (2, 6), (3, 7)],
    [(0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7), (0, 3, 2, 1), (4, 5, 6, 7)],
    [],
    range(8),
    _maps((_CUBE[:, None] + _UNIT) / 2),
    _of_element(skfem.ElementHex1()),
    _of_element(skfem.ElementHexS2()),
    0,
)  # fmt: skip
WEDGE = Shape(
    "wedge15",
    _PRISM,
    [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (0, 3), (1, 4), (2, 5)],
    [(0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5), (0, 2, 1), (3, 4, 5)],
    [(0, 1, 2), (3, 4, 5)],
    (0, 1, 2, 2, 3, 4, 5, 5),
    _maps(np.vstack([_PRISM[:, None] + _UNIT, _PRISM[::3, None] + _UPSIDE_DOWN]) / 2),
    _extruded(skfem.ElementTriP1(), skfem.ElementTriP1()),
    _extruded(skfem.ElementTriP2B(), skfem.ElementTriP2B(), skfem.ElementTriP1()),
    1,
)
TETRAHEDRON = Shape(
    "tetra10",
    _UNIT,
    [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)],
    _TETRAHEDRON_FACES,
    [*_TETRAHEDRON_FACES, (0, 1, 2, 3)],
    (0, 1, 2, 2, 3, 3, 3, 3),
    _maps(_UNIT[np.array(_TETRAHEDRON_EIGHTHS)].mean(2)),
    _of_element(skfem.ElementTetP1()),
    _of_element(skfem.ElementTetCCR()),
    2,
)
SHAPES = BRICK, WEDGE, TETRAHEDRON


def square_rule(across: int, along: int | None = None) -> tuple[Floats, Floats]:
    """2x2 Gauss points in each of across x along parts of the unit square, and their weights."""
    gauss = 0.5 + np.array([-1, 1]) / np.sqrt(12)
    axes = [
        (np.arange(parts)[:, None] + gauss).ravel() / parts for parts in (across, along or across)
    ]
    points = np.array(list(product(*axes)))
    return points, np.full(len(points), 1 / len(points))
