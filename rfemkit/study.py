"""A study: the parts joined together."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field as Argument

from rfemkit.errors import at
from rfemkit.fem.mesh import Mesh
from rfemkit.parts import Part
from rfemkit.registry import filled_by
from rfemkit.report.summary import describe_model
from rfemkit.result import Result
from rfemkit.roles import Analysis, Field, Geometry, Load, Material, Method, Site, Water
from rfemkit.running.model import Model
from rfemkit.running.run import progress_bar, run
from rfemkit.running.workers import Workers
from rfemkit.settings import as_table, describe, set_key


class Study(Part):
    """Each argument is a plugin's object, or the table that a study file would hold for it."""

    geometry: Annotated[Geometry, filled_by("geometry")]
    materials: Annotated[
        dict[str, Annotated[Material, filled_by("material")]], Argument(min_length=1)
    ]
    field: Annotated[Field, filled_by("field")] | None = None
    water: Annotated[Water, filled_by("water")] | None = None
    loads: tuple[Annotated[Load, filled_by("load")], ...] = ()
    analysis: Annotated[Analysis, filled_by("analysis")]
    method: Annotated[Method, filled_by("method")] = Argument(default_factory=dict)  # type: ignore[assignment]

    def run(self, workers: int | None = None, progress: bool = True) -> Result:
        """Run on `workers` processes, by default one per core. The result is the same for any."""
        with Workers(workers) as pool, progress_bar(progress) as bar:
            return run(self._model(), self.method, pool, bar, describe(self))

    def check(self) -> str:
        """Validate, mesh and describe, without solving."""
        return describe_model(self._model(), describe(self))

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

    def _model(self) -> Model:
        site = Site(self.mesh(), self.materials, self.water, self.loads)
        return Model(site, self.field, self.analysis)
