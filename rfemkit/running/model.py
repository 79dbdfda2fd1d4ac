"""A study made ready to evaluate: everything that a worker needs."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rfemkit.contracts.analysis import Analysis, PreparedAnalysis
from rfemkit.contracts.limit_state import Point, Uniform
from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.contracts.site import Site
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Request, Status
from rfemkit.core.threads import one_thread
from rfemkit.fem.ground import Values
from rfemkit.fem.mesh import Mesh
from rfemkit.inputs.study import StudyInputs, site_of
from rfemkit.inputs.sweep_points import SweptFields
from rfemkit.sampling.random_properties import Finer
from rfemkit.sampling.sampler import Sampler


@dataclass(frozen=True, eq=False)
class SolvedRealisation:
    """One realisation in full, as a plain record. `rfemkit.api.replay.Replay` explains it."""

    mesh: Mesh
    properties: dict[str, Floats]
    outcome: Outcome


class Chunk(NamedTuple):
    """What a worker sends back: the position of its first point, its outcomes, and their cost."""

    start: int
    outcomes: list[Outcome]
    seconds: float


class Model:
    """One site, its sampler and its analysis.

    A run may have several models, such as one on each of two meshes. Each then has its own
    `variant`, the name under which the workers keep it and the store files its outcomes. With
    `finer`, the fields are averages of those on a refined mesh.
    """

    def __init__(
        self,
        site: Site,
        field: FieldGenerator | None,
        analysis: Analysis,
        *,
        finer: Finer | None = None,
        swept: SweptFields | None = None,
        variant: str = "",
    ) -> None:
        self.site, self.field, self.analysis, self.variant = site, field, analysis, variant
        with one_thread():
            self.sampler = Sampler(site, field, finer, swept)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "prepared"}

    @cached_property
    def prepared(self) -> PreparedAnalysis:
        with one_thread():
            prepared = self.analysis.prepare(self.site)
            prepared.check(self.sampler.mean_realisation())
        return prepared

    def evaluate(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        """If a plugin raises, each point is tried alone, and those that still raise say so."""
        try:
            return self.solve(points, request)
        except (InputError, MemoryError):
            raise
        except Exception as error:
            if len(points) == 1:
                return [
                    Outcome(Status.ERROR, reason=f"a plugin raised {type(error).__name__}: {error}")
                ]
        return [self.evaluate([point], request)[0] for point in points]

    def timed(self, start: int, points: Sequence[Point], request: Request) -> Chunk:
        """Evaluate, as a worker's task."""
        began = time.monotonic()
        return Chunk(start, self.evaluate(points, request), time.monotonic() - began)

    def solve(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        """Evaluate, and let any plugin's exception through."""
        with one_thread():
            realisations, clipped = zip(*map(self.sampler.realise, points), strict=True)
            outcomes = self.prepared.solve(realisations, request)
            each = zip(points, outcomes, clipped, strict=True)
            return [self._finish(request, *one) for one in each]

    def _finish(
        self, request: Request, point: Point, outcome: Outcome, clipped: Mapping[str, int]
    ) -> Outcome:
        """Fill in what is the framework's to give, and drop what was not wanted."""
        gradient, missing, in_full = None, tuple[str, ...](), request.want == "mechanism"
        if outcome.derivatives is not None and not isinstance(point, Uniform):
            derivatives = dict(zip(self.sampler.groups, outcome.derivatives, strict=False))
            if not (missing := self.sampler.lacking(derivatives)):
                gradient = self.sampler.by_gaussians(point, derivatives)
        return replace(
            outcome,
            mechanism=outcome.mechanism if in_full else None,
            slide=outcome.mechanism.slide if outcome.mechanism else None,
            dual=None,
            derivatives=None,
            gradient=gradient,
            clipped=clipped,
            fields=self._checked_fields(outcome.fields) if in_full else {},
            missing_gradients=missing,
        )

    def _checked_fields(self, fields: Values) -> Values:
        elements, nodes = len(self.site.mesh), len(self.site.mesh.points)
        for name, values in fields.items():
            if np.shape(values) not in ((elements,), (nodes,)):
                raise InputError(
                    f"its field {name!r} has the shape {np.shape(values)}. Give one value for each "
                    f"of the {elements} elements, or for each of the {nodes} nodes.",
                    "analysis",
                )
        return {name: np.asarray(values, float) for name, values in fields.items()}

    def properties(self, point: Point) -> dict[str, Floats]:
        """Each of the soil's properties over the whole mesh, with NaN in materials that lack it."""
        found: dict[str, Floats] = {}
        with one_thread():
            layers = self.sampler.realise(point)[0].ground.layers
        for _, elements, values in layers:
            for name, value in values.items():
                found.setdefault(name, np.full(len(self.site.mesh), np.nan))[elements] = value
        return found

    def replay(self, point: Point, threshold: float | None) -> SolvedRealisation:
        (outcome,) = self.evaluate([point], Request("mechanism", threshold))
        return SolvedRealisation(self.site.mesh, self.properties(point), outcome)


def model_of(
    study: StudyInputs, swept: SweptFields | None = None, mesh: Mesh | None = None
) -> Model:
    """The study's own model, on its own mesh or on a stored one."""
    return Model(site_of(study, mesh), study.field, study.analysis, swept=swept)
