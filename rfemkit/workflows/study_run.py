"""A whole study, sweep or design, with its record in a store."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rfemkit.core.errors import InputError
from rfemkit.core.notices import Notice
from rfemkit.diagnostics.input_checks import vet_inputs, vet_water_level
from rfemkit.evaluation.limit_state import ModelLimitState, RunContext
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.evaluation.parallel.progress import Progress
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.reproducibility import environment
from rfemkit.evaluation.study_model import model_of
from rfemkit.evaluation.warm_start import WarmStarts
from rfemkit.evaluation.widening import settled_mesh
from rfemkit.fields.linear_maps import RecentMaps
from rfemkit.results.result import Result, run_behind
from rfemkit.results.sweep_result import SweepResult
from rfemkit.storage.store import WHOLE, Slot, Store, StoredResult, SweepRecord
from rfemkit.study.inputs import StudyInputs, describe_study, with_refine, written_tables
from rfemkit.study.parameter_dependencies import dependencies_of
from rfemkit.study.settings import describe_whole, with_formulas
from rfemkit.study.variants import (
    SweptFields,
    at_sweep_point,
    sweep_points,
    swept_fields,
    trial_study,
)
from rfemkit.workflows.design import run_design
from rfemkit.workflows.dry_run import dry_run
from rfemkit.workflows.replay import FinishedRun, PointRecovery
from rfemkit.workflows.resuming import check_same_study
from rfemkit.workflows.single_run import run_method
from rfemkit.workflows.sweep_statistics import insensitive_axes


def run_study(
    study: StudyInputs, workers: Workers, bar: Progress, store: Store | None
) -> Result | SweepResult:
    """Run every point of the study's sweep, or the study itself if it has none."""
    vet_inputs(study)
    points, results = sweep_points(study), []
    runner = _Runner(study, workers, bar, store, swept_fields([point for _, point in points]))
    if store:
        store.clear_if_unused()
        check_same_study(store, WHOLE, study)
    for index, (settings, point) in enumerate(points):
        bar.begin_point(index, len(points))
        with at_sweep_point(settings):
            if store:  # a file that only the sweep names may have changed
                check_same_study(store, Slot(index), point)
            if point.design is None:
                results.append(runner.run(point, Slot(index)))
            else:
                results.append(run_design(point, partial(runner.run_trial, Slot(index))))
    if insensitive := insensitive_axes(study.sweep, results):
        results = [replace(one, warnings=[*one.warnings, *insensitive]) for one in results]
    sweep = SweepResult(study.sweep, [one for one, _ in points], results, describe_study(study))
    if store:
        _save(store, sweep, [point for _, point in points], runner.shares_normals)
    return sweep if study.sweep else results[0]


class _Runner:
    """Runs one study after another, and hands on what the next can use."""

    def __init__(
        self,
        whole: StudyInputs,
        workers: Workers,
        bar: Progress,
        store: Store | None,
        swept: SweptFields,
    ) -> None:
        self._workers, self._bar, self._store, self._swept = workers, bar, store, swept
        self._whole, self._warm_starts, self._maps = whole, WarmStarts(), RecentMaps()
        self.shares_normals: dict[int, bool] = {}  # by the sweep's point

    def run_trial(self, slot: Slot, trial: StudyInputs, value: float, is_own: bool) -> Result:
        """One trial of the design in this slot. A pilot method's trials are filed apart."""
        self._bar.describe(f"trying {value:.4g} for the design")
        return self.run(trial, (slot if is_own else slot.within("rough")).of_trial(value))

    def run(self, study: StudyInputs, slot: Slot) -> Result:
        """A study with no sweep or design."""
        store = self._store
        cache = OutcomeCache(store, slot, environment(study)) if store else None
        model, build_again = self._model_for(study, cache)
        vet_water_level(self._whole, study, model.site.mesh)
        self.shares_normals[slot.run] = model.sampler.shares_normals
        context = RunContext(self._workers, self._bar, warm_starts=self._warm_starts)
        limit_state = ModelLimitState(model, context, cache, study)
        result, estimate = run_method(study, model, limit_state, cache)
        folder = store.folder.absolute() if store else None
        recover_points = PointRecovery(
            partial(_same, study.method), folder, slot, estimate.correction, result.threshold
        )
        # A sweep or a design has too many models to keep, so each is rebuilt if it is asked for.
        source = build_again if self._whole.sweep or self._whole.design else partial(_same, model)
        return replace(result, _run=FinishedRun(estimate, source, recover_points))

    def _model_for(
        self, study: StudyInputs, cache: OutcomeCache | None
    ) -> tuple[Model, Callable[[], Model]]:
        """The model, and a function that builds it again."""
        fresh, swept = settled_mesh(study, _shortest_swept(self._swept)), self._swept
        mesh = cache.mesh(fresh) if cache else fresh
        model = model_of(study, swept, mesh, self._maps.for_next_model())
        if model.sampler.shares_normals:
            try:
                dry_run(model, study)
            except InputError:  # shared normals are more, and may be more than the method can hold
                model, swept = model_of(study, {}, mesh, self._maps.for_next_model()), {}
                text = "The points of this sweep do not share random numbers."
                model.sampler.assumptions.append(Notice("no_common_random_numbers", text))
        return model, partial(model_of, study, swept, mesh)


def _shortest_swept(swept: SweptFields) -> float:
    """A sweep of theta has one mesh, that of its shortest, so its points share random numbers."""
    varied = [field for fields in swept.values() if len(fields) > 1 for field in fields]
    return min((min(field.correlation().theta) for field in varied), default=math.inf)


def _same(value: Any) -> Any:
    """With `partial`, this is a constant function that can be pickled."""
    return value


def _save(
    store: Store, sweep: SweepResult, points: Sequence[StudyInputs], shared: Mapping[int, bool]
) -> None:
    record = SweepRecord(
        axes=[_whole({"keys": axis.keys, "values": axis.values}) for axis in sweep.axes],
        settings=[_whole(settings) for settings in sweep.settings],
        study=sweep.study,
    )
    stored = []
    for index, (one, point) in enumerate(zip(sweep.results, points, strict=True)):
        tables = _stored_tables(trial_study(point, one.design["value"]) if one.design else point)
        stored.append(StoredResult(one, run_behind(one).estimate, tables, shared[index]))
    store.save_results(record, stored)


def _stored_tables(study: StudyInputs) -> dict[str, object]:
    """The stored mesh stands for the geometry, unless each realisation has a mesh of its own."""
    left_out = () if dependencies_of(study).changes_mesh else ("geometry",)
    given = {key: part for key, part in study if part or part is False}
    tables = with_refine(_whole({k: v for k, v in given.items() if k not in left_out}), study)
    return {k: with_formulas(one, written_tables(study).get(k)) for k, one in tables.items()}


def _whole(table: Mapping[str, object]) -> dict[str, object]:
    return {key: describe_whole(value) for key, value in table.items()}
