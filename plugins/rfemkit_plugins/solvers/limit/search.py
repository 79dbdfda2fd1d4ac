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

from rfemkit.fem import FACTOR_RANGE, Collapse
from rfemkit.plugin import Floats, Outcome, Status
from rfemkit_plugins.solvers.bisection import Bisection, NoVerdictError
from rfemkit_plugins.solvers.limit import measures
from rfemkit_plugins.solvers.limit.newton import Iterate, Newton, Programme
from rfemkit_plugins.solvers.limit.strengths import FLOOR, LinkStrengths, Terms, soil_strengths

ANCHOR_RATIO = 1.4  # the most that the anchor moves in a step
BALANCED = 1e-4  # out-of-balance force, as a share of the load
MAX_STEPS = 60
LEAST, MOST = FACTOR_RANGE


class Search:
    def __init__(
        self, newton: Newton, problem: Collapse, elastic: list[list[Floats]], tolerance: float
    ) -> None:
        """For each kind of point, `elastic` has stresses that carry the live and the dead load."""
        self.newton, self.problem, self.tolerance = newton, problem, tolerance
        self.steps = 0
        self.collapsing: Iterate | None = None  # the latest iterate that shows a mechanism
        self._reduces_strength = problem.vary == "strength"
        self.unit = float((newton.kinds[0].weights * _shear(elastic[0][0])).sum())
        self._live, self._dead = problem.live / self.unit, problem.dead / self.unit
        self._elastic = [(live / self.unit, dead / self.unit) for live, dead in elastic]
        self.strengths = [soil_strengths(problem, self.unit)]
        if newton.body.links:
            self.strengths.append(LinkStrengths(problem, self.unit, newton.body.links))

    def factor(self, known_to_stand: float | None = None) -> Outcome:
        """Follow y. If it strays far or stalls, ask once whether there is a factor at all."""
        anchor = start = self._first_guess()
        x = self._start(anchor)[0]
        cones = zip(self._linearise(anchor, x).cones, x.fields, strict=True)
        self._centre(
            x, [np.maximum(_first(r), own.slack[:, :, 0] / anchor) for (_, r), own in cones]
        )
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
            error = (
                self.newton.measure(self._linearise(anchor, x), x) + abs(x.y - anchor)
            ) / anchor
            if math.isnan(error) or not LEAST < 1 / anchor < MOST:
                break
            if error < self.tolerance and self._admissible(x, self._cones(x.y, x), self.tolerance):
                self.collapsing = x
                return Outcome(Status.SOLVED, 1 / x.y, error / x.y)
            self.steps += 1
            self.newton.advance(x, keep_positive=not self._reduces_strength)
        return self._bracket(known_to_stand or (1 / anchor if LEAST < 1 / anchor < MOST else 1.0))

    def stands(self, factor: float) -> bool:
        """Whether some stress carries the load at this factor.

        Here y only widens every cone, each in proportion to its own size, and 1 leaves them as they
        are. A stress within the cones proves that the body stands; a dual bound above 1, that it
        falls. Nearness to 1 proves neither: a cell of no strength holds y there in a body that
        stands with ease.
        """
        (x, cones, sizes), load = self._start(1 / factor), self._live + self._dead / factor
        rates = [terms.widening(size) for terms, size in zip(cones, sizes, strict=True)]
        x.y = 1.0
        self._centre(x, sizes)
        for _ in range(2 * MAX_STEPS):
            if cones[0].curvature is not None:
                cones = self._cones(1 / factor, x)
            programme = Programme(load, 0 * load, 1.0, list(zip(cones, rates, strict=True)))
            error = self.newton.measure(programme, x)
            if not math.isfinite(error):
                break
            if x.y - 2 * error > 1:
                self.collapsing = x
                return False
            if self._admissible(x, cones, self.tolerance / 10):
                return True
            self.steps += 1
            self.newton.advance(x, keep_positive=False)
        raise NoVerdictError(f"the limit solver reached no verdict at a factor of {factor:.6g}")

    def _bracket(self, guess: float) -> Outcome:
        bisection = Bisection(guess, self.tolerance, first_ratio=1.05)
        while (trial := bisection.next_trial()) is not None:
            bisection.record(trial, self.stands(trial))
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
        return float(np.clip(y, anchor / ANCHOR_RATIO, anchor * ANCHOR_RATIO))

    def _first_guess(self) -> float:
        """A little above the y at which four fifths of the elastic shear stress is within yield.

        A quantile, unlike a mean, is not misled by a layer of rock.
        """
        if self.problem.vary == "prop":
            return 1.0
        live, dead = self._elastic[0]
        pressure = (live if self._reduces_strength else dead)[:, 0]
        typical = -self.unit * np.maximum(-pressure.mean(1), 0.1)
        intercept, coefficient = self.problem.ground.rough_cone(typical)
        radius = intercept[:, None] / self.unit + coefficient[:, None] * pressure
        shear = _shear(live)
        needed = (shear / np.maximum(radius, 1e-9)).ravel()
        share = self.newton.kinds[0].weights * shear
        if (added := self.problem.ground.added_strength) is not None:
            share[added > 0] *= 1e-9
        y = 1.3 * np.quantile(needed, 0.8, weights=share.ravel(), method="inverted_cdf")
        return float(np.clip(y, 2 / MOST, 0.5 / LEAST))

    def _start(self, y: float) -> tuple[Iterate, list[Terms], list[Floats]]:
        """The elastic stress, with cones widened where they must be to hold it well inside.

        The true cones are returned too, with the size of each or of the stress that it must hold.
        """
        x, sizes = self.newton.new_iterate(), list[Floats]()
        x.y = y
        for own, (live, dead) in zip(x.fields, self._elastic, strict=True):
            own.stress[:] = live + y * dead
        cones = self._cones(y, x)
        for one, terms, (stress, slack, _) in zip(self.strengths, cones, x.fields, strict=True):
            slack[:] = terms.coordinates(stress)
            radius, shear = slack[:, :, 0], _shear(slack)
            sizes.append(np.maximum(radius, shear) + 1e-3 + 0.1 * one.spare)
            np.maximum(radius, 1.3 * shear + 0.2, out=radius)
        return x, cones, sizes

    def _centre(self, x: Iterate, rates: list[Floats]) -> None:
        """Put the flow on the central path, z = mu J s / (s' J s), with a mean rate z0 of 1."""
        work = 0.0
        for kind, (_, s, z), rate in zip(self.newton.kinds, x.fields, rates, strict=True):
            z[:] = -s / (s[:, :, 0] ** 2 - s[:, :, 1] ** 2 - s[:, :, 2] ** 2)[:, :, None]
            z[:, :, 0] *= -1
            z *= kind.emphasis[:, None]
            work += (kind.weights * rate * z[:, :, 0]).sum()
        for _, _, z in x.fields:
            z /= work

    def _linearise(self, anchor: float, x: Iterate) -> Programme:
        both = zip(self.strengths, x.fields, strict=True)
        cones = [one.linearised(anchor, own.stress, own.slack) for one, own in both]
        return Programme(self._live, self._dead, anchor, cones)


def _shear(stress: Floats) -> Floats:
    return np.sqrt(stress[..., 1, :] ** 2 + stress[..., 2, :] ** 2)


def _first(rate: Floats) -> Floats:
    """The rate of the radius alone."""
    return rate if rate.ndim == 3 else rate[:, :, 0]
