"""Runs gmsh, in a process of its own: python worker.py JOB.json OUT.msh.

gmsh takes over signal handlers and keeps global state, so nothing else imports it, and this file
imports nothing of rfemkit's.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

NOT_INSTALLED, TOO_LARGE = 3, 4  # exit statuses
ENTITY = {2: "surface", 3: "volume"}
COARSEST, FINEST = 2.0**14, 2.0**-5  # factors on a script's element sizes
BISECTIONS, MOST_FAILURES = 4, 16
SURE_GROWTH = 2000  # elements, from which a halving multiplies them by no less than the last did
ABOVE_COARSEST = 1.3  # the very coarsest mesh has badly shaped elements
ROUND_A_CIRCLE = 7  # elements of second order, which enclose its area to 0.15%
GROWTH = 0.25  # of element size, per unit of distance from a finer place
COMPOUND_TAGS = 100_000  # gmsh numbers a compound's own surface from here
CELLS = {
    "quadrilaterals": {"Algorithm": 8, "RecombineAll": 1, "Smoothing": 5},
    "triangles": {"Algorithm": 6, "RecombineAll": 0, "Smoothing": 0},
}
OPTIONS = {  # whatever a script has set, the file must be one that meshio reads
    "General.NumThreads": 1,
    "Mesh.SaveAll": 0,
    "Mesh.SaveParametric": 0,
    "Mesh.MshFileVersion": 2.2,
    "Mesh.Binary": 1,
}


def build_section(gmsh: Any, job: dict[str, Any]) -> None:
    """One physical surface per region, numbered from 1, with the lines and points inside it."""
    geo = gmsh.model.geo
    for tag, (x, y) in enumerate(job["points"], 1):
        geo.addPoint(x, y, 0, tag=tag)
    lines: dict[tuple[int, int], int] = {}

    def line_between(start: int, end: int) -> int:
        if (start, end) not in lines:
            lines[start, end] = geo.addLine(start + 1, end + 1)
            lines[end, start] = -lines[start, end]
        return lines[start, end]

    loops = []
    for tag, face in enumerate(job["faces"], 1):
        rings = [list(map(line_between, ring, ring[1:] + ring[:1])) for ring in face]
        geo.addPlaneSurface([geo.addCurveLoop(ring) for ring in rings], tag)
        geo.addPhysicalGroup(2, [tag], tag)
        loops.append([abs(line) for ring in rings for line in ring])
    inside = [
        (
            region + 1,
            len(ends) - 1,
            geo.addLine(ends[0] + 1, ends[1] + 1) if ends[1:] else ends[0] + 1,
        )
        for region, ends in job["inside"]
    ]
    geo.synchronize()
    for surface, dimension, tag in inside:
        gmsh.model.mesh.embed(dimension, [tag], 2, surface)
    _set_sizes(gmsh, job, loops)
    for name, value in (CELLS[job["cells"]] | {"MeshSizeExtendFromBoundary": 0}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)


def _set_sizes(gmsh: Any, job: dict[str, Any], loops: list[list[int]]) -> None:
    """Each region's own size inside it, growing steadily away from finer regions and points."""
    field, largest, limits = gmsh.model.mesh.field, max(job["sizes"]), []

    def grow_from(size: float, kind: str, tags: list[int]) -> None:
        distance, limit = field.add("Distance"), field.add("MathEval")
        field.setNumbers(distance, kind, tags)
        field.setNumber(distance, "Sampling", min(int(1 / size) + 2, 2000))
        field.setString(limit, "F", f"{size:.12f} + {GROWTH} * F{distance}")
        limits.append(limit)

    for tag, (size, loop) in enumerate(zip(job["sizes"], loops, strict=True), 1):
        limits.append(field.add("Constant"))
        field.setNumbers(limits[-1], "SurfacesList", [tag])
        field.setNumber(limits[-1], "VIn", size)
        field.setNumber(limits[-1], "VOut", largest)
        if size < largest:
            grow_from(size, "CurvesList", loop)
    for point, size in job["refined"]:
        grow_from(size, "PointsList", [point + 1])
    least = field.add("Min")
    field.setNumbers(least, "FieldsList", limits)
    field.setAsBackgroundMesh(least)


