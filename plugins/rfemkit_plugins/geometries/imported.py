"""A mesh that the user made, and the reader of gmsh's .geo and .msh files."""

from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self, cast

from pydantic import model_validator

from rfemkit import TrustedScript
from rfemkit.experimental import MAX_SOLID_ELEMENTS, Solid, reader_for, suggest
from rfemkit.fem import Mesh
from rfemkit.plugin import InputError, InputFile, MeshRequest, Part, Positive, at
from rfemkit.roles import Reader
from rfemkit_plugins.geometries.base import BaseGeometry, Ends
from rfemkit_plugins.geometries.file_cells import from_meshio, from_skfem, tidy
from rfemkit_plugins.geometries.gmsh_tools.msh_reader import read_msh
from rfemkit_plugins.geometries.gmsh_tools.runner import run_gmsh
from rfemkit_plugins.geometries.supports import GivenSupports, with_supports
from rfemkit_plugins.geometries.volumes.face_supports import with_face_supports
from rfemkit_plugins.geometries.volumes.raw_cells import has_volumes, raw_solid
from rfemkit_plugins.geometries.volumes.solid_cells import tidy_volumes
from rfemkit_plugins.geometries.volumes.vertical_axis import Up, upright

# The elements of a script's volumes. Two refinements multiply them by 15 to 25.
FIRST_MESH = 350


class GmshReader(Part, Reader):
    """A gmsh mesh of up to 50 MB; or a .geo script, which only builds geometry unless trusted."""

    file_suffixes: ClassVar[tuple[str, ...]] = (".msh", ".geo")

    def read_mesh(self, path: Path, wanted: int | None = None) -> Any:
        """A script's volumes are meshed with about `wanted` elements, or with its own sizes."""
        if path.suffix.lower() != ".geo":
            return read_msh(path)
        job = {"script": str(path), "is_trusted": isinstance(path, TrustedScript)}
        return run_gmsh(job | {"wanted": wanted, "most": MAX_SOLID_ELEMENTS})


class ImportedMesh(BaseGeometry):
    """A mesh of your own, whose physical surfaces, or physical volumes, name the materials.

    Parameters
    ----------
    file
        A gmsh .msh or .geo file, or another that a reader takes. A .geo file may only build
        geometry, unless the command line or Python says that it is trusted.
    source
        From Python, a meshio or scikit-fem mesh in place of a file.
    supports
        Where the boundary is held, by name. Each is a table of `kind` ("fixed" or "roller") and
        `points`, or just the kind under the name of a physical curve. By default the base is fixed,
        and the sides are on rollers. A mesh of volumes has no default, and takes the kind under the
        name of a physical surface.
    walls
        The names of the supports that are real walls or planes of symmetry. The result warns if
        the slide reaches any other side.
    up
        The axis of a mesh of volumes that points up. It is needed unless the supports show that it
        is "y". With "z", the file's y and z are exchanged.

    Its other keys, `length` and `ends`, are described on `Extrudable`.
    """

    file: InputFile | None = None
    source: Any = None
    supports: GivenSupports | None = None
    length: Positive | None = None
    ends: Ends | None = None
    walls: tuple[str, ...] | None = None
    up: Up | None = None

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.one_of("file", "source")
        if self.file:
            with at("file"):
                reader_for(self.file, "read_mesh")
        if not (self.file or hasattr(self.source, "cell_sets") or hasattr(self.source, "doflocs")):
            raise InputError(f"got {self.source!r}; give a meshio or scikit-fem mesh.", "source")
        return self

    @property
    def libraries(self) -> tuple[str, ...]:
        """The packages whose versions a result should record."""
        return ("gmsh",) if self.file and self.file.suffix.lower() == ".geo" else ()

    def mesh_for(self, request: MeshRequest) -> Mesh:
        """The file's section, or its solid."""
        with at(self._key):
            given = self._read(request)
        mesh = cast(Mesh, self._solid(given)) if has_volumes(given) else self._section(given)
        if list(mesh.regions) == ["unnamed"]:
            mesh = replace(mesh, regions={})
        return self._with_walls(mesh)

    @property
    def _key(self) -> str:
        return "file" if self.file else "source"

    def _read(self, request: MeshRequest) -> Any:
        if not self.file:
            return self.source
        reader = reader_for(self.file, "read_mesh")
        if type(reader) is GmshReader and request.refines:
            return reader.read_mesh(self.file, FIRST_MESH)
        return reader.read_mesh(self.file)

    def _section(self, given: Any) -> Mesh:
        with at(self._key):
            mesh, curves = tidy(
                from_skfem(given) if hasattr(given, "doflocs") else from_meshio(given)
            )
        if self.up == "z":
            raise InputError("the mesh is a section, in which y is up. Remove this.", "up")
        return with_supports(mesh, self.supports, curves)

    def _solid(self, given: Any) -> Solid:
        with at(self._key):
            raw = raw_solid(given)
            raw.notes += _sizing_notes(given)
            solid, surfaces = tidy_volumes(raw)
        solid = with_face_supports(solid, self.supports, surfaces)
        return upright(solid, self.up)

    def _with_walls(self, mesh: Mesh) -> Mesh:
        names = [support.name for support in mesh.supports]
        for index, name in enumerate(self.walls or ()):
            if name not in names:
                message = f"got {name!r}, which is no support. {suggest(name, names)}"
                raise InputError(message, "walls", index, code="unknown_name")
        if not self.walls:
            return mesh
        supports = (replace(one, is_real=one.name in self.walls) for one in mesh.supports)
        return replace(mesh, supports=tuple(supports))


def _sizing_notes(given: Any) -> list[str]:
    info = getattr(given, "info", None)
    if not isinstance(info, dict) or (factor := info.get("size_factor", 1)) == 1:
        return []
    return [
        f"The script's element sizes were multiplied by {factor:.2g}, for a first mesh that can be "
        "refined twice."
    ]
