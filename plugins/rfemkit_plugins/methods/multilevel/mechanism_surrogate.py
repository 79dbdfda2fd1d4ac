"""The surrogate of an analysis with gradients: a library of the mechanisms of past solves.

The library starts from an initial design of extreme fields, and from a search for each mechanism's
design point. Active learning then adds solves near failure, until it is accurate there.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.experimental import ShiftedPoint
from rfemkit.plugin import Floats, Ints, Outcome, Point
from rfemkit_plugins.methods.multilevel.budget import SolveBudget
from rfemkit_plugins.methods.multilevel.cross_entropy import CrossEntropy
from rfemkit_plugins.methods.multilevel.curvature import CurvedVariables
from rfemkit_plugins.methods.multilevel.importance_density import (
    DISTANCES,
    Block,
    DesignDirections,
    FieldSpace,
    MechanismDensity,
)
from rfemkit_plugins.methods.multilevel.mechanism_fit import Evidence, fitted
from rfemkit_plugins.methods.multilevel.mechanism_library import StoredMechanism
from rfemkit_plugins.methods.multilevel.surrogate import Discrepancy, Surrogate, SurrogateSample
from rfemkit_plugins.methods.multilevel.yearly_variables import by_year, likely_worst_years
from rfemkit_plugins.methods.shared import preconditions
from rfemkit_plugins.methods.shared.risk import RiskTally, brief

PUSH = 3.0  # standard deviations at a point, by which the initial design moves one variable
STRETCHES, TIMES_FOR_A_FORMULA = (2.0, 2.0, 3.0), 20
MOST_COLLAPSED, BISECTIONS = 6, 5
BATCH, TESTED = 14, 4  # solves near failure, and of what the model takes to fail
ADAPTATIONS = 3
MOST_ROUNDS = 6  # in one spell of learning
MISSED = 0.3  # of the margin's spread
FEW_SOLVES = 50  # learning goes on while the control variate would need more solves than this
WARM_START = 160  # mechanisms that the next point of a sweep starts from
SIGNS = np.array([1.0, -1.0] * 3)  # each field of a block serves this often
BLOCK, LEARNING_BLOCK, MOST_FIELDS = 600, 200, 200_000


class MechanismSurrogate(Surrogate):
    name = "stored mechanisms"
    cost = 25.0

    def __init__(self, budget: SolveBudget, centre: ShiftedPoint, outcome: Outcome) -> None:
        """`outcome` is that at the `centre`, where every standard normal is zero."""
        self._budget, self._space = budget, FieldSpace(budget)
        self._random = np.random.default_rng([budget.seed, 1])
        self._names = [one.name for one in budget.limit_state.variables]
        inherited = budget.limit_state.warm_start.mechanisms
        self._library = [self._corrected(one) for one in inherited]
        self._inherited = len(self._library)
        self._training: list[int] = []  # the library's entries from active learning
        self._collapsed: list[list[Floats]] = []  # the properties where the margin is -inf
        self._block = self._space.new_block(LEARNING_BLOCK)
        self._directions = DesignDirections(self._space, (self._block.fields**2).mean(0))
        self._curved = self._curved_variables()
        self.discrepancy = self._own = Discrepancy(0.0, 0.03)
        self.spread, self._gap = 0.05, 0.0
        self._store([centre], [outcome])
        self._central = range(self._inherited, len(self._library))

    def _curved_variables(self) -> CurvedVariables | None:
        """Those in which the kinematic theorem does not make a mechanism linear, if any."""
        properties = self._space.properties(self._space.centre + self._block.fields)
        kinds = preconditions.is_boundary, preconditions.is_parameter, preconditions.is_water
        sds, conductivities = {}, []
        for index, (name, own) in enumerate(zip(self._names, properties, strict=True)):
            if preconditions.is_conductivity(name):
                conductivities.append(index)
            elif any(is_kind(name) for is_kind in kinds) and own.shape[1] == 1 and np.ptp(own):
                sds[index] = float(own.std())
        return CurvedVariables(sds, conductivities) if sds or conductivities else None

    def _corrected(self, mechanism: StoredMechanism) -> StoredMechanism:
        """The mesh correction may have changed since it was stored."""
        outcome = self._budget.limit_state.corrected(mechanism.outcome)
        margin = float(self._budget.margin.of(outcome.value))
        return replace(mechanism, margin=margin, outcome=outcome)

    def start(self) -> bool:
        """Solve the initial design, and say whether its mechanisms explain all its failures.

        A body that stands at no strength has no gradient, so its mechanism cannot be stored.
        """
        self._solve_initial_design()
        if not self._library:
            return False
        self._refit(self._budget.level)
        self._search_design_points(self._budget.level)
        safe = self._budget.level + 3 * self.discrepancy.scatter
        return all(
            self._model.each([one[None] for one in own]).min() < safe for own in self._collapsed
        )

    def train_and_sample(self) -> SurrogateSample:
        self._learn()
        for _ in range(2 if self._budget.low_fidelity else 0):
            before = self._gap
            self._measure_gap()
            if abs(self._gap - before) < 0.3 * self.spread:
                break
            self._learn()
        level = self._budget.level - self.discrepancy.offset
        self._density = self._density_at(level)
        return self._sample(self._density, self._space.new_block(BLOCK))

    def absorb(self, points: Sequence[Point], outcomes: Sequence[Outcome]) -> bool:
        """A draw that was solved twice joins once, or cross-validation would find it exact."""
        known = len(self._library)
        firsts = np.sort(np.unique([one.value for one in outcomes], return_index=True)[1]).tolist()
        if self._budget.has_dear_gradients:  # so these have none
            self._solve([points[i] for i in firsts[: 2 * BATCH]])
        else:
            self._store([points[i] for i in firsts], [outcomes[i] for i in firsts])
        if len(self._library) > known:
            self._training += range(known, len(self._library))
            self._refit(self._budget.level - self._gap)
        return len(self._library) > known

    def extended(self, sample: SurrogateSample) -> SurrogateSample | None:
        if (fields := len(sample.margins)) >= MOST_FIELDS:
            return None
        return SurrogateSample.joined([sample, *self._blocks(self._density, fields // 3)])

    def plain(self) -> SurrogateSample:
        return SurrogateSample.joined(self._blocks(None, 2 * BLOCK))

    def _blocks(self, density: MechanismDensity | None, fields: int) -> list[SurrogateSample]:
        found: list[SurrogateSample] = []
        while sum(len(block.margins) for block in found) < fields:
            found.append(self._sample(density, self._space.new_block(BLOCK)))
        return found

    def tally(self, risk: RiskTally, sample: SurrogateSample, probabilities: Floats) -> bool:
        """Each failure slides as the mechanism that governs it did. This also ends the learning."""
        weights = np.bincount(sample.governing.ravel(), (sample.weights * probabilities).ravel())
        for index in np.flatnonzero(weights).tolist():
            risk.add_failure(self._library[index].outcome, weights[index])
        risk.add_gradient(Outcome(self._library[0].outcome.status, gradient=self._mean_gradient()))
        self._save_warm_start(weights.astype(float))
        return True

    def _solve_initial_design(self) -> None:
        """Fields of exaggerated variance; and each variable pushed alone, both ways.

        The worse way is then pushed twice as far. A boundary's higher modes are only drawn in the
        fields, since one alone moves it little.
        """
        alone = [i for i, name in enumerate(self._names) if not preconditions.is_higher_mode(name)]
        budget, pushes = self._budget, self._space.whole_field_shifts(alone, PUSH)
        first = budget.new_stream()
        design = [self._from_centre(way * shift) for shift in pushes for way in (-1, 1)]
        times = 1 if self._inherited else 3
        if budget.limit_state.is_formula:  # its solves cost nothing, and it may have any modes
            times = max(times, min(TIMES_FOR_A_FORMULA, budget.left // 20))
        for i, stretch in enumerate(times * STRETCHES):
            design.append(ShiftedPoint(budget.draw(first + i), stretch, is_initial_design=True))
        margins, further = self._solve(design), []
        for shift, down, up in zip(pushes, margins[::2], margins[1::2], strict=False):
            if min(down, up) > -np.inf:
                further.append(self._from_centre(2 * (-shift if down < up else shift)))
        margins = np.append(margins, self._solve(further))
        for index in np.flatnonzero(margins == -np.inf)[:MOST_COLLAPSED]:
            self._bisect([*design, *further][index])

    def _from_centre(self, shift: Floats) -> ShiftedPoint:
        return ShiftedPoint(self._budget.draw(0), 0.0, shift, is_initial_design=True)

    def _bisect(self, point: ShiftedPoint) -> None:
        """A margin of -inf shows no mechanism. Bisect towards the mean for a finite failure."""
        stands, falls = 0.0, 1.0
        for _ in range(BISECTIONS):
            share = (stands + falls) / 2
            shift = None if point.shift is None else share * point.shift
            (margin,) = self._solve([replace(point, scale=share * point.scale, shift=shift)])
            if -np.inf < margin < self._budget.level:
                return
            stands, falls = (stands, share) if margin == -np.inf else (share, falls)

    def _solve(self, points: Sequence[Point]) -> Floats:
        """Solve some points, store their mechanisms, and return their margins."""
        return self._store(points, self._budget.solve_with_gradients(points))

    def _store(self, points: Sequence[Point], outcomes: Sequence[Outcome]) -> Floats:
        scale, margins = self._budget.margin, self._budget.margins(outcomes)
        for point, outcome, margin in zip(points, outcomes, margins.tolist(), strict=True):
            if margin == -np.inf:
                self._collapsed.append(self._space.properties_at(point, outcome.year))
            elif np.isfinite(margin) and outcome.by_properties is not None:
                slopes = [scale.rate(outcome.value) * own for own in outcome.by_properties]
                properties = self._space.properties_at(point, outcome.year)
                self._library.append(StoredMechanism(margin, properties, slopes, brief(outcome)))
        return margins

    def _refit(self, level: float) -> None:
        """The offsets leave out the initial design, where even a sound mechanism may read low."""
        margins, ceiling = [one.margin for one in self._library], level + self.spread
        ranked = sorted(self._training, key=lambda j: abs(margins[j] - level))
        near = ranked[: max(sum(abs(margins[j] - level) < self.spread for j in ranked), BATCH // 2)]
        safe = [j for j in [*ranked[len(near) :], *self._central] if margins[j] > ceiling]
        evidence = Evidence(near, safe, ceiling)
        is_logarithmic = self._budget.margin.unit is None
        self._model, errors = fitted(
            self._library, self._names, evidence, self._curved, is_logarithmic
        )
        self._own = Discrepancy.of(errors)
        if not self._budget.low_fidelity:
            self.discrepancy = self._own
        self._directions.update(self._model, level)
        self.spread = self._directions.steepness(self._model, level)

    def _search_design_points(self, level: float) -> None:
        """Solve at the design point of each kind of mechanism, and again while that finds better.

        A mechanism from far away reads too safe near its design point, and would be passed over.
        """
        directions, start, tried = self._directions, self._inherited, list[int]()
        for _ in range(4):
            distances, chosen = directions.distances(self._model, level), list[int]()
            cosines = directions.shifts @ directions.moves.T
            for index in (start + np.argsort(distances[start:], kind="stable")).tolist():
                others = [*range(start), *tried, *chosen]
                are_as_near = distances[others] < distances[index] + 0.5
                alike = (cosines[index, others] > 0.8) & are_as_near
                is_too_far = tried and distances[index] >= DISTANCES[-1]
                is_given_up = is_too_far or not directions.shifts[index].any()
                if not alike.any() and not is_given_up and len(chosen) < 2 * BATCH:
                    chosen.append(index)
            if not chosen or self._budget.left < 0.6 * self._budget.most:
                return
            tried += chosen
            self._solve([self._from_centre(distances[i] * directions.shifts[i]) for i in chosen])
            self._refit(level)

    def _learn(self) -> None:
        """Active learning: solve batches near failure, until little correction would be needed.

        A batch that proved far safer than it was meant to be says nothing of the model at failure.
        That happens where the margin is convex, as in a layer's level, so that tangents read low.
        """
        level, has_missed = self._budget.level - self._gap, False
        for done in range(MOST_ROUNDS + 1):
            sample = self._learning_sample()
            is_enough = len(self._training) >= (1 if self._inherited else 2) * BATCH - 4
            if (
                done
                and is_enough
                and not has_missed
                and self._solves_needed(sample, level) < FEW_SOLVES
            ):
                return
            if done == MOST_ROUNDS or (done and self._budget.left < 0.45 * self._budget.most):
                return
            known = len(self._library)
            self._train_on(sample, self._to_learn_from(sample))
            self._training += range(known, len(self._library))
            latest = [one.margin for one in self._library[known:]]
            has_missed = bool(latest and np.median(latest) - level > MISSED * self.spread)
            self._refit(level)

    def _train_on(self, sample: SurrogateSample, chosen: Ints) -> None:
        self._solve(sample.points(chosen))

    @property
    def _own_level(self) -> float:
        """The library's margin at which the study's own analysis fails."""
        return self._budget.level - self._gap - self._own.offset

    def _learning_sample(self) -> SurrogateSample:
        return self._sample(self._density_at(self._own_level), self._block)

    def _density_at(self, level: float) -> MechanismDensity:
        """The design points are those of tangents. Curvature may put the failures elsewhere."""
        density = self._directions.density(self._model, level)
        scalars = [*self._curved.sds] if self._curved and self._model.curvature else []
        if not scalars or len(self._space.yearly):
            return density
        adaptation, adapted = CrossEntropy(self._space, scalars), density
        for _ in range(ADAPTATIONS):
            adapted = adaptation.adapted(density, self._sample(adapted, self._block), level)
        return adapted

    def _to_learn_from(self, sample: SurrogateSample) -> Ints:
        """Only a bound is sure to be right about a failure, so otherwise some are tested."""
        near = self._near_failure(sample)
        failing = (sample.weights * (sample.margins < self._own_level)).ravel()
        if not (self._curved and failing.any()):
            return near
        tested = self._random.choice(len(failing), TESTED, p=failing / failing.sum())
        return np.append(near, np.setdiff1d(tested, near))

    def _near_failure(self, sample: SurrogateSample) -> Ints:
        width = max(self._own.scatter, 0.15 * self.spread)
        return sample.near(self._own_level, width, self._random, power=0.7)[:BATCH]

    def _solves_needed(self, sample: SurrogateSample, level: float) -> float:
        """By the control variate, to reach the target error."""
        p = sample.probabilities(level, self._own)
        pf, sd = np.mean(sample.weights * p), np.mean(sample.weights * np.sqrt(p * (1 - p)))
        return float((sd / (0.8 * self._budget.target * pf)) ** 2) if pf > 1e-14 else 0.0

    def _measure_gap(self) -> None:
        """The gap between the study's own solver and the low-fidelity one behind the library."""
        sample = self._learning_sample()
        chosen = self._near_failure(sample)
        margins = self._budget.margins(self._budget.solve(sample.points(chosen)))
        self.discrepancy = Discrepancy.of(margins - sample.margins.flat[chosen])
        self._gap = self.discrepancy.offset - self._own.offset

    def _sample(self, density: MechanismDensity | None, block: Block) -> SurrogateSample:
        """The model on the fields of a block, as they are or moved by a density."""
        (first, fields, later), space = block, self._space
        signs = SIGNS if density else SIGNS[:2]
        shape = len(fields), len(signs)
        margins, governing = np.empty(shape), np.empty(shape, int)
        weights: Floats = np.ones(shape)
        if density:
            chosen, steps, weights = density.draw(block, signs, self._random)
        for use, sign in enumerate(signs):
            moved = space.centre + sign * fields
            if density:
                moved += steps[:, use, None] * density.moves[chosen[:, use]]
            each = self._in_worst_year(moved, sign * later)
            margins[:, use], governing[:, use] = each.min(1), each.argmin(1)

        def point(index: int) -> ShiftedPoint:
            row, use = divmod(index, len(signs))
            shift = steps[row, use] * density.shifts[chosen[row, use]] if density else None
            return ShiftedPoint(self._budget.draw(first + row), float(signs[use]), shift)

        return SurrogateSample(margins, weights, governing, point)

    def _in_worst_year(self, fields: Floats, later: Floats) -> Floats:
        """Each mechanism's margin, as (draw, mechanism)."""
        space = self._space
        if not len(space.yearly):
            return self._model.each(space.properties(fields))
        years = likely_worst_years(fields[:, space.yearly], later, self._yearly_shifts())
        own = by_year(space.split(fields), space.period.places, years)
        return self._model.each(space.properties_of(own)).min(1)

    def _yearly_shifts(self) -> Floats:
        """The yearly variables' part of each mechanism's design direction, the nearest first."""
        order = np.argsort(self._directions.distances(self._model, self._budget.level), stable=True)
        return self._directions.shifts[:, self._space.yearly][order]

    def _mean_gradient(self) -> list[Floats]:
        """Of the quantity by the Gaussian fields, over the learning block."""
        space, model, scale = self._space, self._model, self._budget.margin
        fields = space.centre + np.vstack([self._block.fields, -self._block.fields])
        each = model.each(space.properties(fields))
        changes = model.differences(
            each.argmin(1), lambda step: model.features(space.properties(fields + step)), 1e-4
        )
        rates = scale.rate(scale.value(each.min(1) + self.discrepancy.offset))
        return space.split((changes / 2e-4 / rates[:, None]).mean(0))

    def _save_warm_start(self, weights: Floats) -> None:
        """The next point of a sweep gets the initial design, and then what governed most."""
        priority = np.zeros(len(self._library))
        priority[: len(weights)] = weights
        priority[: 3 * len(self._names) + 2 * BATCH] = np.inf
        kept = np.sort(np.argsort(-priority, kind="stable")[:WARM_START])
        self._budget.limit_state.warm_start.mechanisms = [self._library[i] for i in kept]
