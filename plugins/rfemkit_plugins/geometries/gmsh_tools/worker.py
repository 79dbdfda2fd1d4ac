"""Runs gmsh, in a process of its own: python worker.py JOB.json OUT.msh.

gmsh takes over signal handlers and keeps global state, so nothing else imports it, and this file
imports nothing of rfemkit's.
"""

import json
import sys
from pathlib import Path
from typing import Any

NOT_INSTALLED = 3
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


def open_script(gmsh: Any, path: str) -> list[int]:
    """Returns the surfaces. gmsh saves only those in a physical group, so the rest would vanish."""
    gmsh.open(path)
    surfaces = [tag for _, tag in gmsh.model.getEntities(2) if not _is_compound(gmsh, tag)]
    if gmsh.model.getNumberOfPartitions():  # the cells then lie on the partitions' own surfaces
        surfaces = [tag for tag in surfaces if gmsh.model.getType(2, tag) == "Partition surface"]
    loose = [tag for tag in surfaces if not len(gmsh.model.getPhysicalGroupsForEntity(2, tag))]
    if not surfaces:
        raise ValueError("it defines no surface. Add a Plane Surface.")
    if loose and len(loose) < len(surfaces):
        raise ValueError(f"surface {loose[0]} is in no Physical Surface. Put it in one.")
    if loose:
        gmsh.model.addPhysicalGroup(2, loose, name="unnamed")
    for tag in surfaces:
        if gmsh.option.getNumber("Mesh.MeshOnlyVisible") and not gmsh.model.getVisibility(2, tag):
            raise ValueError(
                f"surface {tag} is hidden, and Mesh.MeshOnlyVisible would leave it out. Show it, "
                "or if it is not soil, delete it."
            )
    return surfaces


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
        surfaces = open_script(gmsh, job["script"]) if "script" in job else []
        for name, value in OPTIONS.items():
            gmsh.option.setNumber(name, value)
        if surfaces:
            mesh_all(gmsh, surfaces)
            check_compounds(gmsh, surfaces)
        else:
            build_section(gmsh, job)
            gmsh.model.mesh.generate(2)
        if gmsh.option.getNumber("Mesh.FirstNodeTag") != 1:  # meshio needs them to run from 1
            gmsh.option.setNumber("Mesh.FirstNodeTag", 1)
            gmsh.model.mesh.renumberNodes()
        if gmsh.option.getNumber("Mesh.PartitionCreateGhostCells"):  # it reads these only as text
            gmsh.option.setNumber("Mesh.Binary", 0)
        gmsh.write(out)
    except Exception as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
