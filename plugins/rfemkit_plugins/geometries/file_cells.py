"""From meshio's or scikit-fem's cells to a sound Mesh, or a refusal that locates the fault."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from rfemkit.experimental import ABSENT, check_element_count
from rfemkit.fem import Mesh
from rfemkit.plugin import Bools, Floats, InputError, Ints
from rfemkit_plugins.geometries.file_groups import (
    check_named_groups,
    check_nodes,
    distinct_cells,
    extend,
    groups_of,
    spot,
    subdomains_of,
)

SLOTS = {  # where each node of a cell type goes in Mesh.cells; a ninth node has no place
    "triangle": [0, 1, 2],
    "triangle6": [0, 1, 2, 4, 5, 6],
    "quad": [0, 1, 2, 3],
    "quad8": list(range(8)),
    "quad9": list(range(8)),
}
FLAT = 0.02  # radians short of straight, at which a quadrilateral's corner is cut through
# With three free edges, a quadrilateral that is far from square can deform with no strain at its
# integration points, and so reads as failing.
FLAT_IF_LOOSE = 0.8


@dataclass
class RawMesh:
    """Cells as a file gives them: either way round, perhaps repeated or without middles."""

    points: Floats
    cells: Ints
    surfaces: dict[str, Ints] = field(default_factory=dict)  # each group's cells
    curves: dict[str, Ints] = field(default_factory=dict)  # each group's edges, as (edge, 2)
    notes: list[str] = field(default_factory=list)


def from_meshio(mesh: Any) -> RawMesh:
    points = np.asarray(mesh.points, float)
    kinds = {block.type for block in mesh.cells} - {"vertex", "line", "line3"}
    if not kinds or kinds - set(SLOTS):
        raise InputError(
            f"the mesh holds {', '.join(sorted(kinds)) or 'no surface'} cells. Give triangles or "
            "quadrilaterals of first or second order, in a Physical Surface; or for a solid, "
            "cells in a Physical Volume."
        )
    check_element_count(sum(len(block.data) for block in mesh.cells if block.type in SLOTS))
    spans = np.ptp(points, axis=0) if np.isfinite(points).all() else None
    if spans is None or spans[2:].sum() > 1e-9 * spans[:2].max():
        raise InputError(
            "the mesh's coordinates are not finite, or z varies. Draw it in the x-y plane. If it "
            "is a solid, put its volumes in a Physical Volume, and mesh it in three dimensions."
        )
    raw = RawMesh(points[:, :2], np.zeros((0, 8), int))
    for index, block in enumerate(mesh.cells):
        check_nodes(block, len(points))
        groups = groups_of(mesh, index)
        if block.type in SLOTS:
            slots = SLOTS[block.type]
            cells = np.full((len(block.data), 8), ABSENT)
            cells[:, slots] = block.data[:, : len(slots)]
            extend(raw.surfaces, {name: len(raw.cells) + rows for name, rows in groups.items()})
            raw.cells = np.vstack([raw.cells, cells])
        elif block.dim == 1:
            extend(raw.curves, {name: block.data[rows, :2] for name, rows in groups.items()})
        elif groups:
            raw.notes += [f"The physical point {name!r} is not used." for name in groups]
    check_named_groups(mesh, raw.surfaces, 2)
    if "quad9" in kinds:
        raw.notes.append("9-node quadrilaterals are used as 8-node ones, without their centres.")
    return raw


def from_skfem(mesh: Any) -> RawMesh:
    """Subdomains are the materials, and named boundaries the curves."""
    nodes = mesh.dofs.element_dofs.T
    kind = {3: "triangle", 6: "triangle6", 4: "quad", 8: "quad8", 9: "quad9"}.get(nodes.shape[1])
    if mesh.dim() != 2 or kind is None:
        raise InputError(f"got a {type(mesh).__name__}; give plane triangles or quadrilaterals.")
    check_element_count(len(nodes))
    cells = np.full((len(nodes), 8), ABSENT)
    cells[:, SLOTS[kind]] = nodes[:, : len(SLOTS[kind])]
    curves = {name: mesh.facets[:, facets].T for name, facets in (mesh.boundaries or {}).items()}
    return RawMesh(np.array(mesh.doflocs.T, float), cells, subdomains_of(mesh), curves)


def tidy(raw: RawMesh, flat: float = FLAT) -> tuple[Mesh, dict[str, Ints]]:
    """The mesh, and each curve's edges as their middle nodes (-1 for one that is no edge)."""
    rows, region = distinct_cells(raw.points, raw.cells[:, :4], raw.surfaces)
    corners, notes = raw.cells[rows, :4], list(raw.notes)
    flats = np.where(_is_loose(corners), FLAT_IF_LOOSE, flat)
    corners, parent = _convex_cells(raw.points, corners, flats)
    if split := len(parent) - len(region):
        notes.append(
            f"{split} concave or flat-cornered quadrilaterals were each cut into two triangles."
        )
    mesh = Mesh.from_corners(raw.points, corners)
    _check_conforming(mesh)
    present = corners != ABSENT
    original = np.empty(len(mesh.points), int)
    original[mesh.cells[:, :4][present]] = corners[present]
    middle = {frozenset(original[edge[:2]].tolist()): edge[2] for edge in mesh.edges}

    def middles(edges: Ints) -> Ints:
        return np.array([middle.get(frozenset(ends), -1) for ends in edges.tolist()], int)

    ends, given = _given_middles(raw)
    nodes, points = middles(ends), mesh.points.copy()
    points[nodes[nodes >= 0]] = raw.points[given[nodes >= 0]]
    names = list(raw.surfaces)
    regions = {name: np.flatnonzero(region[parent] == index) for index, name in enumerate(names)}
    mesh = replace(mesh, points=points, regions=regions, notes=tuple(dict.fromkeys(notes)))
    _check_middles(mesh)
    return mesh, {name: middles(edges) for name, edges in raw.curves.items()}


