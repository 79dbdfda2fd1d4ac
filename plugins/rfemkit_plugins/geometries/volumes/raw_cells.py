"""The cells of a meshio or scikit-fem mesh of volumes, as plain arrays."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rfemkit.experimental import ABSENT, check_solid_count
from rfemkit.plugin import Floats, InputError, Ints
from rfemkit_plugins.geometries.file_groups import (
    check_named_groups,
    check_nodes,
    extend,
    groups_of,
    subdomains_of,
)

NODES = {  # how many corners, and how many middles of edges, in VTK's order; any others are dropped
    "tetra": (4, 0),
    "tetra10": (4, 6),
    "wedge": (6, 0),
    "wedge15": (6, 9),
    "wedge18": (6, 9),
    "hexahedron": (8, 0),
    "hexahedron20": (8, 12),
    "hexahedron27": (8, 12),
}


@dataclass
class RawSolid:
    """Cells as a file gives them: either way round, perhaps repeated or without middles.

    Rows of `corners`, of `middles` and of the faces in `surfaces` are padded with ABSENT.
    """

    points: Floats
    corners: Ints
    middles: Ints
    volumes: dict[str, Ints] = field(default_factory=dict)  # each group's cells
    surfaces: dict[str, Ints] = field(default_factory=dict)  # each group's faces, as (face, 4)
    notes: list[str] = field(default_factory=list)


def has_volumes(mesh: Any) -> bool:
    if hasattr(mesh, "doflocs"):
        return bool(mesh.dim() == 3)
    return any(block.dim == 3 for block in mesh.cells)


def raw_solid(mesh: Any) -> RawSolid:
    return _from_skfem(mesh) if hasattr(mesh, "doflocs") else _from_meshio(mesh)


def _padded(nodes: Ints, width: int) -> Ints:
    return np.pad(nodes.astype(int), ((0, 0), (0, width - nodes.shape[1])), constant_values=ABSENT)


def _from_meshio(mesh: Any) -> RawSolid:
    kinds = {block.type for block in mesh.cells if block.dim == 3}
    if unknown := sorted(kinds - set(NODES)):
        remedy = "Give tetrahedra, bricks or prisms, of first or second order."
        if unknown[0].startswith("pyramid"):
            remedy += " gmsh puts pyramids where tetrahedra meet quadrilaterals: remove Recombine."
        raise InputError(f"the mesh holds {', '.join(unknown)} cells. {remedy}", code="unsupported")
    check_solid_count(sum(len(block.data) for block in mesh.cells if block.dim == 3))
    points = np.array(mesh.points, float)
    if points.shape[1] != 3 or not np.isfinite(points).all():
        raise InputError("the mesh's nodes must each have three finite coordinates. Save it again.")
    raw = RawSolid(points, np.zeros((0, 8), int), np.zeros((0, 12), int))
    for index, block in enumerate(mesh.cells):
        check_nodes(block, len(points))
        groups = groups_of(mesh, index)
        if block.dim == 3:
            corners, middles, _ = np.hsplit(block.data, np.cumsum(NODES[block.type]))
            extend(raw.volumes, {name: len(raw.corners) + rows for name, rows in groups.items()})
            raw.corners = np.vstack([raw.corners, _padded(corners, 8)])
            raw.middles = np.vstack([raw.middles, _padded(middles, 12)])
        elif block.dim == 2:
            faces = _padded(block.data[:, : 3 if block.type.startswith("triangle") else 4], 4)
            extend(raw.surfaces, {name: faces[rows] for name, rows in groups.items()})
        else:
            word = "curve" if block.dim else "point"
            raw.notes += [f"The physical {word} {name!r} is not used." for name in groups]
    check_named_groups(mesh, raw.volumes, 3)
    if kinds & {"wedge18", "hexahedron27"}:
        raw.notes.append("Bricks and prisms are used without the nodes inside their faces.")
    return raw


def _from_skfem(mesh: Any) -> RawSolid:
    """Subdomains are the materials, and named boundaries the surfaces."""
    from skfem.io.meshio import TYPE_MESH_MAPPING, to_meshio

    if type(mesh) not in TYPE_MESH_MAPPING:
        raise InputError(f"got a {type(mesh).__name__}; give tetrahedra, bricks or prisms.")
    raw = _from_meshio(to_meshio(mesh, encode_cell_data=False))
    raw.volumes = subdomains_of(mesh)
    for name, facets in (mesh.boundaries or {}).items():
        raw.surfaces[name] = _padded(mesh.facets[:, facets].T, 4)
    return raw
