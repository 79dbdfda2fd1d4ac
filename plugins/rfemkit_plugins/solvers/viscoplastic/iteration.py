"""The viscoplastic algorithm: one elastic matrix, and plastic strain fed back as load.

Up to eight trials are iterated side by side, one in each lane of the elastic solve. No lane's
arithmetic depends on another's.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rfemkit.fem import BATCH, Discretisation, StressUpdate, aligned
from rfemkit.plugin import Bools, Floats


class Elasticity(Protocol):
    """The elastic body, for a batch of trials. Only the lanes that are `busy` matter.

    Loads and displacements are (equation, lane). Stress and plastic strain are (lane, element, 4,
    point): in each lane, as a StressUpdate takes them.
    """

    def respond(self, load: Floats) -> Floats:
        """K^-1 load, for one vector."""

    def displace(self, loads: Floats, plastic_strain: Floats, busy: Bools, out: Floats) -> None:
        """K^-1 (load + B' W D plastic strain)."""

    def stress(self, displacement: Floats, plastic_strain: Floats, busy: Bools) -> Floats:
        """D (B u - plastic strain)."""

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
        self._plastic_strain = aligned(BATCH, len(body.mesh), 4, 4)
        self._busy = np.zeros(BATCH, bool)
        self._trials: dict[int, Trial] = {}
        self._iterations = [0] * BATCH

    def start(self, lane: int, trial: Trial) -> None:
        self._loads[:, lane], self._moved[:, lane] = trial.load, trial.state.displacement
        self._plastic_strain[lane] = trial.state.plastic_strain
        self._trials[lane], self._iterations[lane], self._busy[lane] = trial, 0, True

    def iterate(self) -> dict[int, Ending]:
        """One iteration of every trial. Returns the lanes whose trials it ended."""
        elasticity, plastic_strain = self._elasticity, self._plastic_strain
        self._moved, self._previous = self._previous, self._moved
        elasticity.displace(self._loads, plastic_strain, self._busy, self._moved)
        steady = {lane: self._hold(lane, trial) for lane, trial in self._trials.items()}
        change, size = elasticity.largest(self._moved, self._previous).tolist()
        stress, ended = elasticity.stress(self._moved, plastic_strain, self._busy), {}
        for lane, trial in list(self._trials.items()):
            count = self._iterations[lane] = self._iterations[lane] + 1
            if not math.isfinite(size[lane]):
                ended[lane] = self._end(lane, None)
            elif count > 1 and steady[lane] and change[lane] <= self._tolerance * size[lane]:
                ended[lane] = self._end(lane, True)
            else:
                trial.update(stress[lane], plastic_strain[lane])
                if count == self._ceiling:
                    ended[lane] = self._end(lane, False)
        return ended

    def _hold(self, lane: int, trial: Trial) -> bool:
        """Move any platen to its target. Returns whether its reaction is steady."""
        if trial.hold is None:
            return True
        (live, response, target), before = trial.hold, trial.state.reaction
        reaction = float((target - live @ self._moved[:, lane]) / (live @ response))
        self._moved[:, lane] += reaction * response
        trial.state.reaction = reaction
        return abs(reaction - before) <= self._tolerance * abs(reaction)

    def _end(self, lane: int, settled: bool | None) -> Ending:
        state, self._busy[lane] = self._trials.pop(lane).state, False
        state.plastic_strain = self._plastic_strain[lane].copy()
        state.displacement = self._moved[:, lane].copy()
        state.change = state.displacement - self._previous[:, lane]
        return Ending(settled, self._iterations[lane])
