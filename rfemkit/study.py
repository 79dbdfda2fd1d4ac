"""A study: the parts joined together."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from rfemkit.errors import InputError, at
from rfemkit.fem.mesh import Mesh
from rfemkit.limit_state import Draw
from rfemkit.parts import Part, Whole
from rfemkit.registry import filled_by
from rfemkit.report.saving import saved
from rfemkit.report.summary import describe_model
from rfemkit.result import Result
from rfemkit.roles import Analysis, FieldGenerator, Geometry, Load, Material, Method, Site, Water
from rfemkit.running.mesh_check import MeshCheck, check_mesh
from rfemkit.running.model import Model
from rfemkit.running.progress import progress_bar
from rfemkit.running.store import Store
from rfemkit.running.study_run import naming, run_study, sweep_points
from rfemkit.running.sweep import Axis
from rfemkit.running.workers import Workers
from rfemkit.settings import as_table, describe, set_key
from rfemkit.sweep_result import SweepResult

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
        """Validate, mesh and describe, without solving."""
        if not self.sweep:
            return describe_model(self._model(), describe(self))
        descriptions = []
        for settings, study in sweep_points(self):
            with naming(settings):
                descriptions.append(study.check())
        return f"A sweep of {len(descriptions)} points. The first:\n{descriptions[0]}"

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

    def mesh(self) -> Mesh:
        """The mesh. Arrays of element values follow the order of its elements in each material."""
        with at("geometry"):
            return self.geometry.mesh([x for load in self.loads for x in load.ends()])

    def with_settings(self, settings: Mapping[str, Any]) -> "Study":
        """A copy with dotted keys replaced or created, such as {"field.theta": 5}."""
        tables = as_table(self)
        for key, value in settings.items():
            set_key(tables, key, value)
        return Study(**tables)

    def _site(self) -> Site:
        return Site(self.mesh(), self.materials, self.water, self.loads)

    def _model(self) -> Model:
        return Model(self._site(), self.field, self.analysis)


class _MeshCheckOptions(Part):
    samples: Annotated[Whole, Field(ge=2, le=100_000)]
    seed: Annotated[Whole, Field(ge=0)]
