"""What is drawn in a section, and the size of element that each thing needs.

A feature is a face of the ground, a hole, or the end of a load. Elements have its own size beside
it, and grow steadily away from it. Its `scale` also says how small a slide there can truly be.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from rfemkit.core.arrays import Floats
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.polygons import polygon_areas, polygon_centroids
from rfemkit.mesh.refinement import NestedCells

UP_A_FACE, ALONG_A_FACE = 6, 15  # elements over a face's height, or its length if that is fewer
UNDER_A_LOAD = 16  # the load's width over the size of the elements at its ends
GROWTH = 0.4  # of element size, per unit of distance from a feature
TOLERANCE = 1.45  # a cell is cut if it is this many times as large as is wanted
LOWEST_FACE = 0.03  # of the ground's whole relief
LEVEL, BEND = np.radians(2), np.radians(20)
MOST_CUTS, MOST_CELLS = 10, 12_000

IN_A_SECTION = 160  # elements, at the least
ACROSS_THETA = 4  # elements, where that is cheap
CHEAP, AFFORDABLE = 500, 2000  # elements in a section


class Feature(NamedTuple):
    """A line or a point, its own height or width, and the size of the elements beside it."""

    shape: shapely.Geometry
    scale: float
    element_size: float


def default_element_size(area: float, height: float) -> float:
    """For a section of this area and height, away from its features."""
    return min(float(np.sqrt(area / IN_A_SECTION)), max(height / 4, np.sqrt(area / AFFORDABLE)))


def element_size_for_field(theta: float, area: float) -> float:
    """A fraction of the shortest `theta`, as far as a section of this area can afford it.

    Finer meshes add the detail that these elements average away.
    """
    cheap, affordable = np.sqrt(area / np.array([CHEAP, AFFORDABLE]))
    return float(max(theta / ACROSS_THETA, min(theta, cheap), affordable))


def free_outline(mesh: Mesh) -> shapely.Geometry:
    """The lines of the boundary that no support holds."""
    held = np.concatenate([np.zeros(0, int), *(one.edges[:, 2] for one in mesh.supports)])
    free = mesh.points[mesh.boundary[~np.isin(mesh.boundary[:, 2], held), :2]]
    return shapely.line_merge(shapely.MultiLineString(list(free)))


def faces_of(mesh: Mesh) -> list[Feature]:
    """The stretches of the free outline that rise or fall at about one angle, and any holes."""
    outline, found = free_outline(mesh), []
    if outline.is_empty or (relief := outline.bounds[3] - outline.bounds[1]) < 1e-6 * mesh.size:
        return []
    for line in shapely.get_parts(shapely.simplify(outline, LOWEST_FACE / 3 * relief)):
        for run in _runs(shapely.get_coordinates(line)):
            face, height = shapely.LineString(run), float(np.ptp(run[:, 1]))
            if height >= LOWEST_FACE * relief:
                size = max(height / UP_A_FACE, face.length / ALONG_A_FACE)
                found.append(Feature(face, height, size))
    return found


def _runs(line: Floats) -> list[Floats]:
    """The pieces of a polyline that are not level, split wherever it has turned by BEND."""
    angles = np.arctan2(*np.diff(line, axis=0).T[::-1])
    rises = np.sign(np.sin(angles)) * (np.abs(np.sin(angles)) > np.sin(LEVEL))
    starts = [0]
    for index in range(1, len(angles)):
        turn = np.abs(np.angle(np.exp(1j * (angles[index] - angles[starts[-1]]))))
        if turn > BEND or rises[index] != rises[starts[-1]]:
            starts.append(index)
    return [line[a : b + 1] for a, b in pairwise([*starts, len(angles)]) if rises[a]]


def load_features(mesh: Mesh, loads: Iterable[object]) -> list[Feature]:
    """Each load's ends on the ground, or the place at which it acts. A side is no end."""
    found, close = [], 1e-6 * mesh.size
    left, right = mesh.points[:, 0].min() + close, mesh.points[:, 0].max() - close
    for load in loads:
        if footprint := getattr(load, "footprint", lambda: None)():
            x, y, width = footprint
            found.append(Feature(shapely.Point(x, y), width, 4 * width / UNDER_A_LOAD))
        ends = np.array(getattr(load, "ends", tuple)(), float)
        if len(ends) > 1 and (width := float(np.ptp(ends))) > close:
            ends = ends[(ends > left) & (ends < right)]
            points = shapely.points(ends, mesh.ground_level(ends))
            found += [Feature(point, width, width / UNDER_A_LOAD) for point in points]
    return found


def fitted_to(
    mesh: Mesh, features: Sequence[Feature], thetas: Mapping[str, float], growth: float = GROWTH
) -> Mesh:
    """The mesh, with its cells cut until they suit the features and each material's theta."""
    cells, largest = NestedCells.of(mesh), _sizes_for_fields(mesh, thetas)
    for _ in range(MOST_CUTS):
        sizes, wanted = _cell_sizes(cells), largest[cells.roots]
        centres = shapely.points(polygon_centroids(cells.polygons))
        for shape, _, size in features:
            apart = np.maximum(shapely.distance(centres, shape) - sizes * 0.75, 0)
            wanted = np.minimum(wanted, size + growth * apart)
        chosen = cells.balanced(sizes > TOLERANCE * wanted)
        if not chosen.any() or len(cells) + 3 * chosen.sum() > MOST_CELLS:
            break
        cells = cells.cut(chosen)
    return cells.mesh()[0]


def _cell_sizes(cells: NestedCells) -> Floats:
    """The side of a square of the same area; or for a long cell, half of its length."""
    polygons = cells.polygons
    sides = np.linalg.norm(polygons - np.roll(polygons, 1, 1), axis=2)
    return np.maximum(np.sqrt(polygon_areas(polygons)), sides.max(1) / 2)


def _sizes_for_fields(mesh: Mesh, thetas: Mapping[str, float]) -> Floats:
    """Ground that was added at the sides only has to be there, and keeps its long cells."""
    left, right = mesh.drawn_span or (-np.inf, np.inf)
    is_drawn = (mesh.centroids[:, 0] > left) & (mesh.centroids[:, 0] < right)
    sizes, area = np.full(len(mesh), np.inf), float(mesh.areas[is_drawn].sum())
    for name, theta in thetas.items():
        elements = mesh.regions.get(name, np.arange(0 if mesh.regions else len(mesh)))
        sizes[elements] = element_size_for_field(theta, area)
    return np.where(is_drawn, sizes, np.inf)