def open_script(gmsh: Any, path: str) -> tuple[int, list[int]]:
    """Returns the dimension of the soil, and its volumes or else its surfaces.

    gmsh saves only those in a physical group, so the rest would vanish.
    """
    gmsh.open(path)
    dim = 3 if gmsh.model.getEntities(3) else 2
    word = ENTITY[dim]
    soil = [
        tag for _, tag in gmsh.model.getEntities(dim) if dim == 3 or not _is_compound(gmsh, tag)
    ]
    if gmsh.model.getNumberOfPartitions():  # the cells then lie on the partitions' own entities
        soil = [tag for tag in soil if gmsh.model.getType(dim, tag) == f"Partition {word}"]
    loose = [tag for tag in soil if not len(gmsh.model.getPhysicalGroupsForEntity(dim, tag))]
    if not soil:
        raise ValueError("it defines no surface. Add a Plane Surface.")
    if loose and len(loose) < len(soil):
        raise ValueError(f"{word} {loose[0]} is in no Physical {word.title()}. Put it in one.")
    if loose:
        gmsh.model.addPhysicalGroup(dim, loose, name="unnamed")
    for tag in soil:
        if gmsh.option.getNumber("Mesh.MeshOnlyVisible") and not gmsh.model.getVisibility(dim, tag):
            raise ValueError(
                f"{word} {tag} is hidden, and Mesh.MeshOnlyVisible would leave it out. Show it, "
                "or if it is not soil, delete it."
            )
    return dim, soil


def _is_compound(gmsh: Any, tag: int) -> bool:
    """gmsh adds a surface of its own for each compound, and moves its cells back to the parts."""
    return tag > COMPOUND_TAGS and gmsh.model.getType(2, tag) == "Discrete surface"


def _curves_of(gmsh: Any, surface: int) -> list[int]:
    return [abs(tag) for _, tag in gmsh.model.getBoundary([(2, surface)], False, False)]


def _is_meshed(gmsh: Any, surface: int) -> bool:
    return bool(len(gmsh.model.mesh.getElementTypes(2, surface)))


def check_outline(gmsh: Any, surface: int) -> None:
    """gmsh never finishes a surface whose outline crosses itself."""
    import numpy as np
    import shapely

    lines = []
    for curve in _curves_of(gmsh, surface):
        (start,), (end,) = gmsh.model.getParametrizationBounds(1, curve)
        count = 2 if gmsh.model.getType(1, curve) == "Line" else 200
        points = gmsh.model.getValue(1, curve, np.linspace(start, end, count))
        lines.append(np.reshape(points, (-1, 3))[:, :2])
    size = np.ptp(np.vstack(lines), axis=0).max()
    shapes = [shapely.LineString(np.round((line - lines[0][0]) / size, 9)) for line in lines]
    pieces = shapely.get_parts(shapely.polygonize(shapely.get_parts(shapely.union_all(shapes))))
    ends = shapely.MultiPoint([shape.coords[i] for shape in shapes for i in (0, -1)])
    for i, j in shapely.STRtree(shapes).query(shapes, "crosses").T:
        for point in shapely.get_parts(shapes[i].intersection(shapes[j])):
            around = [piece.area for piece in pieces if piece.distance(point) < 1e-9]
            # Chords of two curves that only touch can cross, but they enclose next to nothing.
            if point.distance(ends) > 1e-6 and min(around, default=0) > 1e-4:
                x, y = shapely.get_coordinates(point)[0] * size + lines[0][0]
                raise ValueError(
                    f"the outline of surface {surface} crosses itself at ({x:.8g}, {y:.8g}). "
                    "Check the order of its points."
                )


