"""Meshing polygons with gmsh, as the other parts of a study ask."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from rfemkit.experimental import check_element_count, default_element_size
from rfemkit.fem import Mesh
from rfemkit.plugin import Floats, InputError, MeshRequest
from rfemkit_plugins.geometries.base import chosen_size
from rfemkit_plugins.geometries.file_cells import FLAT, RawMesh, from_meshio, tidy
from rfemkit_plugins.geometries.file_groups import spot
from rfemkit_plugins.geometries.gmsh_tools.runner import run_gmsh
from rfemkit_plugins.geometries.polygons.linework import ROUNDING, size_of
from rfemkit_plugins.geometries.polygons.outlines import Outlines, add_facing_nodes, size_in_layer
from rfemkit_plugins.geometries.polygons.tiling import Shape, tiles
from rfemkit_plugins.geometries.supports import GivenSupports, Polyline, with_supports

REFINEMENT = 20  # how much smaller the elements are where a load ends
SINGULAR = 30  # and at the end of a cut-off, a drain or a boundary of seepage
FLATTEST_CORNER = 0.3  # radians short of straight, in a quadrilateral that will be refined
ROUND_A_HOLE = 24  # elements, at the least


def mesh_shapes(
    shapes: Sequence[Shape],
    request: MeshRequest,
    supports: GivenSupports | None,
    snap: float | None,
    key: str,
    notes: Sequence[str] = (),
) -> Mesh:
    """Mesh the shapes. A fault that belongs to no one shape is reported under this `key`."""
    snap = ROUNDING * size_of(one.rings[0] for one in shapes) if snap is None else snap
    try:
        soil, more = tiles(shapes, snap, straighten=supports is None)
    except InputError as error:
        raise error.placed(*(error.place or [key])) from None
    outlines = Outlines([one.rings for one in soil])
    sizes = [_size_of(one, request, outlines.union) for one in soil]
    pairs = zip(outlines.shapes(), sizes, strict=True)
    check_element_count(sum(s.area / h / h + s.length / h / 2 for s, h in pairs), "element_size")
    for support in (supports or {}).values():
        for point in support.points if isinstance(support, Polyline) else ():
            outlines.add_point(np.array(point))
    refined = _refine_holes(outlines, min(sizes)) | _add_request(outlines, sizes, request)
    if request.refines or not all(one.element_size for one in soil):
        add_facing_nodes(outlines, sizes)
    names = [one.material for one in soil]
    try:
        mesh = _tidied(_mesh_outlines(outlines, sizes, refined, "quadrilaterals"), names, request)
    except InputError:  # gmsh's smoothing can fold a thin cell over, but not in plain triangles
        mesh = _tidied(_mesh_outlines(outlines, sizes, refined, "triangles"), names, request)
    mesh = replace(mesh, notes=(*notes, *more))
    middles = shapely.points(mesh.points[mesh.boundary[:, 2]])
    holes = shapely.MultiLineString(list(outlines.union.interiors))
    return with_supports(mesh, supports, {}, shapely.dwithin(holes, middles, outlines.close))


def _size_of(shape: Shape, request: MeshRequest, section: shapely.Polygon) -> float:
    _, low, _, high = section.bounds
    usual = default_element_size(section.area, high - low)
    own = min(usual, size_in_layer(shape.polygon, section.area))
    thetas = {name: theta for name, theta in request.thetas.items() if name == shape.material}
    return chosen_size(shape.element_size, replace(request, thetas=thetas), own, section.area)


def _tidied(raw: RawMesh, materials: Sequence[str | None], request: MeshRequest) -> Mesh:
    """gmsh numbers the surfaces from 1, and several may be of one material."""
    names = np.array(materials)
    cells = [raw.surfaces[str(tag)] for tag in range(1, len(names) + 1)]
    raw.surfaces = {
        str(name): np.concatenate([cells[i] for i in np.flatnonzero(names == name).tolist()])
        for name in dict.fromkeys(names)
    }
    return tidy(raw, FLATTEST_CORNER if request.refines else FLAT)[0]


def _add_request(outlines: Outlines, sizes: list[float], request: MeshRequest) -> dict[int, float]:
    """Add the request's points and lines. Returns the size at each point that is refined."""
    refined = _refine_load_ends(outlines, sizes, request.load_ends)
    if request.is_extruded:  # a solid can afford only the nodes
        refined.clear()
    for line in request.lines.values():
        outlines.add_line(np.array(line, float))
    for x, y, size in request.points:
        if not outlines.union.dwithin(shapely.Point(x, y), outlines.close):
            raise _outside(x, y, request)
        node = outlines.add_point(np.array([x, y]))
        if size is not None:
            refined[node] = max(min(size, refined.get(node, size)), 10 * outlines.close)
    singular = () if request.is_extruded else request.singular_points
    return _refine_singular(outlines, sizes, singular) | refined


