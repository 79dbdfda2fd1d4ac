"""A run that has ended, with the means to solve any of its realisations again."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rfemkit.contracts.findings import Findings, outcome_in
from rfemkit.contracts.limit_state import Point, Uniform
from rfemkit.contracts.method import Estimate
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Status
from rfemkit.core.strict_json import JsonTable
from rfemkit.inputs.sweep import Axis, Settings
from rfemkit.running import agreement
from rfemkit.running.corrector import is_refined
from rfemkit.running.model import Model, SolvedRealisation
from rfemkit.running.versions import installed_versions


@dataclass(frozen=True, eq=False, repr=False)
class FinishedRun:
    """`model` builds the model when it is needed, so that reading the figures needs no plugin.

    `retrace` finds the points of the first analyses, if the method listed none. `same_draws` says
    whether a stored run's seed still draws alike.
    """

    findings: Findings
    estimate: Estimate
    model: Callable[[], Model]
    retrace: Callable[[Model, int, Floats], Sequence[Point]] | None = None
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
        if len(points) != count and self.retrace:
            points = self.retrace(model, max(rows) + 1, self.findings.outcomes["value"])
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
        is_mean = isinstance(point, Uniform) and point.is_mean
        if correction is None or is_mean or is_refined(point):
            return solved
        return replace(solved, outcome=correction.applied(solved.outcome))

    def _solve(self, model: Model, point: Point, recorded: Outcome, what: str) -> SolvedRealisation:
        solved = self.solved_at(model, point)
        self.check_agreement(recorded, solved.outcome, what)
        return solved

    def check_agreement(self, recorded: Outcome, again: Outcome, what: str) -> None:
        if not agreement.agrees(recorded, again, self.findings.threshold):
            then, now = map(agreement.in_words, (recorded, again))
            raise self._mismatch(f"{what} was stored as {then}, and now gives {now}")

    def _check_draws(self, point: Point) -> None:
        if self.same_draws and not isinstance(point, Uniform) and not self.same_draws():
            raise self._mismatch("the same seed now gives different realisations")

    def _mismatch(self, fault: str) -> InputError:
        versions = self.findings.versions
        return InputError(
            f"the replay does not match the result: {fault}. "
            f"{agreement.likely_cause(versions, installed_versions(versions))} The stored figures "
            "are as they were computed."
        )


class FinishedStudy(NamedTuple):
    """A run for each point of a sweep. With no axes, there is just one."""

    axes: Sequence[Axis]
    settings: Sequence[Settings]
    runs: Sequence[FinishedRun]
    study: JsonTable
