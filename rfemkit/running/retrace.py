"""Finding the point at which a method made one of its analyses, by running the method again.

With a store, that solves nothing but the mean. Without one, it solves all that came before.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from rfemkit.contracts.limit_state import Point
from rfemkit.contracts.method import Method
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Want
from rfemkit.core.threads import one_thread
from rfemkit.running.evaluation import ModelLimitState
from rfemkit.running.model import Model
from rfemkit.running.outcome_cache import OutcomeCache
from rfemkit.running.progress import progress_bar
from rfemkit.running.workers import Workers
from rfemkit.storage.database import FILE_NAME
from rfemkit.storage.store import Slot, Store


class _Found(BaseException):
    """It passes through any method's own error handling."""


class _Watching(ModelLimitState):
    wanted: float = math.inf  # the run's other limit states watch for nothing

    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]:
        if (place := self.wanted - self.statuses.total()) < len(points):
            raise _Found(points[int(place)])
        return super().evaluate(points, want)


@dataclass(frozen=True)
class Retrace:
    method: Callable[[], Method]
    folder: Path | None
    slot: Slot

    def __call__(self, model: Model, index: int) -> Point:
        with ExitStack() as stack:
            cache = None
            if self.folder and (self.folder / FILE_NAME).exists():
                store = stack.enter_context(Store(self.folder, writing=False))
                cache = OutcomeCache(store, self.slot, {})
            workers, bar = stack.enter_context(Workers()), stack.enter_context(progress_bar(True))
            limit_state = _Watching(model, workers, bar, cache)
            limit_state.wanted = index
            try:
                with one_thread():
                    self.method().run(limit_state)
            except _Found as found:
                return found.args[0]
        if limit_state.statuses.total():
            raise InputError(f"the method stopped before analysis {index} when it was run again.")
        return model.sampler.at_mean()
