"""A plane mesh of 8-node quadrilaterals and 6-node triangles, with its regions and supports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from rfemkit.arrays import Bools, Floats, Ints
from rfemkit.errors import InputError
from rfemkit.fem.polygons import polygon_areas, polygon_centroids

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
        )


@dataclass(frozen=True, eq=False)
class Support:
    """Boundary edges that are held: both ways if `fixed`, across the edge if on a `roller`."""

    name: str
    kind: Literal["fixed", "roller"]
    edges: Ints  # (edge, 3): start, end and middle node
    is_real: bool = False  # a true wall, and not merely where the section was cut off


@dataclass(frozen=True, eq=False)
class Mesh:
    """`cells` holds four corners, anticlockwise, then the middle of the edge after each corner.

    A triangle has ABSENT in the fourth place of each. `regions` maps a material's name to its
    elements; a mesh without regions is all of one material, under any name.
    """

    points: Floats  # (node, 2)
    cells: Ints  # (element, 8)
    regions: Mapping[str, Ints] = field(default_factory=dict)
    supports: tuple[Support, ...] = ()
    notes: tuple[str, ...] = ()  # sentences that a result should repeat

    @classmethod
    def from_corners(cls, points: Floats, corners: Ints) -> "Mesh":
        """Add mid-side nodes to straight-sided cells, shaped (element, 4). Unused points go."""
        present = corners != ABSENT
        used, renumbered = np.unique(corners[present], return_inverse=True)
        cells = np.full((len(corners), 8), ABSENT)
        cells[:, :4][present] = renumbered
        ends = np.sort(np.stack([cells[:, :4], next_corners(cells)], -1)[present], 1)
        edges, edge_of = np.unique(ends, axis=0, return_inverse=True)
        cells[:, 4:][present] = len(used) + edge_of.ravel()
        points = np.asarray(points, float)[used]
        return cls(np.vstack([points, points[edges].mean(1)]), cells)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def is_triangle(self) -> Bools:
        return self.cells[:, 3] == ABSENT

    @cached_property
    def polygons(self) -> Floats:
        """Corner coordinates, (element, 4, 2). A triangle repeats its last corner."""
        corners = self.cells[:, :4]
        return self.points[np.where(corners == ABSENT, corners[:, 2:3], corners)]

    @cached_property
    def areas(self) -> Floats:
        return polygon_areas(self.polygons)

    @cached_property
    def centroids(self) -> Floats:
        return polygon_centroids(self.polygons)

    @cached_property
    def size(self) -> float:
        """The longer side of the bounding box."""
        return float(np.ptp(self.points, axis=0).max())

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
        """Of each centroid below the ground."""
        return self.ground_level(self.centroids[:, 0]) - self.centroids[:, 1]

    @cached_property
    def base_depths(self) -> Floats:
        """Of each element's underside: its centroid's, plus half its mean thickness."""
        return self.depths + self.areas / np.ptp(self.polygons[..., 0], axis=1) / 2

    @cached_property
    def side_elements(self) -> Ints:
        """Those with a supported edge at the far left or right, where the section was cut off."""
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
