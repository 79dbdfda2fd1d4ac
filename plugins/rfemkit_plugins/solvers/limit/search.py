"""The search for one body's collapse factor, 1 / y.

Stresses are in units of the mean elastic shear stress under the live load, and under a load
multiplier they are divided by it too. So the load is `live + y dead`, and strength grows with y.

With friction, strength reduction is not convex in stress and y together. The cones are therefore
linearised in y about an anchor, which gives a convex problem. `factor` lets the anchor follow y,
and takes about six steps. `stands` holds the anchor still, which always gives a problem with a
solution, and so settles a verdict; `_bracket` bisects on such verdicts when following fails.
"""

import math

import numpy as np

from rfemkit.experimental import FACTOR_RANGE, SolveStatus, kernel
from rfemkit.fem import Collapse
from rfemkit.linalg.lanes import maximum, sqrt, store
from rfemkit.plugin import Floats, Outcome, Status
from rfemkit_plugins.solvers.bisection import Bisection, NoVerdictError
from rfemkit_plugins.solvers.limit import measures
from rfemkit_plugins.solvers.limit.algebra import get
from rfemkit_plugins.solvers.limit.elastic_start import CarriedLoads
from rfemkit_plugins.solvers.limit.newton import Iterate, Newton, Programme, Standing
from rfemkit_plugins.solvers.limit.strengths import (
    FLOOR,
    GeneralSoil,
    LinkStrengths,
    PlainSoil,
    Strengths,
    Terms,
)

ANCHOR_RATIO = 1.4  # the most that the anchor moves in a step
BALANCED = 1e-4  # out-of-balance force, as a share of the load
MAX_STEPS = 60
WILD = 500.0  # times the elastic pressure; sound solves reach 200, and unsound ones pass 10,000
LEAST, MOST = FACTOR_RANGE


@kernel
def _widen(slack: Floats, least: float, sizes: Floats) -> None:
    """Raise each radius s0 to hold its shear well inside.

    `sizes` gets the greater of the true radius and the shear, plus `least`.
    """
    for k in range(slack.shape[0]):
        for e in range(slack.shape[1]):
            radius, s, t = get(slack, (k, e))
            shear = sqrt(s * s + t * t)
            store(sizes, (k, e), maximum(radius, shear) + least)
            store(slack, (k, e, 0), maximum(1.3 * shear + 0.2, radius))


