"""A run stopped before its sampling starts, which is refused wherever the whole run would be."""

from collections.abc import Sequence
from contextlib import suppress

from rfemkit.errors import at
from rfemkit.limit_state import Point
from rfemkit.outcome import Outcome, Want
from rfemkit.roles import Method
from rfemkit.running.caveats import outcome_warnings, warnings_of
from rfemkit.running.evaluation import ModelLimitState
from rfemkit.running.model import Model
from rfemkit.running.progress import progress_bar
from rfemkit.running.workers import Workers
from rfemkit.threads import one_thread


class _Started(BaseException):
    """It passes through any method's own error handling."""


class _Rehearsal(ModelLimitState):
    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]:
        """One lone point is solved, since that is how a method learns if there are gradients."""
        if len(points) > 1 or self.statuses.total():
            raise _Started
        return super().evaluate(points, want)


def rehearse(model: Model, method: Method) -> list[str]:
    """Solve at mean properties and start the method. Returns the warnings that this brings."""
    with Workers(1) as workers, progress_bar(False) as bar:
        limit_state = _Rehearsal(model, workers, bar)
        warnings = [*warnings_of(model), *outcome_warnings(model, limit_state)]
        with suppress(_Started), at("method"), one_thread():
            method.run(limit_state)
    return warnings