def _is_loose(corners: Ints) -> Bools:
    """Whether each cell has three edges or more that no other cell shares."""
    ends = np.sort(np.stack([corners, np.roll(corners, -1, 1)], -1), -1)
    ends[corners[:, 3] == ABSENT, 2] = np.sort(corners[corners[:, 3] == ABSENT][:, [2, 0]], 1)
    _, edge, uses = np.unique(ends.reshape(-1, 2), axis=0, return_inverse=True, return_counts=True)
    return np.asarray((uses[edge.ravel()].reshape(-1, 4) == 1).sum(1) >= 3)


def _convex_cells(points: Floats, corners: Ints, flat: Floats) -> tuple[Ints, Ints]:
    """Anticlockwise convex cells, and the cell that each came from."""
    cells, parents = [], []
    for index, row in enumerate(corners.tolist()):
        nodes = list(dict.fromkeys(node for node in row if node != ABSENT))
        xy = [complex(*points[node]) for node in nodes]
        sides = [b - a for a, b in zip(xy, xy[1:] + xy[:1], strict=True)]
        turns = np.angle([sides[k] * sides[k - 1].conjugate() for k in range(len(sides))])
        if (
            len(nodes) < 3
            or abs(abs(turns.sum()) - 2 * np.pi) > 1e-6
            or np.abs(turns).max() > np.pi - 1e-7
        ):
            raise InputError(
                f"the cell at {spot(points[nodes[0]])} has no area, or crosses itself. Mesh it "
                "again."
            )
        if turns.sum() < 0:
            nodes, turns = nodes[::-1], -turns[::-1]
        pieces = [nodes]
        if len(nodes) == 4 and turns.min() < flat[index]:
            a, b, c, d = np.roll(nodes, -int(turns.argmin())).tolist()
            pieces = [[a, b, c], [a, c, d]]
        cells += [[*piece, ABSENT][:4] for piece in pieces]
        parents += [index] * len(pieces)
    return np.array(cells), np.array(parents)


def _given_middles(raw: RawMesh) -> tuple[Ints, Ints]:
    """The ends and the middle node of every edge of a second-order cell."""
    following = raw.cells[:, [1, 2, 3, 0]]
    following = np.where(following == ABSENT, raw.cells[:, :1], following)
    given = raw.cells[:, 4:] != ABSENT
    return np.stack([raw.cells[:, :4], following], -1)[given], raw.cells[:, 4:][given]


def connected_pieces(cells: Ints) -> tuple[int, Ints]:
    """How many pieces some of a mesh's cells form by sharing edges, and each cell's piece."""
    cell, slot = np.nonzero(cells[:, 4:] != ABSENT)
    touches = sp.csr_array((np.ones(len(cell)), (cell, cells[cell, 4 + slot])))
    return connected_components(touches @ touches.T)


def _check_conforming(mesh: Mesh) -> None:
    """Cells must not overlap, must share the nodes where they meet, and must form one piece."""
    directed, counts = np.unique(mesh.edges, axis=0, return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"cells overlap at {spot(mesh.points[directed[counts > 1][0, 2]])}. Mesh it again."
        )
    nodes = np.unique(mesh.boundary)
    start, end, middle = mesh.points[mesh.boundary].swapaxes(0, 1)
    lengths = np.hypot(*(end - start).T)
    nearby = KDTree(mesh.points[nodes]).query_ball_point(middle, 0.499 * lengths)
    for index, near in enumerate(nearby):
        others = mesh.points[np.setdiff1d(nodes[near], mesh.boundary[index])] - start[index]
        (dx, dy), length = end[index] - start[index], lengths[index]
        if (np.abs(others @ [dy, -dx]) < 1e-5 * length**2).any():
            raise InputError(
                f"cells meet at {spot(middle[index])} without sharing nodes, which leaves a crack. "
                "Let neighbouring surfaces share their curves (in gmsh: Coherence or "
                "BooleanFragments)."
            )
    pieces, piece = connected_pieces(mesh.cells)
    if pieces > 1:
        loose = mesh.centroids[piece == np.bincount(piece).argmin()][0]
        raise InputError(
            f"the body comes in {pieces} pieces that share no edge; one is at {spot(loose)}. "
            "Join them, or remove the loose ones."
        )


def _check_middles(mesh: Mesh) -> None:
    start, end, middle = mesh.points[mesh.edges].swapaxes(0, 1)
    bent = np.hypot(*(middle - (start + end) / 2).T) > 0.15 * np.hypot(*(end - start).T)
    if bent.any():
        raise InputError(
            f"the edge at {spot(middle[bent][0])} is too sharply curved. Refine it there."
        )
