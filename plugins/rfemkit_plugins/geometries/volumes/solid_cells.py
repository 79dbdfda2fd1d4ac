"""From a file's cells to a sound Solid, or a refusal that locates the fault."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from rfemkit.experimental import ABSENT, FACES, SHAPES, Shape, Solid, locate
from rfemkit.plugin import Bools, Floats, InputError, Ints
from rfemkit_plugins.geometries.file_groups import distinct_cells, spot
from rfemkit_plugins.geometries.volumes.raw_cells import RawSolid

MIRRORED = {4: [2, 1, 0, 3], 6: [3, 4, 5, 0, 1, 2], 8: [4, 5, 6, 7, 0, 1, 2, 3]}  # by corners
TURNED = np.array([[0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])  # a tetrahedron, about its corner 0
FLAT = 1e-9  # a Jacobian, over the cube of the cell's size
FOLDING = 0.1  # a curved cell's least Jacobian, over that with straight edges
NUDGE = 1e-3  # of a face's size: how far beyond it other soil is sought


def tidy_volumes(raw: RawSolid) -> tuple[Solid, dict[str, Ints]]:
    """The solid, and each surface's faces (ABSENT for one that is no face of a cell)."""
    rows, region = distinct_cells(raw.points, raw.corners, raw.volumes)
    corners = _oriented(raw.points, raw.corners[rows])
    straight = Solid.from_corners(raw.points, corners)
    own_node = np.full(len(raw.points) + 1, ABSENT)  # the last place takes ABSENT to itself
    own_node[corners[corners != ABSENT]] = straight.cells[:, :8][corners != ABSENT]
    solid, notes = _curved(straight, _bends(raw, straight, own_node))
    _check_conforming(solid)
    regions = {name: np.flatnonzero(region == index) for index, name in enumerate(raw.volumes)}
    surfaces = {
        name: _places(_face_keys(own_node[faces]), _face_keys(solid.face_corners))
        for name, faces in raw.surfaces.items()
    }
    for name, faces in raw.surfaces.items():
        surfaces[name][((own_node[faces] == ABSENT) & (faces != ABSENT)).any(1)] = ABSENT
    notes = [*dict.fromkeys(raw.notes), *notes]
    return replace(solid, regions=regions, notes=tuple(notes)), surfaces


def mirrored(solid: Solid, axes: list[int]) -> Solid:
    """The solid with two of its `axes` exchanged, and its cells renumbered to stay right-handed."""
    cells, faces = solid.cells.copy(), np.arange(FACES * len(solid)).reshape(-1, FACES)
    for shape, elements in solid.by_shape():
        order = MIRRORED[len(shape.corners)]
        images = shape.corner_shares(shape.nodes) @ shape.corners[order]
        nodes = np.linalg.norm(images[:, None] - shape.nodes, axis=2).argmin(1)
        cells[elements, : len(nodes)] = solid.cells[elements][:, nodes]
        sides = _places(
            _face_keys(np.array(order)[shape.quadrilaterals]), _face_keys(shape.quadrilaterals)
        )
        faces[elements, : len(sides)] = faces[elements][:, sides]
    supports = tuple(
        replace(one, faces=np.sort(faces.ravel()[one.faces])) for one in solid.supports
    )
    return replace(solid, points=solid.points[:, axes], cells=cells, supports=supports)


def _of_shape(corners: Ints, shape: Shape) -> Ints:
    return np.flatnonzero((corners != ABSENT).sum(1) == len(shape.corners))


def _jacobians(shape: Shape, nodes: Floats) -> Floats:
    """(cell, point): the determinants at the nodes, and at the points that integrate the cell."""
    slopes = shape.functions(np.vstack([shape.nodes, shape.rule()[0]]))[1]
    along = np.moveaxis(np.tensordot(nodes - nodes[:, :1], slopes, (1, 2)), 3, 0).swapaxes(2, 3)
    return np.asarray((np.cross(along[0], along[1]) * along[2]).sum(-1))


def _oriented(points: Floats, corners: Ints) -> Ints:
    """The corners in an order that gives each cell a positive volume."""
    corners = corners.copy()
    for shape in SHAPES:
        rows, count = _of_shape(corners, shape), len(shape.corners)
        own = corners[rows, :count]
        places = points[own] - points[own[:, :1]]
        jacobians = _jacobians(shape, shape.corner_shares(shape.nodes) @ places)
        is_inverted = jacobians.sum(1) < 0
        jacobians[is_inverted] *= -1
        least = FLAT * np.linalg.norm(places, axis=2).max(1) ** 3
        if (is_bad := jacobians.min(1) <= least).any():
            raise InputError(
                f"the cell at {spot(points[own[is_bad][0]].mean(0))} has no volume, repeats a "
                "corner, or is concave or twisted. Mesh it again."
            )
        own[is_inverted] = own[is_inverted][:, MIRRORED[count]]
        corners[rows, :count] = _shortest_diagonal_first(points, own) if count == 4 else own
    return corners


