"""The limit state that a method is handed: a model, with its workers and its store."""

import copy
from array import array
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np

from rfemkit.contracts.limit_state import (
    Draws,
    Evaluate,
    InModelPoint,
    Point,
    RefinedPoint,
    ShiftedPoint,
    fails,
)
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import ImpossibleDrawError, InputError, at
from rfemkit.core.outcome import Outcome, Request, Sliver, Status, Want
from rfemkit.evaluation.corrector import Corrector
from rfemkit.evaluation.critical_time import is_worst_last
from rfemkit.evaluation.low_fidelity import coarse_mesh, coarse_model, model_with_gradients
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.evaluation.parallel.progress import Progress
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.study_model import ModelFamily
from rfemkit.evaluation.warm_start import WarmStarts
from rfemkit.fem.slide import trace_slip_surface
from rfemkit.mesh.plane import Mesh
from rfemkit.results.findings import outcome_rows
from rfemkit.storage.format_2 import values_key
from rfemkit.study.inputs import StudyInputs

WATCHED = "", "gradients", "member"  # the variants whose failures are the study's own
SIGHTED = 12
MOST_SLIVERS = 1000


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What a limit state may draw on beyond its own model.

    `coarse_mesh` meshes the section with larger elements, if it can.
    """

    coarse_mesh: Callable[[], Mesh | None] = lambda: None
    memory: dict[str, Any] = field(default_factory=dict)
    warm_starts: WarmStarts = field(default_factory=WarmStarts)

    @classmethod
    def of(cls, study: StudyInputs, model: Model, warm_starts: WarmStarts) -> "Surroundings":
        return cls(
            partial(coarse_mesh, study, model.site.mesh),
            warm_starts.for_study(study, model.sampler),
            warm_starts,
        )


class ModelLimitState:
    """Evaluates a model for a method, and keeps count of what came of it."""

    def __init__(
        self,
        model: Model,
        workers: Workers,
        bar: Progress,
        cache: OutcomeCache | None = None,
        surroundings: Surroundings | None = None,
        corrector: Corrector | None = None,
    ) -> None:
        self._model, self._workers, self._bar, self._cache = model, workers, bar, cache
        self._surroundings = surroundings or Surroundings()
        self.memory = self._surroundings.memory
        self._corrector, self._variant = corrector, model.variant
        sampler, analysis = model.sampler, model.analysis
        self.dimension, self.correlation = sampler.dimension, sampler.correlation
        reshaping = model.places if isinstance(model, ModelFamily) else []
        self.variables = [
            replace(
                one.variable,
                conditioned=index in sampler.fields.conditioned,
                reshapes=index in reshaping,
            )
            for index, one in enumerate(sampler.properties)
        ]
        self.quantity, self.fails_below = analysis.quantity, analysis.fails_below
        self._family: ModelLimitState | None = None
        self._values: tuple[float, ...] = ()  # of the parameters that make this member of it
        self._start_counting()
        self.on_mesh = model.solve_mean()
        self.at_mean = self.corrected(self.on_mesh)
        with at("analysis"):
            self.threshold = analysis.failure_threshold(self.at_mean.value)
        if cache:
            cache.begin(model, self.on_mesh)

    def _start_counting(self) -> None:
        self.rows: list[np.ndarray] = []
        self.slivers: list[Sliver] = []
        self.with_slivers = 0  # typical realisations
        self.statuses: Counter[Status] = Counter()
        self.reasons: Counter[str] = Counter()
        self.impossible = ""  # why the first impossible draw was so
        self.clipped: dict[str, Counter[str]] = {}
        self.failures_by_side: Counter[bool] = Counter()  # whether the slide reached a side
        self.failures_by_time: Counter[bool] = Counter()  # whether the worst moment was the last
        self.missing_gradients: Counter[tuple[str, ...]] = Counter()
        self.failed_areas = array("d")
        self.asked_pasts: list[ModelLimitState] | None = None

    def corrected_by(self, corrector: Corrector) -> Self:
        """A fresh limit state of the same model, whose outcomes are corrected for the mesh."""
        other = copy.copy(self)
        other._corrector = corrector
        other.at_mean = other.corrected(self.on_mesh)
        other._start_counting()
        return other

    def corrected(self, outcome: Outcome) -> Outcome:
        return self._corrector.correction.applied(outcome) if self._corrector else outcome

    def sight_plain_draws(self) -> None:
        """Show the corrector some values, after a method met only verdicts far from failure."""
        if self.variables:
            self._outcomes(Draws(0, 0, SIGHTED), "value")

    def values_at(self, point: Point) -> Mapping[str, Floats]:
        return self._model.values_at(point)

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        return self._model.sampler.by_normals(gradient)

    def gaussians_at(self, point: Point) -> list[Floats]:
        return self._model.sampler.gaussians(point)

    def property_from(self, index: int, gaussians: Floats) -> Floats:
        return self._model.sampler.property_from(index, gaussians)

    def threshold_for(self, at_mean: float) -> float | None:
        if self._family is None:
            return self._model.analysis.failure_threshold(at_mean)
        family, own = self._family, self.at_mean.value
        return family.threshold_for(
            family.at_mean.value * (at_mean / own if 0 < own < np.inf else 1)
        )

    def stand_in(self, kind: Literal["gradients", "coarse"]) -> Evaluate | None:
        if kind == "gradients":
            model = model_with_gradients(self._model)
        else:
            model = coarse_model(self._model, self._surroundings.coarse_mesh())
        if model is None:
            return None
        other = self._beside(model, model.variant)
        other.threshold = self.threshold
        if self._family:  # so that its points are seen as the member's
            other._variant, other._values = f"{self._variant} {model.variant}", self._values
        return other.evaluate

    def pasts(self) -> list["ModelLimitState"]:
        if self.asked_pasts is None:
            self.asked_pasts = []
            for index, model in enumerate(self._model.pasts):
                with at("survived", index):
                    past = self._beside(model, model.variant)
                past.dimension, past.variables = self.dimension, self.variables
                past.correlation = self.correlation
                self.asked_pasts.append(past)
        return self.asked_pasts

    def in_model(self, values: Sequence[float]) -> "ModelLimitState | None":
        assert isinstance(self._model, ModelFamily)
        try:
            study, model = self._model.member(values)
        except ImpossibleDrawError:
            return None
        around = Surroundings.of(study, model, self._surroundings.warm_starts)
        member = self._beside(model, f"member {values_key(values)}", around)
        member.threshold, member._family, member._values = self.threshold, self, tuple(values)
        return member

    def _beside(
        self, model: Model, variant: str, surroundings: Surroundings | None = None
    ) -> "ModelLimitState":
        """The limit state of another model of this run, whose outcomes are filed as `variant`."""
        cache = self._cache.of_variant(variant) if self._cache else None
        other = type(self)(model, self._workers, self._bar, cache, surroundings, self._corrector)
        other._variant = variant
        return other

    def check_points(self, points: Sequence[Point]) -> None:
        """Refuse a method that would pass over something that the study says."""
        if self._model.pasts and self.asked_pasts is None:
            raise InputError(
                "it cannot allow for what the ground has survived. Use multilevel, monte_carlo, "
                "importance_sampling or form; or remove survived."
            )
        if isinstance(self._model, ModelFamily) and len(points):
            self._model.values_of(points[0])

    def slip_surface(self) -> Floats | None:
        mechanism = self.at_mean.mechanism
        return None if mechanism is None else trace_slip_surface(self._model.site.mesh, mechanism)

    def expect(self, count: int) -> None:
        self._bar.expect(count)

    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]:
        self.check_points(points)
        outcomes = self._outcomes(points, want)
        self.count(points, outcomes)
        return outcomes

    def _outcomes(self, points: Sequence[Point], want: Want) -> list[Outcome]:
        request = Request(want, self.threshold)
        if self._corrector is None:
            return self._solve(points, request)
        outcomes = self._corrector.evaluate(self._solve, self._variant, points, request)
        if self._model.variant in WATCHED:
            own = [InModelPoint(self._values, one) for one in points] if self._values else points
            self._corrector.watch(own, outcomes, self.threshold)
        return outcomes

    def _solve(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        want = request.want
        cache = None if want == "mechanism" else self._cache
        known = cache.recall(self._model, points, request) if cache else {}
        missing = [index for index in range(len(points)) if index not in known]
        to_solve = [points[index] for index in missing]
        self._bar.skip(len(known))
        for start, chunk in self._workers.evaluate(self._model, to_solve, request):
            if cache:
                cache.add(to_solve[start : start + len(chunk)], want, chunk)
            known.update(zip(missing[start : start + len(chunk)], chunk, strict=True))
            self._bar.advance(len(chunk))
        return [known[index] for index in range(len(points))]

    def count(self, points: Sequence[Point], outcomes: list[Outcome]) -> None:
        if self._family:
            self._family.count([InModelPoint(self._values, point) for point in points], outcomes)
        self.rows.append(outcome_rows(outcomes))
        for point, outcome in zip(points, outcomes, strict=True):
            self.statuses[outcome.status] += 1
            if outcome.status in (Status.UNRESOLVED, Status.ERROR):
                self.reasons[outcome.reason if len(self.reasons) < 100 else ""] += 1
            if outcome.status is Status.IMPOSSIBLE:
                self.impossible = self.impossible or outcome.reason
            if not (isinstance(point, RefinedPoint) and point.held is not None):
                self.slivers += outcome.slivers[: MOST_SLIVERS - len(self.slivers)]
            if _is_typical(point):
                self._count_typical(outcome)

    def _count_typical(self, outcome: Outcome) -> None:
        self.with_slivers += bool(outcome.slivers)
        if outcome.slide and fails(self, outcome):
            self.failures_by_side[outcome.slide.reaches_side] += 1
            self.failed_areas.append(outcome.slide.area)
        if outcome.timeline is not None and fails(self, outcome):
            self.failures_by_time[is_worst_last(outcome, self.fails_below)] += 1
        if outcome.missing_gradients:
            self.missing_gradients[outcome.missing_gradients] += 1
        for name, values in outcome.clipped.items():
            self.clipped.setdefault(name, Counter()).update(realisations=1, values=values)


def _is_typical(point: Point) -> bool:
    if isinstance(point, InModelPoint):
        return _is_typical(point.point)
    return not (
        isinstance(point, RefinedPoint)
        or (isinstance(point, ShiftedPoint) and point.is_initial_design)
    )