def mesh_all(gmsh: Any, surfaces: list[int]) -> None:
    """A script's own `Mesh 2;` is kept if it came last, and is redone if it missed a surface."""
    if all(_is_meshed(gmsh, tag) for tag in surfaces):
        return
    for tag in surfaces:
        if gmsh.model.getType(2, tag) == "Plane":
            check_outline(gmsh, tag)
    gmsh.model.mesh.generate(2)
    for tag in surfaces:
        if not _is_meshed(gmsh, tag):
            raise ValueError(f"surface {tag} got no elements. Check its outline, or delete it.")


def check_compounds(gmsh: Any, surfaces: list[int]) -> None:
    """A compound's elements ignore the curves inside it, which would move a material's boundary."""
    if not any(_is_compound(gmsh, tag) for _, tag in gmsh.model.getEntities(2)):
        return
    sides: dict[int, list[int]] = {}
    for surface in surfaces:
        for curve in _curves_of(gmsh, surface):
            sides.setdefault(curve, []).append(surface)
    for curve, between in sides.items():
        if len({tuple(gmsh.model.getPhysicalGroupsForEntity(2, tag)) for tag in between}) > 1:
            used = {n for block in gmsh.model.mesh.getElements(2, between[0])[2] for n in block}
            if not used.issuperset(gmsh.model.mesh.getNodes(1, curve, True)[0]):
                raise ValueError(
                    f"surfaces {between[0]} and {between[1]} are of different materials, and a "
                    "Compound Surface would move the boundary between them. Remove the compound."
                )


def _count(gmsh: Any, dim: int, tag: int = -1) -> int:
    return sum(len(tags) for tags in gmsh.model.mesh.getElements(dim, tag)[1])


def _check_count(count: float, most: int) -> None:
    if count > most:
        print(count, file=sys.stderr)
        sys.exit(TOO_LARGE)


