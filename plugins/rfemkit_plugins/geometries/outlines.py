"""The outlines that gmsh meshes, with the points and lines that the mesh must have."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely

from rfemkit.plugin import Floats
from rfemkit_plugins.geometries.linework import SharedPoints, size_of


class Outlines(SharedPoints):
    """Each of the `faces` is its outline and then its holes, as anticlockwise loops of `points`.

    A point that lies on an edge is part of that edge.
    """

    def __init__(self, polygons: Sequence[Sequence[Floats]]) -> None:
        super().__init__(size_of(rings[0] for rings in polygons))
        self.faces = [[self._loop(ring) for ring in rings] for rings in polygons]
        self._lines: list[list[int]] = []
        self.split_edges()
        self.union = shapely.union_all(self.shapes())

    def add_point(self, point: Floats) -> int:
        index = self.index(point)
        self.split_edges()
        return index

    def add_line(self, polyline: Floats) -> None:
        """Add a line, with a point wherever it meets an outline or an earlier line."""
        others = [shape.boundary for shape in self.shapes()]
        others += [shapely.LineString(self.points[line]) for line in self._lines]
        pieces = [shapely.LineString(ends) for ends in pairwise(polyline)]
        for index, piece in enumerate(pieces):
            for point in shapely.get_coordinates(piece.intersection([*others, *pieces[:index]])):
                self.index(point)
        line = self.path(polyline)
        self._lines += [line] if len(line) > 1 else []
        self.split_edges()

    def inside(self) -> list[tuple[int, list[int]]]:
        """The pieces of lines, and lone points, that lie inside a face, each with its number."""
        loops = (loop for face in self.faces for loop in face)
        on_outline = {frozenset(pair) for loop in loops for pair in pairwise([*loop, loop[0]])}
        pieces = {frozenset(pair) for line in self._lines for pair in pairwise(self.through(line))}
        lone = set(range(len(self.points))).difference(*on_outline, *pieces)
        items = [*map(sorted, pieces - on_outline), *([point] for point in lone)]
        shapes = self.shapes()
        return [
            (int(region), item)
            for item in items
            for region in np.flatnonzero(shapely.contains_xy(shapes, *self.points[item].mean(0)))
        ]

    def ground_at(self, x: float) -> Floats:
        """The highest point of the section at x."""
        _, low, _, high = self.union.bounds
        cut = shapely.get_coordinates(
            self.union.intersection(shapely.LineString([(x, low), (x, high)]))
        )
        return cut[cut[:, 1].argmax()]

    def shapes(self) -> list[shapely.Polygon]:
        return [
            shapely.Polygon(self.points[outline], [self.points[hole] for hole in holes])
            for outline, *holes in self.faces
        ]

    def _loop(self, ring: Floats) -> list[int]:
        loop = self.path(np.vstack([ring, ring[:1]]))[:-1]
        return loop if shapely.LinearRing(self.points[loop]).is_ccw else loop[::-1]

    def split_edges(self) -> None:
        for face in self.faces:
            for loop in face:
                loop[:] = self.through([*loop, loop[0]])[:-1]
