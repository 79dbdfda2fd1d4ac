"""gmsh's .msh files, and meshio's meshes, as plain cells with their group names."""

import contextlib
import io
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rfemkit.fem import ABSENT, check_element_count
from rfemkit.plugin import Floats, InputError, Ints

MAX_BYTES = 50_000_000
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


def read_msh(path: Path) -> Any:
    """Through meshio alone: gmsh would run any script that it found in or beside the file."""
    import meshio

    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"the mesh file is past the limit of {MAX_BYTES // 10**6} MB. Use larger elements."
        )
    complaints = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaints), warnings.catch_warnings():
            warnings.simplefilter("error", DeprecationWarning)  # NumPy's word for unparsed text
            mesh = meshio.gmsh.read(path)
        if "not closed" in complaints.getvalue():
            raise ValueError("a section is not closed, so it may be cut short")
    except Exception as error:
        raise InputError(
            f"{path.name} is not a gmsh mesh that can be read ({str(error)[:200] or 'no header'}). "
            "Save it from gmsh in format 2.2 or 4.1, with Mesh.SaveAll off."
        ) from None
    _check_entities(path)
    return mesh


def _check_entities(path: Path) -> None:
    """Format 4.1 lists every surface with its groups, which shows two faults that meshio hides.

    gmsh saves no cells for a surface outside all groups, and meshio keeps one number for each cell.
    """
    with path.open("rb") as file:
        lines = iter(file.readline, b"")
        header = next(line for line in lines if line[:1].isdigit()).split()
        if header[0] != b"4.1" or not any(line.strip() == b"$Entities" for line in lines):
            return

        def read(count: int, kind: str) -> Any:
            return np.fromfile(file, kind, count, sep="" if header[1] == b"1" else " ")

        size, surfaces = f"u{int(header[2])}", {}
        for dimension, entities in enumerate(read(4, size)[:3]):
            for _ in range(entities):
                tag = read(1, "i4")[0]
                read(6 if dimension else 3, "f8")
                groups = read(read(1, size)[0], "i4")
                if dimension:
                    read(read(1, size)[0], "i4")
                if dimension == 2:
                    surfaces[tag] = len(groups)
    for tag, count in surfaces.items():
        if count != 1 and any(surfaces.values()):
            where = (
                f"{count} physical groups" if count else "no Physical Surface, so it has no cells"
            )
            raise InputError(f"surface {tag} is in {where}. Put it in one.")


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
        names = {int(tag): name for name, (tag, own) in mesh.field_data.items() if own == dimension}
        tags = np.abs(mesh.cell_data["gmsh:physical"][index])
        for tag in np.unique(tags[tags > 0]).astype(int).tolist():
            groups.setdefault(names.get(tag, str(tag)), np.flatnonzero(tags == tag))
    return groups


def _extend(groups: dict[str, Ints], more: dict[str, Ints]) -> None:
    for name, members in more.items():
        groups[name] = np.concatenate([groups[name], members]) if name in groups else members
