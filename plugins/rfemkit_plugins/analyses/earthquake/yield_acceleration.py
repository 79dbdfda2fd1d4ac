"""The horizontal acceleration at which a body begins to slide."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from rfemkit.experimental import LoadedGround, worst_of
from rfemkit.fem import Collapse, Discretisation, Dual, Values
from rfemkit.plugin import (
    Floats,
    InputError,
    Notice,
    Number,
    Outcome,
    Realisation,
    Request,
    Site,
    Status,
)
from rfemkit.roles import PreparedAnalysis
from rfemkit_plugins import papers
from rfemkit_plugins.analyses.collapse.base import CollapseAnalysis
from rfemkit_plugins.analyses.collapse.footings import CarriedFootings
from rfemkit_plugins.analyses.collapse.load_paths import LoadPath
from rfemkit_plugins.analyses.collapse.prepared import PreparedCollapse
from rfemkit_plugins.loads.seismic import Seismic

ORDINARY = 0.2  # of gravity
_PSEUDO_STATIC = Notice(
    "pseudo_static",
    "The acceleration acts on the soil's total weight and on any footing's load, in the worse "
    "direction. Pore pressure, strength and the other loads do not change with it.",
)


class _GrowingAcceleration(LoadPath):
    """The live load is the inertia of all that has mass, along a `direction` whose x is 1 or -1."""

    needs, reduces_strength, assumptions = "weight", False, (_PSEUDO_STATIC,)

    def __init__(self, site: Site, direction: tuple[float, float]) -> None:
        self._shaking, self._footings = ORDINARY * np.array(direction), CarriedFootings(site)

    def problem(self, body: Discretisation, loaded: LoadedGround) -> Collapse:
        weight, live = (
            loaded.ground.values("unit_weight"),
            self._on_footings(body, loaded.realisation),
        )
        for axis, share in enumerate(self._shaking):
            live += body.body_force(share * weight, axis)
        dead = loaded.gravity + loaded.applied
        return Collapse(loaded.ground, "load", live, dead, ORDINARY, loaded.links)

    def by_forces(self, dual: Dual) -> tuple[Floats, Floats]:
        return dual.dead, dual.dead

    def by_soil(self, body: Discretisation, dual: Dual) -> Values:
        velocity = np.where(np.arange(body.size) < body.unknowns, dual.live, 0)
        return {"unit_weight": body.by_body_force(velocity)[:, :2] @ self._shaking}

    def own_work(
        self, body: Discretisation, loaded: LoadedGround, dual: Dual, changed: Realisation
    ) -> float:
        return float(dual.live @ self._on_footings(body, changed))

    def _on_footings(self, body: Discretisation, realisation: Realisation) -> Floats:
        shaken = self._footings.force(body, realisation, self._shaking)
        return shaken - self._footings.force(body, realisation)


class ShakenBody(CollapseAnalysis):
    """The base class of the analyses that raise an acceleration until the body slides.

    Parameters
    ----------
    vertical_ratio
        The vertical acceleration over the horizontal one. The worse of up and down is taken.
    """

    fails_locally: ClassVar[bool] = True

    vertical_ratio: Annotated[Number, Field(ge=0, le=1)] = 0.0

    def load_path(self, site: Site) -> LoadPath:
        return _GrowingAcceleration(site, (1.0, 0.0))

    def prepare(self, site: Site) -> PreparedAnalysis:
        for index, load in enumerate(site.loads):
            if isinstance(load, Seismic):
                message = "this analysis finds the earthquake's force itself. Remove this load."
                raise InputError(message, "loads", index, code="unsupported")
        directions = product(
            (1.0, -1.0), dict.fromkeys([self.vertical_ratio, -self.vertical_ratio])
        )
        return _WorstWay([self.along(_GrowingAcceleration(site, way), site) for way in directions])


class YieldAcceleration(ShakenBody):
    """The least horizontal acceleration at which the body slides, as a share of gravity.

    It is 0 for a body that does not stand at rest.

    Parameters
    ----------
    threshold
        The acceleration that it must withstand. With neither this nor `safety_factor`, there is no
        pf.

    Its other keys are `vertical_ratio`, and those that are described on `CollapseAnalysis`.
    """

    references = (papers.YIELD_ACCELERATION,)

    quantity: ClassVar[str] = "yield_acceleration"


class _WorstWay(PreparedAnalysis):
    """Solves the direction that is worst at the mean. Each of the others needs only a verdict."""

    def __init__(self, ways: Sequence[PreparedCollapse]) -> None:
        self._given, self._mean = ways, list[Realisation]()

    def check(self, realisation: Realisation) -> None:
        self._mean = [realisation]
        for way in self._given:
            way.check(realisation)

    @cached_property
    def _ways(self) -> list[PreparedCollapse]:
        """In the order given, on a mesh that has moved and was never shown the mean."""
        return sorted(
            self._given, key=lambda way: [one.value for one in way.solve(self._mean, Request())]
        )

    @property
    def assumptions(self) -> Sequence[Notice]:  # type: ignore[override]
        return self._ways[0].assumptions

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        firsts = self._ways[0].solve(realisations, request)
        return [self._worst(*pair, request)[1] for pair in zip(realisations, firsts, strict=True)]

    def solve_with_changes(
        self, realisation: Realisation, request: Request, nearby: Iterable[tuple[Any, Realisation]]
    ) -> tuple[Outcome, Sequence[float] | None]:
        (first,) = self._ways[0].solve([realisation], Request())
        way = self._worst(realisation, first, Request())[0]
        alike = ((other._given[self._given.index(way)], its) for other, its in nearby)
        return way.solve_with_changes(realisation, request, alike)

    def _worst(
        self, realisation: Realisation, worst: Outcome, request: Request
    ) -> tuple[PreparedCollapse, Outcome]:
        """The worst direction and its outcome, given the outcome of the first."""
        chosen = self._ways[0]
        for way in self._ways[1:]:
            if worst.status in (Status.BELOW, Status.NEVER_STANDS):
                break
            if request.want != "verdict" and worst.value < math.inf:
                against = replace(request, want="verdict", threshold=worst.value)
                if way.solve([realisation], against)[0].is_below(worst.value) is False:
                    continue
            is_worse, worst = worst_of(
                [worst, *way.solve([realisation], request)], fails_below=True
            )
            chosen = way if is_worse else chosen
        return chosen, worst

    def vet(self, mean: Realisation, at_mean: Outcome) -> None:
        self._ways[0].vet(mean, at_mean)

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> list[Notice]:
        return self._ways[0].review(mean, at_mean, failed_areas)

    def uplift_margins(self, realisation: Realisation) -> tuple[Floats, Floats] | None:
        return self._given[0].uplift_margins(realisation)
