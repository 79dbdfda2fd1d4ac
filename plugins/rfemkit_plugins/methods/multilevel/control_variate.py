"""pf and its error, with the surrogate as a control variate; and the sharing of work between them.

    pf = mean of w p over the screen + mean of w (failed - p) / (N q) over the checks

w is a draw's weight, p the cheap model's chance that it fails, and N the size of the screen. The
checks are true solves of draws from the screen, chosen with the probabilities q. No q is zero, so
the sum has no bias however poor the model is. A poor one only widens the error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtr, ndtri

from rfemkit.plugin import Estimate, Floats, Outcome, Point
from rfemkit_plugins.methods.multilevel.budget import Solves
from rfemkit_plugins.methods.multilevel.surrogate import Calibration, CheapModel, Screen
from rfemkit_plugins.methods.shared.risk import RiskTally, brief

OUTSIDE_THE_BAND = 0.15  # the share of the checks that ignore what the model says
KEPT_WHOLE = 200  # outcomes, for the cheap model to learn from
WIDER = 1.6  # the band, over what the calibration says
REMOTE = 1e-12  # a smaller pf is not estimated
RELEARN_AFTER = 100  # checks, if they are still far from enough
MOST_RELEARNING = 2
KEPT_FOR_MOMENTS = 30  # solves
Z = 2.05  # standard errors in a 95% interval, as they come from few solves


class Sampled(NamedTuple):
    """pf; its variance from the screen and from the checks; and what unresolved ones leave open."""

    pf: float
    screen_variance: float
    check_variance: float
    unresolved: tuple[float, float]


class Checks:
    """A body fails if its margin is below the `level`."""

    def __init__(
        self, solves: Solves, screen: Screen, calibration: Calibration, level: float
    ) -> None:
        self._solves, self.screen, self.calibration, self._level = (
            solves,
            screen,
            calibration,
            level,
        )
        self._random = np.random.default_rng([solves.seed, 3, solves.new_stream()])
        self.points: list[Point] = []
        self.slides: list[Outcome] = []  # each in brief
        self.latest: list[Outcome] = []
        self.margins = self._cheap = self.factors = self._expected = np.zeros(0)

    def __len__(self) -> int:
        return len(self.points)

    def add(self, count: int) -> None:
        """Mostly where the model's verdict is in doubt."""
        screen, weights = self.screen, self.screen.weights.ravel()
        wider = Calibration(self.calibration.offset, WIDER * self.calibration.scatter)
        likely = screen.chances(self._level, wider).ravel()
        doubt = weights * np.sqrt(likely * (1 - likely)) + 1e-300
        chances = (1 - OUTSIDE_THE_BAND) * doubt / doubt.sum() + OUTSIDE_THE_BAND / len(doubt)
        chosen = self._random.choice(len(doubt), count, p=chances)
        factors = weights / (len(doubt) * chances)
        likely = screen.chances(self._level, self.calibration).ravel()
        expected = chances @ (factors**2 * likely * (1 - likely))

        points = [screen.point(index) for index in chosen.tolist()]
        outcomes = self._solves.true(points)
        self.points += points
        self.slides += map(brief, outcomes)
        self.latest = [*self.latest, *outcomes][-KEPT_WHOLE:]
        self.margins = np.append(self.margins, self._solves.margin.of([o.value for o in outcomes]))
        self._cheap = np.append(self._cheap, screen.margins.flat[chosen])
        self.factors = np.append(self.factors, factors[chosen])
        self._expected = np.append(self._expected, np.full(count, expected))

    def failed(self) -> Floats:
        return 1.0 * (self.margins < self._level)

    def sampled(self, count: int | None = None) -> Sampled:
        """From the first `count` checks, or from all.

        If the checks by luck scatter less than the calibration implies, that counts too.
        """
        offset, scatter = self.calibration
        cheap, screen_variance = self.screen.share(
            self.screen.chances(self._level, self.calibration)
        )
        likely = ndtr((self._level - self._cheap - offset) / scatter)
        is_open = np.isnan(self.margins)
        terms = np.where(is_open, 0, self.factors * (self.failed() - likely))[:count]
        seen = terms.var(ddof=1)
        variance = max(seen, (seen + self._expected[:count].mean()) / 2) / len(terms)
        low, high = (
            float((self.factors * is_open * p)[:count].mean()) for p in (likely, 1 - likely)
        )
        return Sampled(cheap + float(terms.mean()), screen_variance, float(variance), (low, high))


@dataclass(frozen=True)
class Errors:
    """The standard errors of the parts of logit(pf)."""

    screen: float
    checks: float

    @property
    def sampling(self) -> float:
        return math.hypot(self.screen, self.checks)


