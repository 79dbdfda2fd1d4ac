"""The limit solver: collapse as one cone programme."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from rfemkit.experimental import FACTOR_RANGE, SolidDiscretisation, solving
from rfemkit.fem import Collapse, CurvedCone, Discretisation, GeneralCone
from rfemkit.plugin import Flag, InputError, Notice, Number, Outcome, Part, Request, Site, Status
from rfemkit.roles import Engine, Solver
from rfemkit_plugins.solvers.bisection import NoVerdictError
from rfemkit_plugins.solvers.limit.collapse_state import dual_of, mechanism_of, stress_of
from rfemkit_plugins.solvers.limit.elastic_start import ElasticBody
from rfemkit_plugins.solvers.limit.newton import Newton
from rfemkit_plugins.solvers.limit.points import Body, Points
from rfemkit_plugins.solvers.limit.search import Search
from rfemkit_plugins.solvers.limit.solid.points import SolidPoints

FINEST_TOLERANCE, LOOSEST_TOLERANCE = 2e-4, 5e-3


class Limit(Part, Solver):
    """Finds collapse directly, by an interior-point method, with associated flow and gradients.

    Parameters
    ----------
    tolerance
        The bound on the factor's relative distance from its exact value on this mesh. A run
        refuses one over 0.005.
    compiled
        If false, a solid's semidefinite cones are worked in plain NumPy, which is slower.
    """

    takes_links: ClassVar[bool] = True
    takes_solids: ClassVar[bool] = True
    largest_batch: ClassVar[int] = 8  # a longer one gains nothing, and its loads fill memory

    tolerance: Annotated[Number, Field(ge=FINEST_TOLERANCE, le=0.05)] = 1.5e-3
    compiled: Flag | None = None

    def prepare(self, body: Discretisation) -> "LimitEngine":
        return LimitEngine(body, self.tolerance, self.compiled is not False)

    def vet_on_site(self, site: Site) -> None:
        if self.tolerance > LOOSEST_TOLERANCE:
            raise InputError(
                f"got {self.tolerance:g}, which lets every factor be that much too high, and no "
                f"interval allows for it. Give {LOOSEST_TOLERANCE:g} or less.",
                "tolerance",
            )

    def describe(self, associated: bool) -> Notice:
        if associated:
            return Notice(
                "solver", "The limit solver found collapse directly, with associated flow."
            )
        return Notice(
            "davis_strength",
            "The limit solver found collapse directly, with Davis's reduced strength where "
            "dilation is below friction. That errs low: by 19% for a uniform block with friction "
            "of 30 degrees.",
        )


class LimitEngine(Engine):
    def __init__(self, body: Body, tolerance: float, compiled: bool = True) -> None:
        self._body, self._tolerance, self._compiled = body, tolerance, compiled
        self._elastic = ElasticBody(body)
        self._newtons: dict[tuple[int, bool], Newton] = {}

    def solve(self, problems: Sequence[Collapse], request: Request) -> list[Outcome]:
        with np.errstate(all="ignore"):  # a breakdown shows as NaN, which the search looks for
            return [self._solve(problem, request) for problem in problems]

    def _solve(self, problem: Collapse, request: Request) -> Outcome:
        if not problem.live.any():
            return problem.without_load()
        tolerance = min(self._tolerance, max(request.resolution or 1, FINEST_TOLERANCE))
        if isinstance(self._body, SolidDiscretisation):
            groups = len(self._body.weights) // len(problem.ground)
            problem = replace(problem, ground=problem.ground.repeated(groups))
        with solving(self._body.unknowns) as status:
            loads = self._elastic.carry(problem)
            search = Search(self._newton_for(problem), problem, loads, tolerance, status)
            try:
                outcome = _answer(search, request).scaled(problem.unit)
            except NoVerdictError as error:
                outcome = Outcome(Status.UNRESOLVED, reason=str(error))
        mechanism = dual = None
        if outcome.status in (Status.SOLVED, Status.NEVER_STANDS) and search.collapsing:
            (x, factor), is_solved = search.collapsing, outcome.status is Status.SOLVED
            if is_solved and request.want == "gradient":
                dual = dual_of(search, x, outcome.value / problem.unit)
            mechanism = mechanism_of(search, x, factor)
            if is_solved and request.want == "mechanism":
                mechanism = replace(mechanism, stress=stress_of(search, x, factor))
        return replace(outcome, mechanism=mechanism, dual=dual, steps=status.steps)

    def _newton_for(self, problem: Collapse) -> Newton:
        """The work arrays are kept while the cones keep their number and their layout."""
        by_layer = problem.ground.cones_by_layer()
        is_plain = not any(isinstance(c, GeneralCone | CurvedCone) for one in by_layer for c in one)
        key = max(map(len, by_layer)), is_plain
        if key not in self._newtons:
            self._newtons = {key: Newton(self._body, self._soil_points(key[0]), is_plain)}
        return self._newtons[key]

    def _soil_points(self, cones: int) -> Points:
        if isinstance(self._body, SolidDiscretisation):
            return SolidPoints(self._body, cones, self._compiled)
        return Points(self._body, cones, self._body.weights)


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
