"""Polygons joined into one plane figure, in which neighbours share their points."""

from collections.abc import Sequence
from itertools import combinations, groupby, pairwise

import numpy as np
import shapely

from rfemkit.plugin import Floats, InputError
from rfemkit_plugins.geometries.mesh_checks import spot

SAME_POINT = 1e-6  # of the section's size


class Outlines:
    """`loops` index `points`, anticlockwise. A point that lies on an edge is part of that edge."""

    def __init__(self, polygons: Sequence[Floats], narrowest_gap: float) -> None:
        self.close = SAME_POINT * float(np.ptp(np.vstack(polygons), axis=0).max())
        self.points: Floats = np.zeros((0, 2))
        self.loops = [self._loop(polygon) for polygon in polygons]
        self._lines: list[list[int]] = []
        self._check_simple()
        self._split_edges()
        self.union = self._check_tiling(narrowest_gap)

    def add_point(self, point: Floats) -> int:
        index = self._index(point)
        self._split_edges()
        return index

    def add_line(self, polyline: Floats) -> None:
        """Add a line, with a point wherever it meets an outline or an earlier line."""
        others = [shape.exterior for shape in self.shapes()]
        others += [shapely.LineString(self.points[line]) for line in self._lines]
        pieces = [shapely.LineString(ends) for ends in pairwise(polyline)]
        for index, piece in enumerate(pieces):
            for point in shapely.get_coordinates(piece.intersection([*others, *pieces[:index]])):
                self._index(point)
        line = [index for index, _ in groupby(map(self._index, polyline))]
        self._lines += [line] if len(line) > 1 else []
        self._split_edges()

    def inside(self) -> list[tuple[int, list[int]]]:
        """The pieces of lines, and lone points, that lie inside a region, each with its number."""
        on_outline = {frozenset(pair) for loop in self.loops for pair in pairwise([*loop, loop[0]])}
        pieces = {frozenset(pair) for line in self._lines for pair in pairwise(self._through(line))}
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
        return [shapely.Polygon(self.points[loop]) for loop in self.loops]

    def _index(self, point: Floats) -> int:
        same = np.flatnonzero(np.hypot(*(self.points - point).T) <= self.close)
        if not len(same):
            self.points = np.vstack([self.points, point])
        return int(same[0]) if len(same) else len(self.points) - 1

    def _loop(self, polygon: Floats) -> list[int]:
        indices = [self._index(point) for point in polygon]
        loop = [i for i, before in zip(indices, np.roll(indices, 1), strict=True) if i != before]
        return loop if len(loop) < 3 or shapely.LinearRing(self.points[loop]).is_ccw else loop[::-1]

    def _check_simple(self) -> None:
        for index, loop in enumerate(self.loops):
            if len(loop) < 3:
                raise InputError(
                    "give at least three different points.", "regions", index, "points"
                )
            reason = shapely.is_valid_reason(shapely.Polygon(self.points[loop]))
            if reason != "Valid Geometry":
                where = np.array(reason[reason.index("[") + 1 : -1].split(), float)
                message = f"the outline crosses itself at {spot(where)}. List its points in order."
                raise InputError(message, "regions", index, "points")

    def _split_edges(self) -> None:
        for loop in self.loops:
            loop[:] = self._through([*loop, loop[0]])[:-1]

    def _through(self, path: Sequence[int]) -> list[int]:
        """The path, with every point that lies on it in its place."""
        joined = []
        for start, end in pairwise(path):
            offsets, edge = self.points - self.points[start], self.points[end] - self.points[start]
            length = np.hypot(*edge)
            along, across = offsets @ edge / length, offsets @ [edge[1], -edge[0]] / length
            between = (along > self.close / 2) & (along < length - self.close / 2)
            on = np.flatnonzero((np.abs(across) <= self.close) & between)
            joined += [start, *on[np.argsort(along[on])].tolist()]
        return [*joined, path[-1]]

    def _check_tiling(self, narrowest_gap: float) -> shapely.Polygon:
        self._check_simple()
        shapes, remedy = self.shapes(), "Give neighbours the same points where they meet."
        for (i, first), (j, second) in combinations(enumerate(shapes), 2):
            if (shared := first.intersection(second)).area > self.close**2:
                raise InputError(
                    f"regions {i} and {j} overlap at {_inside(shared)}. {remedy}", "regions"
                )
        union = shapely.union_all(shapes)
        if union.geom_type != "Polygon":
            largest, other = sorted(union.geoms, key=lambda piece: -piece.area)[:2]
            where = shapely.get_coordinates(shapely.shortest_line(other, largest))[0]
            raise InputError(
                f"there is a gap at {spot(where)} that parts the section. {remedy}", "regions"
            )
        grown = shapely.Polygon(union.exterior).buffer(narrowest_gap, join_style="mitre")
        missing = grown.buffer(-narrowest_gap - self.close, join_style="mitre").difference(union)
        if missing.area > narrowest_gap * self.close:
            raise InputError(f"there is a gap at {_inside(missing)}. {remedy}", "regions")
        return union


def _inside(shape: shapely.Geometry) -> str:
    largest = max(shapely.get_parts(shape), key=lambda piece: piece.area)
    return spot(shapely.get_coordinates(largest.point_on_surface())[0])
