"""A finished multilevel run, as an `Estimate`."""

from dataclasses import replace

import numpy as np

from rfemkit.plugin import Estimate, Floats, Point
from rfemkit_plugins.methods import statistics
from rfemkit_plugins.methods.multilevel import moments
from rfemkit_plugins.methods.multilevel.coarse_mesh import CoarseMesh
from rfemkit_plugins.methods.multilevel.estimator import REMOTE, Estimator, spread_of
from rfemkit_plugins.methods.multilevel.solves import Solves
from rfemkit_plugins.methods.multilevel.survivors import Survivors
from rfemkit_plugins.methods.risk import RiskTally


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
    margins = moments.sampled_margins(solves, estimator.model.plain(), target)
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
