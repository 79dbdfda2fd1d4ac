"""Flow in time: backward Euler steps, as long as their error allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfemkit.plugin import Floats, UnresolvedError
from rfemkit_plugins.water.seepage import newton
from rfemkit_plugins.water.seepage.balance import Balance, Medium, Problem
from rfemkit_plugins.water.seepage.boundary_conditions import NodalConditions

MOST_STEPS = 20_000
MOST_VALUES = 100_000_000  # of pressure, over all the steps that are kept
SHORTEST = 1e-4  # of the time between two moments: a step so short is taken whatever its error
GROWTH = 2.0
IN_A_STEP = newton.NewtonOptions(12, looseness=100)


@dataclass(frozen=True, eq=False)
class Step:
    """The pressures at the end of a step, and the soil in which they balanced."""

    time: float
    pressure: Floats
    medium: Medium


@dataclass(frozen=True, eq=False)
class History:
    """The steps from time 0. Steady flow has only the first."""

    steps: Sequence[Step]
    conditions: Callable[[float], NodalConditions]
    starts_steady: bool

    def state(self, index: int) -> Balance:
        """The balance of water at the end of a step."""
        step = self.steps[index]
        problem = Problem(step.medium, self.conditions(step.time))
        if index:
            before = self.steps[index - 1]
            stored = before.medium.stored(before.pressure)
            problem = replace(problem, duration=step.time - before.time, stored_before=stored)
        return Balance(problem, step.pressure)


def march(
    start: Step,
    conditions: Callable[[float], NodalConditions],
    times: Sequence[float],
    tolerance: float,
) -> list[Step]:
    """Steps that end at each of the `times` among others."""
    stepper = _Stepper(start, conditions, tolerance)
    for time in times:
        stepper.advance_to(time, is_jump=time - stepper.steps[-1].time < 2e-6 * times[-1])
    return stepper.steps


class _Stepper:
    """Adaptive time stepping. A step's error is half its departure from the last step's rate.

    It is measured in the water stored and in the pressure, each as a share of its change so far.
    """

    def __init__(
        self, start: Step, conditions: Callable[[float], NodalConditions], tolerance: float
    ) -> None:
        self.steps, self._conditions, self._tolerance = [start], conditions, tolerance
        self._medium = medium = start.medium
        network = medium.network
        self._volumes = network.at_nodes(network.contact_volumes)
        self._first = self._now = self._measures(start.pressure)
        self._rates, self._trend, self._length = 0 * self._now, 0 * start.pressure, np.inf
        self._lowest = min(0.0, float((network.grid.points[:, 1] + start.pressure).min()))
        self._scales = np.array(
            [1e-4 * self._now[0].sum(), 1e-3 * network.height * self._volumes.sum()]
        )

    def advance_to(self, end: float, is_jump: bool) -> None:
        span, failures = end - self.steps[-1].time, 0
        shortest = span if is_jump else SHORTEST * span
        self._length = max(min(self._length, span / 2), shortest)
        while (left := end - self.steps[-1].time) > 0:
            length = left if left < 1.2 * self._length else min(self._length, left / 2)
            time = end if length == left else self.steps[-1].time + length
            if (state := self._solved(time, tries_hard=failures > 1)) is None:
                self._length, failures = length / 4, failures + 1
                self._check_can_go_on(failures)
                continue
            error, failures = self._error(state, length), 0
            growth = float(np.clip(0.85 / np.sqrt(error), 0.2, GROWTH))
            self._length = max(length * growth, shortest)
            if error <= 1.5 or length <= 1.2 * shortest:
                self._accept(state, time, length, is_jump)
                self._check_can_go_on(0)

    def _solved(self, time: float, tries_hard: bool) -> Balance | None:
        old, length = self.steps[-1].pressure, time - self.steps[-1].time
        problem = Problem(self._medium, self._conditions(time), length, self._now[0], self._lowest)
        if tries_hard:
            return newton.settle(problem, old)
        guess = old + length * self._trend
        attempt = newton.iterate(problem, np.where(guess * old > 0, guess, old), IN_A_STEP)
        return attempt.state if attempt.has_converged else None

    def _measures(self, pressure: Floats) -> Floats:
        """Suction past a quarter of the height counts for less, as it swings widely in dry soil."""
        reach = self._medium.network.height / 4
        felt = np.where(pressure < 0, reach * np.arcsinh(pressure / reach), pressure)
        return np.array([self._medium.stored(pressure), self._volumes * felt])

    def _error(self, state: Balance, length: float) -> float:
        """As a multiple of the tolerance."""
        measures = self._measures(state.pressure)
        errors = np.abs(measures - self._now - length * self._rates).sum(1) / 2
        scales = np.maximum(self._scales, np.abs(measures - self._first).sum(1))
        return max(float((errors / np.maximum(scales, 1e-300)).max()) / self._tolerance, 1e-9)

    def _accept(self, state: Balance, time: float, length: float, is_jump: bool) -> None:
        measures, per_time = self._measures(state.pressure), 0.0 if is_jump else 1 / length
        self._rates, self._now = (measures - self._now) * per_time, measures
        self._trend = (state.pressure - self.steps[-1].pressure) * per_time
        self._scales = np.maximum(self._scales, np.abs(measures - self._first).sum(1))
        heads = self._medium.network.grid.points[:, 1] + state.pressure
        self._lowest = min(self._lowest, float(heads.min()))
        self.steps.append(Step(time, state.pressure, state.problem.medium))

    def _check_can_go_on(self, failures: int) -> None:
        most = min(MOST_STEPS, MOST_VALUES // len(self._volumes))
        if failures > 6 or len(self.steps) > most:
            why = "did not converge" if failures else f"took over {most:,} steps"
            raise UnresolvedError(f"the flow {why}, at time {self.steps[-1].time:.6g}")
