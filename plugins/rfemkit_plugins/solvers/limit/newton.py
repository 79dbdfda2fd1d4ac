"""One predictor-corrector step of the primal-dual interior-point method.

    minimise y   subject to   B' W stress = live + y dead,
                              s = G stress + (head + rate (y - anchor), 0, 0) in every cone

The multipliers are the velocity u and the plastic flow z. Eliminating stress, s and z leaves a
matrix B' W D B with a stiffness matrix's pattern, bordered by the one unknown y.
"""

from dataclasses import dataclass

import numpy as np

from rfemkit.fem import Cholesky, Discretisation, aligned
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import kernels

PROXIMAL = 1e-8
TO_BOUNDARY = 0.98


@dataclass
class Programme:
    """The convex problem of one step. `head` and `slope` are (cone, element); `rate` has points."""

    live: Floats
    dead: Floats
    anchor: float
    head: Floats
    slope: Floats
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
        kernels.add_multiple(self.all, multiple, other.all)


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
        self._factor = Cholesky(body.fronts)
        self._matrices = aligned(count, 16, 16)
        self._moduli, self._factors = aligned(2, count, 6, 4)
        self._scaling = aligned(cones, count, 4, 4)
        self._cone_error, self._cone_by_y, self._aim, self._zeros = aligned(4, cones, count, 3, 4)
        self._flow_error, self._strain = aligned(2, count, 3, 4)
        self._step, self._by_y = Iterate(body, cones), Iterate(body, cones)
        self.imbalance = np.inf  # out-of-balance force over load, at the last iterate measured

    def measure(self, programme: Programme, x: Iterate) -> float:
        """Find the residuals at x, for `advance`. Returns how far y may be from its optimum."""
        self._weighted_rate = self.weights * programme.rate
        normal = self._y_row(programme, x)
        if (
            normal > 0
        ):  # the multipliers' scale is free; mending it by a step would stall the method
            x.flow /= normal
            x.velocity /= normal
        self._y_error = 0.0 if normal > 0 else 1 - normal
        self.body.strain(x.velocity, self._flow_error)
        self._gap, doubt = kernels.residuals(
            programme.head, programme.slope, programme.rate, x.y - programme.anchor, self.weights,
            x.stress, x.slack, x.flow, self._cone_error, self._flow_error,
        )  # fmt: skip
        load = programme.live + x.y * programme.dead
        self._force_error = load - self.body.force(x.stress)
        self.imbalance = float(np.abs(self._force_error).sum() / np.abs(load).sum())
        work = abs(x.velocity @ self._force_error) / self._area
        return float(self._gap + doubt + work) if normal > 0 else np.inf

    def advance(self, programme: Programme, x: Iterate, keep_positive: bool) -> None:
        """Move x, which was the last iterate measured, by one step."""
        slope, step, by_y, aim = programme.slope, self._step, self._by_y, self._aim
        proximal = PROXIMAL * programme.anchor
        kernels.scale(slope, x.slack, x.flow, proximal, self._scaling, self._moduli, self._factors)
        self._factor.factorise(self.body.element_matrices(self._moduli, self._matrices))

        self._cone_by_y[:, :, 0] = programme.rate
        np.negative(x.flow, out=aim)
        to_y = by_y, programme.dead, self._zeros, self._cone_by_y, self._zeros[0]
        to_aim = step, self._force_error, aim, self._cone_error, self._flow_error
        self._respond(slope, to_y, to_aim)
        by_y.y = 1.0
        pivot = self._y_row(programme, by_y)

        def reach() -> float:
            step.y = 0.0
            step.add((self._y_error - self._y_row(programme, step)) / pivot, by_y)
            return float(
                min(
                    kernels.longest_step(x.slack, step.slack),
                    kernels.longest_step(x.flow, step.flow),
                )
            )

        length = min(1.0, reach())
        left = kernels.gap_after(self.weights, x.slack, x.flow, step.slack, step.flow, length)
        centre = left**2 / (self._gap * self.cones) * self.emphasis
        trust = np.sqrt(length)  # a short predictor's second-order term is mostly noise
        kernels.corrected_aim(self._scaling, x.flow, step.slack, step.flow, centre, trust, aim)
        self._respond(slope, to_aim)
        length = min(1.0, TO_BOUNDARY * reach())
        if keep_positive and step.y < 0:
            length = min(length, -0.7 * x.y / step.y)
        x.add(length, step)

    def _y_row(self, programme: Programme, x: Iterate) -> np.float64:
        """The mean of rate z0, less the dead load's work. It is 1 at the optimum."""
        plastic = np.einsum("kep,kep->", self._weighted_rate, x.flow[:, :, 0])
        return np.float64(plastic - x.velocity @ programme.dead / self._area)

    def _respond(
        self, slope: Floats, *cases: tuple[Iterate, Floats, Floats, Floats, Floats]
    ) -> None:
        """Solve the Newton equations at fixed y, for (out, force, aim, cone error, flow error)."""
        common = slope, self._scaling, self._factors
        loads = []
        for out, force, aim, cone_error, flow_error in cases:
            kernels.locked_stress(*common, aim, cone_error, flow_error, out.stress)
            loads.append(force - self.body.force(out.stress))
        for (out, _, aim, cone_error, _), moved in zip(
            cases, self._factor.solve(*loads), strict=True
        ):
            out.velocity[:] = moved
            strain = self.body.strain(moved, self._strain)
            kernels.complete_step(*common, aim, cone_error, strain, out.stress, out.slack, out.flow)
