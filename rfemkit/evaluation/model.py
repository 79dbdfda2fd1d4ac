"""A study made ready to evaluate: everything that a worker needs."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from rfemkit.contracts.analysis import Analysis, PreparedAnalysis
from rfemkit.contracts.limit_state import (
    Case,
    GivenFields,
    HomogeneousSoil,
    Point,
    RefinedPoint,
    ShiftedPoint,
    Variable,
)
from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.contracts.site import Load, Realisation, Site
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import ImpossibleDrawError, InputError, UnresolvedError
from rfemkit.core.outcome import Outcome, Request, Status
from rfemkit.core.process import one_thread
from rfemkit.core.roles import with_defaults
from rfemkit.evaluation.moving_ground import MovingAnalysis, moved_ground
from rfemkit.evaluation.worst_year import has_dips, worst_of, worst_year
from rfemkit.fem.ground import Values
from rfemkit.fields import gradients
from rfemkit.fields.mesh_transfer import Cut, FinerSampler, nested_cells
from rfemkit.fields.sampler import Sample, Sampler
from rfemkit.fields.systematic import AllValues
from rfemkit.mechanics.groundwater import water_picture
from rfemkit.mesh.cells import Cells
from rfemkit.mesh.solid import Solid
from rfemkit.mesh.solid_size import UNKNOWNS_EACH, gigabytes_for
from rfemkit.results.replay import Replay
from rfemkit.study.inputs import check_takes_solids
from rfemkit.study.parameter_dependencies import ParameterDependencies

SHIFTED_RESOLUTION = 1.5e-3  # a looser solve would bias a small pf by more than its interval
STRESSES = {  # as fields, with compression positive, by the number of dimensions
    2: ("stress_x", "stress_y", "stress_xy"),
    3: ("stress_x", "stress_y", "stress_z", "stress_xy", "stress_yz", "stress_zx"),
}


def level_resolution(mesh: Cells) -> float:
    """To compare meshes. Plane ones differ by a few tenths of a per cent, and solids by more."""
    return 3e-4 if mesh.dim == 2 else 1e-3


def _senses_of(site: Site) -> list[Values]:
    """Every choice of the directions that the loads leave open."""
    names = sorted({name for load in site.loads for name in _open_senses(load)})
    signs = product(np.array([[1.0], [-1.0]]), repeat=len(names))
    return [dict(zip(names, own, strict=True)) for own in signs]


def _with_sense(site: Site, realisation: Realisation, sense: Values) -> Realisation:
    """The realisation, with a direction among the values of each load that leaves it open."""
    loads = [
        {**values, **{name: sense[name] for name in _open_senses(load)}}
        for load, values in zip(site.loads, realisation.loads, strict=True)
    ]
    return replace(realisation, loads=loads)


def _open_senses(given: object) -> list[str]:
    load = with_defaults(given, Load)
    is_open = {"sense": load.acts_either_way, "vertical_sense": load.lifts_either_way}
    return [name for name in is_open if is_open[name]]


class Chunk(NamedTuple):
    """What a worker sends back: the position of its first point, its outcomes, and their cost."""

    start: int
    outcomes: list[Outcome]
    seconds: float


class Model:
    """One site, its sampler and its analysis.

    A run may have several models, such as a low-fidelity one beside the study's. Each then has its
    own `variant`, the name under which the workers keep it and the store files its outcomes. The
    model for a `RefinedPoint` is built where the point is solved, so it is never sent.
    """

    def __init__(
        self,
        site: Site,
        field: FieldGenerator | None,
        analysis: Analysis,
        *,
        sampler: Sampler | None = None,
        variant: str = "",
    ) -> None:
        self.site, self.field, self.analysis, self.variant = site, field, analysis, variant
        with one_thread():
            self.sampler = sampler or Sampler(
                site, field, dependencies=ParameterDependencies.of_analysis(analysis)
            )
        self.cases: dict[Case, Model] = {}  # the same ground under other conditions
        self._finer: dict[tuple[bytes, ...], tuple[list[Cut], Model]] = {}

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if key != "prepared"}
        return kept | {"_finer": {}}

    @property
    def pasts(self) -> list["Model"]:
        return [model for case, model in self.cases.items() if case.key == "survived"]

    @property
    def variables(self) -> list[Variable]:
        conditioned = self.sampler.fields.conditioned
        each = enumerate(self.sampler.properties)
        return [replace(one.variable, conditioned=index in conditioned) for index, one in each]

    @cached_property
    def prepared(self) -> PreparedAnalysis:
        check_takes_solids(self.site, self.analysis)
        with one_thread():
            mean = self.sampler.mean_realisation()
            prepared = (
                MovingAnalysis(self.analysis, self.site, mean)
                if self.site.motion
                else self.analysis.prepare(self.site)
            )
            if not (self.site.motion and isinstance(self.sampler, FinerSampler)):
                prepared.check(mean)  # on a finer mesh that moves, this would double the work
        return prepared

    def evaluate(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        """If a plugin raises, each point is tried alone, and those that still raise say so."""
        try:
            return self.solve(points, request)
        except (InputError, MemoryError):
            raise
        except ImpossibleDrawError as error:
            status, reason = Status.IMPOSSIBLE, str(error)
        except UnresolvedError as error:
            status, reason = Status.UNRESOLVED, str(error)
        except Exception as error:
            status, reason = Status.ERROR, f"a plugin raised {type(error).__name__}: {error}"
        if len(points) == 1:
            return [Outcome(status, reason=reason)]
        return [self.evaluate([point], request)[0] for point in points]

    def gigabytes_for(self, points: Sequence[Point]) -> float:
        """About the most memory that solving any of these takes, if it is a solid. Otherwise 0."""
        if not isinstance(mesh := self.site.mesh, Solid):
            return 0.0
        cuts = [sum(map(len, one.cuts)) for one in points if isinstance(one, RefinedPoint)]
        return gigabytes_for(UNKNOWNS_EACH * (len(mesh) + 7 * max(cuts, default=0)))

    def solve_mean(self) -> Outcome:
        """The outcome at mean properties, with its mechanism."""
        request = Request("mechanism", self.analysis.failure_threshold(None))
        return self.solve([self.sampler.at_mean()], request)[0]

    def timed(self, start: int, points: Sequence[Point], request: Request) -> Chunk:
        """Evaluate, as a worker's task."""
        began = time.monotonic()
        return Chunk(start, self.evaluate(points, request), time.monotonic() - began)

    def solve(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        """Evaluate, and let any plugin's exception through."""
        with one_thread():
            if any(isinstance(point, RefinedPoint) for point in points):
                return [self._solve_alone(point, request) for point in points]
            if any(isinstance(point, ShiftedPoint | GivenFields) for point in points):
                request = replace(request, resolution=SHIFTED_RESOLUTION)
            return self._solve_here(points, request)

    def _solve_here(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        """On this model's own mesh."""
        if self.sampler.later_years is None:
            return self._solve_samples(points, list(map(self.sampler.sample, points)), request)
        return [worst_year(self, point, request) for point in points]

    @cached_property
    def needs_every_year(self) -> bool:
        """Whether a year of middling values may be the worst of a period."""
        return has_dips(self)

    def solve_sample(self, point: Point, sample: Sample, request: Request) -> Outcome:
        """One year of a `point`."""
        return self._solve_samples([point], [sample], request)[0]

    def _solve_samples(
        self, points: Sequence[Point], samples: Sequence[Sample], request: Request
    ) -> list[Outcome]:
        """A load that may act either way is tried in both senses."""
        by_sense = []
        if request.want == "verdict":
            scales = {sample.scale for sample in samples}
        else:  # a value does not rest on the threshold, so one serves a whole batch
            scales = {self.sampler.systematic.scale(self.sampler.means)}
        for sense in _senses_of(self.site):
            turned = [_with_sense(self.site, sample.realisation, sense) for sample in samples]
            if len(scales) == 1:
                by_sense.append(self.prepared.solve(turned, _before_scaling(request, *scales)))
                continue
            requests = (_before_scaling(request, sample.scale) for sample in samples)
            pairs = zip(turned, requests, strict=True)
            by_sense.append([self.prepared.solve([one], own)[0] for one, own in pairs])
        return [
            self._finish(request, point, worst_of(own, self.analysis.fails_below)[1], sample)
            for point, sample, *own in zip(points, samples, *by_sense, strict=True)
        ]

    def mean_realisation(self) -> Realisation:
        """With any load that may act either way turned to the worse side."""
        mean, senses = self.sampler.mean_realisation(), _senses_of(self.site)
        turned = [_with_sense(self.site, mean, sense) for sense in senses]
        if len(turned) == 1:
            return mean
        with one_thread():
            outcomes = self.prepared.solve(turned, Request())
        return turned[worst_of(outcomes, self.analysis.fails_below)[0]]

    def _solve_alone(self, point: Point, request: Request) -> Outcome:
        """On a refined mesh, the mechanism says where to refine next."""
        if not isinstance(point, RefinedPoint):
            return self._solve_here([point], request)[0]
        finer = self._model_for(point)
        sampler = finer.sampler
        assert isinstance(sampler, FinerSampler)
        roots = sampler.cells.roots[sampler.cell_of]
        held = None if point.held is None else np.isin(roots, point.held)
        in_full = Request("mechanism", request.threshold, level_resolution(self.site.mesh), held)
        (outcome,) = finer._solve_here([point], in_full)
        mesh: Any = finer.site.mesh  # of the kind that the cells make
        level = sampler.cells.next_level(mesh, sampler.cell_of, outcome.mechanism, held is not None)
        if request.want == "mechanism":
            return replace(outcome, level=level)
        brief = replace(outcome, mechanism=None, fields={}, water=None, members=(), slices=None)
        return replace(brief, level=level)

    def _model_for(self, point: Point) -> "Model":
        """The model on a point's own mesh. Many realisations may share the first cut, so the latest
        model with one cut is kept."""
        if not isinstance(point, RefinedPoint):
            return self
        key = tuple(cut.tobytes() for cut in point.cuts)
        if key in self._finer:
            return self._finer[key][1]
        cuts = [*self._finer[key[:1]][0]] if key[:1] in self._finer else []
        for places in point.cuts[len(cuts) :]:
            cells = cuts[-1].result if cuts else nested_cells(self.site.mesh)
            cuts.append(Cut(self.sampler, cells, np.isin(np.arange(len(cells)), places)))
        sampler = FinerSampler(self.sampler, cuts)
        model = Model(sampler.site, self.field, self.analysis, sampler=sampler)
        if sampler.later_years and not isinstance(point.point, HomogeneousSoil):
            model.needs_every_year = self.needs_every_year
        if not cuts:
            model.prepared = self.prepared
        elif len(cuts) == 1 and self.site.mesh.dim == 2:  # solids seldom share it, and are large
            self._finer = {key: (cuts, model)}
        return model

    def _finish(self, request: Request, point: Point, outcome: Outcome, sample: Sample) -> Outcome:
        """Fill in what is the framework's to give, and drop what was not wanted."""
        gradient = by_properties = None
        missing, in_full, sampler = tuple[str, ...](), request.want == "mechanism", self.sampler
        is_drawn_here = sampler.gives_gradients and not isinstance(point, HomogeneousSoil)
        if outcome.derivatives is not None and is_drawn_here:
            derivatives = dict(zip(sampler.groups, outcome.derivatives, strict=False))
            if not (missing := gradients.lacking(sampler, derivatives)):
                gradient = gradients.by_gaussians(sampler, sample, derivatives, outcome.value)
                if isinstance(point, ShiftedPoint | GivenFields):
                    by_properties = gradients.by_properties(sampler, sample, derivatives, gradient)
        return replace(
            outcome if sample.scale == 1 else outcome.scaled(sample.scale),
            mechanism=outcome.mechanism if in_full else None,
            slide=outcome.mechanism.slide if outcome.mechanism else None,
            dual=None,
            derivatives=None,
            gradient=gradient,
            clipped=sample.clipped,
            systematic=sample.systematic,
            fields=self._checked_fields(outcome) if in_full else {},
            water=outcome.water if in_full else None,
            members=outcome.members if in_full else (),
            slices=outcome.slices if in_full else None,
            missing_gradients=missing,
            by_properties=by_properties,
        )

    def _checked_fields(self, outcome: Outcome) -> Values:
        fields = {**outcome.fields, **(outcome.water.fields if outcome.water else {})}
        if outcome.mechanism and (stress := outcome.mechanism.stress) is not None:
            fields = dict(zip(STRESSES[self.site.mesh.dim], -stress.T, strict=True)) | fields
        elements, nodes = len(self.site.mesh), len(self.site.mesh.points)
        for name, values in fields.items():
            if np.shape(values) not in ((elements,), (nodes,)):
                raise InputError(
                    f"its field {name!r} has the shape {np.shape(values)}. Give one value for each "
                    f"of the {elements} elements, or for each of the {nodes} nodes.",
                    "analysis",
                )
        return {name: np.asarray(values, float) for name, values in fields.items()}

    def values_at(self, point: Point) -> Mapping[str, Floats]:
        """Each variable's property, element by element, by the variable's name."""
        values = self.group_values(point)
        return {v.variable.name: values[v.group.place][v.key] for v in self.sampler.properties}

    def group_values(self, point: Point) -> AllValues:
        """The properties of every material and other group, at a point on this model's mesh."""
        return self.sampler.values(point)[0]

    def realised(self, point: Point, year: int = 0) -> tuple[Site, Realisation]:
        """The site and the realisation at a point, as an analysis gets them."""
        with one_thread():
            realisation = self.sampler.realise(point, year)[0]
        return (
            moved_ground(self.site, realisation)[:2]
            if self.site.motion
            else (self.site, realisation)
        )

    def properties(self, point: Point, year: int = 0) -> dict[str, Floats]:
        """Each of the soil's properties over the whole mesh, with NaN in materials that lack it."""
        found: dict[str, Floats] = {}
        for _, elements, values in self.realised(point, year)[1].ground.layers:
            for name, value in values.items():
                found.setdefault(name, np.full(len(self.site.mesh), np.nan))[elements] = value
        return found

    def replay(self, point: Point, threshold: float | None) -> Replay:
        (outcome,) = self.evaluate([point], Request("mechanism", threshold))
        if outcome.status is Status.IMPOSSIBLE:
            raise InputError(
                f"this draw is impossible, so there is nothing to show: {outcome.reason}"
            )
        with one_thread():
            own = self._model_for(point)
            site, realisation = own.realised(point, outcome.year)
            if outcome.mechanism and outcome.water is None and outcome.timeline is None:
                outcome = replace(outcome, water=water_picture(site, realisation))
        return Replay(site.mesh, own.properties(point, outcome.year), outcome)


def _before_scaling(request: Request, scale: float) -> Request:
    """The request for an analysis whose answer will be multiplied by `scale`."""
    if request.threshold is None or scale == 1:
        return request
    return replace(request, threshold=request.threshold / scale)