def rough_estimate(solves: Solves, model: CheapModel, level: float) -> Estimate:
    """From the surrogate alone."""
    model.learn(level)
    screen = model.screen(level)
    chances = screen.chances(level, model.calibration)
    model.tally(RiskTally(solves.limit_state), screen, chances)
    pf = screen.share(chances)[0]
    beta = -float(ndtri(np.clip(pf, REMOTE / 10, 1 - 1e-6)))
    return Estimate(beta=beta, spread=spread_of(model, screen, level))


def spread_of(model: CheapModel, screen: Screen, level: float) -> float:
    """The fall in every margin that takes 1 from the reliability index, by the surrogate."""
    offset, scatter = model.calibration
    smoother, step = Calibration(offset, max(scatter, 0.08 * model.spread)), 0.3 * model.spread
    low, high = (screen.share(screen.chances(one, smoother))[0] for one in (level - step, level))
    if not REMOTE < low < high < 0.999:
        return model.spread
    return float(np.clip(step / (ndtri(high) - ndtri(low)), model.spread / 3, 3 * model.spread))


class Estimator:
    """A body fails if its margin is below the `level`."""

    def __init__(self, solves: Solves, model: CheapModel, level: float, target: float) -> None:
        self._solves, self.model, self.level, self._target = solves, model, level, target
        self._relearnt = 0

    def run(self, first_checks: int) -> None:
        self._first_checks = first_checks
        self._start_checking(first_checks)
        while self._improve():
            pass

    def _start_checking(self, count: int) -> None:
        self.model.learn(self.level)
        screen = self.model.screen(self.level)
        self.checks = Checks(self._solves, screen, self.model.calibration, self.level)
        self.checks.add(max(min(count, self._spare()), 10))

    def sampled(self) -> Sampled:
        return self.checks.sampled()

    def is_remote(self) -> bool:
        screen = self.checks.screen
        cheap = screen.share(screen.chances(self.level, self.checks.calibration))[0]
        return max(self.sampled().pf, cheap) < REMOTE

    def errors(self, sampled: Sampled) -> Errors:
        scale = max(sampled.pf * (1 - sampled.pf), 1e-300)
        return Errors(
            math.sqrt(sampled.screen_variance) / scale, math.sqrt(sampled.check_variance) / scale
        )

    def interval(self, sampled: Sampled) -> tuple[float, float]:
        """The 95% interval. Unresolved checks count as safe below, and as failed above."""
        if not 1e-300 < sampled.pf < 1 - 1e-9:
            reach = Z * math.sqrt(sampled.screen_variance + sampled.check_variance)
            if sampled.pf > 0.5:
                reach = max(reach, 3 / len(self.checks.screen.margins))
                return max(1 - reach - sampled.unresolved[0], 0.0), 1.0
            return 0.0, min(max(reach, REMOTE) + sampled.unresolved[1], 1)
        reach = Z * self.errors(sampled).sampling
        low, high = expit(logit(sampled.pf) + np.array([-reach, reach])).tolist()
        return max(low - sampled.unresolved[0], 0.0), min(high + sampled.unresolved[1], 1.0)

    def _spare(self) -> int:
        return self._solves.left - KEPT_FOR_MOMENTS

    def _improve(self) -> bool:
        """Take the one step that does most for its cost. False if none is needed, or possible."""
        sampled = self.sampled()
        if self.is_remote() or sampled.pf > 0.999 or self._spare() <= 0:
            return False
        errors, allowed = self.errors(sampled), self._target / (1 - max(sampled.pf, 0))
        if errors.sampling <= allowed:
            return False
        blocks = self.checks.screen.margins.size / 3600
        steps: list[tuple[float, float, Callable[[], bool]]] = [
            (errors.checks, len(self.checks), partial(self._check_more, errors.checks / allowed)),
            (errors.screen, max(blocks, 1) * self.model.cost, self._screen_more),
        ]
        steps.sort(key=lambda step: -step[0] / math.sqrt(step[1]))
        return any(take() for part, _, take in steps if part > 0.2 * errors.sampling)

    def _screen_more(self) -> bool:
        screen = self.model.extended(self.checks.screen)
        self.checks.screen = screen or self.checks.screen
        return screen is not None

    def _check_more(self, excess: float) -> bool:
        """If the checks are far from enough, the model learns from them, and they start anew."""
        checks = self.checks
        is_poor = len(checks) >= RELEARN_AFTER and excess > 1.4 and self._spare() > 2 * len(checks)
        if (
            is_poor
            and self._relearnt < MOST_RELEARNING
            and self.model.absorb(checks.points[-len(checks.latest) :], checks.latest)
        ):
            self._relearnt += 1
            self._start_checking(2 * self._first_checks)
        else:
            checks.add(min(max(20, len(checks) // 7), self._spare()))
        return True
