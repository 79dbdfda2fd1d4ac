"""Stored runs, with their models and methods built again as they were when they ran."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from rfemkit.contracts.building import build
from rfemkit.contracts.geometry import Geometry
from rfemkit.contracts.limit_state import Point, RefinedPoint
from rfemkit.contracts.method import Estimate, Method
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Request, Want
from rfemkit.evaluation import reproducibility
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.study_model import model_of
from rfemkit.fields.normals_layout import NormalsLayout
from rfemkit.mesh.plane import Mesh
from rfemkit.results.contents import outcome_in
from rfemkit.results.result import Result
from rfemkit.results.sweep_result import SweepResult
from rfemkit.storage.earlier_defaults import has_earlier_defaults, with_earlier_defaults
from rfemkit.storage.store import Slot, Store, StoredResult
from rfemkit.study.inputs import StudyInputs
from rfemkit.study.method_choice import split_refine
from rfemkit.study.tables import Axis
from rfemkit.study.variants import swept_fields
from rfemkit.workflows.replay import FinishedRun, PointRecovery


def open_stored(folder: Path) -> Result | SweepResult:
    """The last study that ran to its end in an output folder."""
    sweeps: dict[int | None, list[_StoredRun]] = defaultdict(list)  # the runs of each case
    with Store(folder, writing=False) as store:
        sweep = store.sweep()
        if sweep is None:
            raise InputError(f"the run in {folder} did not finish. Run it again to resume it.")
        results = [_opened(store, Slot(index), sweeps) for index in range(len(sweep["settings"]))]
    axes = [Axis(**axis) for axis in sweep["axes"]]
    return SweepResult(axes, sweep["settings"], results, sweep["study"]) if axes else results[0]


def _opened(store: Store, slot: Slot, sweeps: Mapping[int | None, list["_StoredRun"]]) -> Result:
    if (record := store.result(slot)) is None:
        raise _lost_record(store)
    if record.result.design:
        slot = slot.of_trial(record.result.design["value"])
    if not record.cases:
        return _StoredRun(store, slot, record, sweeps[None]).replayable(store.folder.absolute())
    runs = [
        _StoredRun(store, slot.of_case(number), one, sweeps[number])
        for number, one in enumerate(record.cases)
    ]
    return replace(record.result, cases=[run.replayable(store.folder.absolute()) for run in runs])


def _lost_record(store: Store) -> InputError:
    message = f"{store.folder} has lost a record. Restore it, or run the study again."
    return InputError(message, code="unreadable_file")


@dataclass(eq=False)
class _StoredGeometry(Geometry):
    stored: Mesh

    def mesh(self, load_ends: Sequence[float]) -> Mesh:
        return self.stored


class _StoredRun:
    """One run of a store. It joins the others of its `sweep`. Plugins load only when needed."""

    def __init__(
        self, store: Store, slot: Slot, record: StoredResult, sweep: list["_StoredRun"]
    ) -> None:
        self._slot, mesh = slot, store.mesh(slot)
        if mesh is None:
            raise _lost_record(store)
        sweep.append(self)
        self._result, self._estimate, self._tables, shares_normals, _, self._layout = record
        self._is_earlier = has_earlier_defaults(self._result.versions["rfemkit"])
        if self._is_earlier:
            self._tables = _with_its_solver(with_earlier_defaults(self._tables), self._result)
            self._estimate = _with_its_points(self._estimate, len(self._result.outcomes))
        self._mesh, self._sweep = mesh, sweep if shares_normals else ()
        self._in_format_1 = store.codec.version == 1
        self._signature = store.fingerprint(slot)
        self._spot_checks = self._find_spot_checks(store, slot) if self._in_format_1 else []

    def replayable(self, folder: Path) -> Result:
        """The result, with what it needs to solve its realisations again."""
        recover_points = PointRecovery(
            self.method, folder, self._slot, self._estimate.correction, self._result.threshold
        )
        model, same_draws = partial(getattr, self, "model"), partial(getattr, self, "same_draws")
        run = FinishedRun(self._estimate, model, recover_points, same_draws)
        return replace(self._result, _run=run)

    def method(self) -> Method:
        return build("method", split_refine(self._tables["method"])[0])

    @cached_property
    def study(self) -> StudyInputs:
        """Its method only says how to mesh. Before 0.3.0, refining left the first mesh alone."""
        refine = self._tables["method"]["refine"] and not self._is_earlier
        tables = {**self._tables, "method": {"refine": refine}}
        try:
            return StudyInputs(**{"geometry": _StoredGeometry(self._mesh), **tables})
        except InputError as error:
            raise error.reworded(
                f"{error.message} To replay a stored result, install or register its plugins."
            ) from None

    @cached_property
    def model(self) -> Model:
        swept = swept_fields([run.study for run in self._sweep])
        layout = None if self._layout is None else NormalsLayout(self._layout)
        model = model_of(self.study, swept, self._mesh, layout=layout)
        model.sampler.conditions_mean = not self._is_earlier
        return model

    @cached_property
    def same_draws(self) -> bool:
        """Format 1 recorded no draw, so a few of its outcomes are solved again instead."""
        if self._in_format_1:
            return self._reproduces(self.model)
        return reproducibility.same_draws(
            self._signature["draw"] if self._signature else None, self.model
        )

    def _reproduces(self, model: Model) -> bool:
        threshold = self._result.threshold
        request = Request("value", threshold)
        return all(
            reproducibility.agrees(recorded, model.evaluate([point], request)[0], threshold)
            for point, recorded in self._spot_checks
        )

    def _find_spot_checks(self, store: Store, slot: Slot) -> list[tuple[Point, Outcome]]:
        """Some points with their outcomes: of a listed sample, or else the method's example."""
        estimate, rows = self._estimate, self._result.outcomes
        if len(estimate.points) == len(rows):
            outcomes = [outcome_in(row) for row in rows[:5000]]
            return [
                (estimate.points[i], outcomes[i]) for i in reproducibility.spot_checks(outcomes)
            ]
        if estimate.example is None:
            return []
        point, wants = estimate.example[1], tuple[Want, ...](("gradient", "value", "verdict"))
        found = (store.outcome(slot, point, want) for want in wants)
        return [(point, outcome) for outcome in found if outcome]


def _with_its_solver(tables: dict[str, Any], result: Result) -> dict[str, Any]:
    """Before 0.3.0, dilation below friction could choose the viscoplastic solver unasked.

    Only the result's assumptions record that choice, in the words that those releases used.
    """
    was_chosen = any(one.startswith("The viscoplastic solver") for one in result.assumptions)
    if not was_chosen or "solver" in tables["analysis"]:
        return tables
    return tables | {"analysis": {**tables["analysis"], "solver": "viscoplastic"}}


def _with_its_points(estimate: Estimate, outcomes: int) -> Estimate:
    """A deterministic run of 0.2.0 has an outcome for each mesh, and keeps only the last point."""
    finest = estimate.example[1] if estimate.example else None
    if estimate.points or not isinstance(finest, RefinedPoint) or len(finest.cuts) + 1 != outcomes:
        return estimate
    return replace(
        estimate, points=[replace(finest, cuts=finest.cuts[:n]) for n in range(outcomes)]
    )
