"""One predictor-corrector step of the primal-dual interior-point method.

    minimise y   subject to   B' W stress = live + y dead,
                              s = G stress + h + rate (y - anchor) in every cone

The multipliers are the velocity u and the plastic flow z. Eliminating stress, s and z leaves a
matrix B' W D B with a stiffness matrix's pattern, bordered by the one unknown y.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rfemkit.fem import Discretisation, SparseCholesky, aligned
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import directions, measures
from rfemkit_plugins.solvers.limit.points import Fields, Points
from rfemkit_plugins.solvers.limit.strengths import Terms

TO_BOUNDARY = 0.98
CORRECTORS = 2  # each costs a seventh of a step; together they save a quarter of the steps
LONG_ENOUGH = 0.9
NEAR = 3e-3  # the gap, as a share of y


class Programme(NamedTuple):
    """The convex problem of one step. For each kind of point, it has the cones and their rate."""

    live: Floats
    dead: Floats
    anchor: float
    cones: Sequence[tuple[Terms, Floats]]


class Iterate:
    """Every unknown, as views of one vector, so that a step is one addition.

    `fields` holds those of the soil's points, and then those of any links. `in_cones` holds the
    slacks and flows of each, together.
    """

    def __init__(self, size: int, kinds: Sequence[Points]) -> None:
        lengths = [3 * kind.weights.size * (1 + 2 * kind.cones) for kind in kinds]
        self.all, start = aligned(sum(lengths) + size + 1), 0
        self.fields, self.in_cones = [], []
        for kind, length in zip(kinds, lengths, strict=True):
            own = self.all[start : start + length].reshape(1 + 2 * kind.cones, -1, 3, 4)
            self.fields.append(Fields(own[0], own[1 : 1 + kind.cones], own[1 + kind.cones :]))
            self.in_cones.append(own[1:])
            start += length
        self.velocity = self.all[start:-1]

    @property
    def y(self) -> float:
        return float(self.all[-1])

    @y.setter
    def y(self, value: float) -> None:
        self.all[-1] = value

    def add(self, multiple: float, other: "Iterate") -> None:
        directions.add_multiple(self.all, multiple, other.all)


class Newton:
    """The work arrays of one mesh. Integrals are means over the mesh, so they carry no units."""

    def __init__(self, body: Discretisation, cones: int) -> None:
        self.body, self.kinds = body, [Points(body, cones, body.weights)]
        self.kinds += [Points(body.links, 2, body.weights)] if body.links else []
        self._cones = sum(kind.cones * kind.weights.size for kind in self.kinds) / body.weights.size
        self._area = float(body.weights.sum())
        self._factor = SparseCholesky(body.pattern)
        self._matrices = aligned(*body.pattern.matrices_shape)
        self._step, self._trial, self._by_y = (self.new_iterate() for _ in range(3))
        self.imbalance = np.inf  # out-of-balance force over load, at the last iterate measured

    def new_iterate(self) -> Iterate:
        return Iterate(self.body.size, self.kinds)

    def measure(self, programme: Programme, x: Iterate) -> float:
        """Find the residuals at x, for `advance`. Returns how far y may be from its optimum."""
        self._programme, self._has_dead_load = programme, programme.dead.any()
        for kind, cones in zip(self.kinds, programme.cones, strict=True):
            kind.set_cones(*cones)
        normal = self._y_row(x)
        if normal > 0:
            # The multipliers' scale is free; mending it by a step would stall the method.
            for multiplier in x.velocity, *(own.flow for own in x.fields):
                multiplier *= 1 / normal
        self._y_error = 0.0 if normal > 0 else 1 - normal
        load = programme.live + x.y * programme.dead
        self._gap, doubt, self._force_error = 0.0, 0.0, load
        for kind, own in zip(self.kinds, x.fields, strict=True):
            gap, more = kind.residuals(own, x.velocity, x.y - programme.anchor)
            self._gap, doubt = self._gap + gap, doubt + more
            self._force_error = self._force_error - kind.operator.force(own.stress)
        self.imbalance = float(np.abs(self._force_error).sum() / np.abs(load).sum())
        work = abs(x.velocity @ self._force_error) / self._area
        return float(self._gap + doubt + work) if normal > 0 else np.inf

    def advance(self, x: Iterate, keep_positive: bool) -> None:
        """Move x, which was the last iterate measured, by one step."""
        anchor = self._programme.anchor
        for kind, own in zip(self.kinds, x.fields, strict=True):
            kind.begin_step(own, anchor, self._gap < NEAR * anchor, self._matrices)
        self._factor.factorise(self._matrices)
        length = self._correct(x, self._predict(x))
        if keep_positive and self._step.y < 0:
            length = min(length, -0.7 * x.y / self._step.y)
        x.add(length, self._step)

    def _predict(self, x: Iterate) -> float:
        """Find the response to y, and the step that aims at no gap. Returns how far that can go."""
        self._respond(self._by_y, self._step)
        self._by_y.y = 1.0
        self._pivot = self._y_row(self._by_y)
        return min(1.0, self._reach(x, self._step))

    def _correct(self, x: Iterate, predicted: float) -> float:
        """Turn the predictor into a step that stays near the central path. Returns its length."""
        left = sum(kind.gap_after(a, b, predicted) for kind, a, b in self._along_step(x))
        centre = left * np.square(np.divide(left, self._gap)) / self._cones
        trust = np.sqrt(predicted)  # a short predictor's second-order term is mostly noise
        for kind, own, step in self._along_step(x):
            kind.correct_aim(own, step, centre, trust)
        length = self._step_to_aim(x, self._step)
        for _ in range(CORRECTORS):
            if length > LONG_ENOUGH:
                break
            for kind, own, step in self._along_step(x):
                kind.recentre_aim(own, step, min(1.0, length + 0.3), centre)
            longer = self._step_to_aim(x, self._trial)
            if not longer > length:
                break
            length, self._step, self._trial = longer, self._trial, self._step
        return length

    def _along_step(self, x: Iterate) -> list[tuple[Points, Fields, Fields]]:
        return list(zip(self.kinds, x.fields, self._step.fields, strict=True))

    def _step_to_aim(self, x: Iterate, step: Iterate) -> float:
        self._respond(step)
        return min(1.0, TO_BOUNDARY * self._reach(x, step))

    def _reach(self, x: Iterate, step: Iterate) -> float:
        """Give a step at fixed y its change of y. Returns the length that brings it to a cone."""
        step.y = 0.0
        step.add((self._y_error - self._y_row(step)) / self._pivot, self._by_y)
        return min(map(measures.longest_step, x.in_cones, step.in_cones))

    def _y_row(self, x: Iterate) -> np.float64:
        """The mean of rate . z, less the dead load's work. It is 1 at the optimum."""
        plastic = sum(map(Points.plastic_work, self.kinds, x.fields))
        dead = x.velocity @ self._programme.dead if self._has_dead_load else 0.0
        return np.float64(plastic - dead / self._area)

    def _respond(self, *steps: Iterate) -> None:
        """Solve the Newton equations at fixed y: for a unit rise in it, or for the aim."""
        loads = []
        for step in steps:
            load = self._programme.dead if step is self._by_y else self._force_error
            for kind, own in zip(self.kinds, step.fields, strict=True):
                load = load - kind.locked_force(own, step is self._by_y)
            loads.append(load)
        for step, moved in zip(steps, self._factor.solve(*loads), strict=True):
            step.velocity[:] = moved
            for kind, own in zip(self.kinds, step.fields, strict=True):
                kind.complete_step(own, step is self._by_y, moved)
