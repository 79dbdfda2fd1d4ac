"""pf in one model, with the surrogate as a control variate, and the allocation of the solves.

The error has two parts: that of the surrogate sample, and that of its correction by true solves.
Each step reduces whichever is the larger for its cost.

The solves are drawn where the surrogate is unsure. If it is confidently wrong, they all agree with
one another and miss the draws that it misjudges, so their own scatter understates the error. Their
margins show this. The error is then worked out for the discrepancy that they measure.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from rfemkit.plugin import Bools, Estimate, Floats, Ints, Outcome, Point
from rfemkit_plugins.methods.multilevel.budget import SolveBudget
from rfemkit_plugins.methods.multilevel.control_variate import (
    DEFENSIVE_SHARE,
    ControlVariate,
    CorrectedPf,
    defensive_mixture,
    expected_variance,
)
from rfemkit_plugins.methods.multilevel.surrogate import Discrepancy, Surrogate, SurrogateSample
from rfemkit_plugins.methods.shared import statistics
from rfemkit_plugins.methods.shared.risk import RiskTally, brief

KEPT_WHOLE = 200  # outcomes, for the surrogate to learn from
WIDER = 1.6  # the scatter by which draws are chosen, over that of the discrepancy
REMOTE = 1e-12  # a smaller pf is not estimated
RELEARN_AFTER = 100  # solves of the control variate, if they are still far from enough
MOST_RELEARNING, MOST_RESTARTS = 2, 4
LEAST_EVIDENCE = 5  # solves near failure, that can contradict the stated discrepancy
KEPT_FOR_MOMENTS = 30  # solves
Z = 2.05  # standard errors in a 95% interval, as they come from few solves


class Estimator:
    """It trains and samples the surrogate at once, and `run` then corrects the surrogate's pf.

    `points`, `margins` and `outcomes` are those of the control variate's solves.
    """

    def __init__(self, budget: SolveBudget, surrogate: Surrogate) -> None:
        self.budget, self.surrogate, self._restarts = budget, surrogate, 0
        self.sample = surrogate.train_and_sample()
        self._pf: tuple[SurrogateSample, tuple[float, float]] | None = None

    def predicted(self, wider: float = 1.0) -> Floats:
        """The surrogate's probability that each draw fails."""
        return self.sample.probabilities(self.budget.level, self.surrogate.discrepancy, wider)

    def surrogate_pf(self) -> tuple[float, float]:
        """With its variance. It is kept until the sample changes."""
        if self._pf is None or self._pf[0] is not self.sample:
            self._pf = self.sample, self.sample.pf(self.budget.level, self.surrogate.discrepancy)
        return self._pf[1]

    def rough_estimate(self) -> Estimate:
        """From the surrogate alone."""
        self.surrogate.tally(RiskTally(self.budget.limit_state), self.sample, self.predicted())
        pf = np.clip(self.surrogate_pf()[0], REMOTE / 10, 1 - 1e-6)
        return Estimate(beta=-float(ndtri(pf)), spread=self.spread())

    def spread(self) -> float:
        """The fall in every margin that takes 1 from the reliability index, by the surrogate."""
        (offset, scatter), own = self.surrogate.discrepancy, self.surrogate.spread
        smoother, step = Discrepancy(offset, max(scatter, 0.08 * own)), 0.3 * own
        low, high = (self.sample.pf(self.budget.level - fall, smoother)[0] for fall in (step, 0))
        if not REMOTE < low < high < 0.999:
            return own
        return float(np.clip(step / (ndtri(high) - ndtri(low)), own / 3, 3 * own))

    def run(self, first_solves: int) -> None:
        self._first_solves = first_solves
        self._start(first_solves)
        while self._improve():
            pass

    def corrected(self, count: int | None = None) -> CorrectedPf:
        """From the first `count` solves of the control variate, or from all.

        If they scatter less than the discrepancy implies, the mean of the two variances is used.
        Where they contradict the stated discrepancy, the measured one counts. From then on, the
        greater variance is used.
        """
        found = self.control_variate.corrected(*self.surrogate_pf(), count)
        implied = self._implied_variance / (count or len(self.points))
        seen = found.correction_error**2
        variance = max(seen, implied if self._measured or self._restarts else (seen + implied) / 2)
        return found._replace(correction_error=math.sqrt(variance))

    def is_remote(self) -> bool:
        if max(self.corrected().pf, self.surrogate_pf()[0]) >= REMOTE:
            return False
        return not self._measured or self.sample.pf(self.budget.level, self._measured)[0] < REMOTE

    def interval(self, found: CorrectedPf) -> tuple[float, float]:
        """The 95% interval. Unresolved solves count as safe below, and as failed above."""
        pf, reach, (down, up) = found.pf, Z * found.error, found.unresolved
        if pf <= 1e-300:
            return 0.0, min(max(reach, REMOTE) + up, 1)
        if pf >= 1 - 1e-9:
            return max(1 - max(reach, 3 / len(self.sample.margins)) - down, 0.0), 1.0
        half_width = reach / (pf * (1 - pf))
        return statistics.log_interval(pf, half_width, widening=(down, up), of_odds=True)

    def _start(self, count: int) -> None:
        random = np.random.default_rng([self.budget.seed, 3, self.budget.new_stream()])
        self.control_variate = ControlVariate(random, imputes=True)
        self.points: list[Point] = []
        self.outcomes: list[Outcome] = []  # each in brief
        self._latest: list[Outcome] = []
        self.margins = self._residuals = np.zeros(0)
        self._add(max(min(count, self._spare()), 10))

    def _add(self, count: int) -> None:
        """Solve more draws, mostly those whose verdict the surrogate is least sure of."""
        w, p, wide = self.sample.weights.ravel(), self.predicted().ravel(), self.predicted(WIDER)
        q = defensive_mixture(w * np.sqrt(wide * (1 - wide)).ravel(), np.ones(len(w)))
        is_focused = q > 2 * DEFENSIVE_SHARE / len(q)
        self.control_variate.add(count, w, p, q, lambda chosen: self._fails(chosen, is_focused))
        self._measured = self._contradiction()
        discrepancy = self._measured or self.surrogate.discrepancy
        true = self.sample.probabilities(self.budget.level, discrepancy).ravel()
        self._implied_variance = expected_variance(w, p, q, true)

    def _fails(self, chosen: Ints, is_focused: Bools) -> Floats:
        """It keeps the residuals of the draws that were chosen mainly for being near failure."""
        points = self.sample.points(chosen)
        outcomes = self.budget.solve(
            points, "value" if self.budget.has_dear_gradients else "gradient"
        )
        margins = self.budget.margins(outcomes)
        self.points += points
        self.outcomes += map(brief, outcomes)
        self._latest = [*self._latest, *outcomes][-KEPT_WHOLE:]
        self.margins = np.append(self.margins, margins)
        predicted = self.sample.margins.flat[chosen]
        own = is_focused[chosen] & np.isfinite(predicted) & ~np.isnan(margins)
        self._residuals = np.append(self._residuals, margins[own] - predicted[own])
        return np.where(np.isnan(margins), np.nan, margins < self.budget.level)

    def _contradiction(self) -> Discrepancy | None:
        """The discrepancy that the solves measure, if it is wider than stated, or to one side.

        An infinite margin counts as one spread away.
        """
        (offset, scatter), spread = self.surrogate.discrepancy, self.surrogate.spread
        errors = np.nan_to_num(self._residuals - offset, posinf=spread, neginf=-spread)
        if len(errors) < LEAST_EVIDENCE:
            return None
        is_wider = np.sqrt(np.mean(errors**2)) > WIDER * scatter
        is_biased = abs(errors.mean()) > max(Z * errors.std() / len(errors) ** 0.5, scatter / 2)
        return Discrepancy.of(offset + errors) if is_wider or is_biased else None

    def _spare(self) -> int:
        return self.budget.left - KEPT_FOR_MOMENTS

    def _improve(self) -> bool:
        """Take the one step that does most for its cost. False if none is needed, or possible."""
        found = self.corrected()
        allowed = self.budget.target * max(found.pf, 1e-300)
        if self.is_remote() or found.pf > 0.999 or self._spare() <= 0 or found.error <= allowed:
            return False
        blocks, excess = self.sample.blocks, found.correction_error / allowed
        steps: list[tuple[float, float, Callable[[], bool]]] = [
            (found.correction_error, len(self.points), lambda: self._solve_more(excess)),
            (found.sample_error, max(blocks, 1) * self.surrogate.cost, self._sample_more),
        ]
        steps.sort(key=lambda step: -step[0] / math.sqrt(step[1]))
        return any(take() for part, _, take in steps if part > 0.2 * found.error)

    def _sample_more(self) -> bool:
        sample = self.surrogate.extended(self.sample)
        self.sample = sample or self.sample
        return sample is not None

    def _solve_more(self, excess: float) -> bool:
        """If far more solves are needed, these improve the surrogate, and they start anew."""
        count = len(self.points)
        is_poor = excess > 1.4 and (count >= RELEARN_AFTER or self._measured is not None)
        if is_poor and self._spare() > 2 * count and (self._relearn() or self._recalibrate()):
            self._restarts += 1
            self._start(2 * self._first_solves)
        else:
            self._add(min(max(20, count // 7), self._spare()))
        return True

    def _relearn(self) -> bool:
        points = self.points[-len(self._latest) :]
        if self._restarts >= MOST_RELEARNING or not self.surrogate.absorb(points, self._latest):
            return False
        self.sample = self.surrogate.train_and_sample()
        return True

    def _recalibrate(self) -> bool:
        """Adopt the measured discrepancy, so that the next draws are chosen by it."""
        if self._restarts >= MOST_RESTARTS or self._measured is None:
            return False
        self.surrogate.discrepancy, self._pf = self._measured, None
        return True