class Search:
    def __init__(
        self,
        newton: Newton,
        problem: Collapse,
        loads: CarriedLoads,
        tolerance: float,
        status: SolveStatus,
    ) -> None:
        self.newton, self.problem, self.tolerance = newton, problem, tolerance
        self.status, self.unit, self._loads = status, loads.unit, loads
        self.collapsing: tuple[Iterate, float] | None = None  # the latest mechanism, at its factor
        self._reduces_strength = problem.vary == "strength"
        self.strengths: list[Strengths] = [
            (PlainSoil if newton.is_plain else GeneralSoil)(problem, self.unit)
        ]
        if newton.body.links:
            self.strengths.append(LinkStrengths(problem, self.unit, newton.body.links))

    def factor(self, known_to_stand: float | None = None) -> Outcome:
        """Follow y. If it strays far or stalls, ask once whether there is a factor at all."""
        anchor = start = self._loads.first_guess(self.problem)
        x = self._start(anchor)[0]
        cones = zip(self._linearise(anchor, x).cones, x.fields, strict=True)
        self._centre(
            x, [np.maximum(_first(r), own.slack[:, :, 0] / anchor) for (_, r), own in cones]
        )
        may_never_stand, may_never_fall = known_to_stand is None, True
        now: Standing | None = None
        for step in range(MAX_STEPS):
            if may_never_stand and (x.y > min(8 * start, 0.1 / LEAST) or step > 22):
                may_never_stand = False
                if not self.stands(LEAST):
                    return Outcome.never_stands()
            if may_never_fall and anchor < max(start / 100, 10 / MOST):
                may_never_fall = False
                if self.stands(MOST):
                    return Outcome.no_collapse()
            anchor = self._move_anchor(anchor, x.y)
            before, now = now, self.newton.measure(self._linearise(anchor, x), x)
            onward, fall = _to_no_gap(before, now)
            error = (max(fall, now.excess - fall) + now.infeasibility + abs(x.y - anchor)) / anchor
            if math.isnan(error) or not LEAST < 1 / anchor < MOST:
                break
            if error < self.tolerance and self._admissible(x, self._cones(x.y, x), self.tolerance):
                self.newton.carry_on(x, onward)  # first, as a verdict overwrites the last step
                higher = (1 + 2 * self.tolerance) / (x.y - fall)
                if self._has_wild_pressure(x) and self._verdict(higher, is_damped=False):
                    return self._bracket(higher)
                self.collapsing = x, 1 / x.y
                return Outcome(Status.SOLVED, 1 / (x.y - fall), error / (x.y - fall))
            self.status.steps, self.status.error = self.status.steps + 1, error
            self.newton.advance(x, keep_positive=not self._reduces_strength, is_first=step == 0)
        return self._bracket(known_to_stand or (1 / anchor if LEAST < 1 / anchor < MOST else 1.0))

    def _has_wild_pressure(self, x: Iterate) -> bool:
        """Whether the error bound, which leaves out implausible pressures, may be too small.

        No cone limits the pressure in soil without friction. After a poor first guess, as on a thin
        seam under rock, it can run far away, and then hold the factor down while the gap closes.
        """
        if (largest := np.abs(x.fields[0].stress[:, 0]).max()) < measures.PLAUSIBLE:
            return False
        live, dead = self._loads.pressures
        return bool(largest > WILD * np.abs(live + x.y * dead).max())

    def stands(self, factor: float) -> bool:
        """Whether some stress carries the load at this factor.

        Here y only widens every cone, each in proportion to its own size, and 1 leaves them as they
        are. A stress within the cones proves that the body stands; a dual bound above 1, that it
        falls. Nearness to 1 proves neither: a cell of no strength holds y there in a body that
        stands with ease.
        """
        for is_damped in False, True:
            if (verdict := self._verdict(factor, is_damped)) is not None:
                return verdict
        raise NoVerdictError(f"the limit solver reached no verdict at a factor of {factor:.6g}")

    def _verdict(self, factor: float, is_damped: bool) -> bool | None:
        """None if the steps break down. Damped ones are slower, and keep further from the cones."""
        x, cones, sizes = self._start(1 / factor)
        load = self._loads.live + self._loads.dead / factor
        rates = [terms.widening(size) for terms, size in zip(cones, sizes, strict=True)]
        x.y = 1.0
        self._centre(x, sizes)
        for _ in range(2 * MAX_STEPS):
            if cones[0].curvature is not None:
                cones = self._cones(1 / factor, x)
            programme = Programme(load, 0 * load, 1.0, list(zip(cones, rates, strict=True)))
            now = self.newton.measure(programme, x)
            if not math.isfinite(now.excess + now.infeasibility):
                break
            if x.y - now.excess - 2 * now.infeasibility > 1:
                self.collapsing = x, factor
                return False
            if self._admissible(x, cones, self.tolerance / 10):
                return True
            self.status.steps, self.status.error = self.status.steps + 1, None
            for step in self.newton.trial_steps(x):
                if self._stands_along(x, step, cones, load):
                    return True
            self.newton.take_step(x, keep_positive=False, is_damped=is_damped)
        return None

    def _stands_along(self, x: Iterate, step: Iterate, cones: list[Terms], load: Floats) -> bool:
        """Whether some length of the step gives a stress that carries the load within the cones.

        A tangent to a curve proves nothing away from where it was taken.
        """
        if cones[0].curvature is not None:
            return False
        pairs = list(zip(x.fields, step.fields, strict=True))
        low, high = measures.fitting_lengths(*cones[0][:2], pairs[0][0].stress, pairs[0][1].stress)
        if not low < (high := min(high, self.newton.kinds[0].room)):
            return False
        moved = [own.with_stress_along((low + high) / 2, change) for own, change in pairs]
        return self.newton.imbalance_of(moved, load) < BALANCED and all(
            measures.overstress(*terms[:2], own.stress, own.slack, FLOOR, 0.0) <= 0
            for terms, own in zip(cones, moved, strict=True)
        )

    def _bracket(self, guess: float) -> Outcome:
        bisection = Bisection(guess, self.tolerance, first_ratio=1.05)
        while (trial := bisection.next_trial()) is not None:
            try:
                stands = self.stands(trial)
            except NoVerdictError:  # rounding can defeat a trial that hits the factor itself
                stands = self.stands(trial := trial * (1 + self.tolerance / 2))
            bisection.record(trial, stands)
        return bisection.outcome()

    def _cones(self, y: float, x: Iterate) -> list[Terms]:
        return [one.at(y, own.stress) for one, own in zip(self.strengths, x.fields, strict=True)]

    def _admissible(self, x: Iterate, cones: list[Terms], allowance: float) -> bool:
        """Whether x's stress is in equilibrium and, point by point, within the true cones."""
        return self.newton.imbalance < BALANCED and all(
            measures.overstress(*terms[:2], own.stress, own.slack, FLOOR, one.spare) <= allowance
            for one, terms, own in zip(self.strengths, cones, x.fields, strict=True)
        )

    def _move_anchor(self, anchor: float, y: float) -> float:
        if not self._reduces_strength:
            return y  # the problem is convex as it stands
        return min(max(y, anchor / ANCHOR_RATIO), anchor * ANCHOR_RATIO)

    def _start(self, y: float) -> tuple[Iterate, list[Terms], list[Floats]]:
        """The elastic stress, with cones widened where they must be to hold it well inside.

        The true cones are returned too, with the size of each or of the stress that it must hold.
        """
        x, sizes = self.newton.new_iterate(), list[Floats]()
        x.y = y
        each = zip(self.newton.kinds, x.fields, self._loads.stresses, strict=True)
        for kind, own, (live, dead) in each:
            kind.set_stress(own, live + y * dead)
        cones = self._cones(y, x)
        for one, terms, (stress, slack, *_) in zip(self.strengths, cones, x.fields, strict=True):
            slack[:] = terms.coordinates(stress)
            sizes.append(np.empty(slack[:, :, 0].shape))
            _widen(slack, 1e-3 + 0.1 * one.spare, sizes[-1])
        return x, cones, sizes

    def _centre(self, x: Iterate, rates: list[Floats]) -> None:
        """Put the flow on the central path, with a mean rate z0 of 1."""
        work = 0.0
        for kind, own, rate in zip(self.newton.kinds, x.fields, rates, strict=True):
            kind.centre(own)
            work += measures.plastic_work(kind.weights, rate, own.flow)
        x.dual /= work

    def _linearise(self, anchor: float, x: Iterate) -> Programme:
        both = zip(self.strengths, x.fields, strict=True)
        cones = [one.linearised(anchor, own.stress, own.slack) for one, own in both]
        return Programme(self._loads.live, self._loads.dead, anchor, cones)


def _to_no_gap(before: Standing | None, now: Standing) -> tuple[float, float]:
    """The share of the last step that would close the gap, and the fall in y that it would give.

    The iterate's error is in proportion to the gap, so going on that far takes most of it away. The
    fall is kept within the bound that the iterate proves.
    """
    if before is None or not before.gap > 2 * now.gap >= 0:
        return 0.0, 0.0
    onward = now.gap / (before.gap - now.gap)
    return onward, min(max(onward * (before.y - now.y), 0.0), now.excess)


def _first(rate: Floats) -> Floats:
    """The rate of the radius alone."""
    return rate if rate.ndim == 3 else rate[:, :, 0]
