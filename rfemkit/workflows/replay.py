"""Solving the realisations of a finished run again, and recovering the points that it evaluated.

If the method listed no points, it is run again to find them.

With a store, that solves nothing but the mean. Without one, it solves all that came before.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rfemkit.contracts.limit_state import HomogeneousSoil, Point, is_refined
from rfemkit.contracts.mesh_correction import MeshCorrection
from rfemkit.contracts.method import Estimate, Method
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Request, Status
from rfemkit.core.process import one_thread
from rfemkit.core.strict_json import JsonTable
from rfemkit.evaluation.corrector import Corrector
from rfemkit.evaluation.limit_state import ModelLimitState, RunContext, Stopped
from rfemkit.evaluation.model import Model, SolvedRealisation
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.evaluation.parallel.progress import progress_bar
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.reproducibility import agrees, in_words, installed_versions, likely_cause
from rfemkit.results.findings import Findings, outcome_in
from rfemkit.storage.database import FILE_NAME
from rfemkit.storage.store import Slot, Store
from rfemkit.study.tables import Axis, Settings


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
    """`model` builds the model when it is needed, so that reading the figures needs no plugin.

    `recover_points` finds the points of the first analyses, if the method listed none. `same_draws`
    says whether a stored run's seed still draws alike.
    """

    findings: Findings
    estimate: Estimate
    model: Callable[[], Model]
    recover_points: Callable[[Model, int, Floats], Sequence[Point]] | None = None
    same_draws: Callable[[], bool] | None = None

    def replay(self, index: int | None) -> SolvedRealisation:
        """Solve one row of the outcomes again, or the mean, and refuse an answer that differs."""
        model, findings = self.model(), self.findings
        if index is None:
            value = findings.levels[0]["at_mean"] if findings.levels else findings.at_mean
            recorded = Outcome(Status.SOLVED, np.nan if value is None else value)
            return self._solve(model, model.sampler.at_mean(), recorded, "the analysis at the mean")
        return self.replay_at(model, self.points_of(model, [index], "index")[0], index)

    def points_of(self, model: Model, rows: Sequence[int], argument: str) -> list[Point]:
        """The points of some rows of the outcomes, which the user gave as this `argument`."""
        count, points = len(self.findings.outcomes), self.estimate.points
        for row in rows:
            if not 0 <= row < count:
                raise InputError(f"got {row}; there are {count} analyses, from 0.", argument)
        if len(points) != count and self.recover_points:
            points = self.recover_points(model, max(rows) + 1, self.findings.outcomes["value"])
        return [points[row] for row in rows]

    def replay_at(self, model: Model, point: Point, row: int) -> SolvedRealisation:
        """Solve the point of one row again, and refuse an answer that differs."""
        recorded = outcome_in(self.findings.outcomes[row])
        if not 0 < abs(recorded.value) < np.inf:  # another realisation could well give the same
            self._check_draws(point)
        return self._solve(model, point, recorded, f"analysis {row}")

    def example(self) -> tuple[str, SolvedRealisation]:
        """The realisation that the method chose to show, or else the mean, with its caption."""
        model = self.model()
        caption, point = self.estimate.example or ("Mean properties", model.sampler.at_mean())
        self._check_draws(point)
        return caption, self.solved_at(model, point)

    def solved_at(self, model: Model, point: Point) -> SolvedRealisation:
        """A realisation's value is corrected for the mesh as in the run. The mean's is not."""
        solved, correction = model.replay(point, self.findings.threshold), self.estimate.correction
        is_mean = isinstance(point, HomogeneousSoil) and point.is_mean
        if correction is None or is_mean or is_refined(point):
            return solved
        return replace(solved, outcome=correction.applied(solved.outcome))

    def _solve(self, model: Model, point: Point, recorded: Outcome, what: str) -> SolvedRealisation:
        solved = self.solved_at(model, point)
        self.check_agreement(recorded, solved.outcome, what)
        return solved

    def check_agreement(self, recorded: Outcome, again: Outcome, what: str) -> None:
        if not agrees(recorded, again, self.findings.threshold):
            then, now = map(in_words, (recorded, again))
            raise self._mismatch(f"{what} was stored as {then}, and now gives {now}")

    def _check_draws(self, point: Point) -> None:
        if self.same_draws and not isinstance(point, HomogeneousSoil) and not self.same_draws():
            raise self._mismatch("the same seed now gives different realisations")

    def _mismatch(self, fault: str) -> InputError:
        versions = self.findings.versions
        return InputError(
            f"the replay does not match the result: {fault}. "
            f"{likely_cause(versions, installed_versions(versions))} The stored figures "
            "are as they were computed."
        )


class FinishedStudy(NamedTuple):
    """A run for each point of a sweep. With no axes, there is just one."""

    axes: Sequence[Axis]
    settings: Sequence[Settings]
    runs: Sequence[FinishedRun]
    study: JsonTable
