"""One predictor-corrector step of the primal-dual interior-point method.

    minimise y   subject to   B' W stress = live + y dead,
                              s = G stress + h + rate (y - anchor) in every cone

The multipliers are the velocity u and the plastic flow z. Eliminating stress, s and z leaves a
matrix B' W D B with a stiffness matrix's pattern, bordered by the one unknown y.

A fine mesh can gain little except by fewer steps. More correctors save none. A start from the mean
soil's solution saves 2 to 10% of them, but a solver would then need more than its own problem.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import aligned
from rfemkit.fem import SparseCholesky
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import directions, measures
from rfemkit_plugins.solvers.limit.points import Body, Fields, Lengths, Points
from rfemkit_plugins.solvers.limit.strengths import Terms

TO_BOUNDARY = 0.97
DAMPED = 0.8  # the share of its shorter length that a damped step takes
PREDICTED_GAP = 0.22  # the share of the gap that the predictor aims to leave
CORRECTORS = 2  # each costs a seventh of a step; together they save a quarter of the steps
LONG_ENOUGH = 0.83
FURTHER = 0.45  # how much longer a corrector tries to make the step
NEAR = 3e-3  # the gap, as a share of y


class Programme(NamedTuple):
    """The convex problem of one step. For each kind of point, it has the cones and their rate."""

    live: Floats
    dead: Floats
    anchor: float
    cones: Sequence[tuple[Terms, Floats]]


class Standing(NamedTuple):
    """An iterate's y and gap. The optimum is at most `excess` below y, within `infeasibility`."""

    y: float
    gap: float
    excess: float
    infeasibility: float


class Iterate:
    """Every unknown. `fields` holds those of the soil's points, and then those of any links.

    They are views of two vectors: `primal`, of stresses, slacks and y; and `dual`, of flows and the
    velocity.
    """

    def __init__(self, size: int, kinds: Sequence[Points]) -> None:
        ends = np.cumsum([(0, 0), *(kind.lengths for kind in kinds)], axis=0).tolist()
        self.primal, self.dual = aligned(ends[-1][0] + 1), aligned(ends[-1][1] + size)
        self.velocity = self.dual[ends[-1][1] :]
        self.fields = [
            kind.fields_in(self.primal[start[0] : end[0]], self.dual[start[1] : end[1]])
            for kind, start, end in zip(kinds, ends, ends[1:], strict=False)
        ]

    @property
    def y(self) -> float:
        return float(self.primal[-1])

    @y.setter
    def y(self, value: float) -> None:
        self.primal[-1] = value

    def add(self, lengths: Lengths, step: "Iterate") -> None:
        directions.add_multiple(self.primal, lengths[0], step.primal)
        directions.add_multiple(self.dual, lengths[1], step.dual)


