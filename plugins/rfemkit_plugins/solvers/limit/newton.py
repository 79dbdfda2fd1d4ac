"""One predictor-corrector step of the primal-dual interior-point method.

    minimise y   subject to   B' W stress = live + y dead,
                              s = G stress + (intercept + rate (y - anchor), 0, 0) in every cone

The multipliers are the velocity u and the plastic flow z. Eliminating stress, s and z leaves a
matrix B' W D B with a stiffness matrix's pattern, bordered by the one unknown y.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfemkit.fem import Discretisation, SparseCholesky, aligned
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import directions, measures

# With more, the pressure in a toe that locks lags, and the factor reads low. With less, rounding
# spoils equilibrium on fine meshes.
PROXIMAL = 3e-9
TO_BOUNDARY = 0.98
CORRECTORS = 2  # each costs a seventh of a step; together they save a quarter of the steps
LONG_ENOUGH = 0.9


@dataclass
class Programme:
    """The convex problem of one step.

    The cones' `intercept` and pressure `coefficient` are (cone, element); `rate` also has points.
    """

    live: Floats
    dead: Floats
    anchor: float
    intercept: Floats
    coefficient: Floats
    rate: Floats


class Iterate:
    """Every unknown, as views of one vector, so that a step is one addition."""

    def __init__(self, body: Discretisation, cones: int) -> None:
        points = 12 * len(body.mesh)
        self.all = aligned((1 + 2 * cones) * points + body.size + 1)
        fields = self.all[: -body.size - 1].reshape(1 + 2 * cones, -1, 3, 4)
        self.stress, self.slack, self.flow = fields[0], fields[1 : 1 + cones], fields[1 + cones :]
        self.velocity = self.all[-body.size - 1 : -1]

    @property
    def y(self) -> float:
        return float(self.all[-1])

    @y.setter
    def y(self, value: float) -> None:
        self.all[-1] = value

    def add(self, multiple: float, other: "Iterate") -> None:
        directions.add_multiple(self.all, multiple, other.all)


class _Case(NamedTuple):
    """A right-hand side of the Newton equations, and where its solution goes."""

    out: Iterate
    force: Floats
    aim: Floats
    cone_error: Floats
    flow_error: Floats


class Newton:
    """The work arrays of one mesh. Integrals are means over the mesh, so they carry no units."""

    def __init__(self, body: Discretisation, cones: int) -> None:
        count = len(body.mesh)
        self.body, self.cones = body, cones
        self.weights = body.weights / body.weights.sum()
        # Each point has an equal share of the gap, whatever its area. Shares by area neglect the
        # small elements at a footing's edge, and take twice the steps.
        self.emphasis = 1 / (self.weights * self.weights.size)
        self._area = float(body.weights.sum())
        self._factor = SparseCholesky(body.pattern)
        self._matrices = aligned(count, 16, 16)
        self._moduli, self._factors = aligned(2, count, 6, 4)
        self._scaling = aligned(cones, count, 4, 4)
        self._cone_error, self._cone_by_y, self._aim, self._zeros = aligned(4, cones, count, 3, 4)
        self._flow_error, self._strain = aligned(2, count, 3, 4)
        self._step, self._trial, self._by_y = (Iterate(body, cones) for _ in range(3))
        self.imbalance = np.inf  # out-of-balance force over load, at the last iterate measured

    def measure(self, programme: Programme, x: Iterate) -> float:
        """Find the residuals at x, for `advance`. Returns how far y may be from its optimum."""
        normal = self._y_row(programme, x)
        if normal > 0:
            # The multipliers' scale is free; mending it by a step would stall the method.
            x.flow *= 1 / normal
            x.velocity *= 1 / normal
        self._y_error = 0.0 if normal > 0 else 1 - normal
        self.body.strain(x.velocity, self._flow_error)
        self._gap, doubt = measures.residuals(
            programme.intercept, programme.coefficient, programme.rate, x.y - programme.anchor,
            self.weights, x.stress, x.slack, x.flow, self._cone_error, self._flow_error,
        )  # fmt: skip
        load = programme.live + x.y * programme.dead
        self._force_error = load - self.body.force(x.stress)
        self.imbalance = float(np.abs(self._force_error).sum() / np.abs(load).sum())
        work = abs(x.velocity @ self._force_error) / self._area
        return float(self._gap + doubt + work) if normal > 0 else np.inf

    def advance(self, programme: Programme, x: Iterate, keep_positive: bool) -> None:
        """Move x, which was the last iterate measured, by one step."""
        proximal = PROXIMAL * programme.anchor * self.emphasis
        directions.scale(
            programme.coefficient,
            x.slack,
            x.flow,
            proximal,
            self._scaling,
            self._moduli,
            self._factors,
        )
        self._factor.factorise(self.body.element_matrices(self._moduli, self._matrices))
        length = self._correct(programme, x, self._predict(programme, x))
        if keep_positive and self._step.y < 0:
            length = min(length, -0.7 * x.y / self._step.y)
        x.add(length, self._step)

    def _predict(self, programme: Programme, x: Iterate) -> float:
        """Find the response to y, and the step that aims at no gap. Returns how far that can go."""
        self._cone_by_y[:, :, 0] = programme.rate
        np.negative(x.flow, out=self._aim)
        to_y = _Case(self._by_y, programme.dead, self._zeros, self._cone_by_y, self._zeros[0])
        self._respond(programme, to_y, self._to_aim(self._step))
        self._by_y.y = 1.0
        self._pivot = self._y_row(programme, self._by_y)
        return min(1.0, self._reach(programme, x, self._step))

    def _correct(self, programme: Programme, x: Iterate, predicted: float) -> float:
        """Turn the predictor into a step that stays near the central path. Returns its length."""
        step, scaling, aim = self._step, self._scaling, self._aim
        left = measures.gap_after(self.weights, x.slack, x.flow, step.slack, step.flow, predicted)
        centre = self.emphasis * (left * np.square(np.divide(left, self._gap)) / self.cones)
        trust = np.sqrt(predicted)  # a short predictor's second-order term is mostly noise
        directions.corrected_aim(scaling, x.flow, step.slack, step.flow, centre, trust, aim)
        length = self._step_to_aim(programme, x, step)
        for _ in range(CORRECTORS):
            if length > LONG_ENOUGH:
                break
            hoped = min(1.0, length + 0.3)
            directions.recentre_aim(
                scaling, x.slack, x.flow, self._step.slack, self._step.flow, hoped, centre, aim
            )
            longer = self._step_to_aim(programme, x, self._trial)
            if not longer > length:
                break
            length, self._step, self._trial = longer, self._trial, self._step
        return length

    def _to_aim(self, out: Iterate) -> _Case:
        return _Case(out, self._force_error, self._aim, self._cone_error, self._flow_error)

    def _step_to_aim(self, programme: Programme, x: Iterate, step: Iterate) -> float:
        self._respond(programme, self._to_aim(step))
        return min(1.0, TO_BOUNDARY * self._reach(programme, x, step))

    def _reach(self, programme: Programme, x: Iterate, step: Iterate) -> float:
        """Give a step at fixed y its change of y. Returns the length that brings it to a cone."""
        step.y = 0.0
        step.add((self._y_error - self._y_row(programme, step)) / self._pivot, self._by_y)
        return float(
            min(
                measures.longest_step(x.slack, step.slack), measures.longest_step(x.flow, step.flow)
            )
        )

    def _y_row(self, programme: Programme, x: Iterate) -> np.float64:
        """The mean of rate z0, less the dead load's work. It is 1 at the optimum."""
        plastic = measures.plastic_work(self.weights, programme.rate, x.flow)
        return np.float64(plastic - x.velocity @ programme.dead / self._area)

    def _respond(self, programme: Programme, *cases: _Case) -> None:
        """Solve the Newton equations at fixed y."""
        common = programme.coefficient, self._scaling, self._factors
        loads = []
        for out, force, aim, cone_error, flow_error in cases:
            directions.locked_stress(*common, aim, cone_error, flow_error, out.stress)
            loads.append(force - self.body.force(out.stress))
        for case, moved in zip(cases, self._factor.solve(*loads), strict=True):
            case.out.velocity[:] = moved
            strain = self.body.strain(moved, self._strain)
            steps = case.out.stress, case.out.slack, case.out.flow
            directions.complete_step(*common, case.aim, case.cone_error, strain, *steps)
