"""The limit state that a method is handed: a model, with its workers and its store."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from rfemkit.contracts.analysis import Analysis
from rfemkit.contracts.limit_state import (
    SLIDE,
    Case,
    Draws,
    FixedParameters,
    HomogeneousSoil,
    InModelPoint,
    LimitState,
    Margin,
    PastFailure,
    Point,
    Variant,
    WarmStart,
    Years,
    within_model,
)
from rfemkit.contracts.reach import Reach
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import ImpossibleDrawError, InputError, at
from rfemkit.core.outcome import Outcome, Request, Want
from rfemkit.core.roles import with_defaults
from rfemkit.evaluation.corrector import Corrector
from rfemkit.evaluation.groundless_model import GroundlessModel
from rfemkit.evaluation.low_fidelity import coarse_model, model_with_gradients, section_model
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.evaluation.parallel.progress import Progress
from rfemkit.evaluation.parallel.workers import Workers
from rfemkit.evaluation.run_log import RunLog
from rfemkit.evaluation.study_model import NestedModel
from rfemkit.evaluation.warm_start import WarmStarts
from rfemkit.evaluation.window_model import WindowModel
from rfemkit.fem.slide import trace_slip_surface
from rfemkit.fields.case_sampler import CaseSampler, SlideSampler
from rfemkit.mesh.cells import require_plane
from rfemkit.storage.format_2 import values_key
from rfemkit.study.inputs import StudyInputs

WATCHED = "", "gradients", "member"  # the variants whose failures are the study's own
WATCHED_DRAWS = 12


class Stopped(BaseException):
    """A method was stopped part-way. This passes through any method's own error handling."""


@dataclass(frozen=True, eq=False)
class RunContext:
    """What all the limit states of one run share.

    `stops` is asked before each evaluation. If it answers true, `Stopped` is raised instead.
    """

    workers: Workers
    bar: Progress
    corrector: Corrector | None = None
    warm_starts: WarmStarts = field(default_factory=WarmStarts)
    stops: Callable[["ModelLimitState", Sequence[Point]], bool] | None = None


