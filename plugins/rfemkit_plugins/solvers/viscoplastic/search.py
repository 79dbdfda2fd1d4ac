"""The search for one body's collapse, as a series of viscoplastic trials.

A search is a generator. It yields a trial and is sent how that ended, so that its caller may
iterate several realisations' trials together.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from rfemkit.fem import FACTOR_RANGE, Collapse, Discretisation
from rfemkit.plugin import Floats, Outcome, Request, Status
from rfemkit_plugins.solvers.bisection import Bisection, NoVerdictError
from rfemkit_plugins.solvers.viscoplastic.iteration import Ending, Hold, State, Trial

T = TypeVar("T")
Solving = Generator[Trial, Ending, T]

PLATEN_STEPS = 150
PLATEN_GROWTH = 0.1  # a step's share of the settlement so far; the first, of the pressure's unit


@dataclass(eq=False)
class Search:
    body: Discretisation
    problem: Collapse
    respond: Callable[[Floats], Floats]  # the elastic displacement under a load
    resolution: float
    compiled: bool
    moduli: Floats  # Lame's constant and the shear modulus, shaped (2, element)
    _iterations: int = 0
    _stood: State | None = None
    _fell: State | None = None
    _curve: list[tuple[float, float]] = field(default_factory=list)

    def run(self, request: Request) -> Solving[Outcome]:
        if not self.problem.live.any():
            return self.problem.without_load()
        try:
            outcome = (yield from self._answer(request)).scaled(self.problem.unit)
        except NoVerdictError as error:
            outcome = Outcome(Status.UNRESOLVED, reason=str(error))
        outcome = replace(outcome, steps=self._iterations)
        return self._with_mechanism(outcome) if outcome.status is Status.SOLVED else outcome

    def _answer(self, request: Request) -> Solving[Outcome]:
        working = self.problem.working_factor(request.threshold)
        if self.problem.vary == "platen":
            return (yield from self._push())
        if request.want == "verdict" and request.threshold is not None:
            return Outcome(Status.ABOVE if (yield from self._stands(working)) else Status.BELOW)
        bisection = Bisection(working, self.resolution, first_ratio=1.25)
        while (factor := bisection.next_trial()) is not None:
            bisection.record(factor, (yield from self._stands(factor)))
        return bisection.outcome()

    def _settles(self, trial: Trial) -> Solving[bool]:
        settled, iterations = yield trial
        self._iterations += iterations
        if settled is None:
            raise NoVerdictError("the viscoplastic solver's displacements are not finite")
        return settled

    def _stands(self, factor: float) -> Solving[bool]:
        """Turn the whole load on at once. To reach the iteration ceiling is to fall."""
        problem, state = self.problem, State.unloaded(self.body)
        reduction, multiplier = (factor, 1.0) if problem.vary == "strength" else (1.0, factor)
        update = problem.ground.stress_update(reduction, self.compiled)
        load = multiplier * problem.live + problem.dead
        stands = yield from self._settles(Trial(state, update, load))
        self._stood, self._fell = (state, self._fell) if stands else (self._stood, state)
        return stands

    def _push(self) -> Solving[Outcome]:
        """Settle under the dead load; then move the platen until its reaction levels out."""
        live, dead, unit = self.problem.live, self.problem.dead, self.problem.unit
        state = State.unloaded(self.body)
        update = self.problem.ground.stress_update(1.0, self.compiled)
        if dead.any() and not (yield from self._settles(Trial(state, update, dead))):
            return Outcome.never_stands()
        response = self.respond(live)
        start, first = float(live @ state.displacement), PLATEN_GROWTH * float(live @ response)
        travel, self._curve = 0.0, [(0.0, 0.0)]
        for _ in range(PLATEN_STEPS):
            travel += max(first, PLATEN_GROWTH * travel)
            before, hold = state.displacement, Hold(live, response, start + travel)
            settled = yield from self._settles(Trial(state, update, dead, hold))
            self._curve.append((travel / np.abs(live).sum(), state.reaction * unit))
            if state.reaction < FACTOR_RANGE[0]:
                return Outcome.never_stands()
            if state.reaction > FACTOR_RANGE[1]:
                return Outcome.no_collapse()
            recent = [pressure / unit for _, pressure in self._curve[-3:]]
            level = len(recent) == 3 and recent[2] - min(recent) <= self.resolution * recent[2]
            if settled and level:
                state.change = state.displacement - before
                self._stood = self._fell = state
                peak = max(recent)  # without dilation, the reaction can fall as a band forms
                return Outcome(Status.SOLVED, peak, self.resolution * peak)
        raise NoVerdictError(f"the platen's reaction did not level out in {PLATEN_STEPS} steps")

    def _with_mechanism(self, outcome: Outcome) -> Outcome:
        assert self._stood is not None and self._fell is not None
        weights = self.body.weights[:, None]
        mechanism = replace(
            self.body.mechanism(self._fell.change),
            displacement=self.body.nodal(self._stood.displacement),
            plastic_strain=(self._stood.plastic_strain * weights).sum(2) / weights.sum(2),
            curve=np.array(self._curve) if self._curve else None,
            stress=self.body.mean_stress(self._stress(self._stood)),
        )
        return replace(outcome, mechanism=mechanism)

    def _stress(self, state: State) -> Floats:
        """Hooke's law on the strain less the plastic strain, as (p, s, t) at each point."""
        volume, difference, gxy = self.body.strain(state.displacement).swapaxes(0, 1)
        ex, ey, plastic_gxy, ez = state.plastic_strain.swapaxes(0, 1)
        (lame, shear), in_plane = self.moduli[:, :, None], volume - ex - ey
        p = lame * (in_plane - ez) + shear * in_plane
        return np.stack([p, shear * (difference - ex + ey), shear * (gxy - plastic_gxy)], 1)
