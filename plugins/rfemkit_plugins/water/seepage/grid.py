"""The study's mesh as linear triangles for flow, parted along any cut-off walls."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
import skfem
from scipy.sparse.csgraph import connected_components

from rfemkit.experimental import ABSENT
from rfemkit.fem import Mesh
from rfemkit.plugin import Bools, Floats, Ints

SIDES = np.array([[0, 1], [1, 2], [0, 2]])  # of a triangle


@skfem.BilinearForm
def _horizontal_flow(head: skfem.DiscreteField, test: skfem.DiscreteField, _: object) -> Floats:
    """Darcy's law along x, for a unit conductivity."""
    return head.grad[0] * test.grad[0]


@skfem.BilinearForm
def _vertical_flow(head: skfem.DiscreteField, test: skfem.DiscreteField, _: object) -> Floats:
    """Darcy's law along y, for a unit conductivity."""
    return head.grad[1] * test.grad[1]


@skfem.LinearForm
def _volume(test: skfem.DiscreteField, _: object) -> Floats:
    """The volume in which each node stores water."""
    return test


class FlowGrid:
    """Linear triangles whose nodes are the mesh's corners, with one on each side of a wall.

    Each quadrilateral is cut along the diagonal that makes the better triangles for its material's
    mean `anisotropy`. Coordinates are measured from `origin`, to keep their digits.

    Attributes
    ----------
    mesh_nodes, points
        For each node, the mesh's own number for it, and its place.
    edges, edge_elements
        For each of `mesh.edges`, its two nodes and its element.
    triangles, elements
        For each triangle, its nodes and the element that it lies in. The first of each element's
        triangles has that element's number.
    """

    def __init__(self, mesh: Mesh, wall_edges: Ints, anisotropy: Floats) -> None:
        self.mesh, self.origin, self.wall_edges = mesh, mesh.points.min(0), wall_edges
        present = mesh.cells[:, :4] != ABSENT
        self.edge_elements = np.nonzero(present)[0]
        self.edges = _parted_edges(mesh, self.edge_elements, mesh.edges[wall_edges, 2])
        self.mesh_nodes = np.zeros(self.edges.max() + 1, int)
        self.mesh_nodes[self.edges[:, 0]] = mesh.edges[:, 0]
        self.points = mesh.points[self.mesh_nodes] - self.origin
        corners = np.full(present.shape, ABSENT)
        corners[present] = self.edges[:, 0]
        self._quads = quads = np.flatnonzero(~mesh.is_triangle)
        turned = quads[_other_diagonal_is_better(self.points[corners[quads]], anisotropy[quads])]
        corners[turned] = np.roll(corners[turned], 1, axis=1)
        self._diagonals = corners[:, [0, 2]]
        triangles = np.vstack([corners[:, :3], corners[quads][:, [0, 2, 3]]])
        self.elements = np.append(np.arange(len(mesh)), quads)
        grid = skfem.MeshTri(*map(np.ascontiguousarray, (self.points.T, triangles.T)))
        self.basis, self.triangles = skfem.Basis(grid, skfem.ElementTriP1(), intorder=1), grid.t.T

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def conductances(self) -> Floats:
        """(direction, triangle, side): the flow along a side for a unit fall of head along it."""
        forms = _horizontal_flow, _vertical_flow
        matrices = [form.elemental(self.basis).tolocal() for form in forms]
        return -np.array(matrices)[:, :, SIDES[:, 0], SIDES[:, 1]]

    @cached_property
    def volumes(self) -> Floats:
        """(triangle, corner): the share of a triangle's area that each of its nodes stores."""
        return _volume.elemental(self.basis).tolocal()

    @cached_property
    def gradients(self) -> Floats:
        """(triangle, corner, axis): the gradient of each node's shape function."""
        return np.array([one[0].grad[:, :, 0] for one in self.basis.basis]).transpose(2, 0, 1)

    @cached_property
    def angles(self) -> Floats:
        """The angle of the soil round each node, in radians."""
        corners = self.points[self.triangles] @ [1, 1j]
        turns = (np.roll(corners, 1, 1) - corners) / (np.roll(corners, -1, 1) - corners)
        return np.bincount(self.triangles.ravel(), np.abs(np.angle(turns)).ravel()).astype(float)

    @cached_property
    def compartments(self) -> Ints:
        """For each node, the number of the part of the section that walls shut it in."""
        return components(len(self), *self.edges.T)

    def triangles_at(self, points: Floats, elements: Ints) -> Ints:
        """Of each element's triangles, the one on the point's side of its diagonal."""
        second = np.arange(len(self.mesh))
        second[self._quads] = len(self.mesh) + np.arange(len(self._quads))
        start, end = self.points[self._diagonals].swapaxes(0, 1)
        along, offset = (end - start)[elements], points - self.origin - start[elements]
        is_left = along[:, 0] * offset[:, 1] > along[:, 1] * offset[:, 0]
        return np.where(is_left, second[elements], elements)

    def interpolation(self, points: Floats, elements: Ints) -> sp.csr_array:
        """The matrix from values at nodes to those at points, each in or near its element."""
        shares, nodes = np.empty((len(points), 3)), np.empty((len(points), 3), np.int32)
        centres = self.points[self.triangles].mean(1) + self.origin
        for start in range(0, len(points), 100_000):  # there may be millions
            part = slice(start, start + 100_000)
            own = self.triangles_at(points[part], elements[part])
            offsets = points[part] - centres[own]
            shares[part] = 1 / 3 + np.einsum("pca,pa->pc", self.gradients[own], offsets)
            nodes[part] = self.triangles[own]
        starts = np.arange(0, shares.size + 1, 3, dtype=np.int32)
        return sp.csr_array((shares.ravel(), nodes.ravel(), starts), (len(points), len(self)))

    def lengths(self, edges: Ints) -> Floats:
        """The length of some edges, given by their places in `mesh.edges`."""
        start, end = self.points[self.edges[edges]].swapaxes(0, 1)
        return np.hypot(*(end - start).T)

    def normals(self, edges: Ints) -> Floats:
        """The unit vector that points out of each of these edges' own element."""
        start, end = self.points[self.edges[edges]].swapaxes(0, 1)
        return (end - start)[:, ::-1] * [1, -1] / self.lengths(edges)[:, None]

    def tributary(self, edges: Ints) -> Floats:
        """For every node, its share of the length of these edges."""
        halves = np.repeat(self.lengths(edges) / 2, 2)
        return np.bincount(self.edges[edges].ravel(), halves, len(self)).astype(float)

    def spot(self, node: int) -> str:
        """A node's place, for a message."""
        x, y = self.mesh.points[self.mesh_nodes[node]]
        return f"({x:.8g}, {y:.8g})"


