"""The viscoplastic algorithm: one elastic matrix, and plastic strain fed back as load.

Each search is a generator. It yields a load and is sent the elastic displacement under it, so that
its caller may solve several realisations' loads together.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np
from scipy.linalg.blas import idamax

from rfemkit.fem import FACTOR_RANGE, Collapse, Discretisation, StressUpdate
from rfemkit.plugin import Floats, Outcome, Request, Status
from rfemkit_plugins.solvers.bisection import Bisection

T = TypeVar("T")
Solving = Generator[Floats, Floats, T]

PLATEN_STEPS = 150
PLATEN_GROWTH = 0.1  # a step's share of the settlement so far; the first, of the pressure's unit


class Elasticity(Protocol):
    """Stress is (element, 4, point) as sx, sy, txy, sz; plastic strain likewise."""

    compiled: bool

    def solve(self, *loads: Floats) -> list[Floats]: ...

    def stress(self, displacement: Floats, plastic_strain: Floats) -> Floats: ...

    def plastic_load(self, plastic_strain: Floats) -> Floats: ...


class State:
    """A body on its way to equilibrium. `change` is the last iteration's displacement."""

    def __init__(self, body: Discretisation, update: StressUpdate) -> None:
        self.update = update
        self.plastic_strain = np.zeros((len(body.mesh), 4, 4))
        self.displacement: Floats = np.zeros(body.size)
        self.change: Floats = np.zeros(body.size)
        self.reaction = 0.0


def _largest(vector: Floats) -> float:
    return abs(float(vector[idamax(vector)]))


class Search:
    def __init__(
        self,
        body: Discretisation,
        elasticity: Elasticity,
        problem: Collapse,
        ceiling: int,
        tolerance: float,
        resolution: float,
    ) -> None:
        self._body, self._elasticity, self._problem = body, elasticity, problem
        self._ceiling, self._tolerance, self._resolution = ceiling, tolerance, resolution
        self._iterations = 0
        self._stood: State | None = None
        self._fell: State | None = None
        self._curve: list[tuple[float, float]] = []

    def run(self, request: Request) -> Solving[Outcome]:
        problem = self._problem
        if not problem.live.any():
            return problem.without_load()
        working = problem.working_factor(request.threshold)
        if problem.vary == "platen":
            outcome = yield from self._push()
        elif request.want == "verdict" and request.threshold is not None:
            outcome = Outcome(Status.ABOVE if (yield from self._stands(working)) else Status.BELOW)
        else:
            bisection = Bisection(working, self._resolution, first_ratio=1.25)
            while (trial := bisection.next_trial()) is not None:
                bisection.record(trial, (yield from self._stands(trial)))
            outcome = bisection.outcome()
        outcome = replace(outcome.scaled(problem.unit), steps=self._iterations)
        return self._with_mechanism(outcome) if outcome.status is Status.SOLVED else outcome

    def _state(self, reduction: float) -> State:
        update = self._problem.ground.stress_update(reduction, self._elasticity.compiled)
        return State(self._body, update)

    def _stands(self, factor: float) -> Solving[bool]:
        """Turn the whole load on at once. To reach the iteration ceiling is to fall."""
        problem = self._problem
        reduction, multiplier = (factor, 1.0) if problem.vary == "strength" else (1.0, factor)
        state = self._state(reduction)
        stands = yield from self._iterate(state, multiplier * problem.live + problem.dead)
        self._stood, self._fell = (state, self._fell) if stands else (self._stood, state)
        return stands

    def _iterate(
        self, state: State, load: Floats, platen: tuple[Floats, float] | None = None
    ) -> Solving[bool]:
        """Until no displacement changes by more than the tolerance's share of the largest.

        `platen` holds the elastic response to the live load, and the work-conjugate displacement at
        which to hold it. The reaction is then the multiple of that load which does so.
        """
        elasticity, live = self._elasticity, self._problem.live
        for iteration in range(self._ceiling):
            self._iterations += 1
            moved = yield load + elasticity.plastic_load(state.plastic_strain)
            steady = True
            if platen is not None:
                response, target = platen
                reaction = float((target - live @ moved) / (live @ response))
                moved += reaction * response
                steady = abs(reaction - state.reaction) <= self._tolerance * abs(reaction)
                state.reaction = reaction
            state.change, state.displacement = moved - state.displacement, moved
            settled = _largest(state.change) <= self._tolerance * _largest(moved)
            if iteration and settled and steady:
                return True
            state.update(elasticity.stress(moved, state.plastic_strain), state.plastic_strain)
        return False

    def _push(self) -> Solving[Outcome]:
        """Settle under the dead load; then move the platen in steps until its reaction levels
        out.
        """
        live, dead = self._problem.live, self._problem.dead
        state = self._state(1.0)
        if dead.any() and not (yield from self._iterate(state, dead)):
            return Outcome.never_stands()
        response = yield live
        start, first = float(live @ state.displacement), PLATEN_GROWTH * float(live @ response)
        travel, self._curve = 0.0, [(0.0, 0.0)]
        for _ in range(PLATEN_STEPS):
            travel += max(first, PLATEN_GROWTH * travel)
            before = state.displacement
            settled = yield from self._iterate(state, dead, (response, start + travel))
            self._curve.append((travel / np.abs(live).sum(), state.reaction * self._problem.unit))
            if state.reaction < FACTOR_RANGE[0]:
                return Outcome.never_stands()
            if state.reaction > FACTOR_RANGE[1]:
                return Outcome.no_collapse()
            recent = [pressure / self._problem.unit for _, pressure in self._curve[-3:]]
            if (
                settled
                and len(recent) == 3
                and recent[2] - min(recent) <= self._resolution * recent[2]
            ):
                state.change = state.displacement - before
                self._stood = self._fell = state
                peak = max(recent)  # without dilation, the reaction can fall as a band forms
                return Outcome(Status.SOLVED, peak, self._resolution * peak)
        reason = f"the platen's reaction did not level out in {PLATEN_STEPS} steps"
        return Outcome(Status.UNRESOLVED, reason=reason)

    def _with_mechanism(self, outcome: Outcome) -> Outcome:
        assert self._stood is not None and self._fell is not None
        weights = self._body.weights[:, None]
        mechanism = replace(
            self._body.mechanism(self._fell.change),
            displacement=self._body.nodal(self._stood.displacement),
            plastic_strain=(self._stood.plastic_strain * weights).sum(2) / weights.sum(2),
            curve=np.array(self._curve) if self._curve else None,
        )
        return replace(outcome, mechanism=mechanism)
