"""The points of one kind, the soil's or the links', with their share of a Newton step."""

from typing import NamedTuple

from rfemkit.fem import Discretisation, LinkOperator, aligned
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import aims, directions, measures
from rfemkit_plugins.solvers.limit.strengths import Terms

# With more, the pressure in a toe that locks lags, and the factor reads low. With less, rounding
# spoils equilibrium on fine meshes.
PROXIMAL = 3e-9
# A curve damps a change of pressure in proportion to the flow, so rigid ground is free to wander
# along its tangent, and off the curve. This share of the mean flow stops that. It is added only
# near the optimum, since until then the pressure under a footing has far to climb.
IDLE_FLOW = 0.1

Lengths = tuple[float, float]  # of a step: for stress, slack and y; and for flow and velocity


class Fields(NamedTuple):
    """The unknowns at some points: the stress, and for each cone the slack s and the flow z."""

    stress: Floats
    slack: Floats
    flow: Floats


class Points:
    """Work arrays, and the kernels that fill them. Weights are shares of the mesh's area."""

    def __init__(self, operator: Discretisation | LinkOperator, cones: int, soil: Floats) -> None:
        """`soil` holds the weights of the soil's points."""
        count = len(operator.weights)
        self.operator, self.cones, self.weights = operator, cones, operator.weights / soil.sum()
        # Each point has an equal share of the gap, whatever its area. Shares by area neglect the
        # small elements at a footing's edge, and take twice the steps.
        self.emphasis = 1 / (self.weights * soil.size)
        self._moduli, self._factors = aligned(2, count, 6, 4)
        self._scaling = aligned(cones, count, 4, 4)
        self._cone_error, self._cone_by_y, self._aim, self._zeros = aligned(4, cones, count, 3, 4)
        self._flow_error, self._strain, self._by_y = aligned(3, count, 3, 4)
        self._sources = self._aim, self._cone_error, self._flow_error

    def set_cones(self, terms: Terms, rate: Floats) -> None:
        """Take these cones, with their rate with y, for the steps that follow."""
        self._terms, self._rate = terms, rate
        self._stiffness = terms.matrix, self._scaling, self._factors

    def plastic_work(self, x: Fields) -> float:
        return measures.plastic_work(self.weights, self._rate, x.flow)

    def residuals(self, x: Fields, velocity: Floats, shift: float) -> tuple[float, ...]:
        """The sums of `measures.residuals`. The errors are kept for the step."""
        self.operator.strain(velocity, self._flow_error)
        offset, matrix, _ = self._terms
        return measures.residuals(
            offset, matrix, self._rate, shift, self.weights, *x, self._cone_error, self._flow_error
        )

    def begin_step(self, x: Fields, anchor: float, is_near: bool, matrices: Floats) -> None:
        """Put the points' stiffness in `matrices`."""
        (_, matrix, curvature), proximal = self._terms, PROXIMAL * anchor * self.emphasis
        if curvature is not None:
            flow = x.flow[:, :, 0] + is_near * IDLE_FLOW * self.emphasis
            proximal += (curvature * flow).sum(0)
        work = self._scaling, self._moduli, self._factors
        directions.scale(matrix, x.slack, x.flow, proximal, *work)
        self.operator.element_matrices(self._moduli, matrices)

    def lock_by_y(self, force: Floats) -> float:
        """As `lock`, for a unit rise in y."""
        if self._terms.is_plain:
            self._cone_by_y[:, :, 0] = self._rate
        else:
            self._cone_by_y[:] = self._rate
        return self._lock((self._zeros, self._cone_by_y, self._zeros[0]), self._by_y, force)

    def lock(self, step: Fields, force: Floats) -> float:
        """Find the stress step if nothing moved, and add its force. Returns its plastic work."""
        return self._lock(self._sources, step.stress, force)

    def _lock(self, sources: directions.Sources, stress: Floats, force: Floats) -> float:
        given = self._stiffness, sources, self.weights, self._rate, self._by_y
        work = directions.locked_stress(*given, stress)
        self.operator.add_force(stress, force)
        return work

    def complete_step(self, x: Fields, step: Fields, rise: float, velocity: Floats) -> Lengths:
        """Returns the lengths that bring it to a cone."""
        given = self._stiffness, self._sources, self._rate, self._by_y, rise
        return directions.complete_step(
            *given, self.operator.strain(velocity, self._strain), x[1:], step[:]
        )

    def correct_aim(self, x: Fields, step: Fields, centre: float, trust: float) -> None:
        given = self._scaling, x.flow, step.slack, step.flow, self.emphasis
        aims.corrected_aim(*given, centre, trust, self._aim)

    def recentre_aim(self, x: Fields, step: Fields, lengths: Lengths, centre: float) -> None:
        given = self._scaling, x.slack, x.flow, step.slack, step.flow
        aims.recentre_aim(*given, lengths, self.emphasis, centre, self._aim)
