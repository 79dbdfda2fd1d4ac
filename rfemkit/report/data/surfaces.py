"""The surfaces and lines of a solid, as flat triangles and straight segments.

Each element is divided into the tetrahedra that join a corner, the middle of an edge, the centre of
a face and its own centre. Neighbours of any shapes then divide the face between them alike.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.mesh.shapes import FACES, Shape
from rfemkit.mesh.solid import Solid

SHARP_TURN = 10  # degrees: the least between two faces that is drawn as a line

# By the number of corners, and how many are below the level: the pieces that result. Corners are
# in rising order, and "02" is the point between corners 0 and 2 at which the level is met.
_Pieces = Mapping[tuple[int, int], Sequence[str]]
_AT_LEVEL: _Pieces = {
    (2, 1): ["01"],
    (3, 1): ["01 02"],
    (3, 2): ["02 12"],
    (4, 1): ["01 02 03"],
    (4, 2): ["02 03 13", "02 13 12"],
    (4, 3): ["03 13 23"],
}
_BELOW_LEVEL: _Pieces = {
    (2, 1): ["00 01"],
    (2, 2): ["00 11"],
    (3, 1): ["00 01 02"],
    (3, 2): ["00 11 12", "00 12 02"],
    (3, 3): ["00 11 22"],
}


@dataclass(frozen=True, eq=False)
class Simplices:
    """Segments, triangles or tetrahedra, each in one of the solid's `elements`.

    `corners` is (piece, corner, column). Its columns are the coordinates, and then any values,
    which vary linearly over each piece.
    """

    corners: Floats
    elements: Ints

    @property
    def points(self) -> Floats:
        return self.corners[..., :3]

    def only(self, chosen: Bools) -> "Simplices":
        return Simplices(self.corners[chosen], self.elements[chosen])

    def where_equal(self, column: int, level: float) -> "Simplices":
        """The contour of one column, whose pieces have one corner fewer."""
        return self._pieces(self.corners[..., column] - level, _AT_LEVEL)

    def where_less(self, column: int, level: float, sign: float = 1) -> "Simplices":
        """The part in which a column is below a level; or with a `sign` of -1, above it."""
        return self._pieces(sign * (self.corners[..., column] - level), _BELOW_LEVEL)

    def _pieces(self, heights: Floats, table: _Pieces) -> "Simplices":
        order, below, found = np.argsort(heights, 1), (heights < 0).sum(1), []
        for count in range(1, heights.shape[1] + 1):
            own = np.flatnonzero(below == count)[:, None]
            for piece in table.get((heights.shape[1], count), ()):
                pairs = np.array([[int(end) for end in pair] for pair in piece.split()])
                start, end = ((own, order[own, ends]) for ends in pairs.T)
                rise = np.where(pairs[:, 0] == pairs[:, 1], np.inf, heights[end] - heights[start])
                step = (self.corners[end] - self.corners[start]) * (heights[start] / rise)[
                    ..., None
                ]
                found.append(Simplices(self.corners[start] - step, self.elements[own[:, 0]]))
        return joined(found)


def joined(parts: Sequence[Simplices]) -> Simplices:
    return Simplices(
        np.concatenate([one.corners for one in parts]),
        np.concatenate([one.elements for one in parts]),
    )


def polylines(segments: Floats) -> list[Floats]:
    """Segments in a plane, (segment, 2, 2), joined end to end."""
    size = np.ptp(segments, axis=(0, 1)).max() + 1e-300 if len(segments) else 1
    ends = np.round(segments / size, 7) * size
    lines = shapely.linestrings(ends[(ends[:, 0] != ends[:, 1]).any(1)])
    merged = shapely.line_merge(shapely.multilinestrings(lines)) if len(lines) else None
    return [shapely.get_coordinates(line) for line in shapely.get_parts(merged)]


class _Division(NamedTuple):
    """`shares` is (place, node), and the places are the nodes, the faces' centres and the cell's.

    `rims` has a row for each edge of each face: the face, and the edge's start, middle and end.
    `tetrahedra` holds four places for each half of such an edge. The first three lie on the face.
    """

    shares: Floats
    rims: Ints
    tetrahedra: Ints


@cache
def _division(shape: Shape) -> _Division:
    middles = {frozenset(edge): len(shape.corners) + i for i, edge in enumerate(shape.edges)}
    rims = np.array([
        (side, start, middles[frozenset((start, end))], end)
        for side, face in enumerate(shape.faces)
        for start, end in zip(face, [*face[1:], face[0]], strict=True)
    ])  # fmt: skip
    places = np.vstack([shape.nodes, shape.centres([*shape.faces, range(len(shape.corners))])])
    tetrahedra = [
        (*half, len(shape.nodes) + side, len(places) - 1)
        for side, start, middle, end in rims
        for half in ((start, middle), (middle, end))
    ]
    return _Division(shape.functions(places)[0], rims, np.array(tetrahedra))


def _at_places(mesh: Solid, shape: Shape, elements: Ints, table: Floats) -> Floats:
    """The rows of a `table` by node, at the places of some elements: (element, place, column)."""
    return _division(shape).shares @ table[mesh.cells[elements, : len(shape.nodes)]]


def face_triangles(mesh: Solid, faces: Ints, table: Floats | None = None) -> Simplices:
    """Some faces, anticlockwise from outside. The `table` has a row of columns for each node."""
    table = mesh.points if table is None else table
    found = [Simplices(np.zeros((0, 3, table.shape[1])), np.zeros(0, int))]
    for shape, own in mesh.by_shape(faces // FACES):
        (elements, sides), division = np.divmod(faces[own], FACES), _division(shape)
        face, piece = np.nonzero(sides[:, None] == np.repeat(division.rims[:, 0], 2))
        places = _at_places(mesh, shape, elements, table)
        corners = places[face[:, None], division.tetrahedra[piece, :3]]
        found.append(Simplices(corners, elements[face]))
    return joined(found)


def contour_surface(mesh: Solid, table: Floats, column: int, level: float) -> Simplices:
    """The triangles on which one column of a `table` by node has this level."""
    found = []
    for shape, elements in mesh.by_shape():
        tetrahedra = _division(shape).tetrahedra
        is_below = _at_places(mesh, shape, elements, table[:, [column]])[..., 0] < level
        is_met = is_below.any(1) & ~is_below.all(1)
        elements, below = elements[is_met], is_below[is_met][:, tetrahedra].sum(2)
        cell, piece = np.nonzero((below > 0) & (below < 4))
        corners = _at_places(mesh, shape, elements, table)[cell[:, None], tetrahedra[piece]]
        found.append(Simplices(corners, elements[cell]).where_equal(column, level))
    return joined(found)


def material_numbers(mesh: Solid, materials: Mapping[str, Ints] | None = None) -> Ints:
    """Each element's place among these `materials`, or among the mesh's regions."""
    numbers = np.zeros(len(mesh), int)
    for number, elements in enumerate((materials or mesh.regions).values()):
        numbers[elements] = number
    return numbers


def material_borders(mesh: Solid) -> Simplices:
    """The inner faces between two materials."""
    (faces, beyond), numbers = mesh.seams, material_numbers(mesh)
    return face_triangles(mesh, faces[numbers[faces // FACES] < numbers[beyond]])


class SurfaceLines(NamedTuple):
    """Lines on some faces, each as the two nodes of its segments.

    They are the elements' edges, the sharp ones among those, and the ones between two materials.
    """

    edges: Ints
    creases: Ints
    borders: Ints


def surface_lines(mesh: Solid, faces: Ints) -> SurfaceLines:
    """Where a small face meets a larger one, its whole edge is half of the other's."""
    triples, owners = [], []
    for shape, own in mesh.by_shape(faces // FACES):
        rims = _division(shape).rims
        face, rim = np.nonzero(faces[own, None] % FACES == rims[:, 0])
        triples.append(mesh.cells[faces[own][face, None] // FACES, rims[rim, 1:]])
        owners.append(faces[own][face])
    nodes, owner = np.concatenate(triples), np.tile(np.concatenate(owners), 3)
    ends = np.sort(np.concatenate([nodes[:, :2], nodes[:, 1:], nodes[:, ::2]]), 1)
    order = np.lexsort(ends.T)  # it is stable, so a half comes before a whole with the same ends
    same = np.flatnonzero((ends[order[:-1]] == ends[order[1:]]).all(1))
    same = same[order[same] < 2 * len(nodes)]
    shared, first, second = ends[order[same]], owner[order[same]], owner[order[same + 1]]
    a, b = mesh.face_normals(first), mesh.face_normals(second)
    turns = np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(1))
    is_sharp = np.degrees(turns) > SHARP_TURN
    numbers = material_numbers(mesh)
    is_border = numbers[first // FACES] != numbers[second // FACES]
    return SurfaceLines(shared, shared[is_sharp], shared[is_border])
