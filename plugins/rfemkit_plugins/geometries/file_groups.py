"""The named groups of a mesh file, in two dimensions or three."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rfemkit.plugin import Floats, InputError, Ints
from rfemkit_plugins.geometries.gmsh_tools.worker import ENTITY


def spot(point: Floats) -> str:
    return f"({', '.join(f'{value:.10g}' for value in point)})"


def check_nodes(block: Any, count: int) -> None:
    if len(block.data) and not 0 <= block.data.min() <= block.data.max() < count:
        raise InputError(f"a {block.type} cell names a node that the mesh lacks. Save it again.")


def groups_of(mesh: Any, index: int) -> dict[str, Ints]:
    """The rows of one of meshio's blocks in each group. A group without a name goes by its number.

    Format 2.2 gives only tags. Format 4.1 gives only one tag a cell, but lists named groups in
    full.
    """
    groups = {
        name: np.asarray(blocks[index], int)
        for name, blocks in mesh.cell_sets.items()
        if not name.startswith("gmsh:") and blocks[index] is not None and len(blocks[index])
    }
    if "gmsh:physical" in mesh.cell_data:
        names = _group_names(mesh, mesh.cells[index].dim)
        tags = np.abs(mesh.cell_data["gmsh:physical"][index])
        for tag in np.unique(tags[tags > 0]).astype(int).tolist():
            groups.setdefault(names.get(tag, str(tag)), np.flatnonzero(tags == tag))
    return groups


def _group_names(mesh: Any, dim: int) -> dict[int, str]:
    """By tag. meshio's own table holds a name once, though groups may share it."""
    if isinstance(mesh.info, dict) and "group_names" in mesh.info:
        return {tag: name for (own, tag), name in mesh.info["group_names"].items() if own == dim}
    entries = mesh.field_data.items() if "gmsh:physical" in mesh.cell_data else ()
    return {int(tag): name for name, (tag, own) in entries if own == dim}


def subdomains_of(mesh: Any) -> dict[str, Ints]:
    """The cells of each subdomain of a scikit-fem mesh."""
    subdomains = (mesh.subdomains or {}).items()
    return {name: np.asarray(own) for name, own in subdomains if not name.startswith("gmsh:")}


def extend(groups: dict[str, Ints], more: Mapping[str, Ints]) -> None:
    for name, members in more.items():
        groups[name] = np.concatenate([groups[name], members]) if name in groups else members


def check_named_groups(mesh: Any, materials: Mapping[str, Ints], dim: int) -> None:
    """A group that the file names, but that has no cells, is a material that has been lost."""
    named, word = list(_group_names(mesh, dim).values()), ENTITY[dim]
    if len(named) > 1 and not materials:
        raise InputError(
            f"the mesh names the {word}s {', '.join(named)}, but no cell is in any of them. "
            "Format 2.2 loses the groups if Mesh.SaveAll is on: save it again with that off."
        )
    if materials and (empty := [name for name in named if name not in materials]):
        raise InputError(
            f"the Physical {word.title()} {empty[0]!r} has no cells, so that soil would be left "
            f"out. Mesh every {word} before saving, with none hidden; or remove the group."
        )


def distinct_cells(points: Floats, corners: Ints, groups: Mapping[str, Ints]) -> tuple[Ints, Ints]:
    """The rows to keep, and each one's group. Format 2.2 repeats a cell for each of its groups."""
    _, first, same = np.unique(np.sort(corners, 1), axis=0, return_index=True, return_inverse=True)
    region, names, word = np.full(len(first), -1), list(groups), ENTITY[points.shape[1]]
    for index, rows in enumerate(groups.values()):
        cells = same.ravel()[rows]
        if (taken := cells[region[cells] >= 0]).size:
            raise InputError(
                f"the cell at {spot(points[corners[first[taken[0]], 0]])} is in both "
                f"{names[region[taken[0]]]!r} and {names[index]!r}. Put each {word} in one group."
            )
        region[cells] = index
    if names and (region < 0).any():
        where = spot(points[corners[first[region < 0][0], 0]])
        raise InputError(f"the cell at {where} is in no physical {word}. Put every cell in one.")
    order = np.argsort(first)
    return first[order], region[order]
