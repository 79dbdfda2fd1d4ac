"""A study: the parts joined together."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, PrivateAttr

from rfemkit.dotted_keys import set_key
from rfemkit.errors import InputError, at
from rfemkit.fem.mesh import Mesh
from rfemkit.files.paths import search_folders
from rfemkit.limit_state import Draw
from rfemkit.parts import Part, Whole
from rfemkit.registry import filled_by
from rfemkit.report.saving import saved
from rfemkit.report.summary import describe_model
from rfemkit.report.text import sentences, warnings_by_row
from rfemkit.result import Result
from rfemkit.roles import Analysis, FieldGenerator, Geometry, Load, Material, Method, Site, Water
from rfemkit.running.mesh_check import MeshCheck, check_mesh
from rfemkit.running.model import Model
from rfemkit.running.progress import progress_bar
from rfemkit.running.rehearsal import rehearse
from rfemkit.running.store import Store
from rfemkit.running.study_run import naming, run_study, sweep_points
from rfemkit.running.sweep import Axis
from rfemkit.running.workers import Workers
from rfemkit.sampling.sources import SweptFields
from rfemkit.settings import as_table, describe
from rfemkit.sweep_result import SweepResult
from rfemkit.termination import cleaning_up_on_sigterm

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Study(Part):
    """Each argument is a plugin's object, or the table that a study file would hold for it."""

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
    def run(
        self,
        workers: int | None = None,
        *,
        progress: bool = True,
        out: str | os.PathLike[str] | None = None,
        scheduler: Any = None,
    ) -> Result | SweepResult:
        """Run the study. One with a sweep returns a SweepResult.

        It runs on `workers` local processes (by default one per core), or on a Dask `scheduler`,
        given as an address or a client. The result is the same for any. With `out`, that folder
        keeps every outcome and gets the report, and running again resumes.
        """
        if out is None:
            with Workers(workers, scheduler) as pool, progress_bar(progress) as bar:
                return run_study(self, pool, bar, None)
        from rfemkit.files import output_folder  # it loads matplotlib, which is slow

        output_folder.check_free(Path(out))
        with Store(Path(out), writing=True) as store:
            with Workers(workers, scheduler) as pool, progress_bar(progress) as bar:
                result = run_study(self, pool, bar, store)
            output_folder.save(Path(out), result)
        return result

    def check(self) -> str:
        """Describe the study, with its warnings, and refuse it if `run` would.

        It meshes, solves once at mean properties, and starts the method without sampling.
        """
        first, warnings = "", []
        for settings, study in sweep_points(self):
            with naming(settings):
                model = study._model()
                warnings.append(rehearse(model, study.method))
                first = first or describe_model(model, describe(study))
        title = [f"A sweep of {len(warnings)} points. The first:"] if self.sweep else []
        return "\n".join([*title, first, *sentences("Warnings", warnings_by_row(warnings))])

    @cleaning_up_on_sigterm()
    def check_mesh(
        self,
        samples: int = 100,
        *,
        seed: int = 0,
        workers: int | None = None,
        progress: bool = True,
    ) -> MeshCheck:
        """Solve the same realisations on this mesh and on one of half the element size."""
        if self.sweep:
            raise InputError("a mesh check takes one study. Remove the sweep: sweep = [].", "sweep")
        options = _MeshCheckOptions(samples=samples, seed=seed)
        draws = [Draw(options.seed, index) for index in range(options.samples)]
        with Workers(workers) as pool, progress_bar(progress) as bar:
            return check_mesh(self._site(), self.field, self.analysis, draws, pool, bar)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """The section's mesh, materials, supports, water and loads. Saved if `path` is given."""
        from rfemkit.report.figures import section_figure

        return saved(section_figure(self._model()), path)

    @cleaning_up_on_sigterm()
    def mesh(self) -> Mesh:
        """The mesh. Arrays of element values follow the order of its elements in each material."""
        with at("geometry"):
            return self.geometry.mesh([x for load in self.loads for x in load.ends()])

    def with_settings(self, settings: Mapping[str, Any]) -> "Study":
        """A copy with dotted keys replaced or created, such as {"field.theta": 5}."""
        tables = as_table(self)
        for key, value in settings.items():
            set_key(tables, key, as_table(value))
        changed = Study(**tables)
        swept_anew = any(key.partition(".")[0] == "sweep" for key in settings)
        folders = changed._sweep_folders * swept_anew + self._sweep_folders
        changed._sweep_folders = tuple(dict.fromkeys(folders))
        return changed

    def _site(self, mesh: Mesh | None = None) -> Site:
        return Site(self.mesh() if mesh is None else mesh, self.materials, self.water, self.loads)

    def _model(self, swept: SweptFields | None = None, mesh: Mesh | None = None) -> Model:
        return Model(self._site(mesh), self.field, self.analysis, swept=swept)


class _MeshCheckOptions(Part):
    samples: Annotated[Whole, Field(ge=2, le=100_000)]
    seed: Annotated[Whole, Field(ge=0)]
