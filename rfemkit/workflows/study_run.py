"""A whole study, sweep or design, with its record in a store."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from rfemkit.contracts.geometry import motion_of
from rfemkit.contracts.method import Estimate
from rfemkit.core.errors import InputError
from rfemkit.core.notices import Notice
from rfemkit.core.process import one_thread
from rfemkit.diagnostics.input_checks import vet_inputs, vet_water_level
from rfemkit.diagnostics.systematic_notices import parameter_warnings
from rfemkit.evaluation.limit_state import ModelLimitState, RunContext
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.evaluation.parallel.progress import Progress
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.reproducibility import environment
from rfemkit.evaluation.run_meshes import meshes_of_cases, run_mesh
from rfemkit.evaluation.study_model import model_of
from rfemkit.evaluation.warm_start import WarmStarts
from rfemkit.fields.linear_maps import RecentMaps
from rfemkit.fields.normals_layout import NormalsLayout
from rfemkit.mesh.plane import Mesh
from rfemkit.results.result import Result, run_behind
from rfemkit.results.sweep_result import SweepResult
from rfemkit.storage.store import WHOLE, Slot, Store, StoredResult, SweepRecord
from rfemkit.study.cases import at_case, case_studies
from rfemkit.study.inputs import StudyInputs, describe_study, with_refine, written_tables
from rfemkit.study.parameter_dependencies import dependencies_of
from rfemkit.study.settings import describe_whole, with_formulas
from rfemkit.study.tables import Design
from rfemkit.study.variants import (
    SweptFields,
    at_sweep_point,
    sweep_points,
    swept_fields,
    trial_study,
)
from rfemkit.workflows.combining import combined
from rfemkit.workflows.comparisons import with_comparisons
from rfemkit.workflows.design import run_design
from rfemkit.workflows.dry_run import dry_run
from rfemkit.workflows.overlap import check_same_ground
from rfemkit.workflows.replay import FinishedRun, PointRecovery
from rfemkit.workflows.resuming import check_same_study
from rfemkit.workflows.single_run import MethodRun, run_method
from rfemkit.workflows.stored_answers import with_stored
from rfemkit.workflows.sweep_statistics import insensitive_axes
from rfemkit.workflows.verification import with_verification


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
            results.append(runner.run_point(point, Slot(index)))
    if insensitive := insensitive_axes(study.sweep, results):
        results = [replace(one, warnings=[*one.warnings, *insensitive]) for one in results]
    sweep = SweepResult(study.sweep, [one for one, _ in points], results, describe_study(study))
    if store:
        _save(store, sweep, [point for _, point in points])
    return sweep if study.sweep else results[0]


class _Prepared(NamedTuple):
    study: StudyInputs
    slot: Slot
    cache: OutcomeCache | None
    model: Model
    build_again: Callable[[], Model]
    layout: NormalsLayout | None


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

    def run_point(self, study: StudyInputs, slot: Slot) -> Result:
        """A study with no sweep."""
        if study.design is None:
            result, run = self._run(study, slot), study
        else:
            result = run_design(study, partial(self._run_trial, slot, study.design))
            assert result.design is not None
            value = result.design["value"]
            run, slot = trial_study(study, value), slot.of_trial(value)
        if result.verification is None:
            result = with_verification(run, result, partial(self._run_apart, slot))
        result = with_comparisons(run, result, partial(self._run_beside, slot))
        return replace(result, warnings=[*parameter_warnings(study), *result.warnings])

    def _run_trial(
        self, slot: Slot, design: Design, trial: StudyInputs, value: float, is_own: bool
    ) -> Result:
        """One trial of the design in this slot. A pilot method's trials are filed apart."""
        self._bar.describe(f"trying {value:.4g} for the design")
        result = self._run(
            trial, slot := (slot if is_own else slot.within("rough")).of_trial(value)
        )
        if design.overdesign is None:
            return result
        return with_verification(trial, result, partial(self._run_apart, slot))

    def _run_apart(self, slot: Slot, study: StudyInputs, name: str) -> Result:
        """It takes nothing from the runs before it, and hands nothing on."""
        self._bar.describe(f"for {name}")
        runner = _Runner(self._whole, self._workers, self._bar, self._store, {})
        return runner._run(study, slot.within(name))

    def _run_beside(self, slot: Slot, study: StudyInputs, name: str) -> Result:
        self._bar.describe(f"for the {name} figure")
        return self._run(study, slot.within(name))

    def _run(self, study: StudyInputs, slot: Slot) -> Result:
        """A study with no sweep or design."""
        shortest = _shortest_swept(self._swept)
        if not (cases := case_studies(study)):
            return self._solved(self._prepared(study, slot, run_mesh(study, shortest))).result
        layout, prepared, runs = NormalsLayout(), [], []
        for number, (case, mesh) in enumerate(
            zip(cases, meshes_of_cases(cases, shortest), strict=True)
        ):
            with at_case(case):
                prepared.append(self._prepared(case.study, slot.of_case(number), mesh, layout))
        if study.combine == "any":
            check_same_ground(cases, [one.model for one in prepared])
        for case, one in zip(cases, prepared, strict=True):
            with at_case(case):
                result = (run := self._solved(one)).result
                if case.stored and not (self._whole.design or self._whole.sweep):
                    result = with_stored(
                        case.study, case.stored, run, partial(self._run_apart, one.slot)
                    )
            named = replace(result, name=case.name, probability=case.probability)
            runs.append(run._replace(result=named))
        with one_thread():
            return combined(study, runs)

    def _prepared(
        self, study: StudyInputs, slot: Slot, fresh: Mesh, layout: NormalsLayout | None = None
    ) -> _Prepared:
        cache = OutcomeCache(self._store, slot, environment(study)) if self._store else None
        mesh, swept = cache.mesh(fresh) if cache else fresh, self._swept
        model = model_of(study, swept, mesh, self._maps.for_next_model(), layout)
        if model.sampler.shares_normals:
            try:
                dry_run(model, study)
            except InputError:  # shared normals are more, and may be more than the method can hold
                model, swept = model_of(study, {}, mesh, self._maps.for_next_model(), layout), {}
                text = "The points of this sweep do not share random numbers."
                model.sampler.assumptions.append(Notice("no_common_random_numbers", text))
        vet_water_level(self._whole, study, mesh)
        build_again = partial(model_of, study, swept, mesh, layout=layout)
        return _Prepared(study, slot, cache, model, build_again, layout)

    def _solved(self, prepared: _Prepared) -> MethodRun:
        study, slot, cache, model, build_again, layout = prepared
        context = RunContext(self._workers, self._bar, warm_starts=self._warm_starts)
        run = run_method(study, model, ModelLimitState(model, context, cache, study), cache)
        folder = self._store.folder.absolute() if self._store else None
        recover_points = PointRecovery(
            partial(_same, study.method),
            folder,
            slot,
            run.estimate.correction,
            run.result.threshold,
        )
        # A sweep or a design has too many models to keep, so each is rebuilt if it is asked for.
        source = build_again if self._whole.sweep or self._whole.design else partial(_same, model)
        finished = FinishedRun(
            replace(run.estimate, failures=None),
            source,
            recover_points,
            shares_normals=model.sampler.shares_normals,
            layout=layout.entries if layout else None,
        )
        return run._replace(result=replace(run.result, _run=finished))


