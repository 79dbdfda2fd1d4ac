"""pf, with the cheap model as a control variate.

    pf = mean of w p over the screen + mean of w (failed - p) / (N q) over the checks

w is a draw's weight, p the cheap model's chance that it fails, and N the size of the screen. The
checks are true solves of draws from the screen, chosen with the probabilities q. No q is zero, so
the sum has no bias however poor the model is. A poor one only widens the error.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rfemkit.plugin import Floats, Outcome, Point
from rfemkit_plugins.methods.multilevel.screen import Calibration, Screen
from rfemkit_plugins.methods.multilevel.solves import Solves
from rfemkit_plugins.methods.risk import brief

OUTSIDE_THE_BAND = 0.15  # the share of the checks that ignore what the model says
KEPT_WHOLE = 200  # outcomes, for the cheap model to learn from
WIDER = 1.6  # the band, over what the calibration says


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
