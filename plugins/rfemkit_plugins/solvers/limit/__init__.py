"""The limit solver: collapse as one cone programme."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from rfemkit.fem import FACTOR_RANGE, Collapse, Discretisation, SparseCholesky
from rfemkit.plugin import Floats, Number, Outcome, Part, Request, Status
from rfemkit_plugins.solvers.bisection import NoVerdictError
from rfemkit_plugins.solvers.limit.newton import Newton
from rfemkit_plugins.solvers.limit.search import Search

FINEST_TOLERANCE = 2e-4
STARTING_MODULI = np.array([20.0, 1.0, 1.0])  # nearly incompressible, so shear stress is small


class Limit(Part):
    """Finds collapse directly, by an interior-point method, with associated flow and gradients.

    Parameters
    ----------
    tolerance
        The bound on the factor's relative distance from its exact value on this mesh.
    """

    tolerance: Annotated[Number, Field(ge=FINEST_TOLERANCE, le=0.05)] = 1.5e-3

    def prepare(self, body: Discretisation) -> "LimitEngine":
        return LimitEngine(body, self.tolerance)

    def describe(self, associated: bool) -> str:
        if associated:
            return "The limit solver found collapse directly, with associated flow."
        return (
            "The limit solver found collapse directly, with Davis's reduced strength where "
            "dilation is below friction. That errs low: by 19% for a uniform block with friction "
            "of 30 degrees."
        )


class LimitEngine:
    def __init__(self, body: Discretisation, tolerance: float) -> None:
        self._body, self._tolerance = body, tolerance
        self._elastic = SparseCholesky(body.pattern)
        self._elastic.factorise(body.elastic_matrices(*STARTING_MODULI[:2]))
        self._newton: Newton | None = None

    def solve(self, problems: Sequence[Collapse], request: Request) -> list[Outcome]:
        with np.errstate(all="ignore"):  # a breakdown shows as NaN, which the search looks for
            return [self._solve(problem, request) for problem in problems]

    def _solve(self, problem: Collapse, request: Request) -> Outcome:
        if not problem.live.any():
            return problem.without_load()
        tolerance = min(self._tolerance, max(request.resolution or 1, FINEST_TOLERANCE))
        search = Search(self._newton_for(problem), problem, self._stresses(problem), tolerance)
        try:
            outcome = _answer(search, request).scaled(problem.unit)
        except NoVerdictError as error:
            outcome = Outcome(Status.UNRESOLVED, reason=str(error))
        if outcome.status is Status.SOLVED and search.collapsing is not None:
            mechanism = self._body.mechanism(search.collapsing.velocity)
            dual = search.dual(outcome.value / problem.unit) if request.want == "gradient" else None
            outcome = replace(outcome, mechanism=mechanism, dual=dual)
        return replace(outcome, steps=search.steps)

    def _newton_for(self, problem: Collapse) -> Newton:
        cones = len(problem.ground.cones().intercept)
        if self._newton is None or self._newton.cones != cones:
            self._newton = Newton(self._body, cones)
        return self._newton

    def _stresses(self, problem: Collapse) -> list[Floats]:
        moved = self._elastic.solve(problem.live, problem.dead)
        return [self._body.strain(u) * STARTING_MODULI[:, None] for u in moved]


def _answer(search: Search, request: Request) -> Outcome:
    """Beside a dead load, a body may fall under too little live load as well as too much.

    The factors at which it stands are then one interval. A body that falls at the threshold has
    failed, even if it would stand under more.
    """
    working = search.problem.working_factor(request.threshold)
    if request.want == "verdict" and request.threshold is not None:
        return Outcome(Status.ABOVE if search.stands(working) else Status.BELOW)
    if not search.problem.dead.any():
        return search.factor()
    if search.stands(working):
        return search.factor(known_to_stand=working)
    outcome = search.factor() if working > FACTOR_RANGE[0] else Outcome.never_stands()
    return outcome if outcome.value <= working * (1 + search.tolerance) else Outcome.never_stands()