def _shortest_swept(swept: SweptFields) -> float:
    """A sweep of theta has one mesh, that of its shortest, so its points share random numbers."""
    varied = [field for fields in swept.values() if len(fields) > 1 for field in fields]
    return min((min(field.correlation().theta) for field in varied), default=math.inf)


def _same(value: Any) -> Any:
    """With `partial`, this is a constant function that can be pickled."""
    return value


def _save(store: Store, sweep: SweepResult, points: Sequence[StudyInputs]) -> None:
    record = SweepRecord(
        axes=[_whole({"keys": axis.keys, "values": axis.values}) for axis in sweep.axes],
        settings=[_whole(settings) for settings in sweep.settings],
        study=sweep.study,
    )
    stored = [
        _stored(one, trial_study(point, one.design["value"]) if one.design else point)
        for one, point in zip(sweep.results, points, strict=True)
    ]
    store.save_results(record, stored)


def _stored(result: Result, study: StudyInputs) -> StoredResult:
    if result.cases:
        pairs = zip(result.cases, case_studies(study), strict=True)
        return StoredResult(result, Estimate(), {}, False, [_stored(r, c.study) for r, c in pairs])
    run = run_behind(result)
    return StoredResult(
        result, run.estimate, _stored_tables(study), run.shares_normals, (), run.layout
    )


def _stored_tables(study: StudyInputs) -> dict[str, object]:
    """The stored mesh stands for the geometry, unless other meshes must be made from that."""
    slid_in_another = any(key.startswith("geometry") for one in study.failed or () for key in one)
    dependencies = dependencies_of(study)
    is_needed = (
        dependencies.changes_mesh
        or dependencies.stretching
        or motion_of(study.geometry)
        or slid_in_another
    )
    left_out = () if is_needed else ("geometry",)
    given = {key: part for key, part in study if part or part is False}
    tables = with_refine(_whole({k: v for k, v in given.items() if k not in left_out}), study)
    return {k: with_formulas(one, written_tables(study).get(k)) for k, one in tables.items()}


def _whole(table: Mapping[str, object]) -> dict[str, object]:
    return {key: describe_whole(value) for key, value in table.items()}
