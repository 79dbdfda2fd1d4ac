"""Meshing a geometry as the other parts of its study ask, and checking that it complied."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rfemkit.contracts.geometry import Geometry, MeshRequest
from rfemkit.contracts.property_groups import Place
from rfemkit.contracts.site import Load
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError, at
from rfemkit.core.roles import with_defaults
from rfemkit.mesh.cells import require_plane
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.sizing import faces_of, fitted_to, load_features


def mesh_for_parts(
    geometry: Geometry, loads: Sequence[Load], parts: Mapping[Place, object], asked: MeshRequest
) -> Mesh:
    """The mesh, with every line that a part asked for among its curves.

    `asked` holds what the study itself asks. If that refines, the mesh of any geometry is then made
    finer at its faces and loads, and for its fields.
    """
    requests = {}
    for place, part in parts.items():
        if part is not None:
            with at(*place):
                requests[place] = with_defaults(part, Load).mesh_request()
    own_ends = [x for request in requests.values() for x in request.load_ends]
    whole = replace(
        asked,
        load_ends=[*(x for load in loads for x in load.ends()), *own_ends],
        points=[point for request in requests.values() for point in request.points],
        lines={name: line for one in requests.values() for name, line in one.lines.items()},
        singular_points=[point for one in requests.values() for point in one.singular_points],
    )
    with at("geometry"):
        mesh = with_defaults(geometry, Geometry).mesh_for(whole)
    if not (asked.refines or whole.lines):
        return mesh
    require_plane(mesh.dim, "refinement" if asked.refines else "a line in the mesh")
    curves = dict(mesh.curves)
    for place, request in requests.items():
        for name, line in request.lines.items():
            with at(*place):
                edges = _traced(mesh, name, np.array(line, float))
                if set(curves.setdefault(name, edges)[:, 2]) != set(edges[:, 2]):
                    raise InputError(f"the mesh has another curve named {name!r}. Rename one.")
    mesh = replace(mesh, curves=curves) if whole.lines else mesh
    if not asked.refines:
        return mesh
    return fitted_to(mesh, [*faces_of(mesh), *load_features(mesh, loads)], asked.thetas)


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
