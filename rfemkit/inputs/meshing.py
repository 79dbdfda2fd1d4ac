"""Meshing a geometry as the other parts of its study ask, and checking that it complied."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rfemkit.contracts.geometry import Geometry, MeshRequest, RequestsMesh
from rfemkit.contracts.property_groups import Place
from rfemkit.contracts.released import mesh_geometry
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError, at
from rfemkit.fem.mesh import Mesh


def mesh_for_parts(
    geometry: Geometry,
    load_ends: Sequence[float],
    parts: Mapping[Place, object],
    materials: Sequence[str] = (),
) -> Mesh:
    """The mesh, with every line that a part asked for among its curves."""
    requests = {}
    for place, part in parts.items():
        if isinstance(part, RequestsMesh):
            with at(*place):
                requests[place] = part.mesh_request()
    whole = MeshRequest(
        [*load_ends, *(x for request in requests.values() for x in request.load_ends)],
        [point for request in requests.values() for point in request.points],
        {name: line for request in requests.values() for name, line in request.lines.items()},
        [point for request in requests.values() for point in request.singular_points],
        materials,
    )
    with at("geometry"):
        mesh = mesh_geometry(geometry, whole)
    curves = dict(mesh.curves)
    for place, request in requests.items():
        for name, line in request.lines.items():
            with at(*place):
                edges = _traced(mesh, name, np.array(line, float))
                if set(curves.setdefault(name, edges)[:, 2]) != set(edges[:, 2]):
                    raise InputError(f"the mesh has another curve named {name!r}. Rename one.")
    return replace(mesh, curves=curves) if whole.lines else mesh


def _traced(mesh: Mesh, name: str, line: Floats) -> Ints:
    """The edges along a polyline, which must cover the whole of it."""
    if line.ndim != 2 or not np.ptp(line, axis=0).any():
        raise InputError(f"the line {name!r} has no length. Give two or more different points.")
    found = []
    for start, end in pairwise(line):
        found.append(mesh.edges_along(start, end))
        covered, length = mesh.length_of(found[-1]), np.hypot(*(end - start))
        if abs(covered - length) > 2e-5 * mesh.size:
            raise InputError(
                f"the line {name!r} must run along element edges, but from ({start[0]:.10g}, "
                f"{start[1]:.10g}) to ({end[0]:.10g}, {end[1]:.10g}) only {covered:.6g} of its "
                f"{length:.6g} does. Keep it within the section. Start and end it at nodes, or "
                "use a geometry that meshes along lines, such as section."
            )
    return mesh.edges_through(np.concatenate(found)[:, 2])
