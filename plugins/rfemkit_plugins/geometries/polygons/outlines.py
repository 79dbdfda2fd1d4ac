"""The outlines that gmsh meshes, with the points and lines that the mesh needs, and thin layers.

Left to itself, gmsh divides the two sides of a thin layer differently, and fills it with cells that
have flat corners. Nodes that face each other across the layer give it trapezia instead.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely

from rfemkit.plugin import Floats
from rfemkit_plugins.geometries.polygons.linework import SharedPoints, size_of

THIN = 0.5  # of the element size
SPACING = 1.9  # likewise; gmsh cuts each piece of a line in two
LONGEST = 12  # the length of a cell over the mean thickness of its layer
CHEAP = 500  # elements in a section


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
        vertical = shapely.LineString([(x, low), (x, high)])
        cut = shapely.get_coordinates(self.union.intersection(vertical))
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


def size_in_layer(shape: shapely.Polygon, section_area: float) -> float:
    """A layer's element size: its thickness, or longer cells if that would take too many."""
    thickness = 2 * shape.area / shape.length
    cheap, least = np.sqrt(section_area / np.array([CHEAP, 10 * CHEAP]))
    return float(max(thickness, min(LONGEST * thickness, cheap), least))


def add_facing_nodes(outlines: Outlines, sizes: Sequence[float]) -> None:
    """Give every thin face a node on each side, at the same stations along x."""
    shapes, corners = outlines.shapes(), outlines.points
    at_corners, spacing = [], np.inf
    for shape, size in zip(shapes, sizes, strict=True):
        own = np.unique(shapely.get_coordinates(shape)[:, 0])
        at_corners += [chord[0, 0] for chord in _short_chords(shape, own, size)]
        samples = np.arange(own[0] + size / 4, own[-1], size / 2)
        spacing = min(spacing, SPACING * size) if _short_chords(shape, samples, size) else spacing
    ends = np.unique([*at_corners, corners[:, 0].min(), corners[:, 0].max()])
    stations = _with_steps_between(ends, spacing)
    for shape, size in zip(shapes, sizes, strict=True):
        for chord in _short_chords(shape, stations, size):
            for point in chord:
                is_near = np.abs(outlines.points - point) < np.ptp(chord[:, 1]) * np.array([1, 0.4])
                if not is_near.all(1).any():
                    outlines.index(point)
    outlines.split_edges()


def _with_steps_between(ends: Floats, spacing: float) -> Floats:
    counts = np.maximum(np.ceil(np.diff(ends) / spacing), 1).astype(int)
    gaps = zip(ends[:-1], ends[1:], counts, strict=True)
    return np.concatenate([np.linspace(a, b, count, endpoint=False) for a, b, count in gaps])


def _short_chords(shape: shapely.Polygon, stations: Floats, size: float) -> list[Floats]:
    """The ends of each vertical cut through the shape that is thin, shaped (2, 2)."""
    _, low, _, high = shape.bounds
    cuts = [shapely.LineString([(x, low - size), (x, high + size)]) for x in stations]
    pieces = shapely.get_parts(shapely.intersection(np.array(cuts, object), shape))
    chosen = (shapely.length(pieces) > 1e-4 * size) & (shapely.length(pieces) < THIN * size)
    return [shapely.get_coordinates(piece)[[0, -1]] for piece in pieces[chosen]]
