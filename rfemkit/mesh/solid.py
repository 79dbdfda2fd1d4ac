"""A mesh of bricks, wedges and tetrahedra, with its regions, its faces and its supports.

A face is numbered FACES x its element + its place in that element's shape.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.mesh.cells import Cells
from rfemkit.mesh.plane import ABSENT, Mesh
from rfemkit.mesh.shapes import BRICK, FACES, NODES, SHAPES, Shape
from rfemkit.mesh.verticals import heights_above

MAX_SOLID_ELEMENTS = 100_000  # in a mesh; far fewer can be solved, as `solid_size` says


def check_solid_count(count: float, *place: str) -> None:
    """Refuse a solid past the size limit. Call it with an estimate, before building anything."""
    if not count <= MAX_SOLID_ELEMENTS:
        shown = f"{count:,.0f}" if count < 1e15 else f"{count:.1e}"
        raise InputError(
            f"the solid would have about {shown} elements, and the limit is "
            f"{MAX_SOLID_ELEMENTS:,}. Leave element_size out, or use larger elements or a "
            "smaller body.",
            *place,
            code="too_large",
        )


@dataclass(frozen=True, eq=False)
class FaceSupport:
    """Boundary faces that are held: every way if `fixed`, and across each if on a `roller`."""

    name: str
    kind: Literal["fixed", "roller"]
    faces: Ints
    is_real: bool = False  # a true wall, and not merely where the ground was cut off


class Refinement(NamedTuple):
    """What the cells of a refined solid do not show, since some meet a larger one's face.

    `ties` is (node, node), and gives each node's velocity from those of the nodes that do not hang.
    `anchors` holds the centroid of the unrefined element that each lies in. `halvings` is the most
    that any has had. The other two are as in `Solid`.
    """

    ties: sp.csr_array
    boundary: Ints
    seams: tuple[Ints, Ints]
    anchors: Floats
    halvings: int


class Window(NamedTuple):
    """A long solid of this `length` and these `ends`, in slices that are each `step` thick."""

    length: float
    ends: tuple[str, str]
    step: float


def window_of(mesh: Cells) -> Window | None:
    return mesh.window if isinstance(mesh, Solid) else None


def require_prismatic(mesh: Cells, what: str) -> None:
    """Refuse something that reads the materials of a solid from its section."""
    if isinstance(mesh, Solid) and not mesh.is_prismatic:
        raise InputError(
            f"{what} needs layers that are the same all along a solid, and a boundary varies along "
            "this one. Give that boundary a theta of inf along z, or use a plane section.",
            code="unsupported",
        )


class FacePoints(NamedTuple):
    """Points on some faces, shaped (face, point, ...).

    `normals` point outward, and are as long as the area that a unit of the reference square covers.
    `shapes` holds the share of each of the element's nodes.
    """

    points: Floats
    normals: Floats
    shapes: Floats


@dataclass(frozen=True, eq=False)
class Solid(Cells):
    """A mesh in three dimensions. y is up, and z runs along the slope.

    Attributes
    ----------
    points
        The nodes' coordinates, shaped (node, 3).
    cells
        Shaped (element, 20). A brick has 20 nodes, a wedge 17 and a tetrahedron 15, and then -1.
        The corners come first, and then the middles of the edges, both in VTK's order.
    regions
        Each material's elements. A mesh without regions is all of one material, under any name.
    supports
        Where the boundary is held.
    notes
        Sentences that a result should repeat.
    section
        If it was extruded, a plane mesh of its section, on which water and members are placed.
    pins
        Rows of x, y, z and an axis. The nearest node is held along that axis, or it could glide.
    refinement
        If some elements were cut and their neighbours were not, how they are joined.
    window
        If it stands for any stretch of a longer solid, that solid.
    at_rest
        As in `Mesh`.
    is_prismatic
        Whether the materials of its `section` are in the same places at every z.
    """

    points: Floats
    cells: Ints
    regions: Mapping[str, Ints] = field(default_factory=dict)
    supports: tuple[FaceSupport, ...] = ()
    notes: tuple[str, ...] = ()
    section: Mesh | None = None
    pins: Floats = field(default_factory=lambda: np.zeros((0, 4)))
    refinement: Refinement | None = None
    window: Window | None = None
    at_rest: "Solid | None" = field(default=None, repr=False)
    is_prismatic: bool = True

    @classmethod
    def from_corners(cls, points: Floats, corners: Ints) -> "Solid":
        """Add the other nodes to straight-edged cells, shaped (element, 8). Unused points go.

        A wedge has six corners and a tetrahedron four, and then ABSENT.
        """
        keys, places = np.zeros((len(corners), NODES), int), np.zeros((len(corners), NODES, 3))
        is_node = np.zeros(keys.shape, bool)
        for shape in SHAPES:
            count, own = len(shape.nodes), (corners != ABSENT).sum(1) == len(shape.corners)
            nodes, shares = corners[own, : len(shape.corners)], shape.corner_shares(shape.nodes)
            keys[own, :count], is_node[own, :count] = place_keys(nodes, shares), True
            places[own, :count] = np.round(shares * 12) / 12 @ points[nodes]
        return cls(*numbered_nodes(keys, places, is_node))

    def moved(self, points: Floats) -> "Solid":
        """The same elements, with their nodes at other `points`. Its section stays as it is."""
        return replace(self, points=points, at_rest=self.at_rest or self)

    def by_shape(self, elements: Ints | None = None) -> Iterator[tuple[Shape, Ints]]:
        """Each shape that there is, with its places among these `elements`, or among all."""
        counts = self._node_counts if elements is None else self._node_counts[elements]
        for shape in SHAPES:
            if len(places := np.flatnonzero(counts == len(shape.nodes))):
                yield shape, places

    def nodes_of(self, shape: Shape, elements: Ints) -> Floats:
        """The coordinates of the nodes of some `elements` of one `shape`, (element, node, 3)."""
        return self.points[self.cells[elements, : len(shape.nodes)]]

    @cached_property
    def _node_counts(self) -> Ints:
        return (self.cells != ABSENT).sum(1)

    @cached_property
    def corner_nodes(self) -> Ints:
        """Shaped (element, 8), as of a brick. A wedge or a tetrahedron repeats some."""
        found = np.zeros((len(self), 8), int)
        for shape, elements in self.by_shape():
            found[elements] = self.cells[elements][:, shape.as_brick]
        return found

    @cached_property
    def corners(self) -> Floats:
        """The coordinates of the `corner_nodes`, shaped (element, 8, 3)."""
        return self.points[self.corner_nodes]

    @property
    def measures(self) -> Floats:
        """The `volumes`, under the name that serves in any dimension."""
        return self.volumes

    @property
    def volumes(self) -> Floats:
        """Each element's volume."""
        return self._moments[0]

    @property
    def centroids(self) -> Floats:
        """Each element's centroid, shaped (element, 3)."""
        return self._moments[1]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        volumes, centroids = np.zeros(len(self)), np.zeros((len(self), 3))
        for shape, elements in self.by_shape():
            (where, weights), nodes = shape.rule(), self.nodes_of(shape, elements)
            (values, slopes), offsets = shape.functions(where), nodes - nodes[:, :1]
            parts = np.linalg.det(slopes @ offsets[:, None]) * weights
            volumes[elements] = parts.sum(1)
            moments = (parts[:, None] @ values @ offsets)[:, 0]
            centroids[elements] = nodes[:, 0] + moments / volumes[elements, None]
        return volumes, centroids

    @cached_property
    def face_corners(self) -> Ints:
        """Shaped (face, 4), anticlockwise from outside. A triangle repeats its last corner.

        The rows of the faces that a wedge or a tetrahedron lacks are ABSENT.
        """
        found = np.full((len(self), FACES, 4), ABSENT)
        for shape, elements in self.by_shape():
            found[elements, : len(shape.faces)] = self.cells[elements][:, shape.quadrilaterals]
        return found.reshape(-1, 4)

    @cached_property
    def facing(self) -> Ints:
        """For each face, the other element's that has the same corners, or ABSENT."""
        faces = np.flatnonzero(self.face_corners[:, 0] != ABSENT)
        corners = self.face_corners[faces].copy()
        corners[corners[:, 2] == corners[:, 3], 3] = ABSENT
        corners.sort(1)
        order = np.lexsort(corners.T)
        same = np.flatnonzero((corners[order[1:]] == corners[order[:-1]]).all(1))
        first, second = faces[order[same]], faces[order[same + 1]]
        found = np.full(FACES * len(self), ABSENT)
        found[first], found[second] = second, first
        return found

    @cached_property
    def boundary(self) -> Ints:
        """The faces that belong to one element only."""
        if self.refinement:
            return self.refinement.boundary
        return np.flatnonzero((self.facing == ABSENT) & (self.face_corners[:, 0] != ABSENT))

    @cached_property
    def seams(self) -> tuple[Ints, Ints]:
        """The inner faces of the mesh before any refinement, or their pieces, from both sides.

        With each comes an element that lies in the unrefined one beyond it.
        """
        if self.refinement:
            return self.refinement.seams
        inner = np.flatnonzero(self.facing != ABSENT)
        return inner, self.facing[inner] // FACES

    @cached_property
    def top(self) -> Ints:
        """The boundary faces that are open to the sky."""
        normals = self.face_normals(self.boundary)
        upward = self.boundary[normals[:, 1] > 1e-6 * np.linalg.norm(normals, axis=1)]
        corners = self.points[self.face_corners[upward]]
        highest = self._heights_above(upward, corners.mean(1))
        return upward[highest <= corners[..., 1].max(1) + 1e-7 * self.size]

    def face_normals(self, faces: Ints) -> Floats:
        """The outward normal of each of some `faces`, as long as its area between its corners."""
        a, b, c, d = self.points[self.face_corners[faces]].swapaxes(0, 1)
        return np.cross(c - a, d - b) / 2

    def face_nodes(self, faces: Ints) -> tuple[Ints, Ints]:
        """Every node of each of some `faces`, after that face's place among them."""
        is_on = np.zeros((len(faces), NODES), bool)
        for shape, places in self.by_shape(faces // FACES):
            table = shape.lies_on(shape.nodes, shape.faces).T
            is_on[places, : len(shape.nodes)] = table[faces[places] % FACES]
        return np.nonzero(is_on)[0], self.cells[faces // FACES][is_on]

    def face_middles(self, faces: Ints) -> Ints:
        """The middle nodes of the edges of some `faces`, (face, 4). A triangle repeats its last."""
        found = np.zeros((len(faces), 4), int)
        for shape, places in self.by_shape(faces // FACES):
            on_face = shape.lies_on(shape.centres(shape.edges), shape.faces).T
            slots = np.array([np.flatnonzero(own)[[0, 1, 2, -1]] for own in on_face]) + len(
                shape.corners
            )
            found[places] = self.cells[faces[places, None] // FACES, slots[faces[places] % FACES]]
        return found

    def on_faces(self, faces: Ints, square: Floats) -> FacePoints:
        """The points `square`, (point, 2), of the unit square, carried onto some `faces`."""
        found = FacePoints(*(np.zeros((len(faces), len(square), n)) for n in (3, 3, NODES)))
        shares, slopes = (one[..., :4] for one in _bilinear(square))
        for shape, places in self.by_shape(faces // FACES):
            for side, corners in enumerate(shape.corners[shape.quadrilaterals]):
                own = places[faces[places] % FACES == side]
                nodes = self.nodes_of(shape, faces[own] // FACES)
                values, by_axes = shape.functions(shares @ corners)
                tangents = (slopes @ corners @ by_axes) @ (nodes - nodes[:, :1])[:, None]
                found.points[own], found.shapes[own, :, : values.shape[1]] = values @ nodes, values
                found.normals[own] = np.cross(tangents[:, :, 0], tangents[:, :, 1])
        return found

    def ground_level(self, points: Floats) -> Floats:
        """The elevation of the ground over each of some `points`, (point, 3); -inf beside it."""
        return self._heights_above(self.top, points)

    def _heights_above(self, faces: Ints, points: Floats) -> Floats:
        return heights_above(self.points[self.face_corners[faces]], points)[0]

    def ground_above(self, points: Floats) -> Ints:
        """The face of `top` over each of some `points`, or the nearest in plan if there is none."""
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        corners = self.points[self.face_corners[self.top]]
        found = heights_above(corners, points)[1]
        if (beside := found < 0).any():
            found[beside] = KDTree(corners.mean(1)[:, ::2]).query(points[beside][:, ::2])[1]
        return self.top[found]

    @cached_property
    def depths(self) -> Floats:
        """The depth of each centroid below the ground."""
        return np.maximum(self.ground_level(self.centroids) - self.centroids[:, 1], 0)

    @cached_property
    def base_depths(self) -> Floats:
        """The depth of each element's underside: its centroid's, plus half its mean thickness."""
        faces = np.arange(FACES * len(self))
        plan_areas = np.abs(self.face_normals(faces)[:, 1]).reshape(-1, FACES).sum(1) / 2
        return self.depths + self.volumes / plan_areas / 2

    @cached_property
    def side_elements(self) -> Ints:
        """The elements beside an upright support that is no true wall, where the ground was cut."""
        faces = np.concatenate(
            [np.zeros(0, int), *(s.faces for s in self.supports if not s.is_real)]
        )
        normals = self.face_normals(faces)
        return faces[np.abs(normals[:, 1]) < 1e-6 * np.linalg.norm(normals, axis=1)] // FACES

    @property
    def section_halvings(self) -> int:
        """How often its section is halved, for a flow or a member. It follows the solid's own."""
        return min(self.refinement.halvings, 3) if self.refinement else 0

    @property
    def drawn_span(self) -> tuple[float, float] | None:
        """If its sides were tried further out, the least and greatest x of the section as drawn."""
        return self.section.drawn_span if self.section else None

    def places(self) -> dict[tuple[str, ...], Floats]:
        """The points that mark its nodes, its elements and each of its named parts."""
        found: dict[tuple[str, ...], Floats] = {("nodes",): self.points}
        found["elements",] = self.centroids
        for name, elements in self.regions.items():
            found["region", name] = self.centroids[elements]
        for held in self.supports:
            found[held.kind, held.name] = self.points[self.face_corners[held.faces]].mean(1)
        return found

    def with_drawn_span(self, span: tuple[float, float] | None) -> "Solid":
        """The same solid, with this as its `drawn_span`."""
        return replace(self, section=self.section and self.section.with_drawn_span(span))


def _bilinear(square: Floats) -> tuple[Floats, Floats]:
    """The shares of a brick's corners at points of its first side, and their slopes along it."""
    where = np.column_stack([square, np.zeros(len(square))])
    shares = BRICK.corner_shares(where)
    return shares, np.stack(
        [BRICK.corner_shares(where + step) - shares for step in np.eye(3)[:2]], 1
    )


def place_keys(corners: Ints, shares: Floats) -> Ints:
    """One number for each place in some cells, the same from every cell that holds that place.

    `corners` holds the cells' nodes, and `shares` the linear shape functions of the places, shaped
    (place, corner) or (cell, place, corner). Those are simple fractions, so they round to whole
    multiples exactly. The key is a sum of hashes, one for each corner that has a share.
    """
    multiples = np.rint(shares * 3 * 2**27).astype(np.int64)
    hashes = ((corners[:, None].astype(np.int64) << 30) + multiples).view(np.uint64)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):  # SplitMix64
        hashes = (hashes ^ (hashes >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((hashes.view(np.int64) * (multiples > 0)).sum(-1))


def numbered_nodes(keys: Ints, places: Floats, is_node: Bools) -> tuple[Floats, Ints]:
    """The points and the cells, from each slot's key and place. Nodes are in order of first use."""
    _, first, same = np.unique(keys[is_node], return_index=True, return_inverse=True)
    cells = np.full(keys.shape, ABSENT)
    cells[is_node] = np.argsort(np.argsort(first))[same]
    return places[is_node][np.sort(first)], cells
