"""A mesh that the user made, and the reader of gmsh's .geo and .msh files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self

from pydantic import model_validator

from rfemkit import TrustedScript
from rfemkit.experimental import reader_for
from rfemkit.fem import Mesh
from rfemkit.plugin import InputError, InputFile, Part, Positive, at
from rfemkit.roles import Reader
from rfemkit_plugins.geometries.base import Ends, Extrudable
from rfemkit_plugins.geometries.file_cells import RawMesh, from_meshio, from_skfem, tidy
from rfemkit_plugins.geometries.gmsh_tools.msh_reader import read_msh
from rfemkit_plugins.geometries.gmsh_tools.runner import run_gmsh
from rfemkit_plugins.geometries.supports import GivenSupports, with_supports


class GmshReader(Part, Reader):
    """A gmsh mesh of up to 50 MB; or a .geo script, which only builds geometry unless trusted."""

    file_suffixes: ClassVar[tuple[str, ...]] = (".msh", ".geo")

    def read_mesh(self, path: Path) -> Any:
        if path.suffix.lower() != ".geo":
            return read_msh(path)
        return run_gmsh({"script": str(path), "is_trusted": isinstance(path, TrustedScript)})


class ImportedMesh(Extrudable):
    """A mesh of your own, whose physical surfaces name the materials.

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
        and the sides are on rollers.
    """

    file: InputFile | None = None
    source: Any = None
    supports: GivenSupports | None = None
    length: Positive | None = None
    ends: Ends | None = None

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

    def mesh(self, load_ends: Sequence[float] = ()) -> Mesh:
        with at("file" if self.file else "source"):
            mesh, curves = tidy(self._read())
        if list(mesh.regions) == ["unnamed"]:
            mesh = replace(mesh, regions={})
        return with_supports(mesh, self.supports, curves)

    def _read(self) -> RawMesh:
        if self.file:
            return from_meshio(reader_for(self.file, "read_mesh").read_mesh(self.file))
        convert = from_skfem if hasattr(self.source, "doflocs") else from_meshio
        return convert(self.source)
