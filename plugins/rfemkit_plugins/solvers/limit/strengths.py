"""The cones of the soil and of the links at any y, in the search's units and the kernels' layout.

Stresses are in multiples of `unit`, and under a load multiplier they are multiplied by y too. So
strength grows with y, whether it is reduced or not.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import FACTOR_RANGE, AnyCone, LinkOperator, as_general
from rfemkit.fem import Collapse, Cone, CurvedCone, Ground
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit import measures

FLOOR = 1e-5  # strength that every point is given, so that a cone of no strength has an inside
STEP = 1e-6  # of y, for differences
LEAST_RATE = 1e-4  # of a cone's size, by ln y


class Terms(NamedTuple):
    """The h and G of every cone, in one of two layouts.

    For plain cones, h = (offset, 0, 0) and G = diag(matrix, 1, 1), and both are (cone, element).
    Otherwise they are (cone, 3, element, point) and (cone, 3, 3, element, point). A curved cone
    gives its tangent, and its `curvature` is (cone, element, point).
    """

    offset: Floats
    matrix: Floats
    curvature: Floats | None = None

    @property
    def is_plain(self) -> bool:
        return self.matrix.ndim == 2

    def coordinates(self, stress: Floats) -> Floats:
        """G stress + h, shaped (cone, element, 3, point)."""
        found = np.empty((len(self.offset), *stress.shape))
        measures.cone_coordinates(self.offset, self.matrix, stress, found)
        return found

    def widening(self, size: Floats) -> Floats:
        """The rate at which y adds `size`, which is (cone, element, point), to each radius."""
        return size if self.is_plain else size[:, :, None] * np.array([[1.0], [0.0], [0.0]])


class Strengths:
    """The cones of one kind of point. `spare` is as in `measures.overstress`."""

    spare = 0.0

    def __init__(self, problem: Collapse, unit: float) -> None:
        self._problem, self._unit = problem, unit

    def scale(self, y: float) -> float:
        """What takes a true stress to the search's units."""
        return (1.0 if self._problem.vary in ("strength", "prop") else y) / self._unit

    def at(self, y: float, stress: Floats) -> Terms:
        """The cones at y. Curved ones give their tangents at this `stress`."""
        raise NotImplementedError

    def _here_and_ahead(self, y: float, stress: Floats) -> tuple[Terms, Terms]:
        return self.at(y, stress), self.at(y * (1 + STEP), stress)

    def linearised(self, y: float, stress: Floats, slack: Floats) -> tuple[Terms, Floats]:
        """The cones, and their rate with y at the pressure where the radius is the slack s0.

        Taken there it is never negative, as it would be at a pressure beyond the apex. Where y does
        nothing for a cone, a small rate keeps the problem feasible.
        """
        (here, ahead), step, least = self._here_and_ahead(y, stress), STEP * y, LEAST_RATE / y
        if not here.is_plain:
            rate = np.empty_like(slack)
            measures.general_rates(here[:2], ahead[:2], step, least, stress, slack, rate)
            return here, rate
        rate = np.empty((*here.offset.shape, 4))
        measures.radius_rates(here[:2], ahead[:2], step, least, FLOOR, slack, rate)
        return here, rate


class PlainSoil(Strengths):
    """Unless friction is reduced, the cones are linear in y, and need not be asked for again."""

    def __init__(self, problem: Collapse, unit: float) -> None:
        super().__init__(problem, unit)
        self._fixed = None if problem.vary == "strength" else problem.ground.cones()

    def at(self, y: float, stress: Floats) -> Terms:
        intercept, coefficient = self._fixed or self._problem.ground.cones(1 / y)
        return Terms(intercept * self.scale(y) + FLOOR, coefficient)

    def _here_and_ahead(self, y: float, stress: Floats) -> tuple[Terms, Terms]:
        if self._line is None:
            return super()._here_and_ahead(y, stress)
        at_zero, slope, matrix = self._line
        return Terms(at_zero + y * slope, matrix), Terms(at_zero + y * (1 + STEP) * slope, matrix)

    @cached_property
    def _line(self) -> tuple[Floats, Floats, Floats] | None:
        """h at y = 0, its slope, and G; if both ends and the middle of y's range fit that line."""
        least, most, unused = 1 / FACTOR_RANGE[1], 1 / FACTOR_RANGE[0], np.zeros(0)
        low, middle = self.at(least, unused), self.at(1.0, unused)
        if (low.matrix != middle.matrix).any():
            return None
        slope, high = (middle.offset - low.offset) / (1 - least), self.at(most, unused)
        miss = np.abs(high.offset - middle.offset - (most - 1) * slope)
        if (miss > 1e-9 * high.offset).any() or (high.matrix != middle.matrix).any():
            return None
        return low.offset - least * slope, slope, middle.matrix


