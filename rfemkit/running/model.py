"""A study made ready to evaluate: everything that a worker needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from rfemkit.arrays import Floats
from rfemkit.fem.mesh import Mesh
from rfemkit.limit_state import Point, Uniform
from rfemkit.outcome import Outcome, Request
from rfemkit.roles import Analysis, Field, PreparedAnalysis, Site
from rfemkit.sampling.sampler import Sampler


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """A context in which BLAS uses one thread, so that its sums come out the same everywhere."""
    return _libraries().limit(limits=1)


@dataclass(frozen=True, eq=False)
class Replay:
    """One realisation in full. A property is NaN in the elements of materials that lack it."""

    mesh: Mesh
    properties: dict[str, Floats]
    outcome: Outcome


class Model:
    def __init__(
        self, site: Site, field: Field | None, analysis: Analysis, finer: "Model | None" = None
    ) -> None:
        """With `finer`, the same site on a refined mesh, the fields are averages of that
        model's.
        """
        self.site, self.analysis = site, analysis
        with one_thread():
            self.sampler: Sampler = Sampler(site, field, finer.sampler if finer else None)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "prepared"}

    @cached_property
    def prepared(self) -> PreparedAnalysis:
        with one_thread():
            prepared = self.analysis.prepare(self.site)
            prepared.check(self.sampler.realise(self.sampler.at_mean())[0])
        return prepared

    def evaluate(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        with one_thread():
            realisations, clipped = zip(*map(self.sampler.realise, points), strict=True)
            outcomes = self.prepared.solve(realisations, request)
            each = zip(points, outcomes, clipped, strict=True)
            return [self._finish(request, *one) for one in each]

    def _finish(
        self, request: Request, point: Point, outcome: Outcome, clipped: Mapping[str, int]
    ) -> Outcome:
        gradient, mechanism = None, outcome.mechanism
        if outcome.derivatives is not None and not isinstance(point, Uniform):
            gradient = self.sampler.by_gaussians(point, outcome.derivatives)
        return replace(
            outcome,
            mechanism=mechanism if request.want == "mechanism" else None,
            slide=mechanism.slide if mechanism else None,
            derivatives=None,
            gradient=gradient,
            clipped=clipped,
        )

    def properties(self, point: Point) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        with one_thread():
            layers = self.sampler.realise(point)[0].ground.layers
        for _, elements, values in layers:
            for name, value in values.items():
                found.setdefault(name, np.full(len(self.site.mesh), np.nan))[elements] = value
        return found

    def replay(self, point: Point, threshold: float | None) -> Replay:
        (outcome,) = self.evaluate([point], Request("mechanism", threshold))
        return Replay(self.site.mesh, self.properties(point), outcome)