class VolumeMesher:
    """Meshes a script's volumes with all of its element sizes multiplied by a factor.

    It works down from the coarsest mesh, so that one past the limit is foreseen and never built.
    """

    def __init__(self, gmsh: Any, volumes: list[int], most: int) -> None:
        self._gmsh, self._volumes, self._most = gmsh, volumes, most
        self._own_factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
        self._own_curvature = gmsh.option.getNumber("Mesh.MeshSizeFromCurvature")
        self._counts: dict[float, int] = {}

    def mesh(self, wanted: int | None) -> float:
        """Mesh with about `wanted` elements, or else with the script's sizes. Returns the factor.

        The mesh is of second order, so that its refinement can follow curved surfaces.
        """
        self._gmsh.option.setNumber("Mesh.ElementOrder", 1)
        self._check_structured()
        factor = self._factor_for(wanted) if wanted else self._own_sizes()
        self._generate(factor, 3, follows_curves=bool(wanted))
        for tag in self._volumes:
            if not _count(self._gmsh, 3, tag):
                raise ValueError(f"volume {tag} got no elements. Check its surfaces, or delete it.")
        _check_count(_count(self._gmsh, 3), self._most)
        self._gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 1)
        self._gmsh.model.mesh.setOrder(2)
        return factor if len(set(self._counts.values())) > 1 else 1.0

    def _generate(self, factor: float, dim: int, follows_curves: bool = True) -> None:
        """gmsh applies the factor to the sizes that follow curvature too, so those allow for it.

        Only OpenCASCADE's curvatures are exact. With the built-in kernel's, gmsh never finishes an
        oblique line. That kernel's arcs are short, and get enough elements anyway.
        """
        follows_curves &= bool(self._gmsh.model.occ.getEntities(3))
        around = max(self._own_curvature, math.ceil(ROUND_A_CIRCLE * factor) * follows_curves)
        self._gmsh.option.setNumber("Mesh.MeshSizeFactor", self._own_factor * factor)
        self._gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", around)
        self._gmsh.model.mesh.clear()
        self._gmsh.model.mesh.generate(dim)

    def _check_structured(self) -> None:
        """No factor changes a structured volume. Its count is that of its edges in three ways."""
        self._generate(COARSEST, 1, follows_curves=False)
        total, boundary = 0, self._gmsh.model.getBoundary
        for tag in self._volumes:
            curves = set(boundary(boundary([(3, tag)], False, False), False, False))
            counts = sorted(_count(self._gmsh, 1, abs(curve)) for _, curve in curves) or [1]
            total += math.prod(counts[len(counts) * sixths // 6] for sixths in (1, 3, 5))
        _check_count(total, self._most)

    def _try(self, factor: float, follows_curves: bool = True) -> int:
        """The count; or 0 if gmsh fails, as it may where coarse faces cut through each other."""
        try:
            self._generate(factor, 3, follows_curves)
        except Exception:
            return 0
        if not all(_count(self._gmsh, 3, tag) for tag in self._volumes):
            return 0
        self._counts[factor] = _count(self._gmsh, 3)
        return self._counts[factor]

    def _own_sizes(self) -> float:
        factor, before, failures = COARSEST, 0, 0
        while factor > 1 and failures < MOST_FAILURES:
            count = self._try(factor, follows_curves=False)
            if before and count > SURE_GROWTH:
                _check_count(count * min(count / before, 8) ** math.log2(factor), self._most)
            factor, before, failures = factor / 2, count, failures + (not count)
        return 1.0

    def _factor_for(self, wanted: int) -> float:
        """That of the finest mesh within the count. Details may put even the coarsest past it."""
        factor, failures = COARSEST, 0
        while factor > FINEST and failures < MOST_FAILURES:
            count = self._try(factor)
            _check_count(count, self._most)
            wanted = max(wanted, int(ABOVE_COARSEST * min(self._counts.values(), default=0)))
            if count > wanted:
                break
            factor, failures = factor / 2, failures + (not count)
        else:
            return 1.0
        fine, coarse = factor, 2 * factor
        for _ in range(BISECTIONS):
            middle = math.sqrt(fine * coarse)
            fine, coarse = (middle, coarse) if self._try(middle) > wanted else (fine, middle)
        return max((count, one) for one, count in self._counts.items() if count <= wanted)[1]


def mesh_volumes(gmsh: Any, volumes: list[int], job: dict[str, Any]) -> float:
    """Returns the factor on the script's sizes. Its own `Mesh 3;` is kept, if it missed nothing."""
    if all(_count(gmsh, 3, tag) for tag in volumes):
        _check_count(_count(gmsh, 3), job["most"])
        return 1.0
    return VolumeMesher(gmsh, volumes, job["most"]).mesh(job["wanted"])


def main(job_path: str, out: str) -> None:
    try:
        import gmsh
    except (ImportError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(NOT_INSTALLED)
    job = json.loads(Path(job_path).read_text(encoding="utf-8"))
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        dim, soil = open_script(gmsh, job["script"]) if "script" in job else (2, [])
        for name, value in OPTIONS.items():
            gmsh.option.setNumber(name, value)
        info = {}
        if dim == 3:
            info["size_factor"] = mesh_volumes(gmsh, soil, job)
        elif soil:
            mesh_all(gmsh, soil)
            check_compounds(gmsh, soil)
        else:
            build_section(gmsh, job)
            gmsh.model.mesh.generate(2)
        if gmsh.option.getNumber("Mesh.FirstNodeTag") != 1:  # meshio needs them to run from 1
            gmsh.option.setNumber("Mesh.FirstNodeTag", 1)
            gmsh.model.mesh.renumberNodes()
        if gmsh.option.getNumber("Mesh.PartitionCreateGhostCells"):  # it reads these only as text
            gmsh.option.setNumber("Mesh.Binary", 0)
        gmsh.write(out)
        Path(out).with_suffix(".json").write_text(json.dumps(info), encoding="utf-8")
    except Exception as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
