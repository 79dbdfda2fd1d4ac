"""A plane mesh of 8-node quadrilaterals and 6-node triangles, with its regions and supports."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.mesh.cells import Cells
from rfemkit.mesh.polygons import polygon_areas, polygon_centroids

MAX_ELEMENTS = 50_000
ABSENT = -1


def check_element_count(count: float, *place: str) -> None:
    """Refuse a mesh past the size limit. Call it with an estimate, before building anything."""
    if not count <= MAX_ELEMENTS:
        shown = f"{count:,.0f}" if count < 1e15 else f"{count:.1e}"
        raise InputError(
            f"the mesh would have about {shown} elements, and the limit is {MAX_ELEMENTS:,}. "
            "Use larger elements or a smaller section.",
            *place,
            code="too_large",
        )


@dataclass(frozen=True, eq=False)
class Support:
    """Boundary edges that are held: both ways if `fixed`, across the edge if on a `roller`."""

    name: str
    kind: Literal["fixed", "roller"]
    edges: Ints  # (edge, 3): start, end and middle node
    is_real: bool = False  # a true wall, and not merely where the section was cut off


@dataclass(frozen=True, eq=False)
class Mesh(Cells):
    """A plane mesh of 8-node quadrilaterals and 6-node triangles. y is up.

    Attributes
    ----------
    points
        The nodes' coordinates, shaped (node, 2).
    cells
        Shaped (element, 8): four corners, anticlockwise, then the middle of the edge after each.
        A triangle has ABSENT in the fourth place of both halves.
    regions
        Each material's elements. A mesh without regions is all of one material, under any name.
    supports
        Where the boundary is held.
    notes
        Sentences that a result should repeat.
    curves
        Named lines, on the boundary or inside. Each is its edges, shaped (edge, 3): the start, end
        and middle node.
    drawn_span
        If its sides were tried further out, the least and greatest x of the section as drawn.
    pits
        For each pit that was dug for a footing, the x and y of its left rim and of its right.
    at_rest
        If its nodes were moved, the mesh as it was. The two share the order of their equations.
    """

    points: Floats
    cells: Ints
    regions: Mapping[str, Ints] = field(default_factory=dict)
    supports: tuple[Support, ...] = ()
    notes: tuple[str, ...] = ()
    curves: Mapping[str, Ints] = field(default_factory=dict)
    drawn_span: tuple[float, float] | None = None
    pits: tuple[tuple[float, float, float, float], ...] = ()
    at_rest: "Mesh | None" = field(default=None, repr=False)

    @classmethod
    def from_corners(cls, points: Floats, corners: Ints) -> "Mesh":
        """Add mid-side nodes to straight-sided cells, shaped (element, 4). Unused points go."""
        present = corners != ABSENT
        used, renumbered = np.unique(corners[present], return_inverse=True)
        cells = np.full((len(corners), 8), ABSENT)
        cells[:, :4][present] = renumbered
        ends = np.sort(np.stack([cells[:, :4], next_corners(cells)], -1)[present], 1)
        labels, edge_of = np.unique(ends @ [len(used), 1], return_inverse=True)
        edges = np.column_stack(np.divmod(labels, len(used)))
        cells[:, 4:][present] = len(used) + edge_of
        points = np.asarray(points, float)[used]
        return cls(np.vstack([points, points[edges].mean(1)]), cells)

    def moved(self, points: Floats) -> "Mesh":
        """The same elements, with their nodes at other `points`. None may turn inside out."""
        mesh = replace(
            self, points=np.reshape(points, self.points.shape), at_rest=self.at_rest or self
        )
        if not (is_sound := mesh.areas > 0).all():
            x, y = self.centroids[is_sound.argmin()]
            raise InputError(f"the element at ({x:.6g}, {y:.6g}) turns inside out. Move it less.")
        return mesh

    def places(self) -> dict[tuple[str, ...], Floats]:
        """The points that mark its nodes, its elements and each of its named parts."""
        return {
            ("nodes",): self.points,
            ("elements",): self.centroids,
            **{("region", name): self.centroids[cells] for name, cells in self.regions.items()},
            **{(held.kind, held.name): self.points[held.edges[:, 2]] for held in self.supports},
            **{("curve", name): self.points[edges[:, 2]] for name, edges in self.curves.items()},
        }

    def with_drawn_span(self, span: tuple[float, float] | None) -> "Mesh":
        """The same mesh, with this as its `drawn_span`."""
        return replace(self, drawn_span=span)

    @property
    def is_triangle(self) -> Bools:
        """Whether each element is a triangle."""
        return self.cells[:, 3] == ABSENT

    @cached_property
    def corner_nodes(self) -> Ints:
        """Shaped (element, 4). A triangle repeats its last corner."""
        corners = self.cells[:, :4]
        return np.where(corners == ABSENT, corners[:, 2:3], corners)

    @cached_property
    def polygons(self) -> Floats:
        """The coordinates of the `corner_nodes`, shaped (element, 4, 2)."""
        return self.points[self.corner_nodes]

    @cached_property
    def areas(self) -> Floats:
        """Each element's area."""
        return polygon_areas(self.polygons)

    @property
    def corners(self) -> Floats:
        """The `polygons`, under the name that serves in any dimension."""
        return self.polygons

    @property
    def measures(self) -> Floats:
        """The `areas`, under the name that serves in any dimension."""
        return self.areas

    @cached_property
    def centroids(self) -> Floats:
        """Each element's centroid, shaped (element, 2)."""
        return polygon_centroids(self.polygons)

    @cached_property
    def edges(self) -> Ints:
        """Every element's edges as (start, end, middle), with the element on their left."""
        nodes = np.stack([self.cells[:, :4], next_corners(self.cells), self.cells[:, 4:]], -1)
        return nodes[self.cells[:, :4] != ABSENT]

    @cached_property
    def boundary(self) -> Ints:
        """The edges that belong to one element only."""
        return self.edges[np.bincount(self.edges[:, 2])[self.edges[:, 2]] == 1]

    @cached_property
    def top(self) -> Ints:
        """The boundary edges that are open to the sky. They run from right to left."""
        start, end, _ = self.points[self.boundary].swapaxes(0, 1)
        middle, close = (start + end) / 2, 1e-7 * self.size
        upward = start[:, 0] - end[:, 0] > close
        return self.boundary[upward & (middle[:, 1] >= self.ground_level(middle[:, 0]) - close)]

    @cached_property
    def depths(self) -> Floats:
        """The depth of each centroid below the ground."""
        return self.ground_level(self.centroids[:, 0]) - self.centroids[:, 1]

    @cached_property
    def base_depths(self) -> Floats:
        """The depth of each element's underside: its centroid's, plus half its mean thickness."""
        return self.depths + self.areas / np.ptp(self.polygons[..., 0], axis=1) / 2

    @cached_property
    def side_elements(self) -> Ints:
        """The elements at the far left or right, where the section was cut off and is held."""
        held = np.concatenate(
            [np.zeros((0, 3), int), *(s.edges for s in self.supports if not s.is_real)]
        )
        x = self.points[:, 0]
        sides = np.vstack([self.edges_on(0, x.min()), self.edges_on(0, x.max())])
        return np.flatnonzero(np.isin(self.cells, np.intersect1d(sides[:, 2], held[:, 2])).any(1))

    def edges_on(self, axis: int, position: float) -> Ints:
        """The boundary edges on the line x = position (axis 0) or y = position (axis 1)."""
        distance = np.abs(self.points[self.boundary, axis] - position)
        return self.boundary[(distance <= 1e-7 * self.size).all(1)]

    def edges_through(self, middles: Ints) -> Ints:
        """The edges that have these `middles` as their middle nodes, each once, as (edge, 3)."""
        edges = self.edges[np.isin(self.edges[:, 2], middles)]
        return edges[np.sort(np.unique(edges[:, 2], return_index=True)[1])]

    def edges_along(self, start: Floats, end: Floats) -> Ints:
        """The edges that lie wholly on the straight line from the point `start` to `end`."""
        length, close = max(np.hypot(*(end - start)), 1e-300), 1e-5 * self.size
        (dx, dy), offsets = (end - start) / length, self.points[self.edges[:, :2]] - start
        along, across = offsets @ [dx, dy], offsets @ [-dy, dx]
        on = (np.abs(across) < close) & (along > -close) & (along < length + close)
        return self.edges_through(self.edges[on.all(1), 2])

    def length_of(self, edges: Ints) -> float:
        """The total length of some `edges`, taken as straight."""
        return float(np.hypot(*(self.points[edges[:, 1]] - self.points[edges[:, 0]]).T).sum())

    def ground_level(self, x: Floats) -> Floats:
        """The elevation of the highest boundary at each x; -inf beside the mesh."""
        level = np.full(np.shape(x), -np.inf)
        for (x1, y1), (x0, y0) in self.points[self.boundary[:, :2]]:
            if x0 < x1:
                under = (x0 <= x) & (x <= x1)
                height = y0 + (x[under] - x0) * (y1 - y0) / (x1 - x0)
                level[under] = np.maximum(level[under], height)
        return level


def next_corners(cells: Ints) -> Ints:
    """The corner that follows each corner, anticlockwise."""
    following = cells[:, [1, 2, 3, 0]]
    return np.where(following == ABSENT, cells[:, :1], following)


def same_but_for_numbering(first: Mesh, second: Mesh) -> bool:
    """Whether two meshes have the same nodes, elements and named parts, in any order."""
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    a, b = first.places(), second.places()
    return a.keys() == b.keys() and all(
        len(a[name]) == len(b[name])
        and np.all(KDTree(a[name]).query(b[name])[0] <= 1e-8 * first.size)
        for name in a
    )
