"""The model of a study; and if random parameters change its mesh, a nested model for each draw."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple, cast

import numpy as np

from rfemkit.contracts.limit_state import (
    SLIDE,
    Case,
    Draw,
    HomogeneousSoil,
    InModelPoint,
    Point,
    RefinedPoint,
    Variable,
)
from rfemkit.core.errors import ImpossibleDrawError, InputError, at
from rfemkit.core.outcome import Outcome, Request
from rfemkit.core.process import one_thread
from rfemkit.evaluation.groundless_model import GroundlessModel
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.run_meshes import run_mesh
from rfemkit.evaluation.widening import settled_mesh
from rfemkit.evaluation.window_model import WindowModel
from rfemkit.fields.case_sampler import CaseSampler, SlideSampler
from rfemkit.fields.linear_maps import MapSource, fresh_map, no_map
from rfemkit.fields.normals_layout import NormalsLayout
from rfemkit.fields.sampler import Sampler, same_quantiles
from rfemkit.fields.square_roots import square_root
from rfemkit.fields.systematic import PARAMETERS, AllValues
from rfemkit.mesh.cells import require_plane
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import window_of
from rfemkit.results.replay import Replay
from rfemkit.study.drawn_parameters import drawing
from rfemkit.study.inputs import StudyInputs, needs_ground, site_of, study_at
from rfemkit.study.parameter_dependencies import ParameterDependencies, dependencies_of
from rfemkit.study.parametric_site import parametric_site
from rfemkit.study.settings import describe
from rfemkit.study.survival import (
    failed_studies,
    is_equality,
    past_studies,
    without_later_materials,
)
from rfemkit.study.variants import SweptFields

REMESHING = 0.004  # the share by which a factor moves between two meshes of nearly one section


def model_of(
    study: StudyInputs,
    swept: SweptFields | None = None,
    mesh: Mesh | None = None,
    maps: MapSource = fresh_map,
    layout: NormalsLayout | None = None,
) -> Model:
    """The study's own model, on its own mesh or on a stored one.

    A case is given the `layout` of normals that it shares with the others.
    """
    dependencies, pasts = dependencies_of(study), past_studies(study)
    dependencies.keeps_correlated = layout is not None
    site = parametric_site(site_of(study, mesh or run_mesh(study)), dependencies)
    slides = failed_studies(study)
    if slides and site.mesh.dim == 3:
        message = "a solid cannot be back-analysed. Use its section, with a model_factor for the"
        raise InputError(f"{message} ends of the slide.", "failed", code="unsupported")
    is_window = window_of(site.mesh) is not None
    with one_thread():
        sampler = Sampler(site, study.field, swept, dependencies, maps, layout, not is_window)
    if is_window:
        return WindowModel(site, study.field, study.analysis, sampler=sampler)
    if dependencies.remeshing_parameters:
        family = NestedModel(study, sampler)
        if pasts or slides:
            message = "This cannot be joined with that. Give the parameter a fixed value."
            key = "survived" if pasts else "failed"
            raise InputError(f"{family.why_nested()} {message}", key, code="unsupported")
        return family
    model = _model_class(study)(site, study.field, study.analysis, sampler=sampler)
    for number, past in enumerate(pasts):
        add_case(model, Case("survived", number), past)
    for past in slides:
        _add_slide(model, study, past)
    return model


def _model_class(study: StudyInputs) -> type[Model]:
    return Model if needs_ground(study) else GroundlessModel


def add_case(model: Model, case: Case, study: StudyInputs) -> None:
    """Give a model another `study` of the same ground, which shares its mesh and its normals."""
    with at(*case), one_thread():
        dependencies = _dependencies_in_one_mesh(study)
        site = parametric_site(site_of(study, model.site.mesh), dependencies)
        sampler = CaseSampler(model.sampler, site, study.field, dependencies)
    name, kind = f"{case.key} {case.number}", _model_class(study)
    model.cases[case] = kind(site, study.field, study.analysis, sampler=sampler, variant=name)


def _add_slide(model: Model, study: StudyInputs, past: StudyInputs) -> None:
    """The `past` in which the ground failed has its own mesh if it has another geometry."""
    with at(*SLIDE), one_thread():
        mesh = model.site.mesh
        if needs_ground(past) and describe(past.geometry) != describe(study.geometry):
            mesh = run_mesh(past := without_later_materials(past))
            require_plane(mesh.dim, "a back-analysis")
        dependencies = _dependencies_in_one_mesh(past)
        site = parametric_site(site_of(past, mesh), dependencies)
        sampler = SlideSampler(model.sampler, site, past.field, dependencies, is_equality(study))
    kind = _model_class(past)
    model.cases[SLIDE] = kind(site, past.field, past.analysis, sampler=sampler, variant="failed 0")


def _dependencies_in_one_mesh(study: StudyInputs) -> ParameterDependencies:
    dependencies = dependencies_of(study)
    if names := dependencies.remeshing_parameters:
        message = f"its formulas of {names[0]} need a mesh of their own."
        raise InputError(message, code="unsupported")
    return dependencies


class FixedModel(NamedTuple):
    """A study with its reshaping parameters fixed, and its model."""

    study: StudyInputs
    model: Model


class NestedModel(Model):
    """The model with the parameters at their means, which builds another for any other values.

    A member is built where its points are solved, and the latest is kept.
    """

    def __init__(self, study: StudyInputs, sampler: Sampler) -> None:
        super().__init__(sampler.site, study.field, study.analysis, sampler=sampler)
        self._study, self._dependencies = study, sampler.systematic.dependencies
        self.names = self._dependencies.remeshing_parameters
        variables = [one.variable.name for one in sampler.properties]
        self.places = [variables.index(f"parameters.{name}") for name in self.names]
        self._means = tuple(self._dependencies.parameters.means[name] for name in self.names)
        self._latest: tuple[object, FixedModel | ImpossibleDrawError] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_latest": None}

    @property
    def variables(self) -> list[Variable]:
        return [replace(one, reshapes=i in self.places) for i, one in enumerate(super().variables)]

    def why_nested(self) -> str:
        place = self._dependencies.remeshing_places[0]
        return (
            f"The random parameter {self._dependencies.uses[place][0]} changes "
            f"{'.'.join(map(str, place))}, so each of its values needs a model of its own."
        )

    def member(self, values: Sequence[float], draws_fields: bool = True) -> FixedModel:
        """Raises ImpossibleDrawError if the study makes no sense with these values."""
        key = tuple(values), draws_fields
        if self._latest is None or self._latest[0] != key:
            self._latest = None  # first, so that the two never fill memory together
            try:
                self._latest = key, self._built(values, fresh_map if draws_fields else no_map)
            except ImpossibleDrawError as error:
                self._latest = key, error
        if isinstance(self._latest[1], ImpossibleDrawError):
            raise self._latest[1]
        return self._latest[1]

    def _built(self, values: Sequence[float], maps: MapSource) -> FixedModel:
        drawn = dict(zip(self.names, values, strict=True))
        with drawing(drawn), one_thread():
            study = study_at(self._study, {f"parameters.{k}": v for k, v in drawn.items()})
            dependencies = self._with_common_threshold(dependencies_of(study))
            mesh = self.site.mesh
            if self._dependencies.changes_mesh:  # it is widened only if the model at the mean was
                mesh = settled_mesh(study) if mesh.drawn_span else study.mesh()
            site = parametric_site(site_of(study, mesh), dependencies)
            sampler = Sampler(site, study.field, None, dependencies, maps)
            model = Model(site, study.field, study.analysis, sampler=sampler, variant="member")
            _ = model.prepared
        return FixedModel(study, model)

    def _with_common_threshold(self, dependencies: ParameterDependencies) -> ParameterDependencies:
        common = self.analysis.failure_threshold(1.0)
        if dependencies.analysis is None or dependencies.analysis.failure_threshold(1.0) == common:
            return dependencies
        if not (common or 0) > 0:
            raise InputError("a random threshold must be above zero.", "analysis")
        return replace(dependencies, common_threshold=common)

    def values_of(self, point: Point) -> tuple[float, ...] | None:
        """The reshaping parameters at a point; or None if it is a point of this model itself."""
        if isinstance(point, InModelPoint):
            return point.values
        if isinstance(point, RefinedPoint):
            return self.values_of(point.point)
        if isinstance(point, HomogeneousSoil):
            values = tuple(float(point.values[place]) for place in self.places)
            return None if values == self._means else values
        if not isinstance(point, Draw):
            raise InputError(
                f"{self.why_nested()} This method must keep to one model. Use multilevel, "
                "monte_carlo with random sampling, form or fosm; or sweep the parameter.",
                code="unsupported",
            )
        random = np.random.default_rng([point.seed, point.index, 0xA11])
        mixing = square_root(self.sampler.correlation[np.ix_(self.places, self.places)])
        gaussians = mixing @ random.normal(size=len(self.names))
        return tuple(
            float(self.sampler.properties[place].variable.distribution.from_normal(gaussian)[0])
            for place, gaussian in zip(self.places, gaussians[:, None], strict=True)
        )

    def _placed(self, point: Point, values: Sequence[float]) -> tuple[Model, Point]:
        """The member that a point belongs to, and the point as that member takes it."""
        if isinstance(point, InModelPoint):
            return self.member(values).model, point.point
        if isinstance(point, RefinedPoint):
            model, inner = self._placed(point.point, values)
            return model, replace(point, point=cast(Draw | HomogeneousSoil, inner))
        model = self.member(values, draws_fields=not isinstance(point, HomogeneousSoil)).model
        if isinstance(point, HomogeneousSoil):
            return model, same_quantiles(point, self.sampler, model.sampler)
        return model, point

    def solve(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        found = []
        for (values, _), group in groupby(points, lambda one: (self.values_of(one), type(one))):
            if values is None:
                found += super().solve(list(group), request)
                continue
            own = list(group)
            models, inner = zip(*(self._placed(point, values) for point in own), strict=True)
            outcomes = models[0].solve(inner, request)
            found += [self._as_own(*pair, values) for pair in zip(own, outcomes, strict=True)]
        return found

    def _as_own(self, point: Point, outcome: Outcome, values: Sequence[float]) -> Outcome:
        """A member's outcome, without what is given element by element on the member's mesh."""
        slide, resolution = outcome.slide, outcome.resolution
        if self._dependencies.changes_mesh:
            if slide and outcome.mechanism is None:
                slide = replace(slide, elements=np.zeros(len(self.site.mesh), bool))
            if isinstance(point, HomogeneousSoil) and np.isfinite(outcome.value):
                resolution = max(resolution, REMESHING * abs(outcome.value))
        drawn = {f"parameters.{name}": v for name, v in zip(self.names, values, strict=True)}
        return replace(
            outcome,
            slide=slide,
            resolution=resolution,
            gradient=None,
            by_properties=None,
            systematic={**outcome.systematic, **drawn},
        )

    def group_values(self, point: Point) -> AllValues:
        if (values := self.values_of(point)) is None:
            return super().group_values(point)
        model, inner = self._placed(point, values)
        found = model.group_values(inner)
        drawn = {name: np.array([value]) for name, value in zip(self.names, values, strict=True)}
        return found | {PARAMETERS: found.get(PARAMETERS, {}) | drawn}

    def replay(self, point: Point, threshold: float | None) -> Replay:
        if (values := self.values_of(point)) is None:
            return super().replay(point, threshold)
        try:
            model, inner = self._placed(point, values)
        except ImpossibleDrawError:
            return super().replay(point, threshold)  # which says why there is nothing to show
        return model.replay(inner, threshold)