def _refine_holes(outlines: Outlines, size: float) -> dict[int, float]:
    """A hole with few elements round it would be far too strong."""
    return {
        outlines.index(corner): ring.length / ROUND_A_HOLE
        for ring in outlines.union.interiors
        if ring.length / ROUND_A_HOLE < size
        for corner in np.array(ring.coords)[:: 1 + len(ring.coords) // 10]
    }


def _refine_load_ends(
    outlines: Outlines, sizes: list[float], load_ends: Sequence[float]
) -> dict[int, float]:
    """A point on the ground where each load ends, and the element size there.

    That is a share of the region's size, or of a fifth of the distance to the next end if less.
    """
    left, _, right, _ = outlines.union.bounds
    ends, refined = np.unique(load_ends), {}
    for x in ends[(ends > left + outlines.close) & (ends < right - outlines.close)]:
        point = outlines.add_point(outlines.ground_at(x))
        around = [
            size for size, face in zip(sizes, outlines.faces, strict=True) if point in face[0]
        ]
        apart = np.abs(ends - x)
        refined[point] = min(*around, *(apart[apart > 0.01 * min(sizes)] / 5), np.inf) / REFINEMENT
    return refined


def _refine_singular(
    outlines: Outlines, sizes: list[float], points: Sequence[tuple[float, float]]
) -> dict[int, float]:
    """The size at each of these points that has at least a half turn of soil round it."""
    refined, shapes = {}, outlines.shapes()
    for point in map(shapely.Point, points):
        disc = point.buffer(100 * outlines.close)
        if outlines.union.intersection(disc).area > 0.49 * disc.area:
            around = np.array(sizes)[shapely.intersects(shapes, disc)]
            refined[outlines.add_point(np.array(point.coords[0]))] = around.min() / SINGULAR
    return refined


def _mesh_outlines(
    outlines: Outlines, sizes: list[float], refined: dict[int, float], cells: str
) -> RawMesh:
    """gmsh gets a standard form, so datum, units and handedness do not change the mesh."""
    left, bottom, right, top = outlines.union.bounds
    origin, size = np.array([(left + right) / 2, bottom]), max(right - left, top - bottom)
    mirrored = outlines.union.centroid.x > origin[0] + outlines.close
    scale: Floats = np.array([-size if mirrored else size, size])
    points = np.round((outlines.points - origin) / scale, 8) + 0.0
    order = np.lexsort(points.T)
    rank = np.argsort(order)
    faces = [[rank[loop[::-1] if mirrored else loop] for loop in face] for face in outlines.faces]
    job = {
        "cells": cells,
        "points": points[order].tolist(),
        "faces": [[np.roll(loop, -loop.argmin()).tolist() for loop in face] for face in faces],
        "inside": sorted(
            (region, sorted(rank[item].tolist())) for region, item in outlines.inside()
        ),
        "sizes": [round(value / size, 9) for value in sizes],
        "refined": sorted(
            (int(rank[point]), round(value / size, 9)) for point, value in refined.items()
        ),
    }
    raw = from_meshio(run_gmsh(job))
    raw.points = raw.points * scale + origin
    return raw


def _outside(x: float, y: float, request: MeshRequest) -> InputError:
    message = f"a node is needed at {spot(np.array([x, y]))}, outside the section."
    for name, line in request.lines.items():
        if (x, y) in map(tuple, line):
            return InputError(f"{message} It is a point of {name}: move it onto the section.")
    return InputError(message)
