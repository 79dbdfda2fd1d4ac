"""A finished multilevel run, as an `Estimate`.

The true margin is regressed on the cheap one. Every cheap draw is then carried through that line,
and is given each of the residuals in turn.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Estimate, Floats, Point
from rfemkit_plugins.methods.multilevel.budget import Solves
from rfemkit_plugins.methods.multilevel.coarse_surrogate import CoarseMesh
from rfemkit_plugins.methods.multilevel.control_variate import REMOTE, Estimator, spread_of
from rfemkit_plugins.methods.multilevel.reliability_updating import Survivors
from rfemkit_plugins.methods.multilevel.surrogate import Screen
from rfemkit_plugins.methods.shared import statistics
from rfemkit_plugins.methods.shared.risk import RiskTally

BATCH, MOST = 20, 100


class Margins(NamedTuple):
    """A sample of the margin, and the half-width of the 95% interval of its mean."""

    sample: Floats
    reach: float


def sampled_margins(solves: Solves, plain: Screen, target: float) -> Margins | None:
    """It solves until the mean is known to half the target, in sds. None if any is infinite."""
    cheap, true, uses = plain.margins.ravel(), np.zeros(0), plain.margins.shape[1]
    if not np.isfinite(cheap).all():
        return None
    while (count := min(BATCH, solves.left, len(plain.margins) - len(true))) > 0:
        points = [plain.point(uses * i) for i in range(len(true), len(true) + count)]
        true = np.append(true, solves.margin.of([one.value for one in solves.true(points)]))
        known = np.flatnonzero(~np.isnan(true))
        if np.isinf(true).any() or len(known) < 5:
            return None
        line, residuals = _regression(cheap, cheap[uses * known], true[known])
        error = residuals.std() / np.sqrt(len(known))
        if (
            error <= target / 2 * np.hypot(line.std(), residuals.std())
            or len(true) >= MOST * 0.1 / target
        ):
            break
    if not len(true):
        return None
    by_field = line.reshape(-1, uses).mean(1)
    error = np.hypot(error, by_field.std() / np.sqrt(len(by_field)))
    return Margins((line[:, None] + residuals[:MOST]).ravel(), 2.1 * float(error))


def _regression(everywhere: Floats, cheap: Floats, true: Floats) -> tuple[Floats, Floats]:
    """The slope is drawn towards 1, as far as these few solves leave it in doubt."""
    x, gap = cheap - cheap.mean(), true - cheap - (true - cheap).mean()
    extra = (x @ gap) / (x @ x + gap.var() / 0.1**2 + 1e-30)
    line = true.mean() + (1 + extra) * (everywhere - cheap.mean())
    return line, (gap - extra * x) * np.sqrt(len(x) / (len(x) - 2))


def estimate_of(
    solves: Solves, estimator: Estimator, target: float, survivors: Survivors | None
) -> Estimate:
    model, found = estimator.model, _probability(estimator, target)
    if survivors:
        found = survivors.given_survival(found)
    else:
        found = _with_moments(found, solves, estimator, target)
    found = _with_risk(found, solves, estimator)
    found = replace(found, spread=spread_of(model, estimator.checks.screen, estimator.level))
    more = model.coarse_solves if isinstance(model, CoarseMesh) else 0
    details = {**found.details, "cheap_model": model.name}
    details |= {"stand_in_solves": count} if (count := solves.by_stand_in + more) else {}
    return replace(
        found, details=details, points=solves.points, example=_example(solves, estimator)
    )


def _probability(estimator: Estimator, target: float) -> Estimate:
    sampled = estimator.sampled()
    low, high = estimator.interval(sampled)
    if estimator.is_remote():
        warning = (
            f"pf is below {REMOTE:g}, which is too small to estimate. What the study leaves out is "
            "then far more likely to cause failure."
        )
        return Estimate(pf_interval=(0.0, max(high, REMOTE)), warnings=[warning])
    pf, errors = min(max(sampled.pf, 0.0), 1.0), estimator.errors(sampled)
    parts = {"sampling": errors.sampling * (1 - pf)}
    warnings = []
    if pf == 0 or parts["sampling"] > target:
        reached = f"is {parts['sampling']:.0%}" if pf else "is larger than pf"
        warnings.append(
            f"The solves ran out while the sampling's error {reached}, and not the target of "
            f"{target:.0%}. Raise max_solves."
        )
    return Estimate(
        pf=pf,
        pf_interval=(low, high),
        beta=statistics.reliability_index(pf),
        history=_history(estimator),
        details={"relative_error": parts} if 0 < pf < 1 else {},
        warnings=warnings,
    )


def _history(estimator: Estimator) -> Floats:
    """pf and its interval, as the checks came in."""
    checks, rows = estimator.checks, []
    for count in np.unique(np.linspace(10, len(checks), 8).astype(int)).tolist():
        sampled = checks.sampled(count)
        rows.append((count, np.clip(sampled.pf, 0, 1), *estimator.interval(sampled)))
    return np.array(rows)


def _with_moments(found: Estimate, solves: Solves, estimator: Estimator, target: float) -> Estimate:
    margins = sampled_margins(solves, estimator.model.plain(), target)
    if margins is None:
        warning = (
            "There is no mean, sd or quantile, as the quantity is zero or infinite in some "
            "realisations, or the solves ran out. monte_carlo gives the quantiles."
        )
        return replace(found, warnings=[*found.warnings, warning])
    values = solves.margin.value(margins.sample)
    mean, sd = float(values.mean()), float(values.std())
    reach = margins.reach / abs(float(solves.margin.rate(mean)))
    details = {**found.details, "mean_interval": [mean - reach, mean + reach]}
    return replace(found, mean=mean, sd=sd, quantiles=statistics.quantiles(values), details=details)


def _with_risk(found: Estimate, solves: Solves, estimator: Estimator) -> Estimate:
    tally, checks = RiskTally(solves.limit_state), estimator.checks
    if not estimator.model.tally(
        tally, checks.screen, checks.screen.chances(estimator.level, checks.calibration)
    ):
        for outcome, weight in zip(checks.slides, checks.factors * checks.failed(), strict=True):
            if weight:
                tally.add_failure(outcome, weight)
    risk = tally.risk(found.pf)
    return replace(found, risk=risk, details={**found.details, **tally.details(risk)})


def _example(solves: Solves, estimator: Estimator) -> tuple[str, Point]:
    """The check nearest to the threshold; if possible, one that fails."""
    checks = estimator.checks
    gaps = checks.margins - solves.margin.of(solves.limit_state.threshold or 0)
    point = checks.points[
        int(np.argmin(np.where(gaps < 0, -gaps / 100, np.nan_to_num(gaps, nan=np.inf))))
    ]
    index = next(i for i, one in enumerate(solves.points) if one is point)
    return f"Realisation {index}", point