class ModelLimitState(LimitState):
    """Evaluates a model for a method, and logs what came of it.

    Only with the model's `study` can it be coarsened, or warm-started from another run. A variant
    has the limit state that it came from as its `parent`, and is what its `spec` asked for.
    """

    def __init__(
        self,
        model: Model,
        context: RunContext,
        cache: OutcomeCache | None = None,
        study: StudyInputs | None = None,
        *,
        parent: "ModelLimitState | None" = None,
        spec: Variant | None = None,
    ) -> None:
        self._model, self._context, self._cache, self._study = model, context, cache, study
        self._parent, self._spec = parent, spec
        self.log, self.dim = RunLog(), model.site.mesh.dim
        self.is_formula = isinstance(model, GroundlessModel)
        self.asked_pasts: list[ModelLimitState] | None = None
        self.asked_slide: ModelLimitState | None = None
        self._knows_period = False
        self.warm_start = (
            context.warm_starts.for_study(study, model.sampler) if study else WarmStart()
        )
        is_case = isinstance(spec, Case)
        drawn = parent._model if parent and is_case else model
        self.dimension, self.correlation = drawn.sampler.dimension, drawn.sampler.correlation
        self.variables, self.fails_below = drawn.variables, model.analysis.fails_below
        self.quantity, self.on_mesh = model.analysis.quantity, model.solve_mean()
        self.at_mean = self.corrected(self.on_mesh)
        with at("analysis"):
            own = model.analysis.failure_threshold(self.at_mean.value)
        self.threshold = parent.threshold if parent and not is_case else own
        if cache:
            cache.begin(model, self.on_mesh)

    def corrected_by(self, corrector: Corrector) -> Self:
        """A fresh limit state of the same model, whose outcomes are corrected for the mesh."""
        other = copy.copy(self)
        other._context = replace(self._context, corrector=corrector)
        other.at_mean, other.log, other.asked_pasts = other.corrected(self.on_mesh), RunLog(), None
        other.asked_slide = None
        return other

    def corrected(self, outcome: Outcome) -> Outcome:
        corrector = self._context.corrector
        return corrector.correction.applied(outcome) if corrector else outcome

    @property
    def margin(self) -> Margin:
        return with_defaults(self._model.analysis, Analysis).margin or super().margin

    def values_at(self, point: Point) -> Mapping[str, Floats]:
        return self._model.values_at(point)

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        return self._model.sampler.by_normals(gradient)

    def gaussians_at(self, point: Point, year: int = 0) -> list[Floats]:
        return self._model.sampler.gaussians_in(point, year)

    def later_years_at(self, point: Point) -> Floats:
        return self._model.sampler.later_gaussians(within_model(point))

    def period(self) -> Years | None:
        self._knows_period, later = True, self._model.sampler.later_years
        return later.years if later else None

    def property_from(self, index: int, gaussians: Floats) -> Floats:
        return self._model.sampler.property_from(index, gaussians)

    def slip_surface(self) -> Floats | None:
        require_plane(self._model.site.mesh.dim, "a slip surface")
        mechanism = self.at_mean.mechanism
        return None if mechanism is None else trace_slip_surface(self._model.site.mesh, mechanism)

    def expect(self, count: int) -> None:
        self._context.bar.expect(count)

    def threshold_for(self, at_mean: float) -> float | None:
        """The threshold that the study would have, if its value at the mean were this."""
        if (family := self._family) is None:
            return self._model.analysis.failure_threshold(at_mean)
        ratio = at_mean / self.at_mean.value if 0 < self.at_mean.value < np.inf else 1
        return family.threshold_for(family.at_mean.value * ratio)

    def variant(self, spec: Variant) -> "ModelLimitState | None":
        model = self._model
        if isinstance(spec, FixedParameters):
            assert isinstance(model, NestedModel)
            try:
                study, found = model.member(spec.values)
            except ImpossibleDrawError:
                return None
            return self._beside(found, spec, f"member {values_key(spec.values)}", study)
        if isinstance(spec, Case):
            return self._case(spec)
        if spec == "longer":
            other = model.longer if isinstance(model, WindowModel) else None
        elif spec == "section":
            other = section_model(model)
        elif spec == "gradients":
            other = model_with_gradients(model)
        else:
            other = coarse_model(model, self._study)
        return self._beside(other, spec, other.variant) if other else None

    def for_finer_meshes(self) -> "ModelLimitState":
        """The limit state that measures the discretisation error: this, or one with gradients."""
        is_shared = with_defaults(self._model.analysis, Analysis).shares_mesh_error
        return (self.variant("gradients") if is_shared else None) or self

    def reach(self) -> Reach | None:
        return self._model.strip if isinstance(self._model, WindowModel) else None

    def pasts(self) -> list["ModelLimitState"]:
        if self.asked_pasts is None:
            cases = (case for case in self._model.cases if case.key == "survived")
            self.asked_pasts = [self._case(case) for case in cases]
        return self.asked_pasts

    def past_failure(self) -> PastFailure | None:
        if SLIDE not in self._model.cases:
            return None
        self.asked_slide = self.asked_slide or self._case(SLIDE)
        sampler = self._model.cases[SLIDE].sampler
        assert isinstance(sampler, SlideSampler)
        names = tuple(one.variable.name for one in sampler.properties)
        return PastFailure(self.asked_slide, sampler.is_equality, names)

    def _case(self, case: Case) -> "ModelLimitState":
        with at(*case):
            return self._beside(self._model.cases[case], case, self._model.cases[case].variant)

    def _beside(
        self, model: Model, spec: Variant, name: str, study: StudyInputs | None = None
    ) -> "ModelLimitState":
        """The limit state of another model of this run, whose outcomes are stored under `name`."""
        cache, context = self._cache.of_variant(name) if self._cache else None, self._context
        if spec == SLIDE and context.corrector:
            context = replace(context, corrector=context.corrector.of_slide())
        return ModelLimitState(model, context, cache, study, parent=self, spec=spec)

    @property
    def _family(self) -> "ModelLimitState | None":
        """If this is the study with some parameters fixed, the limit state of the whole study."""
        return self._parent if isinstance(self._spec, FixedParameters) else None

    @property
    def _name(self) -> tuple[Variant | None, ...]:
        return (*self._parent._name, self._spec) if self._parent else ()

    @property
    def is_in_result(self) -> bool:
        """Whether its outcomes are among the result's."""
        return self._parent is None or self._family is not None

    def as_study_points(self, points: Sequence[Point]) -> Sequence[Point]:
        """Its points, as the limit state of the whole study would take them."""
        if isinstance(self._spec, FixedParameters):
            return [InModelPoint(self._spec.values, point) for point in points]
        return self._parent.as_study_points(points) if self._parent else points

    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]:
        self._check_points(points)
        if self._context.stops and self._context.stops(self, points):
            raise Stopped
        outcomes = self._outcomes(points, want)
        if isinstance(sampler := self._model.sampler, CaseSampler):
            outcomes = [
                replace(one, gradient=one.gradient and sampler.gradient_by_base(one.gradient))
                for one in outcomes
            ]
        self.log.add(self, points, outcomes)
        if family := self._family:
            family.log.add(family, self.as_study_points(points), outcomes)
        return outcomes

    def watch_plain_draws(self) -> None:
        """Show the corrector some values, after a method met only verdicts far from failure."""
        if self.variables:
            self._outcomes(Draws(0, 0, WATCHED_DRAWS), "value")

    def _check_points(self, points: Sequence[Point]) -> None:
        """Refuse a method that would pass over something that the study says."""
        if SLIDE in self._model.cases and self.asked_slide is None:
            raise InputError(
                "it cannot allow for the slide that is given under failed. Use multilevel, or "
                "remove failed.",
                code="unsupported",
            )
        if self._model.pasts and self.asked_pasts is None:
            raise InputError(
                "it cannot allow for what the ground has survived. Use multilevel, monte_carlo, "
                "importance_sampling or form; or remove survived.",
                code="unsupported",
            )
        one_year = (isinstance(one, HomogeneousSoil) and not one.is_mean for one in points[:1])
        if self._model.sampler.later_years and not self._knows_period and any(one_year):
            raise InputError(
                "it cannot allow for a period. Use multilevel, monte_carlo or "
                "subset_simulation; or remove period.",
                code="unsupported",
            )
        if isinstance(self._model, NestedModel) and len(points):
            self._model.values_of(points[0])

    def _outcomes(self, points: Sequence[Point], want: Want) -> list[Outcome]:
        request, corrector = Request(want, self.threshold), self._context.corrector
        if corrector is None:
            return self._solve(points, request)
        outcomes = corrector.evaluate(self._solve, self._name, points, request)
        if self._model.variant in WATCHED:
            corrector.watch(self.as_study_points(points), outcomes, self.threshold)
        return outcomes

    def _solve(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        want, bar = request.want, self._context.bar
        cache = None if want == "mechanism" else self._cache
        known = cache.recall(self._model, points, request) if cache else {}
        missing = [index for index in range(len(points)) if index not in known]
        to_solve = [points[index] for index in missing]
        bar.skip(len(known))
        for start, chunk in self._context.workers.evaluate(self._model, to_solve, request):
            if cache:
                cache.add(to_solve[start : start + len(chunk)], want, chunk)
            known.update(zip(missing[start : start + len(chunk)], chunk, strict=True))
            bar.advance(len(chunk))
        return [known[index] for index in range(len(points))]
