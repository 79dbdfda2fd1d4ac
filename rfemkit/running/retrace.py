"""Finding the points at which a method made its analyses, by running the method again.

With a store, that solves nothing but the mean. Without one, it solves all that came before.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from rfemkit.contracts.limit_state import Point
from rfemkit.contracts.mesh_correction import MeshCorrection
from rfemkit.contracts.method import Method
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Request, Want
from rfemkit.core.threads import one_thread
from rfemkit.running.corrector import Corrector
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
    """Lists the points that it counts, and stops the method when it has met `wanted` of them."""

    wanted: int = 0  # the run's other limit states watch for nothing
    met: list[Point]

    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]:
        if self.wanted and len(self.met) + len(points) >= self.wanted:
            self.met.extend(points)
            raise _Found
        return super().evaluate(points, want)

    def count(self, points: Sequence[Point], outcomes: list[Outcome]) -> None:
        super().count(points, outcomes)
        if self.wanted:
            self.met.extend(points)
            if len(self.met) >= self.wanted:
                raise _Found


class _InOrder(OutcomeCache):
    """Finds an outcome by its place in the run, where its point no longer finds it.

    An outcome is filed under every digit of its point, and rounding differs between machines and
    versions. To solve such a point again would send a method that adapts down another path.
    """

    def __init__(self, store: Store, slot: Slot, values: Floats, met: list[Point]) -> None:
        super().__init__(store, slot, {})
        self._values, self._met = values, met
        self._by_value = cache(partial(store.outcomes_by_value, slot))

    def recall(self, model: Model, points: Sequence[Point], request: Request) -> dict[int, Outcome]:
        known = super().recall(model, points, request)
        for index, value in enumerate(self._values[len(self._met) :][: len(points)].tolist()):
            if index not in known and (found := self._by_value(request.want)(value)):
                known[index] = found
        return known


@dataclass(frozen=True)
class Retrace:
    method: Callable[[], Method]
    folder: Path | None
    slot: Slot
    correction: MeshCorrection | None
    threshold: float | None

    def __call__(self, model: Model, count: int, values: Floats) -> Sequence[Point]:
        """The points of the first `count` analyses, or more. `values` are those recorded."""
        with ExitStack() as stack:
            outcomes, met = None, list[Point]()
            if self.folder and (self.folder / FILE_NAME).exists():
                store = stack.enter_context(Store(self.folder, writing=False))
                as_stored = np.zeros(0) if self.correction else values
                outcomes = _InOrder(store, self.slot, as_stored, met)
            workers, bar = stack.enter_context(Workers()), stack.enter_context(progress_bar(True))
            corrector = Corrector(self.correction) if self.correction else None
            limit_state = _Watching(model, workers, bar, outcomes, corrector=corrector)
            if corrector:
                limit_state.threshold = self.threshold
            limit_state.wanted, limit_state.met = count, met
            try:
                with one_thread():
                    self.method().run(limit_state)
            except _Found:
                return limit_state.met
        if limit_state.met:
            message = f"the method stopped before analysis {count - 1} when it was run again."
            raise InputError(message)
        return [model.sampler.at_mean()]
