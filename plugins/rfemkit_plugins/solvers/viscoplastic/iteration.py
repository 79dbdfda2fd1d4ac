"""The viscoplastic algorithm, and the series of its trials that finds collapse.

Up to eight trials are iterated side by side, one in each lane of the elastic solve. No lane's
arithmetic depends on another's.

A series of trials is a generator. It yields a trial and is sent how that ended, so that its caller
may iterate several realisations' trials together.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from rfemkit.experimental import BATCH, FACTOR_RANGE, aligned
from rfemkit.fem import Collapse, Discretisation, Mechanism, StressUpdate
from rfemkit.plugin import Floats, Outcome, Request, Status
from rfemkit_plugins.solvers.bisection import Bisection, NoVerdictError

T = TypeVar("T")

PLATEN_STEPS = 150
PLATEN_GROWTH = 0.1  # a step's share of the settlement so far; the first, of the pressure's unit


class Elasticity(Protocol):
    """The elastic body, for a batch of trials. Only the lanes that have an update matter.

    Loads and displacements are (equation, lane). Plastic strain is (element, 4, point, lane): in
    each lane, as a StressUpdate takes it.
    """

    def respond(self, load: Floats) -> Floats:
        """K^-1 load, for one vector."""

    def set_update(self, lane: int, update: StressUpdate | None) -> None:
        """Give a lane its soil's update, or leave it idle."""

    def displace(self, loads: Floats, plastic_strain: Floats, out: Floats) -> None:
        """K^-1 (load + B' W D plastic strain)."""

    def flow(self, displacement: Floats, plastic_strain: Floats) -> None:
        """Update the plastic strain, for the stress D (B u - plastic strain)."""

    def largest(self, displacement: Floats, previous: Floats) -> Floats:
        """(2, lane): the largest change, and the largest displacement."""


@dataclass(eq=False)
class State:
    """A body on its way to equilibrium. `change` is the last iteration's displacement."""

    plastic_strain: Floats
    displacement: Floats
    change: Floats
    reaction: float = 0.0

    @classmethod
    def unloaded(cls, body: Discretisation) -> "State":
        return cls(np.zeros((len(body.mesh), 4, 4)), np.zeros(body.size), np.zeros(body.size))


class Hold(NamedTuple):
    """A platen held at the displacement `target`, measured as the work of the load `live`.

    Its reaction is the multiple of `live` that does so. `response` is the elastic one to `live`.
    """

    live: Floats
    response: Floats
    target: float


class LoadTrial(NamedTuple):
    """A load to bring into equilibrium. `state` is where it starts, and is left where it ends."""

    state: State
    update: StressUpdate
    load: Floats
    hold: Hold | None = None


class Ending(NamedTuple):
    settled: bool | None  # None if the arithmetic broke down
    iterations: int


