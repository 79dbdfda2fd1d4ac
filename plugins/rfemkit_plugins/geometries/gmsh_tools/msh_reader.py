"""gmsh's .msh files, read through meshio: gmsh would run any script in or beside the file.

meshio gives the nodes and cells. It mixes up groups, so their two sections are read here instead.
"""

import contextlib
import io
import re
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rfemkit.plugin import InputError, decode_text
from rfemkit_plugins.geometries.gmsh_tools.worker import COMPOUND_TAGS, ENTITY

MAX_BYTES = 50_000_000
# From gmsh's order of 18 nodes to VTK's. meshio does this for every other kind of cell.
WEDGE_ORDER = [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16]

Names = dict[tuple[int, int], str]  # by dimension and tag


class Entity(NamedTuple):
    groups: list[int]
    bounds: list[int]


def read_msh(path: Path) -> Any:
    """A meshio mesh, with the names of its groups in `info`."""
    if path.stat().st_size > MAX_BYTES:
        message = f"the mesh file is past the limit of {MAX_BYTES // 10**6} MB."
        raise InputError(f"{message} Use larger elements.", code="too_large")
    data = b""
    try:
        data = path.read_bytes()
        header = _section(data, b"MeshFormat")[0].split()
        names, rest = _section(data, b"PhysicalNames")
        entities, rest = _section(rest, b"Entities") if header[:1] == [b"4.1"] else (b"", rest)
        if b"\n$PartitionedEntities" in data:
            raise ValueError("it is partitioned")
        mesh = _with_meshio(rest)
        mesh.info = {"group_names": _names(names)}
        by_tag = _entities(entities, header) if entities else {}
    except Exception as error:
        raise InputError(
            f"{path.name} is not a gmsh mesh that can be read "
            f"({str(error)[:200] or 'its layout is not the usual one'}). {_remedy(data, error)}",
            code="unreadable_file",
        ) from None
    if any(entity.groups for entity in by_tag.values()):
        _check_soil(mesh, by_tag)
        _set_groups(mesh, by_tag)
    return mesh


def _remedy(data: bytes, error: Exception) -> str:
    if b"$ParametricNodes" in data or "parametric" in str(error):
        return "Save it from gmsh with Mesh.SaveParametric off."
    if b"\n$PartitionedEntities" in data:
        return "Save it from gmsh before it is partitioned, or as text in format 2.2."
    if re.search(rb"\$MeshFormat\s+2\S* 1", data[:200]):
        return (
            "Save it from gmsh as text (Mesh.Binary = 0): in binary, format 2.2 cannot be read if "
            "it has ghost cells or a Mesh.FirstNodeTag, or is cut short."
        )
    return "Save it from gmsh again, in format 2.2 or 4.1."


def _section(data: bytes, name: bytes) -> tuple[bytes, bytes]:
    """A section's content, and the file without that section."""
    start = re.search(rb"^\$" + name + rb"[ \r]*\n", data, re.MULTILINE)
    end = start and re.compile(rb"\$End" + name + rb"[ \r]*\n").search(data, start.end())
    if not start or not end:
        return b"", data
    return data[start.end() : end.start()], data[: start.start()] + data[end.end() :]


def _with_meshio(data: bytes) -> Any:
    import meshio

    # meshio reads these cells, and then fails to find their dimension.
    meshio._mesh.topological_dimension.update(wedge15=3, pyramid13=3)
    complaints = io.StringIO()
    with (
        tempfile.TemporaryDirectory(prefix="rfemkit-") as folder,
        contextlib.redirect_stderr(complaints),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("error", DeprecationWarning)  # NumPy's word for unparsed text
        Path(folder, "mesh.msh").write_bytes(data)
        mesh = meshio.gmsh.read(Path(folder, "mesh.msh"))
    if "not closed" in complaints.getvalue():
        raise ValueError("a section is not closed, so it may be cut short")
    for block in mesh.cells:
        if block.type == "wedge18":
            block.data = block.data[:, WEDGE_ORDER]
    return mesh


def _names(section: bytes) -> Names:
    text = decode_text(section)
    entries = re.findall(r'^ *(\d) +(-?\d+) +"?(.*?)"?\s*$', text, re.MULTILINE)
    return {(int(dimension), int(tag)): name for dimension, tag, name in entries}


def _entities(section: bytes, header: list[bytes]) -> dict[tuple[int, int], Entity]:
    """Format 4.1 lists each point, curve, surface and volume with its groups and what bounds it."""
    binary, words = io.BytesIO(section), iter(section.split())
    size = f"u{int(header[2])}"

    def read(count: int, kind: str) -> list[int]:
        if header[1] == b"1":
            return np.frombuffer(binary.read(count * int(kind[1])), kind, count).tolist()
        return [(float if kind == "f8" else int)(next(words)) for _ in range(count)]  # type: ignore[misc]

    found = {}
    for dimension, count in enumerate(read(4, size)):
        for _ in range(count):
            (tag,), _box = read(1, "i4"), read(6 if dimension else 3, "f8")
            groups = [abs(group) for group in read(read(1, size)[0], "i4")]
            bounds = [abs(one) for one in read(read(1, size)[0], "i4")] if dimension else []
            found[dimension, tag] = Entity(groups, bounds)
    return found


def _entity_tags(mesh: Any) -> list[tuple[int, int]]:
    """The dimension and tag of the entity that each block of cells lies on."""
    pairs = zip(mesh.cells, mesh.cell_data["gmsh:geometrical"], strict=True)
    return [(block.dim, int(tags[0]) if len(tags) else 0) for block, tags in pairs]


def _check_soil(mesh: Any, entities: dict[tuple[int, int], Entity]) -> None:
    """gmsh leaves out a surface of a section, or a volume of a solid, that is in no group."""
    dim = 3 if any(dimension == 3 for dimension, _ in entities) else 2
    soil = {tag: entity for (dimension, tag), entity in entities.items() if dimension == dim}
    if not any(entity.groups for entity in soil.values()):
        return
    meshed, word = {tag for dimension, tag in _entity_tags(mesh) if dimension == dim}, ENTITY[dim]
    for tag, (groups, bounds) in soil.items():
        if dim == 2 and tag > COMPOUND_TAGS and not groups and tag not in meshed:
            parts = [one for one in soil.values() if one.groups and set(one.bounds) & set(bounds)]
            if not bounds or len({one.groups[0] for one in parts}) > 1:
                raise InputError(
                    f"surface {tag} is a Compound Surface, which may have moved the boundary "
                    "between materials. Give the .geo file instead, or mesh it without compounds."
                )
        elif len(groups) != 1:
            where = f"{len(groups)} physical groups" if groups else f"no Physical {word.title()}"
            raise InputError(f"{word} {tag} is in {where}. Put it in one.")
        elif tag not in meshed:
            raise InputError(
                f"{word} {tag} has no cells, so that soil would be left out. Mesh every {word} "
                "before saving, with none hidden."
            )


def _set_groups(mesh: Any, entities: dict[tuple[int, int], Entity]) -> None:
    names: Names = mesh.info["group_names"]
    for index, (dimension, tag) in enumerate(_entity_tags(mesh)):
        for group in entities.get((dimension, tag), Entity([], [])).groups:
            name = names.get((dimension, group), str(group))
            blocks = mesh.cell_sets.setdefault(name, [None] * len(mesh.cells))
            blocks[index] = np.arange(len(mesh.cells[index]))
