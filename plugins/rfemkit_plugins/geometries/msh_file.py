"""meshio's and scikit-fem's meshes as plain cells with their group names."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rfemkit.fem import ABSENT, check_element_count
from rfemkit.plugin import Floats, InputError, Ints

SLOTS = {  # where each node of a cell type goes in Mesh.cells; a ninth node has no place
    "triangle": [0, 1, 2],
    "triangle6": [0, 1, 2, 4, 5, 6],
    "quad": [0, 1, 2, 3],
    "quad8": list(range(8)),
    "quad9": list(range(8)),
}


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
            "quadrilaterals of first or second order, in a Physical Surface."
        )
    check_element_count(sum(len(block.data) for block in mesh.cells if block.type in SLOTS))
    if (
        not np.isfinite(points).all()
        or np.ptp(points[:, 2:], axis=0).sum() > 1e-9 * np.ptp(points[:, :2], axis=0).max()
    ):
        raise InputError(
            "the mesh's coordinates are not finite, or z varies. Draw it in the x-y plane."
        )
    raw = RawMesh(points[:, :2], np.zeros((0, 8), int))
    for index, block in enumerate(mesh.cells):
        if len(block.data) and not 0 <= block.data.min() <= block.data.max() < len(points):
            raise InputError(
                f"a {block.type} cell names a node that the mesh lacks. Save it again."
            )
        groups = _groups(mesh, index, block.dim)
        if block.type in SLOTS:
            slots = SLOTS[block.type]
            cells = np.full((len(block.data), 8), ABSENT)
            cells[:, slots] = block.data[:, : len(slots)]
            _extend(raw.surfaces, {name: len(raw.cells) + rows for name, rows in groups.items()})
            raw.cells = np.vstack([raw.cells, cells])
        elif block.dim == 1:
            _extend(raw.curves, {name: block.data[rows, :2] for name, rows in groups.items()})
        elif groups:
            raw.notes += [f"The physical point {name!r} is not used." for name in groups]
    _check_named_surfaces(mesh, raw)
    if "quad9" in kinds:
        raw.notes.append("9-node quadrilaterals are used as 8-node ones, without their centres.")
    return raw


def _check_named_surfaces(mesh: Any, raw: RawMesh) -> None:
    """A group that the file names, but that has no cells, is a material that has been lost."""
    named = [name for (dimension, _), name in _group_names(mesh).items() if dimension == 2]
    if len(named) > 1 and not raw.surfaces:
        raise InputError(
            f"the mesh names the surfaces {', '.join(named)}, but no cell is in any of them. "
            "Format 2.2 loses the groups if Mesh.SaveAll is on: save it again with that off."
        )
    if raw.surfaces and (empty := [name for name in named if name not in raw.surfaces]):
        raise InputError(
            f"the Physical Surface {empty[0]!r} has no cells, so that soil would be left out. Mesh "
            "every surface before saving, with none hidden; or remove the group."
        )


def _group_names(mesh: Any) -> dict[tuple[int, int], str]:
    """By dimension and tag. meshio's own table holds a name once, though groups may share it."""
    if isinstance(mesh.info, dict) and "group_names" in mesh.info:
        return mesh.info["group_names"]
    entries = mesh.field_data.items() if "gmsh:physical" in mesh.cell_data else ()
    return {(int(dimension), int(tag)): name for name, (tag, dimension) in entries}


def from_skfem(mesh: Any) -> RawMesh:
    """Subdomains are the materials, and named boundaries the curves."""
    nodes = mesh.dofs.element_dofs.T
    kind = {3: "triangle", 6: "triangle6", 4: "quad", 8: "quad8", 9: "quad9"}.get(nodes.shape[1])
    if mesh.dim() != 2 or kind is None:
        raise InputError(f"got a {type(mesh).__name__}; give plane triangles or quadrilaterals.")
    check_element_count(len(nodes))
    cells = np.full((len(nodes), 8), ABSENT)
    cells[:, SLOTS[kind]] = nodes[:, : len(SLOTS[kind])]
    surfaces = {
        k: np.asarray(v) for k, v in (mesh.subdomains or {}).items() if not k.startswith("gmsh:")
    }
    curves = {name: mesh.facets[:, facets].T for name, facets in (mesh.boundaries or {}).items()}
    return RawMesh(np.array(mesh.doflocs.T, float), cells, surfaces, curves)


def _groups(mesh: Any, index: int, dimension: int) -> dict[str, Ints]:
    """The rows of one block in each group. A group without a name goes by its number.

    Format 2.2 gives only tags. Format 4.1 gives only one tag a cell, but lists named groups in
    full.
    """
    groups = {
        name: np.asarray(blocks[index], int)
        for name, blocks in mesh.cell_sets.items()
        if not name.startswith("gmsh:") and blocks[index] is not None and len(blocks[index])
    }
    if "gmsh:physical" in mesh.cell_data:
        names = {tag: name for (own, tag), name in _group_names(mesh).items() if own == dimension}
        tags = np.abs(mesh.cell_data["gmsh:physical"][index])
        for tag in np.unique(tags[tags > 0]).astype(int).tolist():
            groups.setdefault(names.get(tag, str(tag)), np.flatnonzero(tags == tag))
    return groups


def _extend(groups: dict[str, Ints], more: dict[str, Ints]) -> None:
    for name, members in more.items():
        groups[name] = np.concatenate([groups[name], members]) if name in groups else members
