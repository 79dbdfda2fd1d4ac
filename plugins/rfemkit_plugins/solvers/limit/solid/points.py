"""A solid's points: the plane's cones on Mohr's greatest circle, and two more that define it.

The stress is p I + q, and the circle has its centre at p and the radius s. Both are unknowns, and

    s I + q   and   s I - q   are positive semidefinite,

so that the circle holds every principal stress. The plane's cones then act on (p, s, 0). That is
exact for any envelope that ignores the intermediate principal stress, with any corners or cut-off.

The two slacks are never stored, since they follow from s and q. Their multipliers Z are the
`stretches`. With the HKM direction, dZ = aim - A dS, where A x is the symmetric part of Z x / S.
Eliminating q leaves a point of the plane, with one more stiffness on s:

    M = (A+ + A-)^-1      lever = M (A+ - A-) I
    stiffness = (I - lever) . A+ (I - lever) + (I + lever) . A- (I + lever)
    dq = M (source + strain) - lever ds,     and the plane's strain is (I . strain, -lever . strain)

The stiffness is also 4 (A+ I) . M (A- I), but near the optimum that loses every digit.
"""

from types import ModuleType

import numpy as np

from rfemkit.experimental import SolidDiscretisation, aligned, principal_values
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import directions
from rfemkit_plugins.solvers.limit.points import Fields, Lengths, Points
from rfemkit_plugins.solvers.limit.solid import compiled, plain

TRACE = np.array([1.0, 1, 1, 0, 0, 0])
SHARE = 0.5  # of a cone's centre, for each principal value: a cone of the plane has two
CLEARANCE = 1.15, 0.1  # the multiple of the elastic radius from which s starts, and what is added


def circle_of(stress: Floats) -> Floats:
    """The centre and the radius of Mohr's greatest circle, as the plane's (p, s, t)."""
    least, _, greatest = principal_values(stress).swapaxes(0, 1)
    return np.stack([greatest + least, greatest - least, 0 * least], 1) / 2


class SolidPoints(Points):
    """`Fields.stress` holds the circle, `deviator` holds q, and `stretches` the two Z."""

    def __init__(self, body: SolidDiscretisation, cones: int, is_compiled: bool) -> None:
        super().__init__(body, cones, body.weights)
        self._kernels: ModuleType = compiled if is_compiled else plain
        count, self._in_cones = len(self.weights), self.lengths
        self.degree += 6 * SHARE
        self.lengths = self.lengths[0] + 24 * count, self.lengths[1] + 48 * count
        self._compliance, self._solid_moduli = aligned(2, count, 6, 6, 4)
        self._inverses = aligned(4, count, 6, 4)  # of the two slacks, and then of the two Z
        self._solid_aim = aligned(2, count, 6, 4)
        self._lever, self._solid_error, self._source, self._six, self._none = aligned(
            5, count, 6, 4
        )
        self._reduced_error, self._diagonal = aligned(count, 3, 4), aligned(count, 2, 4)
        self._sources = self._aim, self._cone_error, self._reduced_error

    def fields_in(self, primal: Floats, dual: Floats) -> Fields:
        (a, b), shape = self._in_cones, self._lever.shape
        found = super().fields_in(primal[:a], dual[:b])
        return found._replace(
            deviator=primal[a:].reshape(shape), stretches=dual[b:].reshape(2, *shape)
        )

    def set_stress(self, x: Fields, stress: Floats) -> None:
        x.stress[:] = circle_of(stress)
        x.deviator[:] = stress - x.stress[:, :1] * TRACE[:, None]
        x.stress[:, 1] = CLEARANCE[0] * x.stress[:, 1] + CLEARANCE[1]

    def stress_of(self, x: Fields) -> Floats:
        return x.deviator + x.stress[:, :1] * TRACE[:, None]

    def shear_work(self, x: Fields, velocity: Floats) -> float:
        return float(
            (self.operator.weights[:, None] * x.deviator * self.operator.strain(velocity)).sum()
        )

    def centre(self, x: Fields) -> None:
        super().centre(x)
        self._kernels.central_stretches(x.stress, x.deviator, SHARE * self.emphasis, x.stretches)

    def residuals(self, x: Fields, velocity: Floats, shift: float) -> tuple[float, ...]:
        errors = self.operator.strain(velocity, self._solid_error), self._flow_error
        gap, infeasibility = self._kernels.residuals(self.weights, _tensors(x), *errors)
        found = self._residuals(x, shift)
        return found[0] + gap, found[1] + infeasibility, *found[2:]

    def begin_step(self, x: Fields, anchor: float, is_near: bool, matrices: Floats) -> None:
        self._diagonal[:, 0], eliminated = self._proximal(x, anchor, is_near), self._eliminated
        self._kernels.scale(_tensors(x), self._inverses, *eliminated, self._diagonal)
        self._scale(x, self._diagonal)
        self._kernels.moduli(*eliminated, self._moduli, self._solid_moduli)
        self.operator.element_matrices(self._solid_moduli, matrices)

    def lock(self, step: Fields, force: Floats) -> float:
        given = self._lever, self._solid_aim, self._solid_error, self._flow_error
        self._kernels.sources(*given, self._source, self._reduced_error)
        return super().lock(step, force)

    def _locked(self, sources: directions.Sources, stress: Floats) -> Floats:
        source = self._source if sources is self._sources else self._none
        self._kernels.locked_stress(*self._eliminated, source, stress, self._six)
        return self._six

    def complete_step(self, x: Fields, step: Fields, rise: float, velocity: Floats) -> Lengths:
        self._kernels.plane_strain(
            self._lever, self.operator.strain(velocity, self._six), self._strain
        )
        primal, dual = self._complete(x, step, rise)
        self._six += self._source
        given = self._six, self._inverses, x.stretches, self._solid_aim
        self.room, reach = self._kernels.complete_step(*self._eliminated, *given, _tensors(step))
        return min(primal, self.room), min(dual, reach)

    def correct_aim(self, x: Fields, step: Fields, centre: float, trust: float) -> None:
        super().correct_aim(x, step, centre, trust)
        given = self._inverses, x.stretches, _tensors(step), SHARE * centre * self.emphasis
        self._kernels.corrected_aim(*given, trust, self._solid_aim)

    def recentre_aim(self, x: Fields, step: Fields, lengths: Lengths, centre: float) -> None:
        super().recentre_aim(x, step, lengths, centre)
        given = _tensors(x), _tensors(step), lengths, SHARE * centre * self.emphasis
        self._kernels.recentre_aim(*given, self._solid_aim)

    @property
    def _eliminated(self) -> tuple[Floats, Floats]:
        return self._compliance, self._lever


def _tensors(x: Fields) -> plain.Unknowns:
    return x.stress, x.deviator, x.stretches