def _shortest_diagonal_first(points: Floats, tetrahedra: Ints) -> Ints:
    """Refinement cuts from the middle of edge 0-2 to that of 1-3. The shortest cut keeps the shape.

    The lengths are rounded, so that moving or turning the mesh does not change how a tie falls.
    """
    orders = tetrahedra[:, TURNED]
    a, b, c, d = np.moveaxis(points[orders], 2, 0)
    lengths = np.linalg.norm((a - b) + (c - d), axis=-1)
    best = np.round(lengths / lengths.min(1, keepdims=True), 6).argmin(1)
    return orders[np.arange(len(orders)), best]


def _places(rows: Ints, table: Ints) -> Ints:
    """The place of each of some `rows` in a `table`, or ABSENT."""
    same = np.unique(np.vstack([table, rows]), axis=0, return_inverse=True)[1].ravel()
    found = np.full(len(same), ABSENT)
    found[same[: len(table)]] = np.arange(len(table))
    return found[same[len(table) :]]


def _face_keys(corners: Ints) -> Ints:
    """The same row for a face, whatever the order of its corners or a triangle's padding."""
    keys = np.sort(corners, 1)
    keys[:, 1:][keys[:, 1:] == keys[:, :-1]] = ABSENT
    return np.sort(keys, 1)


def _bends(raw: RawSolid, solid: Solid, own_node: Ints) -> Floats:
    """For each of the solid's nodes in the middle of an edge, how far the file moves it."""
    bends = np.zeros(solid.points.shape)
    for shape, elements in solid.by_shape():
        rows, edges = _of_shape(raw.corners, shape), np.array(shape.edges)
        rows = rows[raw.middles[rows, 0] != ABSENT]
        ends = raw.corners[rows][:, edges].reshape(-1, 2)
        start, end = raw.points[ends].swapaxes(0, 1)
        moves = raw.points[raw.middles[rows, : len(edges)].ravel()] - (start + end) / 2
        is_bent = np.linalg.norm(moves, axis=1) > 1e-6 * np.linalg.norm(end - start, axis=1)
        if is_bent.any():
            cells = solid.cells[elements]
            places = _places(
                np.sort(own_node[ends[is_bent]]), np.sort(cells[:, edges]).reshape(-1, 2)
            )
            middles = cells[:, len(shape.corners) : len(shape.corners) + len(edges)]
            bends[middles.ravel()[places]] = moves[is_bent]
    return bends


def _curved(straight: Solid, bends: Floats) -> tuple[Solid, list[str]]:
    """The solid with its edges bent. Those of a cell that would fold are bent less; and a note."""
    is_eased = np.zeros(len(straight), bool)
    while bends.any():
        solid = replace(straight, points=straight.points + _with_bubbles(straight, bends))
        if not (folds := _folds(solid, straight)).any():
            note = f"{is_eased.sum()} curved cells were made straighter, since they would fold."
            return solid, [note] if is_eased.any() else []
        is_eased |= folds
        nodes = straight.cells[folds]
        bends[nodes[nodes != ABSENT]] *= 0.7
    return straight, []


def _with_bubbles(solid: Solid, bends: Floats) -> Floats:
    """A bubble's node moves as the quadratic through the edges' middles does there."""
    moves = bends.copy()
    for shape, elements in solid.by_shape():
        first, last = len(shape.corners), len(shape.corners) + len(shape.edges)
        weights = 4 * shape.corner_shares(shape.nodes)[last:, np.array(shape.edges)].prod(-1)
        cells = solid.cells[elements, : len(shape.nodes)]
        moves[cells[:, last:]] = weights @ bends[cells[:, first:last]]
    return moves


def _folds(solid: Solid, straight: Solid) -> Bools:
    found = np.zeros(len(solid), bool)
    for shape, elements in solid.by_shape():
        own, before = (
            _jacobians(shape, one.nodes_of(shape, elements)) for one in (solid, straight)
        )
        found[elements] = (own < FOLDING * before).any(1)
    return found


def _check_conforming(solid: Solid) -> None:
    """Cells must not overlap, must share the faces where they meet, and must form one piece."""
    inner, beyond = solid.seams
    facing = solid.facing[inner]
    same_side = (solid.face_normals(inner) * solid.face_normals(facing)).sum(1) > 0
    if (overlap := same_side | (solid.facing[facing] != inner)).any():
        where = solid.points[solid.face_corners[inner[overlap][0]]].mean(0)
        raise InputError(f"cells overlap at {spot(where)}. Mesh it again.")
    centres, normals, _ = (
        one[:, 0] for one in solid.on_faces(solid.boundary, np.array([[0.5, 0.4]]))
    )
    outside = centres + NUDGE * normals / np.linalg.norm(normals, axis=1, keepdims=True) ** 0.5
    if (in_soil := locate(solid, outside, np.unique(solid.boundary // FACES))[1] < 1e-9).any():
        raise InputError(
            f"cells meet or overlap at {spot(centres[in_soil][0])} without sharing a face, which "
            "leaves a crack. Let neighbouring volumes share their surfaces (in gmsh: Coherence or "
            "BooleanFragments)."
        )
    touches = sp.csr_array((np.ones(len(inner)), (inner // FACES, beyond)), (len(solid),) * 2)
    pieces, piece = connected_components(touches)
    if pieces > 1:
        loose = solid.centroids[piece == np.bincount(piece).argmin()][0]
        raise InputError(
            f"the body comes in {pieces} pieces that share no face; one is at {spot(loose)}. "
            "Join them, or remove the loose ones."
        )
