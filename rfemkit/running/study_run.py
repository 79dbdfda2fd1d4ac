"""A whole study or sweep, with its record in a store."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rfemkit.core.errors import InputError
from rfemkit.inputs.settings import describe, describe_whole
from rfemkit.inputs.study import StudyInputs
from rfemkit.inputs.sweep_points import SweptFields, at_sweep_point, sweep_points, swept_fields
from rfemkit.running.evaluation import ModelLimitState, Surroundings
from rfemkit.running.finished_run import FinishedRun, FinishedStudy
from rfemkit.running.identity import check_same_study
from rfemkit.running.idle_keys import idle_keys
from rfemkit.running.memories import Memories
from rfemkit.running.model import Model, model_of
from rfemkit.running.outcome_cache import OutcomeCache
from rfemkit.running.progress import Progress
from rfemkit.running.rehearsal import rehearse
from rfemkit.running.retrace import Retrace
from rfemkit.running.run import run_method
from rfemkit.running.stand_ins import coarse_mesh
from rfemkit.running.versions import environment
from rfemkit.running.workers import Workers
from rfemkit.storage.records import StoredResult, SweepRecord
from rfemkit.storage.store import WHOLE, Slot, Store


def run_study(
    study: StudyInputs, workers: Workers, bar: Progress, store: Store | None
) -> FinishedStudy:
    """Run every point of the study's sweep, or the study itself if it has none."""
    points, runs, shared = sweep_points(study), [], []
    swept, memories = swept_fields([point for _, point in points]), Memories()
    if store:
        store.clear_if_unused()
        check_same_study(store, WHOLE, study)
    for index, (settings, point) in enumerate(points):
        if study.sweep:
            bar.set_description(f"point {index + 1} of {len(points)}", refresh=False)
        with at_sweep_point(settings):
            cache = None
            if store:  # a file that only the sweep names may have changed
                check_same_study(store, Slot(index), point)
                cache = OutcomeCache(store, Slot(index), environment(point))
            model, build_again = _model_for(point, swept, cache)
            around = Surroundings(partial(coarse_mesh, point), memories.for_study(point))
            limit_state = ModelLimitState(model, workers, bar, cache, around)
            findings, estimate = run_method(point, model, limit_state, cache)
        folder = store.folder.absolute() if store else None
        retrace = Retrace(partial(_same, point.method), folder, index)
        # A sweep cannot hold every model, so each is rebuilt if it is asked for.
        source = build_again if study.sweep else partial(_same, model)
        runs.append(FinishedRun(findings, estimate, source, retrace))
        shared.append(model.sampler.shares_normals)
    if idle := idle_keys(study.sweep, [run.findings for run in runs]):
        runs = [_with_warnings(run, idle) for run in runs]
    finished = FinishedStudy(
        study.sweep, [settings for settings, _ in points], runs, describe(study)
    )
    if store:
        _save(store, finished, [point for _, point in points], shared)
    return finished


def _same(value: Any) -> Any:
    """With `partial`, this is a constant function that can be pickled."""
    return value


def _with_warnings(run: FinishedRun, more: Sequence[str]) -> FinishedRun:
    return replace(run, findings=replace(run.findings, warnings=[*run.findings.warnings, *more]))


def _model_for(
    point: StudyInputs, swept: SweptFields, cache: OutcomeCache | None
) -> tuple[Model, Callable[[], Model]]:
    """The model, and a function that builds it again."""
    fresh = point.mesh()
    mesh = cache.mesh(fresh) if cache else fresh
    model = model_of(point, swept, mesh)
    if model.sampler.shares_normals:
        try:
            rehearse(model, point.method)
        except InputError:  # shared normals are more, and may be more than the method can hold
            model, swept = model_of(point, {}, mesh), {}
            model.sampler.notes.append("The points of this sweep do not share random numbers.")
    return model, partial(model_of, point, swept, None if mesh is fresh else mesh)


def _save(
    store: Store, finished: FinishedStudy, points: Sequence[StudyInputs], shared: Sequence[bool]
) -> None:
    sweep = SweepRecord(
        axes=[_whole({"keys": axis.keys, "values": axis.values}) for axis in finished.axes],
        settings=[_whole(settings) for settings in finished.settings],
        study=finished.study,
    )
    results = []
    for run, point, shares_normals in zip(finished.runs, points, shared, strict=True):
        tables = _whole({key: part for key, part in point if key != "geometry" and part})
        results.append(StoredResult(run.findings, run.estimate, tables, shares_normals))
    store.save_results(sweep, results)


def _whole(table: Mapping[str, object]) -> dict[str, object]:
    return {key: describe_whole(value) for key, value in table.items()}
