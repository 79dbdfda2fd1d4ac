"""A study made ready to evaluate: everything that a worker needs."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rfemkit.arrays import Floats
from rfemkit.errors import InputError
from rfemkit.limit_state import Point, Uniform
from rfemkit.outcome import Outcome, Request, Status
from rfemkit.roles import Analysis, FieldGenerator, PreparedAnalysis, Site
from rfemkit.running.replay import Replay
from rfemkit.sampling.sampler import Sampler
from rfemkit.sampling.sources import SweptFields
from rfemkit.threads import one_thread


class Model:
    def __init__(
        self,
        site: Site,
        field: FieldGenerator | None,
        analysis: Analysis,
        finer: "Model | None" = None,
        swept: SweptFields | None = None,
    ) -> None:
        """With `finer`, the same site on a refined mesh, the fields are averages of its."""
        self.site, self.field, self.analysis = site, field, analysis
        with one_thread():
            self.sampler: Sampler = Sampler(site, field, finer.sampler if finer else None, swept)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "prepared"}

    @cached_property
    def prepared(self) -> PreparedAnalysis:
        with one_thread():
            prepared = self.analysis.prepare(self.site)
            prepared.check(self.sampler.realise(self.sampler.at_mean())[0])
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

    def timed(
        self, start: int, points: Sequence[Point], request: Request
    ) -> tuple[int, list[Outcome], float]:
        """A worker's task."""
        began = time.monotonic()
        return start, self.evaluate(points, request), time.monotonic() - began

    def solve(self, points: Sequence[Point], request: Request) -> list[Outcome]:
        """With any plugin's exception let through."""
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
            dual=None,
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
