"""Reliability updating under multilevel, with the present's surrogate as a control variate.

A realisation counts if its margin is below the level now, and was above it in the past. The past
margin is the surrogate's plus a gap, whose mean and scatter a few solves near failure give. That
makes a probability for every draw of the surrogate sample, and true solves correct their mean.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.plugin import Draws, Estimate, Floats, Ints, LimitState, Notice, Point
from rfemkit_plugins.methods.multilevel.budget import out_of_solves
from rfemkit_plugins.methods.multilevel.control_variate import (
    DEFENSIVE_SHARE,
    ControlVariate,
    CorrectedPf,
    defensive_mixture,
)
from rfemkit_plugins.methods.multilevel.estimator import WIDER, Estimator, Z
from rfemkit_plugins.methods.multilevel.surrogate import Discrepancy
from rfemkit_plugins.methods.shared import reliability_updating, statistics

PILOT, FIRST_DRAWS = 20, 80
_ONLY_A_BOUND = Notice(
    "survival_excludes_failure",
    "Nearly all that fails now would have fallen before, so pf has only a bound.",
)
_MAPS_OF_ALL = Notice(
    "maps_ignore_survival",
    "The maps and the shares of the variance are those of all the realisations, whether they "
    "survived or not, and no mean or sd is given.",
)


class ReliabilityUpdating:
    """It works on the surrogate sample of a finished `estimator`, which found a pf above zero."""

    def __init__(self, estimator: Estimator, pasts: Sequence[LimitState]) -> None:
        self._estimator, self._pasts = estimator, pasts
        self._budget, self._sample = estimator.budget, estimator.sample
        self._random = np.random.default_rng([self._budget.seed, 5])
        self._control_variate = ControlVariate(self._random)

    def updated(self, prior: Estimate) -> Estimate:
        budget, first = self._budget, self._budget.new_stream()
        survival = reliability_updating.survival_probability(
            lambda draws: 1.0 * (self._past_margins(draws) >= budget.level),
            Draws(budget.seed, first, first + max(self._spare() // 2, 20)),
            budget.target / 2,
        )
        if not survival.value:
            return reliability_updating.with_survival(Estimate(), 0.0)
        self._calibrate()
        joint = self._add(FIRST_DRAWS)
        while joint.relative(joint.correction_error) > budget.target and self._spare() >= 20:
            joint = self._add(max(20, len(self._control_variate) // 3))
        found = Estimate(assumptions=[_MAPS_OF_ALL], warnings=prior.warnings)
        found = reliability_updating.with_survival(found, survival.value)
        found = replace(found, details={**found.details, "pf_without_survival": prior.pf})
        return self._with_pf(found, joint, *survival)

    def _spare(self) -> int:
        """The draws that can still be afforded. Each is solved now and in every past."""
        return self._budget.left // (1 + len(self._pasts))

    def _past_margins(self, points: Sequence[Point]) -> Floats:
        """The worst of the pasts, moved so that it fails at the present's threshold."""
        margins = []
        for past in self._pasts:
            scale = past.margin
            values = [outcome.value for outcome in past.evaluate(points, "value")]
            margins.append(scale.of(values) - scale.of(past.threshold or 0) + self._budget.level)
            self._budget.unlisted += len(points)
        return np.min(margins, axis=0)

    def _calibrate(self) -> None:
        surrogate = self._estimator.surrogate
        level = self._budget.level - surrogate.discrepancy.offset
        chosen = self._sample.near(level, 0.3 * surrogate.spread, self._random)[:PILOT]
        margins = self._past_margins(self._sample.points(chosen))
        self._past_discrepancy = Discrepancy.of(margins - self._sample.margins.flat[chosen])

    def _predicted(self, wider: float = 1.0) -> Floats:
        """The surrogate's probability that each draw fails now, and survived in the past."""
        then = self._sample.probabilities(self._budget.level, self._past_discrepancy, wider)
        return self._estimator.predicted(wider) * (1 - then)

    def _add(self, count: int) -> CorrectedPf:
        """Solve more draws, and return P(it fails now, and it survived).

        They are mostly those whose verdict is least sure, and partly any that may fail now.
        """
        w, p, wide = self._sample.weights.ravel(), self._predicted(), self._predicted(WIDER).ravel()
        failing = w * self._estimator.predicted(WIDER).ravel()
        q = defensive_mixture(w * np.sqrt(wide * (1 - wide)), failing)
        self._control_variate.add(min(count, max(self._spare(), 2)), w, p.ravel(), q, self._counts)
        return self._control_variate.corrected(*self._sample.mean(p))

    def _counts(self, chosen: Ints) -> Floats:
        budget, points = self._budget, self._sample.points(chosen)
        now, then = budget.margins(budget.solve(points, "value")), self._past_margins(points)
        counts = (now < budget.level) & (then >= budget.level)
        return np.where(np.isnan(now) | np.isnan(then), np.nan, counts)

    def _with_pf(
        self, found: Estimate, joint: CorrectedPf, survival: float, survival_error: float
    ) -> Estimate:
        error, warnings = math.hypot(joint.relative(joint.error), survival_error), [*found.warnings]
        if error > 1:
            prior = self._estimator.corrected()
            unseen = 3 * prior.pf / (DEFENSIVE_SHARE * len(self._control_variate))
            most = max(joint.pf, 0.0) * (1 + Z * min(error, 1e9)) + unseen
            high = min(min(most, self._estimator.interval(prior)[1]) / survival, 1.0)
            return replace(found, pf_interval=(0.0, high), warnings=[*warnings, _ONLY_A_BOUND])
        if (reached := joint.relative(joint.correction_error)) > self._budget.target:
            when = f"while the control variate's error under survived was {reached:.0%}"
            warnings.append(out_of_solves(when, self._budget.target))
        pf, unresolved = min(joint.pf / survival, 1.0), joint.unresolved[1] / survival
        return replace(
            found,
            pf=pf,
            pf_interval=statistics.log_interval(pf, Z * error, widening=(0.0, unresolved)),
            beta=statistics.reliability_index(pf),
            details={"relative_error": {"sampling": error}, **found.details},
            warnings=warnings,
        )
