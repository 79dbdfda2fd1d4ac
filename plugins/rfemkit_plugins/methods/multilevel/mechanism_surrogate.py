"""The surrogate of an analysis with gradients, fitted on an initial design and near failure."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rfemkit.experimental import ShiftedPoint
from rfemkit.plugin import Floats, Ints, Outcome, Point
from rfemkit_plugins.methods.multilevel import mechanism_library
from rfemkit_plugins.methods.multilevel.budget import Solves
from rfemkit_plugins.methods.multilevel.importance_density import (
    DISTANCES,
    Density,
    Directions,
    FieldSpace,
)
from rfemkit_plugins.methods.multilevel.surrogate import Calibration, Screen
from rfemkit_plugins.methods.shared.risk import RiskTally, brief

PUSH = 3.0  # standard deviations at a point
STRETCHES = 2.0, 2.0, 3.0
MOST_FALLEN, BISECTIONS = 6, 5

Store = Callable[[Sequence[ShiftedPoint]], Floats]
"""It solves points, keeps their mechanisms, and returns their margins."""
BATCH = 14
MOST_ROUNDS = 6  # in one spell of learning
CHECKS_IN_HAND = 50  # learning goes on while the model would need more checks than this
INHERITED = 160  # mechanisms that the next point of a sweep starts from
SIGNS = np.array([1.0, -1.0] * 3)  # each field of a block serves this often
BLOCK, LEARNING_BLOCK, MOST_FIELDS = 600, 200, 200_000


def scout(solves: Solves, space: FieldSpace, store: Store, draws: int, level: float) -> None:
    """Fields of exaggerated variance; and each variable pushed alone, both ways.

    The worse way is then pushed twice as far. A body fails where its margin is below `level`.
    """
    first, pushes = solves.new_stream(), _pushes(space)
    stretched = [
        ShiftedPoint(solves.draw(first + i), STRETCHES[i % len(STRETCHES)], is_initial_design=True)
        for i in range(draws)
    ]

    def pushed(shift: Floats) -> ShiftedPoint:
        return ShiftedPoint(solves.draw(0), 0.0, shift, is_initial_design=True)

    scouts = [*(pushed(way * shift) for shift in pushes for way in (-1, 1)), *stretched]
    margins, further = store(scouts), []
    for shift, (down, up) in zip(pushes, margins[: 2 * len(pushes)].reshape(-1, 2), strict=True):
        if min(down, up) > -np.inf:
            further.append(pushed(2 * (-shift if down < up else shift)))
    margins = np.append(margins, store(further))
    fallen = [one for one, own in zip([*scouts, *further], margins, strict=True) if own == -np.inf]
    for point in fallen[:MOST_FALLEN]:
        _draw_back(point, store, level)


def _draw_back(fallen: ShiftedPoint, store: Store, level: float) -> None:
    """A body that never stands shows no mechanism. Bisect towards the mean for one that fails."""
    stands, falls = 0.0, 1.0
    for _ in range(BISECTIONS):
        share = (stands + falls) / 2
        shift = None if fallen.shift is None else share * fallen.shift
        (margin,) = store([replace(fallen, scale=share * fallen.scale, shift=shift)])
        if -np.inf < margin < level:
            return
        stands, falls = (stands, share) if margin == -np.inf else (share, falls)


def _pushes(space: FieldSpace) -> list[Floats]:
    """For each variable that can vary, the pull that raises its whole field by PUSH on average."""
    found = []
    for own in space.slices:
        ones = np.zeros(len(space.centre))
        ones[own] = 1
        shift, move = space.direction(ones)
        if move[own].mean() > 1e-6:
            found.append(shift * PUSH / move[own].mean())
    return found


class StoredMechanisms:
    name = "stored mechanisms"
    cost = 25.0

    def __init__(
        self, solves: Solves, target: float, centre: ShiftedPoint, outcome: Outcome
    ) -> None:
        """`outcome` is that at the `centre`, where every standard normal is zero."""
        self._solves, self._target, self._space = solves, target, FieldSpace(solves)
        self._random = np.random.default_rng([solves.seed, 1])
        self._names = [one.name for one in solves.limit_state.variables]
        inherited = solves.limit_state.memory.get("mechanisms", ())
        self.library = [self._as_now(one) for one in inherited]
        self.is_inherited = bool(self.library)
        self._spot_checks: list[int] = []
        self._fallen: list[list[Floats]] = []  # the properties of those that never stood
        self._block = self._space.new_block(LEARNING_BLOCK)
        self._directions = Directions(self._space, (self._block[1] ** 2).mean(0))
        self._learnt_at, self._gap = np.inf, 0.0
        self.calibration = self._own = Calibration(0.0, 0.03)
        self.spread = 0.05
        known = len(self.library)
        self._store([centre], [outcome])
        self._central = range(known, len(self.library))

    def _as_now(
        self, mechanism: mechanism_library.StoredMechanism
    ) -> mechanism_library.StoredMechanism:
        """The mesh correction may have changed since it was stored."""
        outcome = self._solves.limit_state.corrected(mechanism.outcome)
        return replace(
            mechanism, margin=float(self._solves.margin.of(outcome.value)), outcome=outcome
        )

    def start(self, level: float) -> bool:
        """Scout, and say whether that found mechanisms, and no failure that they miss."""
        scout(self._solves, self._space, self._solve, 3 if self.is_inherited else 9, level)
        if not self.library:
            return False
        self._refit(level)
        self._descend(level)
        return self.explains_failures(level)

    def explains_failures(self, level: float) -> bool:
        """A body that never stands has no gradient, so its way of falling cannot be stored."""
        safe = level + 3 * self.calibration.scatter
        return all(
            self._model.each([one[None] for one in own]).min() < safe for own in self._fallen
        )

    def learn(self, level: float) -> None:
        if abs(level - self._learnt_at) < 0.3 * self.spread:
            return
        self._learn(level)
        for _ in range(2 if self._solves.has_stand_in else 0):
            before = self._gap
            self._compare_with_truth(level)
            if abs(self._gap - before) < 0.3 * self.spread:
                break
            self._learn(level)
        self._learnt_at = level

    def absorb(self, points: Sequence[Point], outcomes: Sequence[Outcome]) -> bool:
        known = len(self.library)
        self._store(points, outcomes)
        self._learnt_at = np.inf
        return len(self.library) > known

    def screen(self, level: float) -> Screen:
        self._density = self._directions.density(self._model, level - self.calibration.offset)
        return self._sample(self._density, self._space.new_block(BLOCK))

    def extended(self, screen: Screen) -> Screen | None:
        if len(screen.margins) >= MOST_FIELDS:
            return None
        return Screen.joined([screen, *self._blocks(self._density, len(screen.margins) // 3)])

    def plain(self) -> Screen:
        return Screen.joined(self._blocks(None, 2 * BLOCK))

    def _blocks(self, density: Density | None, fields: int) -> list[Screen]:
        found = [self._sample(density, self._space.new_block(BLOCK))]
        while len(found) * len(found[0].margins) < fields:
            found.append(self._sample(density, self._space.new_block(BLOCK)))
        return found

    def tally(self, risk: RiskTally, screen: Screen, chances: Floats) -> bool:
        """Each failure slides as the mechanism that governs it did. This also ends the learning."""
        weights = np.bincount(screen.governing.ravel(), (screen.weights * chances).ravel())
        for index in np.flatnonzero(weights).tolist():
            risk.add_failure(self.library[index].outcome, weights[index])
        risk.add_gradient(Outcome(self.library[0].outcome.status, gradient=self._mean_gradient()))
        self._bequeath(weights.astype(float))
        return True

    def _solve(self, points: Sequence[ShiftedPoint]) -> Floats:
        return self._store(points, self._solves.smooth(points))

    def _store(self, points: Sequence[Point], outcomes: Sequence[Outcome]) -> Floats:
        scale = self._solves.margin
        margins = scale.of([outcome.value for outcome in outcomes])
        for point, outcome, margin in zip(points, outcomes, margins.tolist(), strict=True):
            if margin == -np.inf:
                self._fallen.append(self._space.properties_at(point))
            elif np.isfinite(margin) and outcome.by_properties is not None:
                slopes = [scale.rate(outcome.value) * own for own in outcome.by_properties]
                properties = self._space.properties_at(point)
                self.library.append(
                    mechanism_library.StoredMechanism(margin, properties, slopes, brief(outcome))
                )
        return margins

    def _refit(self, level: float) -> None:
        """Scouts are no witnesses: far from the mean, even a sound mechanism may read low."""
        margins, ceiling = [one.margin for one in self.library], level + self.spread
        ranked = sorted(self._spot_checks, key=lambda j: abs(margins[j] - level))
        near = ranked[: max(sum(abs(margins[j] - level) < self.spread for j in ranked), BATCH // 2)]
        safe = [j for j in [*ranked[len(near) :], *self._central] if margins[j] > ceiling]
        spot_checks = mechanism_library.Witnesses(near, safe, ceiling)
        self._model, errors = mechanism_library.fitted(self.library, spot_checks, self._names)
        self._own = Calibration.of(errors)
        if not self._solves.has_stand_in:
            self.calibration = self._own
        self._directions.update(self._model, level)
        self.spread = self._directions.steepness(self._model, level)

    def _descend(self, level: float) -> None:
        """Solve at the design point of each kind of mechanism, and again while that finds better.

        A mechanism from far away reads too safe near its design point, and would be passed over.
        """
        directions, tried = self._directions, list[int]()
        start = len(self._solves.limit_state.memory.get("mechanisms", ()))
        for _ in range(4):
            distances, chosen = directions.distances(self._model, level), list[int]()
            cosines = directions.pulls @ directions.moves.T
            for index in (start + np.argsort(distances[start:], kind="stable")).tolist():
                others = [*range(start), *tried, *chosen]
                alike = (cosines[index, others] > 0.8) & (
                    distances[others] < distances[index] + 0.5
                )
                is_given_up = not directions.pulls[index].any() or (
                    tried and distances[index] >= DISTANCES[-1]
                )
                if not alike.any() and not is_given_up and len(chosen) < 2 * BATCH:
                    chosen.append(index)
            if not chosen or self._solves.left < 0.6 * self._solves.most:
                return
            draw, tried = self._solves.draw(0), tried + chosen
            self._solve(
                [ShiftedPoint(draw, 0.0, distances[i] * directions.pulls[i], True) for i in chosen]
            )
            self._refit(level)

    def _learn(self, level: float) -> None:
        """Solve a batch near the level, until the model would need few checks."""
        level -= self._gap
        for done in range(MOST_ROUNDS + 1):
            density = self._directions.density(self._model, level - self._own.offset)
            screen = self._sample(density, self._block)
            is_enough = len(self._spot_checks) >= (1 if self.is_inherited else 2) * BATCH - 4
            if done and is_enough and self._checks_needed(screen, level) < CHECKS_IN_HAND:
                return
            if done == MOST_ROUNDS or (done and self._solves.left < 0.45 * self._solves.most):
                return
            known = len(self.library)
            self._solve(self._near(screen, level - self._own.offset)[1])
            self._spot_checks += range(known, len(self.library))
            self._refit(level)

    def _near(self, screen: Screen, level: float) -> tuple[Ints, list[ShiftedPoint]]:
        width = max(self._own.scatter, 0.15 * self.spread)
        chosen = screen.near(level, width, self._random, power=0.7)[:BATCH]
        return chosen, [point for i in chosen if isinstance(point := screen.point(i), ShiftedPoint)]

    def _checks_needed(self, screen: Screen, level: float) -> float:
        chances = screen.chances(level, self._own)
        pf, doubt = (
            np.mean(screen.weights * p) for p in (chances, np.sqrt(chances * (1 - chances)))
        )
        return float((doubt / (0.8 * self._target * pf)) ** 2) if pf > 1e-14 else 0.0

    def _compare_with_truth(self, level: float) -> None:
        """The stand-in that taught the library differs from the study's own solver by a gap."""
        cheap_level = level - self._gap - self._own.offset
        screen = self._sample(self._directions.density(self._model, cheap_level), self._block)
        chosen, points = self._near(screen, cheap_level)
        margins = self._solves.margin.of([one.value for one in self._solves.true(points)])
        self.calibration = Calibration.of(margins - screen.margins.flat[chosen])
        self._gap = self.calibration.offset - self._own.offset

    def _sample(self, density: Density | None, block: tuple[int, Floats]) -> Screen:
        """The model on the fields of a block, as they are or moved by a density."""
        (first, fields), space, solves = block, self._space, self._solves
        signs = SIGNS if density else SIGNS[:2]
        shape = len(fields), len(signs)
        margins, governing = np.empty(shape), np.empty(shape, int)
        weights: Floats = np.ones(shape)
        if density:
            chosen, steps, weights = density.draw(fields, signs, self._random)
        for use, sign in enumerate(signs):
            moved = space.centre + sign * fields
            if density:
                moved += steps[:, use, None] * density.moves[chosen[:, use]]
            each = self._model.each(space.properties(moved))
            margins[:, use], governing[:, use] = each.min(1), each.argmin(1)

        def point(index: int) -> ShiftedPoint:
            row, use = divmod(index, len(signs))
            shift = steps[row, use] * density.pulls[chosen[row, use]] if density else None
            return ShiftedPoint(solves.draw(first + row), float(signs[use]), shift)

        return Screen(margins, weights, governing, point)

    def _mean_gradient(self) -> list[Floats]:
        """Of the quantity by the Gaussian fields, over the learning block."""
        space, model, scale = self._space, self._model, self._solves.margin
        fields = space.centre + np.vstack([self._block[1], -self._block[1]])
        each = model.each(space.properties(fields))
        behind, here, ahead = (
            [
                one.feature(own)
                for one, own in zip(model.tangents, space.properties(fields + step), strict=True)
            ]
            for step in (-1e-4, 0, 1e-4)
        )
        slopes = (
            model.own_slopes(each.argmin(1), here) * (np.hstack(ahead) - np.hstack(behind)) / 2e-4
        )
        rates = scale.rate(scale.value(each.min(1) + self.calibration.offset))
        return space.split((slopes / rates[:, None]).mean(0))

    def _bequeath(self, weights: Floats) -> None:
        """The next point of a sweep gets the first scouts, and then those that governed most."""
        worth = np.zeros(len(self.library))
        worth[: len(weights)] = weights
        worth[: 3 * len(self._names) + 2 * BATCH] = np.inf
        kept = np.sort(np.argsort(-worth, kind="stable")[:INHERITED])
        self._solves.limit_state.memory["mechanisms"] = [self.library[i] for i in kept]
