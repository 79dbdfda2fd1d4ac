"""One kind of point in the Newton step: its unknowns, its work arrays and its kernels."""

from typing import NamedTuple

import numpy as np

from rfemkit.experimental import LinkOperator, SolidDiscretisation, aligned
from rfemkit.fem import Discretisation
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import directions, measures
from rfemkit_plugins.solvers.limit.strengths import Terms

# With more, the pressure in a toe that locks lags, and the factor reads low. With less, rounding
# spoils equilibrium on fine meshes.
PROXIMAL = 3e-9
# A curve damps a change of pressure in proportion to the flow, so rigid ground is free to wander
# along its tangent, and off the curve. This share of the mean flow stops that. It is added only
# near the optimum, since until then the pressure under a footing has far to climb.
IDLE_FLOW = 0.1

Body = Discretisation | SolidDiscretisation
Lengths = tuple[float, float]  # of a step: for stress, slack and y; and for flow and velocity


class Fields(NamedTuple):
    """The unknowns at some points: the stress, and for each cone the slack s and the flow z.

    Only a solid's points have a `deviator` and `stretches`.
    """

    stress: Floats
    slack: Floats
    flow: Floats
    deviator: Floats = np.zeros(0)
    stretches: Floats = np.zeros(0)

    def with_stress_along(self, length: float, step: "Fields") -> "Fields":
        stress, deviator = (
            self.stress + length * step.stress,
            self.deviator + length * step.deviator,
        )
        return self._replace(stress=stress, deviator=deviator)


class Points:
    """Work arrays, and the kernels that fill them. Weights are shares of the mesh's area."""

    def __init__(self, operator: Body | LinkOperator, cones: int, soil: Floats) -> None:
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
        self.degree: float = cones  # each point's gap, in multiples of the centre
        self.room = np.inf  # how far the last step could go, but for the cones
        self.lengths = 3 * (1 + cones) * self.weights.size, 3 * cones * self.weights.size

    def fields_in(self, primal: Floats, dual: Floats) -> Fields:
        """Its unknowns, as views of two vectors that have its `lengths`."""
        own = primal.reshape(1 + self.cones, -1, 3, 4)
        return Fields(own[0], own[1:], dual.reshape(own[1:].shape))

    def set_stress(self, x: Fields, stress: Floats) -> None:
        """Start from this stress, which is in the operator's layout."""
        x.stress[:] = stress

    def stress_of(self, x: Fields) -> Floats:
        """The stress, in the operator's layout."""
        return x.stress

    def shear_work(self, x: Fields, velocity: Floats) -> float:
        work = self.operator.weights[:, None] * x.stress * self.operator.strain(velocity)
        return float(work[:, 1:].sum())

    def centre(self, x: Fields) -> None:
        """Put the flow on the central path."""
        directions.central_flow(x.slack, self.emphasis, x.flow)

    def set_cones(self, terms: Terms, rate: Floats) -> None:
        """Take these cones, with their rate with y, for the steps that follow."""
        self._terms, self._rate = terms, rate
        self._stiffness = terms.matrix, self._scaling, self._factors

    def plastic_work(self, x: Fields) -> float:
        return measures.plastic_work(self.weights, self._rate, x.flow)

    def residuals(self, x: Fields, velocity: Floats, shift: float) -> tuple[float, ...]:
        """The sums of `measures.residuals`. The errors are kept for the step."""
        self.operator.strain(velocity, self._flow_error)
        return self._residuals(x, shift)

    def _residuals(self, x: Fields, shift: float) -> tuple[float, ...]:
        (offset, matrix, _), errors = self._terms, (self._cone_error, self._flow_error)
        return measures.residuals(offset, matrix, self._rate, shift, self.weights, *x[:3], *errors)

    def begin_step(self, x: Fields, anchor: float, is_near: bool, matrices: Floats) -> None:
        """Put the points' stiffness in `matrices`."""
        self._scale(x, self._proximal(x, anchor, is_near))
        self.operator.element_matrices(self._moduli, matrices)

    def _proximal(self, x: Fields, anchor: float, is_near: bool) -> Floats:
        curvature, proximal = self._terms.curvature, PROXIMAL * anchor * self.emphasis
        if curvature is not None:
            flow = x.flow[:, :, 0] + is_near * IDLE_FLOW * self.emphasis
            proximal += (curvature * flow).sum(0)
        return proximal

    def _scale(self, x: Fields, proximal: Floats) -> None:
        work = self._scaling, self._moduli, self._factors
        directions.scale(self._terms.matrix, x.slack, x.flow, proximal, *work)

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
        self.operator.add_force(self._locked(sources, stress), force)
        return work

    def _locked(self, sources: directions.Sources, stress: Floats) -> Floats:
        """A locked step's stress, in the operator's layout."""
        return stress

    def complete_step(self, x: Fields, step: Fields, rise: float, velocity: Floats) -> Lengths:
        """Returns the lengths that bring it to a cone."""
        self.operator.strain(velocity, self._strain)
        return self._complete(x, step, rise)

    def _complete(self, x: Fields, step: Fields, rise: float) -> Lengths:
        given = self._stiffness, self._sources, self._rate, self._by_y, rise
        return directions.complete_step(*given, self._strain, x[1:3], step[:3])

    def correct_aim(self, x: Fields, step: Fields, centre: float, trust: float) -> None:
        given = self._scaling, x.flow, step.slack, step.flow, self.emphasis
        directions.corrected_aim(*given, centre, trust, self._aim)

    def recentre_aim(self, x: Fields, step: Fields, lengths: Lengths, centre: float) -> None:
        given = self._scaling, x.slack, x.flow, step.slack, step.flow
        directions.recentre_aim(*given, lengths, self.emphasis, centre, self._aim)
