"""The search for one body's collapse factor, 1 / y.

Stresses are in units of the mean elastic shear stress under the live load, and under a load
multiplier they are divided by it too. So the load is `live + y dead`, and strength grows with y.

With friction, strength reduction is not convex in stress and y together. The cones are therefore
linearised in y about an anchor, which gives a convex problem. `factor` lets the anchor follow y,
and takes about ten steps. `stands` holds the anchor still, which always gives a problem with a
solution, and so settles a verdict; `_bracket` bisects on such verdicts when following fails.
"""

import math

import numpy as np

from rfemkit.fem import FACTOR_RANGE, Collapse, Cone, Dual
from rfemkit.plugin import Floats, Outcome, Status
from rfemkit_plugins.solvers.bisection import Bisection, NoVerdictError
from rfemkit_plugins.solvers.limit import measures
from rfemkit_plugins.solvers.limit.newton import Iterate, Newton, Programme

FLOOR = 1e-5  # strength that every point is given, so that a cone of no strength has an inside
ANCHOR_RATIO = 1.4  # the most that the anchor moves in a step
BALANCED = 1e-4  # out-of-balance force, as a share of the load
MAX_STEPS = 60
LEAST, MOST = FACTOR_RANGE


class Search:
    def __init__(
        self, newton: Newton, problem: Collapse, elastic: list[Floats], tolerance: float
    ) -> None:
        """`elastic` holds stresses in equilibrium with the live and the dead load."""
        self.newton, self.problem, self.tolerance = newton, problem, tolerance
        self.steps = 0
        self.collapsing: Iterate | None = None  # the latest iterate that shows a mechanism
        self._reduces_strength = problem.vary == "strength"
        self.unit = float((newton.weights * _shear(elastic[0])).sum())
        self._live, self._dead = problem.live / self.unit, problem.dead / self.unit
        self._live_stress, self._dead_stress = (stress / self.unit for stress in elastic)
        self._full_strength = problem.ground.cones()

    def cones(self, y: float) -> Cone:
        if self._reduces_strength:
            intercept, coefficient = self.problem.ground.cones(1 / y)
            return Cone(intercept / self.unit + FLOOR, coefficient)
        intercept, coefficient = self._full_strength
        return Cone(intercept * (y / self.unit) + FLOOR, coefficient)

    def factor(self, known_to_stand: float | None = None) -> Outcome:
        """Follow y. If it strays far or stalls, ask once whether there is a factor at all."""
        anchor = start = self._first_guess()
        x = self._start(anchor)
        self._centre(x, np.maximum(self._linearise(anchor, x).rate, x.slack[:, :, 0] / anchor))
        may_never_stand, may_never_fall = known_to_stand is None, True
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
            programme = self._linearise(anchor, x)
            error = (self.newton.measure(programme, x) + abs(x.y - anchor)) / anchor
            if math.isnan(error) or not LEAST < 1 / anchor < MOST:
                break
            if error < self.tolerance and self._admissible(x, x.y, self.tolerance):
                self.collapsing = x
                return Outcome(Status.SOLVED, 1 / x.y, error / x.y)
            self.steps += 1
            self.newton.advance(programme, x, keep_positive=not self._reduces_strength)
        return self._bracket(known_to_stand or (1 / anchor if LEAST < 1 / anchor < MOST else 1.0))

    def stands(self, factor: float) -> bool:
        """Whether some stress carries the load at this factor.

        Here y only widens every cone, each in proportion to its own size, and 1 leaves them as they
        are. A stress within the cones proves that the body stands; a dual bound above 1, that it
        falls. Nearness to 1 proves neither: a cell of no strength holds y there in a body that
        stands with ease.
        """
        intercept, coefficient = self.cones(1 / factor)
        x = self._start(1 / factor)
        radius = intercept[..., None] + coefficient[..., None] * x.stress[:, 0]
        size = np.maximum(radius, _shear(x.stress)) + 1e-3
        load = self._live + self._dead / factor
        programme = Programme(load, 0 * load, 1.0, intercept, coefficient, size)
        x.y = 1.0
        self._centre(x, size)
        for _ in range(2 * MAX_STEPS):
            error = self.newton.measure(programme, x)
            if not math.isfinite(error):
                break
            if x.y - 2 * error > 1:
                self.collapsing = x
                return False
            if self._admissible(x, 1 / factor, self.tolerance / 10):
                return True
            self.steps += 1
            self.newton.advance(programme, x, keep_positive=False)
        raise NoVerdictError(f"the limit solver reached no verdict at a factor of {factor:.6g}")

    def dual(self, factor: float) -> Dual:
        """The multipliers at collapse, scaled into derivatives of the answer.

        y falls by the sum of w z0 (d intercept + p d coefficient), less the work u . d load, all
        over the same expression for a unit rise in y. The factor, 1 / y, rises by factor^2 times
        that.
        """
        x, y, weights = self.collapsing, 1 / factor, self.newton.weights
        assert x is not None
        flow = weights * x.flow[:, :, 0]
        by_intercept, by_coefficient = flow.sum(2), (flow * x.stress[:, 0]).sum(2)
        velocity = x.velocity / self.newton.body.weights.sum()
        intercept, coefficient = (np.array(self.cones(y * (1 + 1e-6))) - self.cones(y)) / (1e-6 * y)
        by_y = (
            by_intercept * intercept + by_coefficient * coefficient
        ).sum() - velocity @ self._dead
        scale = self.problem.unit * factor**2 / by_y
        strength = 1.0 if self._reduces_strength else y
        return Dual(
            intercept=scale * by_intercept * strength / self.unit,
            pressure_coefficient=scale * by_coefficient,
            reduction=factor if self._reduces_strength else 1.0,
            live=-scale * velocity / self.unit,
            dead=-scale * velocity * y / self.unit,
        )

    def _bracket(self, guess: float) -> Outcome:
        bisection = Bisection(guess, self.tolerance, first_ratio=1.05)
        while (trial := bisection.next_trial()) is not None:
            bisection.record(trial, self.stands(trial))
        return bisection.outcome()

    def _admissible(self, x: Iterate, y: float, allowance: float) -> bool:
        """Whether x's stress is in equilibrium and, point by point, within the true cones."""
        worst = measures.overstress(*self.cones(y), x.stress, x.slack, FLOOR)
        return bool(worst <= allowance) and self.newton.imbalance < BALANCED

    def _move_anchor(self, anchor: float, y: float) -> float:
        if not self._reduces_strength:
            return y  # the problem is convex as it stands
        return float(np.clip(y, anchor / ANCHOR_RATIO, anchor * ANCHOR_RATIO))

    def _first_guess(self) -> float:
        """A little above the y at which four fifths of the elastic shear stress is within yield.

        A quantile, unlike a mean, is not misled by a layer of rock.
        """
        intercept, coefficient = self._full_strength
        confining = self._live_stress if self._reduces_strength else self._dead_stress
        radius = intercept[0, :, None] / self.unit + coefficient[0, :, None] * confining[:, 0]
        shear = _shear(self._live_stress)
        needed = (shear / np.maximum(radius, 1e-9)).ravel()
        share = self.newton.weights * shear
        if (added := self.problem.ground.added_strength) is not None:
            share[added > 0] *= 1e-9
        y = 1.3 * np.quantile(needed, 0.8, weights=share.ravel(), method="inverted_cdf")
        return float(np.clip(y, 2 / MOST, 0.5 / LEAST))

    def _start(self, y: float) -> Iterate:
        """The elastic stress, with cones widened where they must be to hold it well inside."""
        x = Iterate(self.newton.body, self.newton.cones)
        x.y = y
        x.stress[:] = x.slack[:] = self._live_stress + y * self._dead_stress
        intercept, coefficient = self.cones(y)
        radius = intercept[..., None] + coefficient[..., None] * x.stress[:, 0]
        x.slack[:, :, 0] = np.maximum(radius, 1.3 * _shear(x.stress) + 0.2)
        return x

    def _centre(self, x: Iterate, rate: Floats) -> None:
        """Put the flow on the central path, z = mu J s / (s' J s), with a mean rate z0 of 1."""
        s = x.slack
        x.flow[:] = -s / (s[:, :, 0] ** 2 - s[:, :, 1] ** 2 - s[:, :, 2] ** 2)[:, :, None]
        x.flow[:, :, 0] *= -1
        x.flow *= self.newton.emphasis[:, None]
        x.flow /= (self.newton.weights * rate * x.flow[:, :, 0]).sum()

    def _linearise(self, anchor: float, x: Iterate) -> Programme:
        """The radius's rate with y, at the pressure where the radius is the slack s0.

        Taken there it is never negative, as it would be at a pressure beyond the apex. Where y does
        nothing for a cone, a small rate keeps the problem feasible.
        """
        intercept, coefficient = self.cones(anchor)
        step = 1e-6 * anchor
        next_intercept, next_coefficient = self.cones(anchor + step)
        growth = np.divide(
            next_coefficient - coefficient,
            coefficient,
            out=np.zeros_like(coefficient),
            where=coefficient != 0,
        )
        constant = (next_intercept - intercept - growth * (intercept - FLOOR)) / step
        rate = np.empty((*intercept.shape, 4))
        measures.radius_rates(constant, growth / step, 1e-4 / anchor, x.slack, rate)
        return Programme(self._live, self._dead, anchor, intercept, coefficient, rate)


def _shear(stress: Floats) -> Floats:
    return np.sqrt(stress[:, 1] ** 2 + stress[:, 2] ** 2)
