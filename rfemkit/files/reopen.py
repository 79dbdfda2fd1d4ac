"""Results read back from an output folder."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from rfemkit.errors import InputError
from rfemkit.fem.mesh import Mesh
from rfemkit.registry import build
from rfemkit.result import Result
from rfemkit.running.model import Model
from rfemkit.running.retrace import Retrace
from rfemkit.running.store import WHOLE, Store
from rfemkit.running.sweep import Axis
from rfemkit.study import Study
from rfemkit.sweep_result import SweepResult


def open_result(folder: str | os.PathLike[str]) -> Result | SweepResult:
    """The last finished run in an output folder. It needs none of the study's files.

    Its figures need no plugin either. Replaying a realisation needs those that the study used.
    """
    with Store(Path(folder), writing=False) as store:
        sweep = store.read(WHOLE, "sweep")
        if sweep is None:
            raise InputError(f"the run in {folder} did not finish. Run it again to resume it.")
        results = []
        for run in range(len(sweep["settings"])):
            stored = _Stored(store.read(run, "mesh"), store.read(run, "study"))
            retrace = Retrace(
                partial(build, "method", stored.tables["method"]), Path(folder).absolute(), run
            )
            results.append(
                Result(**store.read(run, "result"), _model=stored.model, _retrace=retrace)
            )
    if not sweep["axes"]:
        return results[0]
    return SweepResult(
        [Axis(**axis) for axis in sweep["axes"]], sweep["settings"], results, sweep["study"]
    )


@dataclass(eq=False)
class _Stored:
    """The geometry of a stored study, which is its mesh."""

    stored_mesh: Mesh
    tables: dict[str, Any]

    def mesh(self, load_ends: Sequence[float]) -> Mesh:
        return self.stored_mesh

    def model(self) -> Model:
        return self._model

    @cached_property
    def _model(self) -> Model:
        tables = {key: table for key, table in self.tables.items() if key != "method"}
        try:
            return Study(geometry=self, **tables)._model()
        except InputError as error:
            raise InputError(
                f"{error.message} To replay a stored result, install or register its plugins.",
                *error.place,
            ) from None
