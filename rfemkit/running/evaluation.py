"""The limit state that a method is handed: a model, with its workers and its store."""

from array import array
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from rfemkit.contracts.findings import outcome_rows
from rfemkit.contracts.limit_state import Point, Refined, Shifted, fails
from rfemkit.contracts.nested_limit_state import Evaluate
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import at
from rfemkit.core.outcome import Outcome, Request, Status, Want
from rfemkit.fem.mesh import Mesh
from rfemkit.fem.slide import trace_slip_surface
from rfemkit.running.model import Model
from rfemkit.running.outcome_cache import OutcomeCache
from rfemkit.running.progress import Progress
from rfemkit.running.stand_ins import coarse_model, model_with_gradients
from rfemkit.running.workers import Workers


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What a limit state may draw on beyond its own model.

    `coarse_mesh` meshes the section with larger elements, if it can.
    """

    coarse_mesh: Callable[[], Mesh | None] = lambda: None
    memory: dict[str, Any] = field(default_factory=dict)


class ModelLimitState:
    """Evaluates a model for a method, and keeps count of what came of it."""

    def __init__(
        self,
        model: Model,
        workers: Workers,
        bar: Progress,
        cache: OutcomeCache | None = None,
        surroundings: Surroundings | None = None,
    ) -> None:
        self._model, self._workers, self._bar, self._cache = model, workers, bar, cache
        self._surroundings = surroundings or Surroundings()
        self.memory = self._surroundings.memory
        self._expected = 0
        self.rows: list[np.ndarray] = []
        sampler, analysis = model.sampler, model.analysis
        self.dimension, self.correlation = sampler.dimension, sampler.correlation
        self.variables = [
            replace(one.variable, conditioned=index in sampler.fields.conditioned)
            for index, one in enumerate(sampler.properties)
        ]
        self.quantity, self.fails_below = analysis.quantity, analysis.fails_below
        self.statuses: Counter[Status] = Counter()
        self.reasons: Counter[str] = Counter()
        self.clipped: dict[str, Counter[str]] = {}
        self.failures_by_side: Counter[bool] = Counter()  # whether the slide reached a side
        self.missing_gradients: Counter[tuple[str, ...]] = Counter()
        self.failed_areas = array("d")
        request = Request("mechanism", analysis.failure_threshold(None))
        (self.at_mean,) = model.solve([sampler.at_mean()], request)
        with at("analysis"):
            self.threshold = analysis.failure_threshold(self.at_mean.value)
        if cache:
            cache.begin(model, self.at_mean)

    def values_at(self, point: Point) -> Mapping[str, Floats]:
        sampler = self._model.sampler
        values = sampler.values(point)[0]
        return {one.variable.name: values[one.group.place][one.key] for one in sampler.properties}

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        return self._model.sampler.by_normals(gradient)

    def gaussians_at(self, point: Point) -> list[Floats]:
        return self._model.sampler.gaussians(point)

    def property_from(self, index: int, gaussians: Floats) -> Floats:
        return self._model.sampler.property_from(index, gaussians)

    def threshold_for(self, at_mean: float) -> float | None:
        return self._model.analysis.failure_threshold(at_mean)

    def stand_in(self, kind: Literal["gradients", "coarse"]) -> Evaluate | None:
        if kind == "gradients":
            model = model_with_gradients(self._model)
        else:
            model = coarse_model(self._model, self._surroundings.coarse_mesh())
        if model is None:
            return None
        cache = self._cache.of_variant(model.variant) if self._cache else None
        other = type(self)(model, self._workers, self._bar, cache)
        other.threshold = self.threshold
        return other.evaluate

    def slip_surface(self) -> Floats | None:
        mechanism = self.at_mean.mechanism
        return None if mechanism is None else trace_slip_surface(self._model.site.mesh, mechanism)

    def expect(self, count: int) -> None:
        self._expected += count
        self._bar.total = (self._bar.total or 0) + count

    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]:
        cache = None if want == "mechanism" else self._cache
        request = Request(want, self.threshold)
        known = cache.recall(self._model, points, request) if cache else {}
        missing = [index for index in range(len(points)) if index not in known]
        to_solve = [points[index] for index in missing]
        announced = min(self._expected, len(points))
        self._expected -= announced
        self._bar.total = (self._bar.total or 0) + len(missing) - announced
        for start, chunk in self._workers.evaluate(self._model, to_solve, request):
            if cache:
                cache.add(to_solve[start : start + len(chunk)], want, chunk)
            known.update(zip(missing[start : start + len(chunk)], chunk, strict=True))
            self._bar.update(len(chunk))
        outcomes = [known[index] for index in range(len(points))]
        self.count(points, outcomes)
        return outcomes

    def count(self, points: Sequence[Point], outcomes: list[Outcome]) -> None:
        self.rows.append(outcome_rows(outcomes))
        for point, outcome in zip(points, outcomes, strict=True):
            self.statuses[outcome.status] += 1
            if outcome.status in (Status.UNRESOLVED, Status.ERROR):
                self.reasons[outcome.reason if len(self.reasons) < 100 else ""] += 1
            if not (isinstance(point, Refined) or (isinstance(point, Shifted) and point.scouting)):
                self._count_typical(outcome)

    def _count_typical(self, outcome: Outcome) -> None:
        if outcome.slide and fails(self, outcome):
            self.failures_by_side[outcome.slide.reaches_side] += 1
            self.failed_areas.append(outcome.slide.area)
        if outcome.missing_gradients:
            self.missing_gradients[outcome.missing_gradients] += 1
        for name, values in outcome.clipped.items():
            self.clipped.setdefault(name, Counter()).update(realisations=1, values=values)
