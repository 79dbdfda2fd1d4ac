"""Finer meshes that nest in a coarser one."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Ints
from rfemkit.fem.mesh import ABSENT, Mesh, check_element_count

CENTRE, NONE = 8, 9
QUARTERS = [[0, 4, CENTRE, 7], [4, 1, 5, CENTRE], [CENTRE, 5, 2, 6], [7, CENTRE, 6, 3]]
TRIANGLES = [[0, 4, 6, NONE], [4, 1, 5, NONE], [6, 5, 2, NONE], [4, 5, 6, NONE]]


@dataclass(frozen=True, eq=False)
class Refinement:
    """A finer `mesh`, and for each of its elements, the coarser element that holds it."""

    mesh: Mesh
    parents: Ints

    def averaging(self, coarse: Ints, fine: Ints) -> sp.csr_array:
        """The matrix that averages values by area, from some fine elements to their parents."""
        places = np.arange(len(fine))
        whole = sp.csr_array((self.mesh.areas[fine], (self.parents[fine], places)))[coarse]
        return sp.csr_array(whole / whole.sum(1)[:, None])


def refine(mesh: Mesh) -> Refinement:
    """Cut element e into elements 4e to 4e + 3, with the same regions, supports and curves."""
    check_element_count(4 * len(mesh))
    count, quads = len(mesh.points), ~mesh.is_triangle
    centres = np.full(len(mesh), ABSENT)
    centres[quads] = count + np.arange(quads.sum())
    nodes = np.column_stack([mesh.cells, centres, np.full(len(mesh), ABSENT)])
    corners = np.where(quads[:, None, None], nodes[:, QUARTERS], nodes[:, TRIANGLES])
    points = np.vstack([mesh.points, mesh.polygons[quads].mean(1)])
    fine = Mesh.from_corners(points, corners.reshape(-1, 4))  # the old nodes keep their numbers
    parents = np.repeat(np.arange(len(mesh)), 4)
    supports = []
    for support in mesh.supports:
        is_pin = (support.edges[:, 0] == support.edges[:, 1]).all()
        supports.append(support if is_pin else replace(support, edges=_halves(support.edges, fine)))
    fine = replace(
        fine,
        regions={name: _children(elements) for name, elements in mesh.regions.items()},
        supports=tuple(supports),
        notes=mesh.notes,
        curves={name: _halves(edges, fine) for name, edges in mesh.curves.items()},
    )
    return Refinement(fine, parents)


def _children(elements: Ints) -> Ints:
    return (4 * elements[:, None] + np.arange(4)).ravel()


def _halves(edges: Ints, fine: Mesh) -> Ints:
    """The fine mesh's edges that join the middle of one of these coarse edges to an end of it."""

    def labels(first: Ints, second: Ints) -> Ints:
        return np.minimum(first, second) * len(fine.points) + np.maximum(first, second)

    wanted = labels(edges[:, :2], edges[:, 2:])
    chosen = np.isin(labels(fine.edges[:, 0], fine.edges[:, 1]), wanted)
    return fine.edges_through(fine.edges[chosen, 2])
