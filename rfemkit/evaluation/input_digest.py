"""A short digest of a study's inputs, by which a report is matched with its study."""

import hashlib
from collections.abc import Mapping

import numpy as np

from rfemkit.core.strict_json import Json, digest
from rfemkit.fields.sampler import Sampler
from rfemkit.mesh.plane import Mesh
from rfemkit.study.supplied import PositionFunction

# The mesh and the readings stand for their files, so that moving a study changes nothing.
_PATHS = "file", "source", "positions"


def input_digest(study: Mapping[str, Json], sampler: Sampler) -> str:
    """Of a study's tables with their defaults, its mesh, and the values of its functions."""
    mesh = mesh_signature(sampler.site.mesh)
    return digest([what_counts(study), *mesh, function_digest(sampler)])


def mesh_signature(mesh: Mesh) -> list[object]:
    """JSON values that are equal for two meshes only if they are the same, to within rounding."""
    points = np.rint((mesh.points - mesh.points.min(0)) / mesh.size * 1e6).astype("<i8")
    arrays = [points, mesh.cells, *mesh.regions.values(), *(s.edges for s in mesh.supports)]
    joined = hashlib.sha256(b"".join(np.asarray(one, "<i8").tobytes() for one in arrays))
    extent = [f"{value:.9g}" for value in (*mesh.points.min(0), mesh.size)]
    names = [list(mesh.regions), [one.kind for one in mesh.supports]]
    return [joined.hexdigest(), extent, names]


def what_counts(study: Mapping[str, Json]) -> list[Json]:
    """The tables without the title block, and without the paths of the mesh and the readings."""
    return [[key, _without_paths(one, key)] for key, one in study.items() if key != "project"]


def _without_paths(table: Json, name: str) -> Json:
    if not isinstance(table, Mapping):
        return table
    left_out = _PATHS if name in ("geometry", "measurements") else ()
    return {k: _without_paths(one, k) for k, one in table.items() if k not in left_out}


def function_digest(sampler: Sampler) -> str:
    """Of the element values that functions of position gave. It is empty if there are none."""
    values = [
        [f"{value:.6g}" for value in sampler.means[place][key]]
        for place, group in sampler.groups.items()
        for key, given in group.part.properties().items()
        if isinstance(given, PositionFunction)
    ]
    return digest(values) if values else ""
