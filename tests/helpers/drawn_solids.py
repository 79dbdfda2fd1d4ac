"""Small solids whose sections and volumes are known exactly."""

from itertools import permutations, product

import numpy as np

from rfemkit.mesh.extrusion import extruded
from rfemkit.mesh.plane import ABSENT, Mesh
from rfemkit.mesh.solid import Solid
from rfemkit.mesh.solid_refinement import NestedSolids


def bank():
    """Bricks and wedges, 6 long. The ground is at y = 4 up to x = 4, and falls to 2 at x = 6."""
    points = np.array([*product([0, 2, 4, 6], [0, 2, 4])], float)
    corners = [
        [0, 3, 4, 1],
        [3, 6, 7, 4],
        [6, 9, 10, 7],
        [1, 4, 5, 2],
        [4, 7, 8, 5],
        [7, 10, 8, ABSENT],
    ]
    plane = Mesh.from_corners(points, np.array(corners))
    plane = Mesh(plane.points, plane.cells, {"lower": np.arange(3), "upper": np.arange(3, 6)})
    return extruded(plane, np.array([0, 1, 3.5, 6]), ("fixed", "fixed"))


def refined(mesh, near, times=2):
    nested = NestedSolids.of(mesh)
    for _ in range(times):
        apart = np.linalg.norm(nested.corners.mean(1) - near, axis=1)
        nested = nested.cut(nested.balanced(apart <= np.quantile(apart, 0.2)))
    return nested.mesh()[0]


def cube_of_tetrahedra(count):
    """The unit cube, with six tetrahedra in each of count^3 smaller ones."""
    points = np.array([*product(range(count + 1), repeat=3)]) / count
    strides, cells = np.array([(count + 1) ** 2, count + 1, 1]), []
    for origin, order in product(product(range(count), repeat=3), permutations(range(3))):
        nodes = np.cumsum([strides @ origin, *strides[list(order)]])
        is_inverted = np.linalg.det(points[nodes[1:]] - points[nodes[0]]) < 0
        cells.append([*nodes[[1, 0, 2, 3] if is_inverted else [0, 1, 2, 3]], *[ABSENT] * 4])
    return Solid.from_corners(points, np.array(cells))


BANKS = {"whole": bank(), "refined": refined(bank(), [4, 3, 2])}
CUBE = cube_of_tetrahedra(3)