class Newton:
    """The work arrays of one mesh. Integrals are means over the mesh, so they carry no units."""

    def __init__(self, body: Body, soil: Points, is_plain: bool) -> None:
        self.is_plain = is_plain  # whether the soil's cones are
        self.body, self.kinds = body, [soil]
        self.kinds += [Points(body.links, 2, body.weights)] if body.links else []
        self._cones = (
            sum(kind.degree * kind.weights.size for kind in self.kinds) / body.weights.size
        )
        self._area = float(body.weights.sum())
        self._factor = SparseCholesky(body.pattern)
        self._matrices = aligned(*body.pattern.matrices_shape)
        self._step, self._trial = self.new_iterate(), self.new_iterate()
        # The stress's force less the load; and that force and its velocity for a unit rise in y.
        self._force_error, self._force_by_y, self._velocity_by_y = aligned(3, body.size)
        self.imbalance = np.inf  # out-of-balance force over load, at the last iterate measured

    def new_iterate(self) -> Iterate:
        return Iterate(self.body.size, self.kinds)

    def measure(self, programme: Programme, x: Iterate) -> Standing:
        """Find the residuals at x, for `advance`.

        The normal is the mean of rate . z, less the dead load's work, and is 1 at the optimum. Any
        flow z that fits the velocity bounds the excess of y, by s . z over the normal. The bound is
        taken without the idle part of z, which tightens it.
        """
        self._programme, has_dead_load = programme, programme.dead.any()
        for kind, cones in zip(self.kinds, programme.cones, strict=True):
            kind.set_cones(*cones)
        normal = sum(map(Points.plastic_work, self.kinds, x.fields))
        if has_dead_load:
            normal -= float(x.velocity @ programme.dead) / self._area
        if normal > 0:
            # The multipliers' scale is free; mending it by a step would stall the method.
            x.dual *= 1 / normal
        self._normal_error = 0.0 if normal > 0 else 1 - normal
        y, sums = x.y, []
        load = programme.live + y * programme.dead if has_dead_load else programme.live
        np.negative(load, out=self._force_error)
        for kind, own in zip(self.kinds, x.fields, strict=True):
            sums.append(kind.residuals(own, x.velocity, y - programme.anchor))
            kind.operator.add_force(kind.stress_of(own), self._force_error)
        self._gap, infeasibility, idle_gap, idle_work = np.sum(sums, axis=0).tolist()
        self.imbalance, work = measures.imbalance(load, self._force_error, x.velocity)
        excess = (self._gap - idle_gap) / (1 - idle_work) if idle_work < 0.5 else self._gap
        infeasibility = infeasibility + abs(work) / self._area if normal > 0 else np.inf
        return Standing(y, self._gap, min(excess, self._gap), infeasibility)

    def advance(self, x: Iterate, keep_positive: bool, is_first: bool) -> None:
        """Move x, the last iterate measured, by one step. Recentring the first seldom pays."""
        for _ in self.trial_steps(x, 0 if is_first else CORRECTORS):
            pass
        self.take_step(x, keep_positive)

    def trial_steps(self, x: Iterate, correctors: int = CORRECTORS) -> Iterator[Iterate]:
        """The predictor from x and each of its corrections, which share one factorisation."""
        anchor = self._programme.anchor
        for kind, own in zip(self.kinds, x.fields, strict=True):
            kind.begin_step(own, anchor, self._gap < NEAR * anchor, self._matrices)
        self._factor.factorise(self._matrices)
        predicted = self._predict(x)
        yield self._step
        yield from self._correct(x, predicted, correctors)

    def take_step(self, x: Iterate, keep_positive: bool, is_damped: bool = False) -> None:
        """Move x along the best of its trial steps."""
        primal, dual = [DAMPED * min(self._lengths)] * 2 if is_damped else self._lengths
        if keep_positive and self._step.y < 0:
            primal, dual = (min(one, -0.7 * x.y / self._step.y) for one in (primal, dual))
        x.add((primal, dual), self._step)
        self._dual_length = dual

    def imbalance_of(self, fields: Sequence[Fields], load: Floats) -> float:
        """The out-of-balance force of the stress at each kind of point, as a share of the load."""
        error = -load
        for kind, own in zip(self.kinds, fields, strict=True):
            kind.operator.add_force(kind.stress_of(own), error)
        return float(measures.imbalance(load, error, error)[0])

    def carry_on(self, x: Iterate, share: float) -> None:
        """Move the multipliers on by this share of their last step. No step may follow."""
        if share:
            directions.add_multiple(x.dual, share * self._dual_length, self._step.dual)
            for own in x.fields:
                directions.into_cones(own.flow)

    def _predict(self, x: Iterate) -> float:
        """Find the response to y, and a step that aims at a small gap. Returns its length."""
        np.negative(self._programme.dead, out=self._force_by_y)
        work_by_y = sum(kind.lock_by_y(self._force_by_y) for kind in self.kinds)
        for kind, own, step in self._along_step(x):
            kind.correct_aim(own, step, PREDICTED_GAP * self._gap / self._cones, 0.0)
        work, self._velocity_by_y[:] = self._lock(self._step), self._force_by_y
        self._factor.solve_in_place(self._step.velocity, self._velocity_by_y)
        self._pivot = work_by_y - self._force_by_y @ self._velocity_by_y / self._area
        return min(self._complete(x, self._step, work))

    def _correct(self, x: Iterate, predicted: float, correctors: int) -> Iterator[Iterate]:
        """Turn the predictor into a step that stays near the central path."""
        centre = (1 - predicted * (1 - PREDICTED_GAP)) ** 3 * self._gap / self._cones
        trust = min(1.0, 1.25 * predicted**0.5)  # a short predictor's second-order term is noise
        for kind, own, step in self._along_step(x):
            kind.correct_aim(own, step, centre, trust)
        lengths = self._step_to_aim(x, self._step)
        yield self._step
        for _ in range(correctors):
            if min(lengths) > LONG_ENOUGH:
                break
            wanted = min(1.0, lengths[0] + FURTHER), min(1.0, lengths[1] + FURTHER)
            for kind, own, step in self._along_step(x):
                kind.recentre_aim(own, step, wanted, centre)
            longer = self._step_to_aim(x, self._trial)
            yield self._trial
            if not sum(longer) > sum(lengths):
                break
            lengths, self._step, self._trial = longer, self._trial, self._step
        self._lengths = lengths

    def _along_step(self, x: Iterate) -> Iterator[tuple[Points, Fields, Fields]]:
        return zip(self.kinds, x.fields, self._step.fields, strict=True)

    def _step_to_aim(self, x: Iterate, step: Iterate) -> Lengths:
        work = self._lock(step)
        self._factor.solve_in_place(step.velocity)
        return self._complete(x, step, work)

    def _lock(self, step: Iterate) -> float:
        """Put the force that would hold the body still in place of the step's velocity.

        Returns the plastic work of that locked step.
        """
        step.velocity[:], work = self._force_error, 0.0
        for kind, own in zip(self.kinds, step.fields, strict=True):
            work += kind.lock(own, step.velocity)
        return work

    def _complete(self, x: Iterate, step: Iterate, locked_work: float) -> Lengths:
        """Give the step the rise in y that makes the normal 1, and release the locking force.

        Returns lengths that stop short of every cone.
        """
        change = locked_work - self._force_by_y @ step.velocity / self._area
        step.y = rise = (self._normal_error - change) / self._pivot
        directions.release(step.velocity, rise, self._velocity_by_y)
        primal = dual = 1.0
        for kind, own, its_step in zip(self.kinds, x.fields, step.fields, strict=True):
            reach = kind.complete_step(own, its_step, rise, step.velocity)
            primal, dual = min(primal, TO_BOUNDARY * reach[0]), min(dual, TO_BOUNDARY * reach[1])
        return primal, dual
