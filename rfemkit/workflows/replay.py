"""Solving the realisations of a finished run again, and recovering the points that it evaluated.

If the method listed no points, it is run again to find them.

With a store, that solves nothing but the mean. Without one, it solves all that came before.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from rfemkit.contracts.limit_state import HomogeneousSoil, Point, is_refined
from rfemkit.contracts.mesh_correction import MeshCorrection
from rfemkit.contracts.method import Estimate, Method
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Request, Status
from rfemkit.core.process import one_thread
from rfemkit.evaluation.corrector import Corrector
from rfemkit.evaluation.limit_state import ModelLimitState, RunContext, Stopped
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.evaluation.parallel.progress import progress_bar
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.reproducibility import agrees, in_words, installed_versions, likely_cause
from rfemkit.results.contents import outcome_in
from rfemkit.results.replay import Replay
from rfemkit.results.result import Result, run_behind
from rfemkit.storage.database import FILE_NAME
from rfemkit.storage.store import Slot, Store


class _InOrder(OutcomeCache):
    """Finds an outcome by its place in the run, where its point no longer finds it.

    An outcome is filed under every digit of its point, and rounding differs between machines and
    versions. To solve such a point again would send a method that adapts down another path.
    """

    def __init__(self, store: Store, slot: Slot, values: Floats, done: Callable[[], int]) -> None:
        super().__init__(store, slot, {})
        self._values, self._done = values, done
        self._by_value = cache(partial(store.outcomes_by_value, slot))

    def recall(self, model: Model, points: Sequence[Point], request: Request) -> dict[int, Outcome]:
        known = super().recall(model, points, request)
        for index, value in enumerate(self._values[self._done() :][: len(points)].tolist()):
            if index not in known and (found := self._by_value(request.want)(value)):
                known[index] = found
        return known


@dataclass(frozen=True)
class PointRecovery:
    method: Callable[[], Method]
    folder: Path | None
    slot: Slot
    correction: MeshCorrection | None
    threshold: float | None

    def __call__(self, model: Model, count: int, values: Floats) -> Sequence[Point]:
        """The points of the first `count` analyses, or more. `values` are those recorded."""
        met: list[Point] = []

        def has_met_all(state: ModelLimitState, points: Sequence[Point]) -> bool:
            if state.is_in_result:
                met.extend(state.as_study_points(points))
            return len(met) >= count

        with ExitStack() as stack:
            outcomes = None
            if self.folder and (self.folder / FILE_NAME).exists():
                store = stack.enter_context(Store(self.folder, writing=False))
                as_stored = np.zeros(0) if self.correction else values
                outcomes = _InOrder(store, self.slot, as_stored, lambda: limit_state.log.count)
            workers, bar = stack.enter_context(Workers()), stack.enter_context(progress_bar(True))
            corrector = Corrector(self.correction) if self.correction else None
            context = RunContext(workers, bar, corrector, stops=has_met_all)
            limit_state = ModelLimitState(model, context, outcomes)
            if corrector:
                limit_state.threshold = self.threshold
            try:
                with one_thread():
                    self.method().run(limit_state)
            except Stopped:
                return met
        if met:
            message = f"the method stopped before analysis {count - 1} when it was run again."
            raise InputError(message)
        return [model.sampler.at_mean()]


@dataclass(frozen=True, eq=False, repr=False)
class FinishedRun:
    """What a `Result` keeps of its run, so that its realisations can be solved again.

    `model` builds the model when it is needed, so that reading the figures needs no plugin.
    `recover_points` finds the points of the first analyses, if the method listed none. `same_draws`
    says whether a stored run's seed still draws alike. The rest is for the store: whether it
    `shares_normals` with a sweep, and the `layout` of those that it shares with other cases.
    """

    estimate: Estimate
    model: Callable[[], Model]
    recover_points: Callable[[Model, int, Floats], Sequence[Point]]
    same_draws: Callable[[], bool] | None = None
    shares_normals: bool = False
    layout: Sequence[tuple[str, int]] | None = None


def replay_row(result: Result, index: int | None) -> Replay:
    """Solve one row of the outcomes again, or the mean, and refuse an answer that differs."""
    model = run_behind(result).model()
    if index is not None:
        return replay_point(result, model, points_of(result, model, [index], "index")[0], index)
    value = result.levels[0]["at_mean"] if result.levels else result.at_mean
    recorded = Outcome(Status.SOLVED, np.nan if value is None else value)
    replay = solved_at(result, model, model.sampler.at_mean())
    check_agreement(result, recorded, replay.outcome, "the analysis at the mean")
    return replay


def points_of(result: Result, model: Model, rows: Sequence[int], argument: str) -> list[Point]:
    """The points of some rows of the outcomes, which the user gave as this `argument`."""
    run, count = run_behind(result), len(result.outcomes)
    for row in rows:
        if not 0 <= row < count:
            raise InputError(f"got {row}; there are {count} analyses, from 0.", argument)
    if len(points := run.estimate.points) != count:
        points = run.recover_points(model, max(rows) + 1, result.outcomes["value"])
    return [points[row] for row in rows]


def replay_point(result: Result, model: Model, point: Point, row: int) -> Replay:
    """Solve the point of one row again, and refuse an answer that differs."""
    recorded = outcome_in(result.outcomes[row])
    if not 0 < abs(recorded.value) < np.inf:  # another realisation could well give the same
        _check_draws(result, point)
    replay = solved_at(result, model, point)
    check_agreement(result, recorded, replay.outcome, f"analysis {row}")
    return replay


def replay_example(result: Result) -> tuple[str, Replay]:
    """The realisation that the method chose to show, or else the mean, with its caption."""
    run = run_behind(result)
    model = run.model()
    caption, point = run.estimate.example or ("Mean properties", model.sampler.at_mean())
    _check_draws(result, point)
    return caption, solved_at(result, model, point)


def solved_at(result: Result, model: Model, point: Point) -> Replay:
    replay = model.replay(point, result.threshold)
    outcome, sampler = as_in_run(result, point, replay.outcome), model.sampler
    return replace(
        replay,
        study=result.study,
        outcome=outcome,
        _sampler=sampler if replay.mesh.dim == 3 else None,
    )


def as_in_run(result: Result, point: Point, outcome: Outcome) -> Outcome:
    """A realisation's value is corrected for the mesh as in the run. The mean's is not."""
    correction = run_behind(result).estimate.correction
    is_mean = isinstance(point, HomogeneousSoil) and point.is_mean
    if correction is None or is_mean or is_refined(point):
        return outcome
    return correction.applied(outcome)


def check_agreement(result: Result, recorded: Outcome, again: Outcome, what: str) -> None:
    if not agrees(recorded, again, result.threshold):
        then, now = map(in_words, (recorded, again))
        raise _mismatch(result, f"{what} was stored as {then}, and now gives {now}")


def _check_draws(result: Result, point: Point) -> None:
    same_draws = run_behind(result).same_draws
    if same_draws and not isinstance(point, HomogeneousSoil) and not same_draws():
        raise _mismatch(result, "the same seed now gives different realisations")


def _mismatch(result: Result, fault: str) -> InputError:
    cause = likely_cause(result.versions, installed_versions(result.versions))
    return InputError(
        f"the replay does not match the result: {fault}. {cause} The stored figures are as they "
        "were computed.",
        code="store_mismatch",
    )
