"""A finished multilevel run, as an `Estimate`.

The quantity's moments come from a regression estimator. The true margin is regressed on the
surrogate's. Every plain draw is then carried through that line, and given each residual in turn.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from rfemkit.experimental import Failures
from rfemkit.plugin import Estimate, Floats, LimitState, Notice, Point
from rfemkit_plugins.methods.multilevel.budget import SolveBudget, out_of_solves
from rfemkit_plugins.methods.multilevel.estimator import REMOTE, WIDER, Estimator
from rfemkit_plugins.methods.multilevel.reach_surrogate import ReachSurrogate
from rfemkit_plugins.methods.multilevel.reliability_updating import ReliabilityUpdating
from rfemkit_plugins.methods.multilevel.surrogate import SurrogateSample
from rfemkit_plugins.methods.shared import statistics
from rfemkit_plugins.methods.shared.risk import RiskTally

BATCH, MOST = 20, 100
FAILURES = 2000  # that are offered, for the overlap of cases
_REMOTE_PF = Notice(
    "pf_too_small",
    f"pf is below {REMOTE:g}, which is too small to estimate. What the study leaves out is "
    "then far more likely to cause failure.",
)
_NO_MOMENTS = Notice(
    "no_moments",
    "There is no mean, sd or quantile, as the quantity is zero or infinite in some "
    "realisations, or the solves ran out.",
    "monte_carlo gives the quantiles.",
)


def estimate_of(estimator: Estimator, pasts: Sequence[LimitState]) -> Estimate:
    budget, surrogate, found = estimator.budget, estimator.surrogate, _probability(estimator)
    if isinstance(surrogate, ReachSurrogate):
        found = _along_the_solid(found, estimator, surrogate)
    elif not pasts:
        found = _with_moments(found, budget, surrogate.plain())
    elif found.pf:
        found = ReliabilityUpdating(estimator, pasts).updated(found)
    found = _risk(estimator).added_to(found)
    details = {**found.details, "cheap_model": surrogate.name}
    if count := budget.unlisted + surrogate.coarse_solves:
        details["stand_in_solves"] = count
    spread, example = estimator.spread(), _example(estimator)
    found = replace(found, failures=_failures(estimator))
    return replace(found, details=details, points=budget.points, spread=spread, example=example)


def _probability(estimator: Estimator) -> Estimate:
    found, target = estimator.corrected(), estimator.budget.target
    low, high = estimator.interval(found)
    if estimator.is_remote():
        return Estimate(pf_interval=(0.0, max(high, REMOTE)), warnings=[_REMOTE_PF])
    pf, error, warnings = min(max(found.pf, 0.0), 1.0), found.relative(found.error), []
    if pf < 1 and error > target:
        reached = f"{error:.0%}" if pf else "larger than pf"
        warnings.append(out_of_solves(f"while the sampling's error is {reached}", target))
    history = []
    for count in np.unique(np.linspace(10, len(estimator.points), 8).astype(int)).tolist():
        so_far = estimator.corrected(count)
        history.append((count, np.clip(so_far.pf, 0, 1), *estimator.interval(so_far)))
    return Estimate(
        pf=pf,
        pf_interval=(low, high),
        beta=statistics.reliability_index(pf),
        history=np.array(history),
        details={"relative_error": {"sampling": error}} if 0 < pf < 1 else {},
        warnings=warnings,
    )


def _along_the_solid(found: Estimate, estimator: Estimator, surrogate: ReachSurrogate) -> Estimate:
    """The interval gains what is unsure in the correction for the window's length."""
    shift, unsure = surrogate.window_error
    details: dict[str, Any] = {
        **found.details,
        "reach": surrogate.along_the_solid(estimator.sample),
        "window_correction": shift,
        "measured_over_prior": surrogate.measured_over_prior(),
    }
    if not (found.pf and found.pf < 1 and found.pf_interval):
        return replace(found, details=details)
    centre, more = ndtri(found.pf), unsure / estimator.spread()
    low, high = ndtr(centre + np.hypot(ndtri(found.pf_interval) - centre, more) * [-1, 1]).tolist()
    error = float(np.log(ndtr(centre + more) / ndtr(centre - more)) / 4)
    details["relative_error"] = {**details["relative_error"], "window": error}
    return replace(found, pf_interval=(low, high), details=details)


