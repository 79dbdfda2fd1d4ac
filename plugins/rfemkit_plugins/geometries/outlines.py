"""Polygons joined into one plane figure, in which neighbours share their points."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import shapely

from rfemkit.plugin import Floats, InputError
from rfemkit_plugins.geometries.tidying import spot

SAME_POINT = 1e-6  # of the section's size


class Outlines:
    """`loops` index `points`, anticlockwise. A point that lies on an edge is part of that edge."""

    def __init__(self, polygons: Sequence[Floats], narrowest_gap: float) -> None:
        self.close = SAME_POINT * float(np.ptp(np.vstack(polygons), axis=0).max())
        self.points: Floats = np.zeros((0, 2))
        self.loops = [self._loop(polygon) for polygon in polygons]
        self._check_simple()
        self._split_edges()
        self.union = self._check_tiling(narrowest_gap)

    def add_point(self, point: Floats) -> int:
        index = self._index(point)
        self._split_edges()
        return index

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
            joined = []
            for start, end in zip(loop, np.roll(loop, -1), strict=True):
                offsets, edge = (
                    self.points - self.points[start],
                    self.points[end] - self.points[start],
                )
                length = np.hypot(*edge)
                along, across = offsets @ edge / length, offsets @ [edge[1], -edge[0]] / length
                on = np.flatnonzero(
                    (np.abs(across) <= self.close)
                    & (along > self.close / 2)
                    & (along < length - self.close / 2)
                )
                joined += [start, *on[np.argsort(along[on])].tolist()]
            loop[:] = joined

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
