"""Cutting every element into four."""

from dataclasses import replace

import numpy as np

from rfemkit.arrays import Ints
from rfemkit.fem.mesh import ABSENT, Mesh

CENTRE, NONE = 8, 9
QUARTERS = [[0, 4, CENTRE, 7], [4, 1, 5, CENTRE], [CENTRE, 5, 2, 6], [7, CENTRE, 6, 3]]
TRIANGLES = [[0, 4, 6, NONE], [4, 1, 5, NONE], [6, 5, 2, NONE], [4, 5, 6, NONE]]


def children_of(elements: Ints) -> Ints:
    return (4 * elements[:, None] + np.arange(4)).ravel()


def refine(mesh: Mesh) -> Mesh:
    """Element e becomes elements 4e to 4e + 3, with the same regions and supports."""
    count, quads = len(mesh.points), ~mesh.is_triangle
    centres = np.full(len(mesh), ABSENT)
    centres[quads] = count + np.arange(quads.sum())
    nodes = np.column_stack([mesh.cells, centres, np.full(len(mesh), ABSENT)])
    corners = np.where(quads[:, None, None], nodes[:, QUARTERS], nodes[:, TRIANGLES])
    points = np.vstack([mesh.points, mesh.polygons[quads].mean(1)])
    fine = Mesh.from_corners(points, corners.reshape(-1, 4))  # the old nodes keep their numbers
    supports = []
    for support in mesh.supports:
        halves = fine.boundary[np.isin(fine.boundary[:, :2], support.edges[:, 2]).any(1)]
        is_pin = (support.edges[:, 0] == support.edges[:, 1]).all()
        supports.append(support if is_pin else replace(support, edges=halves))
    regions = {name: children_of(elements) for name, elements in mesh.regions.items()}
    return replace(fine, regions=regions, supports=tuple(supports), notes=mesh.notes)
