"""pf with both of its errors, and the spending of solves between them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import expit, logit

from rfemkit.plugin import Draw, Floats, Ints, Shifted
from rfemkit_plugins.methods.multilevel.checks import Checks, Sampled
from rfemkit_plugins.methods.multilevel.mesh_error import MeshError
from rfemkit_plugins.methods.multilevel.screen import Calibration, CheapModel, Screen
from rfemkit_plugins.methods.multilevel.solves import Solves

REMOTE = 1e-12  # a smaller pf is not estimated
RELEARN_AFTER = 100  # checks, if they are still far from enough
FAR = 1.5  # standard deviations
MOST_RELEARNING = 2
KEPT_FOR_MOMENTS = 30  # solves
Z = 2.05  # standard errors in a 95% interval, as they come from few solves


@dataclass(frozen=True)
class Errors:
    """Of logit(pf): the standard errors of its parts, and the order's doubt below and above."""

    screen: float
    checks: float
    shift: float
    order: tuple[float, float]

    @property
    def sampling(self) -> float:
        return math.hypot(self.screen, self.checks, self.shift)

    @property
    def mesh(self) -> float:
        """The order's doubt as a standard error: a quarter of its whole range."""
        return sum(self.order) / 4


class Estimator:
    """With no `mesh` error, it keeps to the study's mesh, where a margin below `level` fails."""

    def __init__(
        self, solves: Solves, model: CheapModel, mesh: MeshError | None, level: float, target: float
    ) -> None:
        self._solves, self.model, self.mesh, self._level = solves, model, mesh, level
        self._target, self._random = target, np.random.default_rng([solves.seed, 4])
        self._relearnt = 0

    def levels(self) -> Floats:
        return self.mesh.levels() if self.mesh else np.array([self._level])

    def run(self, first_checks: int) -> None:
        self._first_checks, level = first_checks, float(self.levels().mean())
        self.model.learn(level)
        screen = self.model.screen(level)
        if self.mesh:
            level, screen = self._measure_mesh(self.mesh, level, screen)
        self._start_checking(level, screen, first_checks)
        while self._improve():
            pass

    def _measure_mesh(self, mesh: MeshError, level: float, screen: Screen) -> tuple[float, Screen]:
        """Near failure, which the mesh's error itself moves. If far, it is measured again."""
        for is_last in False, True:
            spread, cheap_level = self.model.spread, level - self.model.calibration.offset
            order = screen.near(cheap_level, 0.15 * spread, self._random)
            mesh.measure(partial(_ranked, screen.point, order))
            is_last |= abs(mesh.likely_level() - level) < FAR * spread
            while is_last and mesh.is_slow() and mesh.deepen():
                pass
            moved_to = float(mesh.levels().mean()) if is_last else mesh.likely_level()
            if abs(moved_to - level) > 0.3 * spread:
                self.model.learn(level := moved_to)
                screen = self.model.screen(level)
            if is_last:
                break
        return level, screen

    def _start_checking(self, level: float, screen: Screen, count: int) -> None:
        self.checks, self._screened_at = Checks(self._solves, screen, self.model.calibration), level
        self.checks.add(max(min(count, self._spare()), 10), self.levels())

    def _start_again(self, count: int) -> None:
        self.model.learn(level := float(self.levels().mean()))
        self._start_checking(level, self.model.screen(level), count)

    def sampled(self) -> Sampled:
        return self.checks.sampled(self.levels())

    def is_remote(self) -> bool:
        return max(self.sampled().pf, self.cheap_pf(self.levels())) < REMOTE

    def cheap_pf(self, levels: Floats) -> float:
        """A little smoothed, so that it can be compared between levels that are close."""
        offset, scatter = self.checks.calibration
        smoother = Calibration(offset, max(scatter, 0.08 * self.model.spread))
        return self.checks.screen.share(self.checks.screen.chances(levels, smoother))[0]

    def odds_change(self, levels: Floats) -> float:
        """How much higher logit(pf) is at other levels, by the cheap model."""
        there, here = logit(
            np.clip([self.cheap_pf(levels), self.cheap_pf(self.levels())], 1e-300, 1 - 1e-9)
        )
        return float(there - here)

    def errors(self, sampled: Sampled) -> Errors:
        scale = max(sampled.pf * (1 - sampled.pf), 1e-300)
        screen, checks = (
            math.sqrt(v) / scale for v in (sampled.screen_variance, sampled.check_variance)
        )
        if self.mesh is None:
            return Errors(screen, checks, 0.0, (0.0, 0.0))
        levels, error = self.levels(), math.sqrt(self.mesh.variances().sum())
        shift = (self.odds_change(levels + error) - self.odds_change(levels - error)) / 2
        below, above = self.mesh.doubt()
        order = -self.odds_change(levels - below), self.odds_change(levels + above)
        return Errors(screen, checks, abs(shift), (abs(order[0]), abs(order[1])))

    def interval(self, sampled: Sampled) -> tuple[float, float]:
        """The 95% interval. Unresolved checks count as safe below, and as failed above."""
        if not 1e-300 < sampled.pf < 1 - 1e-9:
            reach = Z * math.sqrt(sampled.screen_variance + sampled.check_variance)
            if sampled.pf > 0.5:
                reach = max(reach, 3 / len(self.checks.screen.margins))
                return max(1 - reach - sampled.unresolved[0], 0.0), 1.0
            return 0.0, min(max(reach, REMOTE) + sampled.unresolved[1], 1)
        errors = self.errors(sampled)
        below, above = (math.hypot(Z * errors.sampling, side) for side in errors.order)
        low, high = expit(logit(sampled.pf) + np.array([-below, above])).tolist()
        return max(low - sampled.unresolved[0], 0.0), min(high + sampled.unresolved[1], 1.0)

    def _spare(self) -> int:
        return self._solves.left - KEPT_FOR_MOMENTS

    def _improve(self) -> bool:
        """Take the one step that does most for its cost. False if none is needed, or possible."""
        sampled = self.sampled()
        if (
            abs(self.levels().mean() - self._screened_at) > 0.7 * self.model.spread
            and self._spare() > 50
        ):
            self._start_again(self._first_checks)
            return True
        if self.mesh and self.mesh.is_slow() and self._spare() > 0 and self.mesh.deepen():
            return True
        if self.is_remote() or sampled.pf > 0.999 or self._spare() <= 0:
            return False
        errors, allowed = self.errors(sampled), self._target / (1 - max(sampled.pf, 0))
        if self.mesh and errors.mesh > allowed and self.mesh.deepen():
            return True
        allowed = max(allowed, 0.8 * errors.mesh)  # below that, more samples would hardly tell
        if errors.sampling <= allowed:
            return False
        if self.mesh and errors.shift > 0.9 * allowed and self.mesh.measure_afresh():
            return True
        blocks = self.checks.screen.margins.size / 3600
        steps: list[tuple[float, float, Callable[[], bool]]] = [
            (errors.checks, len(self.checks), partial(self._check_more, errors.checks / allowed)),
            (errors.screen, max(blocks, 1) * self.model.cost, self._screen_more),
        ]
        if self.mesh and (variances := self.mesh.variances()).any():
            parts = errors.shift * np.sqrt(variances / variances.sum())
            for level, (part, cost) in enumerate(zip(parts, self.mesh.costs(), strict=True)):
                steps.append((part, cost, partial(self.mesh.widen, level)))
        steps.sort(key=lambda step: -step[0] / math.sqrt(step[1]))
        return any(take() for part, _, take in steps if part > 0.2 * errors.sampling)

    def _screen_more(self) -> bool:
        screen = self.model.extended(self.checks.screen)
        self.checks.screen = screen or self.checks.screen
        return screen is not None

    def _check_more(self, excess: float) -> bool:
        """If the checks are far from enough, the model learns from them, and they start anew."""
        checks, levels = self.checks, self.levels()
        is_poor = len(checks) >= RELEARN_AFTER and excess > 1.4 and self._spare() > 2 * len(checks)
        if (
            is_poor
            and self._relearnt < MOST_RELEARNING
            and self.model.absorb(checks.points[-len(checks.latest) :], checks.latest)
        ):
            self._relearnt += 1
            self._start_again(2 * self._first_checks)
        else:
            checks.add(min(max(20, len(checks) // 7), self._spare()), levels)
        return True


def _ranked(point: Callable[[int], Draw | Shifted], order: Ints, index: int) -> Draw | Shifted:
    return point(int(order[index % len(order)]))