def _with_moments(found: Estimate, budget: SolveBudget, plain: SurrogateSample) -> Estimate:
    if (sampled := _sampled_margins(budget, plain)) is None:
        return replace(found, warnings=[*found.warnings, _NO_MOMENTS])
    margins, half_width = sampled
    values = budget.margin.value(margins)
    if budget.margin.curve:  # the rare realisations that a sample misses would set the mean
        return replace(found, quantiles=statistics.quantiles(values))
    mean, sd = float(values.mean()), float(values.std())
    reach = half_width / abs(float(budget.margin.rate(mean)))
    details = {**found.details, "mean_interval": [mean - reach, mean + reach]}
    return replace(found, mean=mean, sd=sd, quantiles=statistics.quantiles(values), details=details)


def _sampled_margins(budget: SolveBudget, plain: SurrogateSample) -> tuple[Floats, float] | None:
    """A sample of the margin, and the half-width of the 95% interval of its mean.

    It solves until the mean is known to half the target, in sds. None if any margin is infinite.
    """
    predicted, true, uses = plain.margins.ravel(), np.zeros(0), plain.margins.shape[1]
    if not np.isfinite(predicted).all():
        return None
    while (count := min(BATCH, budget.left, len(plain.margins) - len(true))) > 0:
        points = plain.points(uses * np.arange(len(true), len(true) + count))
        true = np.append(true, budget.margins(budget.solve(points, "value")))
        known = np.flatnonzero(~np.isnan(true))
        if np.isinf(true).any() or len(known) < 5:
            return None
        line, residuals = _regression(predicted, predicted[uses * known], true[known])
        error, sd = residuals.std() / np.sqrt(len(known)), np.hypot(line.std(), residuals.std())
        if error <= budget.target / 2 * sd or len(true) >= MOST * 0.1 / budget.target:
            break
    if not len(true):
        return None
    by_field = line.reshape(-1, uses).mean(1)
    error = np.hypot(error, by_field.std() / np.sqrt(len(by_field)))
    return (line[:, None] + residuals[:MOST]).ravel(), 2.1 * float(error)


def _regression(everywhere: Floats, predicted: Floats, true: Floats) -> tuple[Floats, Floats]:
    """Ridge regression: the slope is shrunk towards 1, since there are few solves."""
    x, gap = predicted - predicted.mean(), true - predicted - (true - predicted).mean()
    extra = (x @ gap) / (x @ x + gap.var() / 0.1**2 + 1e-30)
    line = true.mean() + (1 + extra) * (everywhere - predicted.mean())
    return line, (gap - extra * x) * np.sqrt(len(x) / (len(x) - 2))


def _risk(estimator: Estimator) -> RiskTally:
    """From the surrogate if it can tell, and otherwise from the control variate's solves."""
    tally = RiskTally(estimator.budget.limit_state)
    if not estimator.surrogate.tally(tally, estimator.sample, estimator.predicted()):
        weights = estimator.control_variate.factors * (estimator.margins < estimator.budget.level)
        for index in np.flatnonzero(weights):
            tally.add_failure(estimator.outcomes[index], weights[index])
    return tally


def _failures(estimator: Estimator) -> Failures | None:
    """Draws of the surrogate sample, by their weight and their chance of failing."""
    sample, chances = estimator.sample, estimator.predicted(WIDER).ravel()
    if not (total := float(sample.weights.ravel() @ chances)):
        return None
    random = np.random.default_rng([estimator.budget.seed, 7])
    chosen = random.choice(len(chances), FAILURES, p=sample.weights.ravel() * chances / total)
    weights = 1 / np.maximum(chances[chosen], 0.05)
    return Failures(
        weights, lambda i: sample.point(int(chosen[i])), estimator.surrogate.stands_elsewhere
    )


def _example(estimator: Estimator) -> tuple[str, Point]:
    """The control variate's solve that is nearest to the threshold; if possible, one that fails."""
    gaps = estimator.margins - estimator.budget.level
    distances = np.where(gaps < 0, -gaps / 100, np.nan_to_num(gaps, nan=np.inf))
    point = estimator.points[int(np.argmin(distances))]
    index = next(i for i, one in enumerate(estimator.budget.points) if one is point)
    return f"Realisation {index}", point
