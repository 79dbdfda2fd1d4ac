"""pf given past survival, with the cheap model of the present as a control variate for both.

A realisation counts if its margin is below the level now, and was above it then. The margin then is
the cheap margin plus a gap, whose mean and scatter a few solves near failure give. That makes a
chance p for every draw of the screen, and true solves correct its mean, as in `checks`.
"""

import math
from collections.abc import Sequence

import numpy as np

from rfemkit.experimental import MeshLevels
from rfemkit.plugin import Estimate, Floats, LimitState, Point
from rfemkit_plugins.methods.multilevel.budget import Solves
from rfemkit_plugins.methods.multilevel.control_variate import OUTSIDE_THE_BAND, WIDER, Estimator, Z
from rfemkit_plugins.methods.multilevel.surrogate import Calibration
from rfemkit_plugins.methods.shared import reliability_updating, statistics

PILOT, FIRST_CHECKS = 20, 80
_ONLY_A_BOUND = "Nearly all that fails now would have fallen before, so pf has only a bound."
_OF_ALL = (
    "The maps and the shares of the variance are those of all the realisations, whether they "
    "survived or not, and no mean or sd is given."
)


class Survivors:
    """Works on the screen of a finished `estimator`."""

    def __init__(
        self, solves: Solves, estimator: Estimator, pasts: Sequence[LimitState], target: float
    ) -> None:
        self._solves, self._estimator, self._pasts, self._target = solves, estimator, pasts, target
        self._screen, self._now = estimator.checks.screen, estimator.checks.calibration
        self._random = np.random.default_rng([solves.seed, 5])
        self._level = estimator.level
        self._terms, self._open = np.zeros((2, 0))

    def given_survival(self, found: Estimate) -> Estimate:
        """Survival can only be told apart from no survival if pf itself was found."""
        if not found.pf:
            return found
        stood = self._chance_of_standing()
        if not stood.value:
            return Estimate(
                details=reliability_updating.details(0.0), warnings=reliability_updating.doubts(0)
            )
        self._calibrate()
        self._check(FIRST_CHECKS)
        while self._sampled()[1] > self._target and self._spare() >= 20:
            self._check(min(max(20, len(self._terms) // 3), self._spare()))
        return self._estimate(found, stood)

    def _spare(self) -> int:
        """The checks that are left. Each is solved now and in every past."""
        return self._solves.left // (1 + len(self._pasts))

    def _past_margins(self, points: Sequence[Point]) -> Floats:
        """The worst of the pasts, moved so that it fails at the present's threshold."""
        solves, margins = self._solves, []
        own = solves.margin.of(solves.limit_state.threshold or 0)
        for past in self._pasts:
            scale = MeshLevels(past, past.evaluate).margin
            values = [outcome.value for outcome in past.evaluate(points, "value")]
            margins.append(scale.of(values) - scale.of(past.threshold or 0) + own)
            solves.by_stand_in += len(points)
        return np.min(margins, axis=0)

    def _chance_of_standing(self) -> reliability_updating.Chance:
        """From plain draws. What is unresolved counts as having fallen."""
        solves, stood = self._solves, np.zeros(0)
        first, most = solves.new_stream(), max(self._spare() // 2, 20)
        while True:
            count = min(max(reliability_updating.FIRST_DRAWS, len(stood) // 3), most - len(stood))
            margins = self._past_margins(
                [solves.draw(first + len(stood) + i) for i in range(count)]
            )
            stood = np.append(stood, margins >= self._level)
            chance = reliability_updating.Chance.of(float(stood.sum()), len(stood))
            if chance.error <= self._target / 2 or len(stood) >= most:
                return chance

    def _calibrate(self) -> None:
        level, spread = self._level - self._now.offset, self._estimator.model.spread
        chosen = self._screen.near(level, 0.3 * spread, self._random)[:PILOT]
        margins = self._past_margins([self._screen.point(i) for i in chosen.tolist()])
        self._then = Calibration.of(margins - self._screen.margins.flat[chosen])

    def _chances(self, wider: float = 1.0) -> tuple[Floats, Floats]:
        """For each draw of the screen, that it fails now, and that it also stood then."""
        now, then = (
            self._screen.chances(self._level, Calibration(offset, wider * scatter))
            for offset, scatter in (self._now, self._then)
        )
        return now, now * (1 - then)

    def _check(self, count: int) -> None:
        """Mostly where the verdict is in doubt, and partly wherever the body may fail."""
        screen, weights = self._screen, self._screen.weights.ravel()
        fails, both = (one.ravel() for one in self._chances(WIDER))
        doubt, anywhere = weights * np.sqrt(both * (1 - both)), weights * fails
        chances = sum(
            share * (own + 1e-300) / (own + 1e-300).sum()
            for share, own in ((1 - OUTSIDE_THE_BAND, doubt), (OUTSIDE_THE_BAND, anywhere))
        )
        chosen = self._random.choice(len(weights), min(count, max(self._spare(), 2)), p=chances)
        points = [screen.point(index) for index in chosen.tolist()]
        now = self._solves.margin.of([one.value for one in self._solves.true(points, "value")])
        then = self._past_margins(points)
        counts = (now < self._level) & (then >= self._level)
        factors = weights[chosen] / (len(weights) * np.asarray(chances)[chosen])
        self._terms = np.append(self._terms, factors * (counts - self._chances()[1].flat[chosen]))
        self._open = np.append(self._open, factors * (np.isnan(now) | np.isnan(then)))

    def _sampled(self) -> tuple[float, float, float]:
        """P(fails now, and stood then); and the relative errors from the checks and the screen."""
        cheap, screen_variance = self._screen.share(self._chances()[1])
        joint = cheap + float(self._terms.mean())
        if joint <= 0:
            return 0.0, math.inf, math.inf
        error = float(self._terms.std(ddof=1)) / math.sqrt(len(self._terms))
        return joint, error / joint, math.sqrt(screen_variance) / joint

    def _estimate(self, found: Estimate, stood: reliability_updating.Chance) -> Estimate:
        estimator, (joint, by_checks, by_screen) = self._estimator, self._sampled()
        before = estimator.sampled()
        sampling = math.hypot(by_checks, by_screen, stood.error)
        details = {**reliability_updating.details(stood.value), "pf_without_survival": found.pf}
        warnings = [*found.warnings, *reliability_updating.doubts(stood.value)]
        if sampling > 1:
            unseen = 3 * before.pf / (OUTSIDE_THE_BAND * len(self._terms))
            most = min(joint * (1 + Z * min(sampling, 1e9)) + unseen, estimator.interval(before)[1])
            return Estimate(
                pf_interval=(0.0, min(most / stood.value, 1.0)),
                details=details,
                assumptions=[_OF_ALL],
                warnings=[*warnings, _ONLY_A_BOUND],
            )
        pf = min(joint / stood.value, 1.0)
        high = pf * math.exp(Z * sampling) + float(self._open.mean()) / stood.value
        parts = {"sampling": sampling}
        if by_checks > self._target:
            warnings.append(
                f"The solves ran out while the error of the checks under survived was "
                f"{by_checks:.0%}, and not the target of {self._target:.0%}. Raise max_solves."
            )
        return Estimate(
            pf=pf,
            pf_interval=(pf * math.exp(-Z * sampling), min(high, 1.0)),
            beta=statistics.reliability_index(pf),
            details={"relative_error": parts, **details},
            assumptions=[_OF_ALL],
            warnings=warnings,
        )
