"""The design point of each mechanism in the library, and a mixture density about those points.

The work is done here and not on the standard normals, of which a generator may take a million. With
fields G = centre + L z, a direction L' w in the normals moves the fields by L L' w, and a draw's
component along it is w . (G - centre). Here w is called a shift, as in `ShiftedPoint`, and L L' w
its move.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp

from rfemkit.experimental import ShiftedPoint, Years
from rfemkit.plugin import Floats, InputError, Ints, Point
from rfemkit_plugins.methods.multilevel.budget import SolveBudget
from rfemkit_plugins.methods.multilevel.mechanism_library import Dependence, MechanismModel
from rfemkit_plugins.methods.multilevel.yearly_variables import (
    log_mean_over_years,
    shortened,
    usual_extreme,
)

MAX_VALUES = 60_000  # of all the random properties in one realisation
BLOCK_VALUES = 10_000_000
DISTANCES = np.array([0, 1, 2, 3.2, 4.5, 6, 8])  # in standard deviations; the last is the farthest
PLAIN_SHARE = 0.1  # of the draws, which bounds every weight by its inverse
HALF_STEPS = np.array([-0.5, 0.5])
AT_ONCE = 40


class Block(NamedTuple):
    """Fresh draws: the first's index, their fields less the centre, and their later years."""

    first: int
    fields: Floats
    later_years: Floats


