"""gmsh's meshes and scripts."""

from pathlib import Path
from typing import Any, ClassVar

from rfemkit import TrustedScript
from rfemkit.plugin import Part
from rfemkit.roles import Reader
from rfemkit_plugins.geometries.gmsh_tools.msh_reader import read_msh
from rfemkit_plugins.geometries.gmsh_tools.runner import run_gmsh


class GmshReader(Part, Reader):
    """A gmsh mesh of up to 50 MB; or a .geo script, which only builds geometry unless trusted."""

    file_suffixes: ClassVar[tuple[str, ...]] = (".msh", ".geo")

    def read_mesh(self, path: Path) -> Any:
        if path.suffix.lower() != ".geo":
            return read_msh(path)
        return run_gmsh({"script": str(path), "is_trusted": isinstance(path, TrustedScript)})