def components(count: int, first: Ints, second: Ints) -> Ints:
    """The number of each node's connected component, where each `first` joins its `second`."""
    joins = sp.coo_array((np.ones(len(first)), (first, second)), (count, count))
    return connected_components(joins, directed=False)[1]


def _parted_edges(mesh: Mesh, elements: Ints, walls: Ints) -> Ints:
    """Elements share the corners of an edge unless its middle node is among the `walls`."""
    own, middles = np.arange(len(elements)), mesh.edges[:, 2]
    is_last = np.append(np.diff(elements) > 0, True)
    following = np.where(is_last, np.searchsorted(elements, elements), own + 1)
    order = np.argsort(middles, kind="stable")
    shared = (np.diff(middles[order]) == 0) & ~np.isin(middles[order][1:], walls)
    one, other = order[:-1][shared], order[1:][shared]
    nodes = components(len(own), np.append(one, other), following[np.append(other, one)])
    return np.column_stack([nodes, nodes[following]])


def _other_diagonal_is_better(quads: Floats, anisotropy: Floats) -> Bools:
    """Delaunay's rule, with x shrunk until the soil is isotropic."""
    quads = quads / np.column_stack([np.sqrt(anisotropy), np.ones(len(quads))])[:, None]
    ahead, behind = np.roll(quads, -1, 1) - quads, np.roll(quads, 1, 1) - quads
    turns = ahead[..., 0] * behind[..., 1] - ahead[..., 1] * behind[..., 0]
    angles = np.arctan2(turns, (ahead * behind).sum(2)) % (2 * np.pi)
    return angles[:, 1] + angles[:, 3] > np.pi + 1e-6
