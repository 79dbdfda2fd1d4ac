"""The viscoplastic algorithm: one elastic matrix, and plastic strain fed back as load.

Up to eight trials are iterated side by side, one in each lane of the elastic solve. No lane's
arithmetic depends on another's.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rfemkit.fem import BATCH, Discretisation, StressUpdate, aligned
from rfemkit.plugin import Floats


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


class Trial(NamedTuple):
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
        self._trials: dict[int, Trial] = {}
        self._iterations = [0] * BATCH
        for lane in range(BATCH):  # an error may have cut the last batch short
            elasticity.set_update(lane, None)

    def start(self, lane: int, trial: Trial) -> None:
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

    def _hold(self, lane: int, trial: Trial) -> bool:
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
