"""The parts of a study, joined together and checked. `rfemkit.Study` adds the means to run it."""

from pathlib import Path
from typing import Annotated, TypeVar

from pydantic import Field, PrivateAttr

from rfemkit.contracts.analysis import Analysis
from rfemkit.contracts.building import filled_by
from rfemkit.contracts.geometry import Geometry
from rfemkit.contracts.method import Method
from rfemkit.contracts.property_groups import Place
from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.contracts.site import Load, Material, Site, Water
from rfemkit.core.dotted_keys import set_key
from rfemkit.core.parts import Part
from rfemkit.core.termination import cleaning_up_on_sigterm
from rfemkit.fem.mesh import Mesh
from rfemkit.inputs.meshing import mesh_for_parts
from rfemkit.inputs.paths import relative_to, search_folders
from rfemkit.inputs.settings import as_table
from rfemkit.inputs.sweep import Axis, Settings


class StudyInputs(Part):
    """A slope or other body, its random soil, and the way to find its probability of failure."""

    geometry: Annotated[Geometry, filled_by("geometry")]
    materials: Annotated[dict[str, Annotated[Material, filled_by("material")]], Field(min_length=1)]
    field: Annotated[FieldGenerator, filled_by("field")] | None = None
    water: Annotated[Water, filled_by("water")] | None = None
    loads: tuple[Annotated[Load, filled_by("load")], ...] = ()
    analysis: Annotated[Analysis, filled_by("analysis")]
    method: Annotated[Method, filled_by("method")] = Field(default_factory=dict)  # type: ignore[assignment]
    sweep: tuple[Axis, ...] = ()

    # Where the files that the sweep names are looked for. Its points are built only when it runs.
    _sweep_folders: tuple[Path, ...] = PrivateAttr(default_factory=search_folders)

    @cleaning_up_on_sigterm()
    def mesh(self) -> Mesh:
        """Mesh the section. An array of element values follows `mesh.regions[material]`."""
        parts: dict[Place, object] = {("water",): self.water, ("analysis",): self.analysis}
        parts |= {("loads", index): load for index, load in enumerate(self.loads)}
        return mesh_for_parts(self.geometry, [x for load in self.loads for x in load.ends()], parts)


AnyStudy = TypeVar("AnyStudy", bound=StudyInputs)


def site_of(study: StudyInputs, mesh: Mesh | None = None) -> Site:
    """The study's site, on its own mesh or on another."""
    return Site(study.mesh() if mesh is None else mesh, study.materials, study.water, study.loads)


def with_settings(study: StudyInputs, settings: Settings, kind: type[AnyStudy]) -> AnyStudy:
    """A study of this class, with some dotted keys replaced or created."""
    tables = as_table(study)
    for key, value in settings.items():
        set_key(tables, key, as_table(value))
    changed = kind(**tables)
    swept_anew = any(key.partition(".")[0] == "sweep" for key in settings)
    folders = changed._sweep_folders * swept_anew + study._sweep_folders
    changed._sweep_folders = tuple(dict.fromkeys(folders))
    return changed


def study_at(study: StudyInputs, settings: Settings) -> StudyInputs:
    """The study at one point of its sweep."""
    with relative_to(*study._sweep_folders):
        return with_settings(study, {**settings, "sweep": []}, StudyInputs) if settings else study
