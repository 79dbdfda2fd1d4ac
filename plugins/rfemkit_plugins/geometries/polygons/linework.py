"""Lines joined into one plane figure, with the corners that miss by rounding snapped together."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

import numpy as np
import shapely
from scipy.spatial import KDTree

from rfemkit.plugin import Floats, InputError
from rfemkit_plugins.geometries.file_groups import spot

MAX_POINTS = 2000
SAME_POINT = 1e-6  # of the figure's size
ROUNDING = 3e-4  # likewise: the default for `snap`


def size_of(lines: Iterable[Floats]) -> float:
    return float(np.ptp(np.vstack(list(lines)), axis=0).max())


def check_point_count(lines: Iterable[Floats]) -> None:
    if (count := sum(len(line) - (line[0] == line[-1]).all() for line in lines)) > MAX_POINTS:
        message = f"they have {count:,} points, and the limit is {MAX_POINTS:,}. Thin them."
        raise InputError(message, code="too_large")


class SharedPoints:
    """Points, of which those closer than `close` are one."""

    def __init__(self, size: float) -> None:
        self.close = SAME_POINT * size
        self.points: Floats = np.zeros((0, 2))

    def index(self, point: Floats) -> int:
        same = np.flatnonzero(np.hypot(*(self.points - point).T) <= self.close)
        if not len(same):
            self.points = np.vstack([self.points, point])
        return int(same[0]) if len(same) else len(self.points) - 1

    def path(self, line: Floats) -> list[int]:
        return [index for index, _ in groupby(map(self.index, line))]

    def through(self, path: Sequence[int], among: Sequence[int] | None = None) -> list[int]:
        """The path, with every point that lies on it in its place."""
        joined, chosen = [], np.arange(len(self.points)) if among is None else np.array(among)
        points = self.points[chosen]
        for start, end in pairwise(path):
            offsets, edge = points - self.points[start], self.points[end] - self.points[start]
            length = np.hypot(*edge)
            along, across = offsets @ edge / length, offsets @ [edge[1], -edge[0]] / length
            between = (along > self.close / 2) & (along < length - self.close / 2)
            on = np.flatnonzero((np.abs(across) <= self.close) & between)
            joined += [start, *chosen[on[np.argsort(along[on])]].tolist()]
        return [*joined, path[-1]]


class Linework(SharedPoints):
    """`paths` index `points`. A closed one ends with its first.

    Nothing is snapped to a line that it is part of, so a thin seam keeps its thickness.
    """

    def __init__(self, lines: Sequence[Floats], snap: float) -> None:
        super().__init__(size_of(lines))
        self.snap = snap
        self._misses: list[tuple[float, Floats]] = []
        self.paths = [self._closed_if_nearly(self.path(line)) for line in lines]
        as_drawn = self._owners()
        self._split()
        if snap > self.close:
            self._join_corners(as_drawn)
            self._join_corners_to_edges()

    def lines(self) -> list[Floats]:
        return [self.points[path] for path in self.paths]

    def notes(self) -> list[str]:
        if not self._misses:
            return []
        distance, where = max(self._misses, key=lambda miss: miss[0])
        return [
            f"Corners that missed a neighbour by rounding were snapped to it: {len(self._misses)}, "
            f"the farthest by {distance:.2g} at {spot(where)}."
        ]

    def straighten_sides(self) -> None:
        """Make truly vertical the edges that are nearly so, and nearly at the far left or right."""
        edges = np.array(list(self._edge_owners()), int).reshape(-1, 2)
        x, rise = self.points[edges, 0], np.ptp(self.points[edges, 1], axis=1)
        for extreme in (x.min(), x.max()) if len(edges) else ():
            is_side = (np.abs(x - extreme) <= self.snap).all(1) & (rise > 10 * self.snap)
            ends = np.unique(edges[is_side])
            if len(ends) and np.ptp(self.points[ends, 0]) > 0.1 * self.close:
                roundest = min(self.points[ends, 0].tolist(), key=lambda one: len(repr(one)))
                for end in ends[self.points[ends, 0] != roundest]:
                    self._move(end, np.array([roundest, self.points[end, 1]]))

    def _closed_if_nearly(self, path: list[int]) -> list[int]:
        gap = np.hypot(*(self.points[path[0]] - self.points[path[-1]]))
        if len(path) > 3 and 0 < gap <= self.snap:
            self._misses.append((gap, self.points[path[-1]].copy()))
            return [*path[:-1], path[0]]
        return path

    def _split(self) -> None:
        used = sorted({index for path in self.paths for index in path})
        self.paths = [self.through(path, used) for path in self.paths]

    def _move(self, index: int, place: Floats) -> None:
        self._misses.append((np.hypot(*(self.points[index] - place)), self.points[index].copy()))
        self.points[index] = place

    def _owners(self) -> dict[int, set[int]]:
        owners = defaultdict(set)
        for number, path in enumerate(self.paths):
            for index in path:
                owners[index].add(number)
        return owners

    def _edge_owners(self) -> dict[tuple[int, int], set[int]]:
        owners = defaultdict(set)
        for number, path in enumerate(self.paths):
            for start, end in pairwise(path):
                owners[min(start, end), max(start, end)].add(number)
        return owners

    def _join_corners(self, as_drawn: dict[int, set[int]]) -> None:
        """Of two corners, the one with the rounder coordinates stays.

        A corner that overshoots along a straight side lies on its neighbour's line, next to the
        corner that it missed. Those join too.
        """
        owners, pairs = self._owners(), KDTree(self.points).query_pairs(self.snap)
        for pair in sorted(pairs, key=lambda ij: (np.hypot(*np.subtract(*self.points[[*ij]])), ij)):
            kept, gone = sorted(pair, key=lambda index: len(repr(self.points[index].tolist())))
            shared, both = owners[kept] & owners[gone], as_drawn[kept] | as_drawn[gone]
            overshoot = (
                shared <= both
                and not as_drawn[kept] & as_drawn[gone]
                and all({kept, gone} in map(set, pairwise(self.paths[n])) for n in shared)
            )
            if owners[kept] and owners[gone] and (overshoot or not shared):
                self._move(gone, self.points[kept])
                for number in owners[gone]:
                    path = (kept if i == gone else i for i in self.paths[number])
                    self.paths[number] = [index for index, _ in groupby(path)]
                owners[kept] |= owners.pop(gone)
                as_drawn[kept] = both

    def _join_corners_to_edges(self) -> None:
        """A corner moves onto an earlier line's edge. A later line's edge bends to meet it."""
        for index, own in sorted(self._owners().items()):
            edges = {e: others for e, others in self._near(index).items() if not own & others}
            for (start, end), others in edges.items():
                first, along = self.points[start], self.points[end] - self.points[start]
                share = (self.points[index] - first) @ along / (along @ along)
                if not 0 < share < 1 or own & others:
                    continue
                before = self.points[index].copy()
                self._move(index, first + share * along)
                if min(own) < min(others):
                    self.points[index] = before
                self._insert(index, {start, end}, others)
                own |= others

    def _near(self, index: int) -> dict[tuple[int, int], set[int]]:
        """The edges within `snap` of a point, each with the paths that have it."""
        found, point = defaultdict(set), self.points[index]
        starts = np.array([i for path in self.paths for i in path[:-1]], int)
        ends = np.array([i for path in self.paths for i in path[1:]], int)
        numbers = np.repeat(range(len(self.paths)), [len(path) - 1 for path in self.paths])
        along, offsets = self.points[ends] - self.points[starts], point - self.points[starts]
        shares = np.clip((offsets * along).sum(1) / (along**2).sum(1), 0, 1)
        distances = np.hypot(*(offsets - shares[:, None] * along).T)
        for edge in sorted(np.flatnonzero(distances <= self.snap), key=distances.__getitem__):
            low, high = sorted([int(starts[edge]), int(ends[edge])])
            found[low, high].add(int(numbers[edge]))
        return found

    def _insert(self, index: int, edge: set[int], numbers: set[int]) -> None:
        for number in numbers:
            path = self.paths[number]
            for place in reversed(range(1, len(path))):
                if {path[place - 1], path[place]} == edge:
                    path.insert(place, index)


def enclosed(lines: Sequence[Floats]) -> tuple[list[shapely.Polygon], list[shapely.LineString]]:
    """The faces into which some lines cut the plane, and the pieces that border none."""
    whole = shapely.union_all([shapely.LineString(line) for line in lines if len(line) > 1])
    faces, cuts, dangles, _ = shapely.polygonize_full(shapely.get_parts(whole))
    loose = shapely.line_merge(shapely.MultiLineString([*cuts.geoms, *dangles.geoms]))
    return list(faces.geoms), [line for line in shapely.get_parts(loose) if not line.is_empty]


def filled(faces: Sequence[shapely.Polygon]) -> list[shapely.Polygon]:
    """The areas that some faces make. One within another is an island, as it is in a hatch."""
    rims = [shapely.Polygon(ring) for face in faces for ring in face.interiors]
    faces = [f for f in faces if not shapely.contains(rims, f.point_on_surface()).sum() % 2]
    return [one for one in shapely.get_parts(shapely.union_all(faces)) if not one.is_empty]
