"""Runs gmsh, in a process of its own: python gmsh_worker.py JOB.json OUT.msh.

gmsh takes over signal handlers and keeps global state, so nothing else imports it, and this file
imports nothing of rfemkit's.
"""

import json
import sys
from pathlib import Path
from typing import Any

NOT_INSTALLED = 3
GROWTH = 0.25  # of element size, per unit of distance from a finer place


def build_section(gmsh: Any, job: dict[str, Any]) -> None:
    """One physical surface per region, numbered from 1."""
    geo = gmsh.model.geo
    for tag, (x, y) in enumerate(job["points"], 1):
        geo.addPoint(x, y, 0, tag=tag)
    lines: dict[tuple[int, int], int] = {}
    loops = []
    for tag, outline in enumerate(job["outlines"], 1):
        loop = []
        for start, end in zip(outline, outline[1:] + outline[:1], strict=True):
            if (start, end) not in lines:
                lines[start, end] = geo.addLine(start + 1, end + 1)
                lines[end, start] = -lines[start, end]
            loop.append(lines[start, end])
        geo.addPlaneSurface([geo.addCurveLoop(loop)], tag)
        geo.addPhysicalGroup(2, [tag], tag)
        loops.append([abs(line) for line in loop])
    geo.synchronize()
    _set_sizes(gmsh, job, loops)
    options = {"Algorithm": 8, "RecombineAll": 1, "Smoothing": 5, "MeshSizeExtendFromBoundary": 0}
    for name, value in options.items():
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


def open_script(gmsh: Any, path: str) -> None:
    """gmsh saves only what is in a physical group, so a surface outside them all would vanish."""
    gmsh.open(path)
    surfaces = [tag for _, tag in gmsh.model.getEntities(2)]
    loose = [tag for tag in surfaces if not len(gmsh.model.getPhysicalGroupsForEntity(2, tag))]
    if not surfaces:
        raise ValueError("it defines no surface. Add a Plane Surface.")
    if loose and len(loose) < len(surfaces):
        raise ValueError(f"surface {loose[0]} is in no Physical Surface. Put it in one.")
    if loose:
        gmsh.model.addPhysicalGroup(2, loose, name="unnamed")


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
        if "script" in job:
            open_script(gmsh, job["script"])
        else:
            build_section(gmsh, job)
        options = {
            "General.NumThreads": 1,
            "Mesh.SaveAll": 0,
            "Mesh.MshFileVersion": 2.2,
            "Mesh.Binary": 1,
        }
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        if not len(gmsh.model.mesh.getElementTypes(2)):
            gmsh.model.mesh.generate(2)
        gmsh.write(out)
    except Exception as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
