"""Reliability updating under multilevel, with the present's surrogate as a control variate.

A realisation counts if its margin is below the level now, and was above it in the past. The past
margin is the surrogate's plus a gap, whose mean and scatter a few solves near failure give. That
makes a probability for every draw of the surrogate sample, and true solves correct their mean.

If few of the failures survived, hardly any draw would count. Line sampling then gives their share.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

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
from rfemkit_plugins.methods.multilevel.survival_lines import SurvivalLines
from rfemkit_plugins.methods.multilevel.surviving_share import as_shifted, surviving_share
from rfemkit_plugins.methods.shared import reliability_updating, statistics

PILOT, FIRST_DRAWS = 20, 80
THIN = 0.4  # the share of the failures that survived, below which lines take fewer solves
_ONLY_A_BOUND = Notice(
    "survival_excludes_failure",
    "Nearly all that fails now would have fallen before, so pf has only a bound.",
)
_MAPS_OF_ALL = Notice(
    "maps_ignore_survival",
    "The maps and the shares of the variance are those of all the realisations, whether they "
    "survived or not, and no mean or sd is given.",
)


class _Joint(NamedTuple):
    """P(it fails now, and it survived), and the most of it that the draws could all have missed."""

    found: CorrectedPf
    unseen: float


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
        chosen = self._near_failure()
        then = self._past_margins(near := self._sample.points(chosen))
        lines = SurvivalLines(budget, self._pasts)
        if self._is_thin(lines, near, then, prior):
            joint = self._by_lines(lines)
        else:
            joint = self._by_surrogate(Discrepancy.of(then - self._sample.margins.flat[chosen]))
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

    def _near_failure(self) -> Ints:
        surrogate = self._estimator.surrogate
        level = self._budget.level - surrogate.discrepancy.offset
        return self._sample.near(level, 0.3 * surrogate.spread, self._random)[:PILOT]

    def _is_thin(
        self, lines: SurvivalLines, near: Sequence[Point], then: Floats, prior: Estimate
    ) -> bool:
        """Whether few failures survived, by the gaps `near` failure. It also aims the lines."""
        now, gradients = lines.gradients(self._budget.limit_state, list(map(as_shifted, near)))
        known = [one for one in gradients if one is not None and one.any()]
        if not (known and prior.pf and lines.aim(known)):
            return False
        kept = np.isfinite(now) & ~np.isnan(then)
        gaps = np.maximum(then[kept] - self._budget.level - now[kept], 0)
        failed_then = ndtr(ndtri(min(prior.pf, 0.999)) - gaps / self._estimator.spread())
        return bool(failed_then.sum() > (1 - THIN) * prior.pf * len(gaps))

    def _by_lines(self, lines: SurvivalLines) -> _Joint:
        prior = self._estimator.corrected()
        share = surviving_share(self._estimator, lines, self._random)
        pf, unseen = prior.pf * share.value, 3 * prior.pf / max(share.draws, 1)
        unresolved = prior.pf * share.unresolved + prior.unresolved[1]
        error = prior.pf * share.error
        found = CorrectedPf(pf, prior.error * share.value, error, (0.0, unresolved))
        return _Joint(found, unseen)

    def _by_surrogate(self, past_discrepancy: Discrepancy) -> _Joint:
        self._past_discrepancy, target = past_discrepancy, self._budget.target
        found = self._add(FIRST_DRAWS)
        while found.relative(found.correction_error) > target and self._spare() >= 20:
            found = self._add(max(20, len(self._control_variate) // 3))
        prior = self._estimator.corrected()
        return _Joint(found, 3 * prior.pf / (DEFENSIVE_SHARE * len(self._control_variate)))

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
        self, found: Estimate, sampled: _Joint, survival: float, survival_error: float
    ) -> Estimate:
        joint, unseen = sampled
        error, warnings = math.hypot(joint.relative(joint.error), survival_error), [*found.warnings]
        if error > 1:
            prior = self._estimator.corrected()
            most = max(joint.pf, 0.0) * (1 + Z * min(error, 1e9)) + unseen
            high = min(min(most, self._estimator.interval(prior)[1]) / survival, 1.0)
            return replace(found, pf_interval=(0.0, high), warnings=[*warnings, _ONLY_A_BOUND])
        if (reached := joint.relative(joint.correction_error)) > self._budget.target:
            when = f"while the error under survived was {reached:.0%}"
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
