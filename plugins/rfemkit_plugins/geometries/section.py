"""Any section, as polygons."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
import shapely
from pydantic import Field

from rfemkit.fem import Mesh, check_element_count
from rfemkit.plugin import Floats, InputError, MeshRequest, Number, Part, Positive
from rfemkit_plugins.geometries.gmsh_runner import run_gmsh
from rfemkit_plugins.geometries.mesh_checks import spot, tidy
from rfemkit_plugins.geometries.msh_file import RawMesh, from_meshio
from rfemkit_plugins.geometries.outlines import Outlines
from rfemkit_plugins.geometries.supports import GivenSupports, Polyline, with_supports

MAX_POINTS = 2000
REFINEMENT = 20  # how much smaller the elements are where a load ends
SINGULAR = 30  # and at the end of a cut-off, a drain or a boundary of seepage


class Region(Part):
    """A polygon of one material, in a `Section`.

    Parameters
    ----------
    material
        The name of one of the study's materials.
    points
        The polygon's corners as (x, y), in either direction.
    element_size
        The size of its own elements, if it differs from the section's.
    """

    material: str
    points: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3)]
    element_size: Positive | None = None


class Section(Part):
    """Polygons that tile a section, meshed by gmsh, mostly in quadrilaterals.

    The mesh is refined where a load ends, and where seepage crowds round the end of a line.

    Parameters
    ----------
    element_size
        The length of an element's side to aim for.
    regions
        The polygons, which must leave no gap and must not overlap.
    supports
        Where the boundary is held, by name. Each is a table of `kind` ("fixed" or "roller") and
        `points`. By default the base is fixed, and the sides are on rollers.
    """

    libraries: ClassVar[tuple[str, ...]] = ("gmsh",)

    element_size: Positive
    regions: Annotated[tuple[Region, ...], Field(min_length=1, max_length=200)]
    supports: GivenSupports | None = None

    def mesh(self, load_ends: Sequence[float] = ()) -> Mesh:
        return self.mesh_for(MeshRequest(load_ends))

    def mesh_for(self, request: MeshRequest) -> Mesh:
        """Mesh with nodes at the request's points, and with edges along its lines."""
        if (count := sum(len(region.points) for region in self.regions)) > MAX_POINTS:
            raise InputError(
                f"they have {count:,} points, and the limit is {MAX_POINTS:,}. Thin them.",
                "regions",
            )
        sizes = [region.element_size or self.element_size for region in self.regions]
        outlines = Outlines([np.array(region.points) for region in self.regions], 0.01 * min(sizes))
        pairs = zip(outlines.shapes(), sizes, strict=True)
        check_element_count(
            sum(s.area / h / h + s.length / h / 2 for s, h in pairs), "element_size"
        )
        for support in (self.supports or {}).values():
            for point in support.points if isinstance(support, Polyline) else ():
                outlines.add_point(np.array(point))
        refined = _refine(outlines, sizes, request.load_ends)
        for line in request.lines.values():
            outlines.add_line(np.array(line, float))
        for x, y, size in request.points:
            if not outlines.union.dwithin(shapely.Point(x, y), outlines.close):
                raise _outside(x, y, request)
            node = outlines.add_point(np.array([x, y]))
            if size is not None:
                refined[node] = max(min(size, refined.get(node, size)), 10 * outlines.close)
        refined = _refine_singular(outlines, sizes, request.singular_points) | refined
        raw = _mesh_outlines(outlines, sizes, refined)
        names = np.array([region.material for region in self.regions])
        cells = [raw.surfaces[str(tag)] for tag in range(1, len(names) + 1)]
        raw.surfaces = {
            str(name): np.concatenate([cells[i] for i in np.flatnonzero(names == name).tolist()])
            for name in dict.fromkeys(names)
        }
        return with_supports(replace(tidy(raw)[0], notes=()), self.supports, {})


def _refine(outlines: Outlines, sizes: list[float], load_ends: Sequence[float]) -> dict[int, float]:
    """A point on the ground where each load ends, and the element size there.

    That is a share of the region's size, or of a fifth of the distance to the next end if less.
    """
    left, _, right, _ = outlines.union.bounds
    ends, refined = np.unique(load_ends), {}
    for x in ends[(ends > left + outlines.close) & (ends < right - outlines.close)]:
        point = outlines.add_point(outlines.ground_at(x))
        around = [size for size, loop in zip(sizes, outlines.loops, strict=True) if point in loop]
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


def _mesh_outlines(outlines: Outlines, sizes: list[float], refined: dict[int, float]) -> RawMesh:
    """gmsh gets a standard form, so datum, units and handedness do not change the mesh."""
    left, bottom, right, top = outlines.union.bounds
    origin, size = np.array([(left + right) / 2, bottom]), max(right - left, top - bottom)
    mirrored = outlines.union.centroid.x > origin[0] + outlines.close
    scale: Floats = np.array([-size if mirrored else size, size])
    points = np.round((outlines.points - origin) / scale, 8) + 0.0
    order = np.lexsort(points.T)
    rank = np.argsort(order)
    loops = [rank[loop[::-1] if mirrored else loop] for loop in outlines.loops]
    job = {
        "points": points[order].tolist(),
        "outlines": [np.roll(loop, -loop.argmin()).tolist() for loop in loops],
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