class Batch:
    """A trial settles once no displacement changes by more than a share of the largest."""

    def __init__(
        self, body: Discretisation, elasticity: Elasticity, ceiling: int, tolerance: float
    ) -> None:
        self._elasticity, self._ceiling, self._tolerance = elasticity, ceiling, tolerance
        self._loads, self._moved, self._previous = aligned(3, body.size, BATCH)
        self._plastic_strain = aligned(len(body.mesh), 4, 4, BATCH)
        self._trials: dict[int, LoadTrial] = {}
        self._iterations = [0] * BATCH
        for lane in range(BATCH):  # an error may have cut the last batch short
            elasticity.set_update(lane, None)

    def start(self, lane: int, trial: LoadTrial) -> None:
        self._loads[:, lane], self._moved[:, lane] = trial.load, trial.state.displacement
        self._plastic_strain[..., lane] = trial.state.plastic_strain
        self._elasticity.set_update(lane, trial.update)
        self._trials[lane], self._iterations[lane] = trial, 0

    def iterate(self) -> dict[int, Ending]:
        """One iteration of every trial. Returns the lanes whose trials it ended."""
        elasticity, trials, counts = self._elasticity, self._trials, self._iterations
        self._moved, self._previous = self._previous, self._moved
        elasticity.displace(self._loads, self._plastic_strain, self._moved)
        restless = [lane for lane, one in trials.items() if one.hold and not self._hold(lane, one)]
        restless += [lane for lane in trials if not counts[lane]]
        (change, size), ended = elasticity.largest(self._moved, self._previous).tolist(), {}
        for lane in list(trials):
            counts[lane] += 1
            if not math.isfinite(size[lane]):
                ended[lane] = self._end(lane, None)
            elif change[lane] <= self._tolerance * size[lane] and lane not in restless:
                ended[lane] = self._end(lane, True)
        elasticity.flow(self._moved, self._plastic_strain)
        spent = [lane for lane in trials if counts[lane] == self._ceiling]
        return ended | {lane: self._end(lane, False) for lane in spent} if spent else ended

    def _hold(self, lane: int, trial: LoadTrial) -> bool:
        """Move the platen to its target. Returns whether its reaction is steady."""
        assert trial.hold is not None
        (live, response, target), before = trial.hold, trial.state.reaction
        reaction = float((target - live @ self._moved[:, lane]) / (live @ response))
        self._moved[:, lane] += reaction * response
        trial.state.reaction = reaction
        return abs(reaction - before) <= self._tolerance * abs(reaction)

    def _end(self, lane: int, settled: bool | None) -> Ending:
        state = self._trials.pop(lane).state
        self._elasticity.set_update(lane, None)
        state.plastic_strain = self._plastic_strain[..., lane].copy()
        state.displacement = self._moved[:, lane].copy()
        state.change = state.displacement - self._previous[:, lane]
        return Ending(settled, self._iterations[lane])


Solving = Generator[LoadTrial, Ending, T]


@dataclass(eq=False)
class TrialSeries:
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
        mechanism = self._mechanism() if outcome.status is Status.SOLVED else None
        return replace(outcome, mechanism=mechanism, steps=self._iterations)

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

    def _settles(self, trial: LoadTrial) -> Solving[bool]:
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
        stands = yield from self._settles(LoadTrial(state, update, load))
        self._stood, self._fell = (state, self._fell) if stands else (self._stood, state)
        return stands

    def _push(self) -> Solving[Outcome]:
        """Settle under the dead load; then move the platen until its reaction levels out."""
        live, dead, unit = self.problem.live, self.problem.dead, self.problem.unit
        state = State.unloaded(self.body)
        update = self.problem.ground.stress_update(1.0, self.compiled)
        if dead.any() and not (yield from self._settles(LoadTrial(state, update, dead))):
            return Outcome.never_stands()
        response = self.respond(live)
        start, first = float(live @ state.displacement), PLATEN_GROWTH * float(live @ response)
        travel, self._curve = 0.0, [(0.0, 0.0)]
        for _ in range(PLATEN_STEPS):
            travel += max(first, PLATEN_GROWTH * travel)
            before, hold = state.displacement, Hold(live, response, start + travel)
            settled = yield from self._settles(LoadTrial(state, update, dead, hold))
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

    def _mechanism(self) -> Mechanism:
        assert self._stood is not None and self._fell is not None
        weights = self.body.weights[:, None]
        return replace(
            self.body.mechanism(self._fell.change),
            displacement=self.body.nodal(self._stood.displacement),
            plastic_strain=(self._stood.plastic_strain * weights).sum(2) / weights.sum(2),
            curve=np.array(self._curve) if self._curve else None,
            stress=self.body.mean_stress(self._stress(self._stood)),
        )

    def _stress(self, state: State) -> Floats:
        """Hooke's law on the strain less the plastic strain, as (p, s, t) at each point."""
        volume, difference, gxy = self.body.strain(state.displacement).swapaxes(0, 1)
        ex, ey, plastic_gxy, ez = state.plastic_strain.swapaxes(0, 1)
        (lame, shear), in_plane = self.moduli[:, :, None], volume - ex - ey
        p = lame * (in_plane - ez) + shear * in_plane
        return np.stack([p, shear * (difference - ex + ey), shear * (gxy - plastic_gxy)], 1)