class FieldSpace:
    """Every variable's Gaussian field, joined. `yearly` holds the places of the yearly ones."""

    def __init__(self, budget: SolveBudget) -> None:
        self._budget, self._limit_state = budget, budget.limit_state
        parts = self._limit_state.gaussians_at(np.zeros(self._limit_state.dimension))
        self.centre = np.concatenate(parts)
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self._slices = [slice(*pair) for pair in pairwise(ends)]
        self.period = self._limit_state.period() or Years(1, ())
        self.yearly = np.array([ends[place] for place in self.period.places], int)
        if len(self.centre) > MAX_VALUES:
            raise InputError(
                f"multilevel takes at most {MAX_VALUES:,} random values in a realisation, and this "
                f"has {len(self.centre):,}. Use larger elements, or fewer fields.",
                code="too_large",
            )

    def split(self, joined: Floats) -> list[Floats]:
        return [joined[..., own] for own in self._slices]

    def properties(self, fields: Floats) -> list[Floats]:
        """Each variable's property, for any number of joined fields."""
        return self.properties_of(self.split(fields))

    def properties_of(self, fields: Sequence[Floats]) -> list[Floats]:
        return [self._limit_state.property_from(*pair) for pair in enumerate(fields)]

    def properties_at(self, point: Point, year: int) -> list[Floats]:
        return self.properties_of(self._limit_state.gaussians_at(point, year))

    def direction(self, shift: Floats) -> tuple[Floats, Floats]:
        """The shift, scaled to move the normals by one; and how far that moves the fields."""
        normals = self._limit_state.by_normals(self.split(shift))
        length = float(np.linalg.norm(normals))
        if not 1e-12 * np.abs(shift).sum() < length < np.inf:
            return np.zeros(len(shift)), np.zeros(len(shift))
        return shift / length, self._deviation(normals / length)

    def whole_field_shifts(self, indices: Sequence[int], rise: float) -> list[Floats]:
        """For each of these variables that can vary, the shift that raises its mean by `rise`."""
        found = []
        for own in [self._slices[index] for index in indices]:
            ones = np.zeros(len(self.centre))
            ones[own] = 1
            shift, move = self.direction(ones)
            if move[own].mean() > 1e-6:
                found.append(shift * rise / move[own].mean())
        return found

    def with_own_scalars(self, point: ShiftedPoint, scalars: Sequence[int]) -> Floats:
        """A point's shift, changed so that it alone gives some variables the values they have."""
        shift, places = np.array(point.shift), [self._slices[index].start for index in scalars]
        correlation = self._limit_state.correlation[np.ix_(scalars, scalars)]
        shift[places] = np.linalg.lstsq(correlation, self._deviation(point)[places])[0]
        return shift

    def new_block(self, count: int) -> Block:
        count = min(count, max(BLOCK_VALUES // len(self.centre), 150))
        first = self._budget.new_stream()
        draws = [self._budget.draw(first + i) for i in range(count)]
        later = np.array([self._limit_state.later_years_at(one) for one in draws])
        return Block(first, np.array([self._deviation(one) for one in draws]), later)

    def _deviation(self, point: Point) -> Floats:
        return np.concatenate(self._limit_state.gaussians_at(point)) - self.centre


class DesignDirections:
    """For each mechanism, the direction of its design point, and its margin along that.

    The margin is the mean over all that varies across the direction, and not the one with those
    normals at zero: a lognormal's mean lies well above its median. Where the model is curved, a
    mechanism's margin is taken as no lower than the whole model's.
    """

    def __init__(self, space: FieldSpace, variances: Floats) -> None:
        self._space, self._variances = space, variances
        self.shifts, self.moves = np.zeros((2, 0, len(variances)))
        self._tangents = self._margins = np.zeros((0, len(DISTANCES)))
        self._forms: tuple[Dependence, ...] = ()

    def update(self, model: MechanismModel, level: float) -> None:
        """Find the directions of the mechanisms that are new, for a margin near `level`."""
        known = len(self.shifts)
        if model.forms != self._forms:
            for which in _batches(0, known):
                self._tangents[which] = self._along(model, which, self.moves[which])
        self._forms = model.forms
        for which in _batches(known, len(model.margins)):
            shifts, moves = self._steepest(
                model, which, np.zeros((len(which), self.moves.shape[1])), 0
            )
            reach = _crossings(self._along(model, which, moves), level - model.offsets[which])
            shifts_there, moves_there = self._steepest(model, which, moves, reach[:, None])
            shifts, moves = shifts + 2 * shifts_there, moves + 2 * moves_there  # damped
            lengths = np.sqrt(np.maximum((shifts * moves).sum(1, keepdims=True), 1e-12))
            self.shifts = np.vstack([self.shifts, shifts / lengths])
            self.moves = np.vstack([self.moves, moves / lengths])
            self._tangents = np.vstack([self._tangents, self._along(model, which, moves / lengths)])
        self._margins = self._tangents
        if model.curvature:
            shortfalls = [self._shortfalls(model, own) for own in _batches(0, len(self.moves))]
            self._margins = self._tangents + np.vstack(shortfalls)

    def distances(self, model: MechanismModel, level: float) -> Floats:
        """How far along its direction each mechanism's margin falls to `level`."""
        return _crossings(self._margins, level - model.offsets)

    def steepness(self, model: MechanismModel, level: float) -> float:
        """How far the margin falls in a standard deviation, where it fails most easily."""
        distances = np.where(self.shifts.any(1), self.distances(model, level), np.inf)
        falls = [
            -np.diff(
                np.interp(np.clip(distances[k], 0.5, 7.5) + HALF_STEPS, DISTANCES, self._margins[k])
            )
            for k in np.lexsort([self._margins[:, -1], distances])[:5]
        ]
        return float(np.clip(np.median(falls), 1e-3, 1))

    def density(self, model: MechanismModel, level: float) -> "MechanismDensity":
        """Shares go by the square root of each one's pf, and alike mechanisms split one."""
        distances, cosines = self.distances(model, level), self.shifts @ self.moves.T
        apart = (
            distances[:, None] ** 2 + distances**2 - 2 * np.outer(distances, distances) * cosines
        )
        shares = np.exp(log_ndtr(-distances) / 2) / np.exp(-apart / 4).sum(1)
        shares *= self.shifts.any(1)
        kept = np.flatnonzero(shares > 1e-4 * shares.max())
        shares = np.append(
            (1 - PLAIN_SHARE) * shares[kept] / (shares[kept].sum() or 1), PLAIN_SHARE
        )
        shifts, moves = (np.vstack([own[kept], 0 * own[:1]]) for own in (self.shifts, self.moves))
        distances, yearly = np.append(distances[kept], 0), self._space.yearly
        if len(yearly):
            extreme = usual_extreme(self._space.period.number)
            distances = shortened(distances, (shifts * moves)[:, yearly].sum(1).clip(0, 1), extreme)
        return MechanismDensity(shifts, moves, distances, shares / shares.sum(), yearly)

    def _steepest(
        self, model: MechanismModel, which: Ints, moves: Floats, distance: Floats | float
    ) -> tuple[Floats, Floats]:
        slopes = model.differences(
            which, lambda step: self._features(model, moves, distance * moves + step), 0.05
        )
        found = np.array([self._space.direction(-slope) for slope in slopes])
        return found[:, 0], found[:, 1]

    def _along(self, model: MechanismModel, which: Ints, moves: Floats) -> Floats:
        margins = [model.own(which, self._features(model, moves, t * moves)) for t in DISTANCES]
        return np.column_stack(margins)

    def _shortfalls(self, model: MechanismModel, which: Ints) -> Floats:
        """How far each of these mechanisms' tangents is below the whole model, along its move."""
        lines = self._space.centre + DISTANCES[:, None, None] * self.moves[which]
        properties = self._space.properties(lines.reshape(-1, lines.shape[-1]))
        rows = np.tile(which, len(DISTANCES))
        tangents = model.own(rows, model.features(properties)) + model.offsets[rows]
        return np.maximum(model.each(properties).min(1) - tangents, 0).reshape(-1, len(which)).T

    def _features(self, model: MechanismModel, moves: Floats, change: Floats) -> list[Floats]:
        """Their means over the variance that is left across `moves`, by two Gauss points."""
        sd, fields = np.sqrt(np.maximum(self._variances - moves**2, 0)), self._space.centre + change
        pairs = self._space.properties(np.array([fields - sd, fields + sd]))
        return [feature.mean(0) for feature in model.features(pairs)]


def _batches(start: int, stop: int) -> list[Ints]:
    return [np.arange(first, min(first + AT_ONCE, stop)) for first in range(start, stop, AT_ONCE)]


def _crossings(margins: Floats, levels: Floats) -> Floats:
    falling = np.minimum.accumulate(margins, axis=1)
    return np.array(
        [np.interp(-one, -row, DISTANCES) for row, one in zip(falling, levels, strict=True)]
    )


@dataclass(frozen=True, eq=False)
class MechanismDensity:
    """Unit normals about a centre on each of some directions. The last has none, and is plain."""

    shifts: Floats
    moves: Floats
    distances: Floats
    shares: Floats
    yearly: Ints

    @property
    def yearly_tilts(self) -> Floats:
        """(direction, yearly variable): the distance times the shift."""
        return self.distances[:, None] * self.shifts[:, self.yearly]

    def draw(
        self, block: Block, signs: Floats, random: np.random.Generator
    ) -> tuple[Ints, Floats, Floats]:
        """For each field of a `block` and each sign: a direction, a step along it, and the weight.

        The field's own component along the direction is replaced by a fresh one, so that one field
        serves several times.
        """
        shape = len(block.fields), len(signs)
        chosen = random.choice(len(self.shares), shape, p=self.shares)
        components = signs[:, None] * (block.fields @ self.shifts.T)[:, None]
        own = np.take_along_axis(components, chosen[..., None], 2)[..., 0]
        steps = self.distances[chosen] + random.standard_normal(shape) - own
        components += steps[..., None] * (self.moves @ self.shifts.T)[chosen]
        exponents = components * self.distances - self.distances**2 / 2
        if len(self.yearly):
            first = signs[:, None] * block.fields[:, None, self.yearly]
            first += steps[..., None] * self.moves[:, self.yearly][chosen]
            for sign in np.unique(signs):
                later, uses = sign * block.later_years, signs == sign
                exponents[:, uses] += log_mean_over_years(first[:, uses], later, self.yearly_tilts)
        return chosen, steps, np.exp(-logsumexp(exponents, axis=2, b=self.shares))