class GeneralSoil(Strengths):
    def __init__(self, problem: Collapse, unit: float) -> None:
        """Near its apex a tangent errs by more than the radius there, however small both become."""
        super().__init__(problem, unit)
        cones = chain.from_iterable(problem.ground.cones_by_layer())
        self.spare = 0.3 * any(isinstance(cone, CurvedCone) for cone in cones)

    def at(self, y: float, stress: Floats) -> Terms:
        return self._terms(y, *self._tangents(y, stress))

    def _here_and_ahead(self, y: float, stress: Floats) -> tuple[Terms, Terms]:
        """A curve moves as its tangent does, to first order, so each tangent is found once."""
        (here, curvature), ahead = self._tangents(y, stress), y * (1 + STEP)
        moved = here
        if self._problem.vary == "strength":
            moved = [
                [
                    _stronger(a) if isinstance(b, CurvedCone) else b
                    for a, b in zip(*both, strict=True)
                ]
                for both in zip(here, self._problem.ground.cones_by_layer(1 / ahead), strict=True)
            ]
        return self._terms(y, here, curvature), self._terms(ahead, moved, None)

    def _tangents(self, y: float, stress: Floats) -> tuple[list[list[AnyCone]], Floats]:
        """Each layer's cones, with a tangent for each curved one; and their curvatures."""
        ground, scale = self._problem.ground, self.scale(y)
        by_layer = ground.cones_by_layer(1 / y if self._problem.vary == "strength" else 1.0)
        curvature = np.zeros((max(map(len, by_layer)), len(ground), 4))
        found = [list(cones) for cones in by_layer]
        for (_, elements, _), cones in zip(ground.layers, found, strict=True):
            for index, cone in enumerate(cones):
                if isinstance(cone, CurvedCone):
                    cones[index], own = cone.tangent(stress[elements, 0] / scale)
                    last = None if index == len(cones) - 1 else index + 1
                    curvature[index:last, elements] = own / scale
        return found, curvature

    def _terms(
        self, y: float, by_layer: Sequence[Sequence[AnyCone]], curvature: Floats | None
    ) -> Terms:
        offset, matrix = _laid_out(self._problem.ground, by_layer)
        offset *= self.scale(y)
        offset[:, 0] += FLOOR
        return Terms(offset, matrix, curvature)


def _stronger(tangent: AnyCone) -> Cone:
    """With c and tan(phi) larger by STEP, c cos(phi) and sin(phi) are so by STEP cos(phi)^2."""
    assert isinstance(tangent, Cone)
    growth = 1 + STEP * (1 - tangent.pressure_coefficient**2)
    return Cone(growth * tangent.intercept, growth * tangent.pressure_coefficient)


def _laid_out(ground: Ground, by_layer: Sequence[Sequence[AnyCone]]) -> tuple[Floats, Floats]:
    """h and G in true units. A material with fewer cones than the rest repeats its last."""
    count, shape = max(map(len, by_layer)), (len(ground), 4)
    offset, matrix = np.zeros((count, 3, *shape)), np.zeros((count, 3, 3, *shape))
    for (_, elements, _), cones in zip(ground.layers, by_layer, strict=True):
        for index in range(count):
            own = as_general(cones[min(index, len(cones) - 1)], np.zeros(0))
            planes = [*offset[index], *matrix[index].reshape(9, *shape)]
            entries = [*own.offset, *(entry for row in own.matrix for entry in row)]
            for plane, entry in zip(planes, entries, strict=True):
                if np.ndim(entry) or entry:
                    plane[elements] = entry
    if ground.added_strength is not None:
        offset[:, 0] += ground.added_strength[:, None]
    return offset, matrix


class LinkStrengths(Strengths):
    """Two cones for each link: its upper bound with its friction, and its lower bound.

    A link with no lower bound has its upper one twice.
    """

    spare = 1.0

    def __init__(self, problem: Collapse, unit: float, links: LinkOperator) -> None:
        super().__init__(problem, unit)
        assert problem.links is not None
        lower, upper, friction, reduced = problem.links
        self._links, self._is_bounded = links, np.isfinite(lower)
        self._friction = np.broadcast_to(friction, links.count)
        bounds = friction * upper, np.where(self._is_bounded, -lower, friction * upper)
        self._bounds = np.array([links.grouped(one, 0.0) for one in bounds]) / links.areas
        self._bounds.reshape(2, -1)[:, links.count :] = unit
        self._matrix = np.zeros((2, 3, 3, *links.areas.shape))
        self._matrix[:, 1, 1] = self._matrix[:, 2, 2] = 1
        self._matrix[0, 0, 0] = -links.grouped(friction, 1.0)
        self._matrix[1, 0, 0] = links.grouped(np.where(self._is_bounded, 1, -friction), 1.0)
        may_reduce = problem.vary in ("strength", "prop")
        self._is_reduced = links.grouped(np.where(reduced, float(may_reduce), 0.0), 0.0) > 0

    def at(self, y: float, stress: Floats) -> Terms:
        offset = np.zeros(self._matrix[:, 0].shape)
        offset[:, 0] = self._bounds * self._scales(y) + FLOOR
        return Terms(offset, self._matrix)

    def by_bounds(self, y: float, by_radius: Floats) -> Floats:
        """From derivatives by the two radii, those by each link's lower and upper bound."""
        first, second = map(self._links.listed, by_radius * self._scales(y) / self._links.areas)
        return np.array(
            [-second * self._is_bounded, self._friction * (first + second * ~self._is_bounded)]
        )

    def _scales(self, y: float) -> Floats:
        return self.scale(y) * np.where(self._is_reduced, y, 1.0)
