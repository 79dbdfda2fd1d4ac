"""A finished multilevel run, as an `Estimate`."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from rfemkit.plugin import Estimate, Floats, Point
from rfemkit_plugins.methods import refinement, statistics
from rfemkit_plugins.methods.multilevel import moments
from rfemkit_plugins.methods.multilevel.coarse_mesh import CoarseMesh
from rfemkit_plugins.methods.multilevel.estimator import REMOTE, Estimator
from rfemkit_plugins.methods.multilevel.solves import Solves
from rfemkit_plugins.methods.multilevel.survivors import Survivors
from rfemkit_plugins.methods.risk import RiskTally

_BORROWED = (
    "The mesh's error near failure is that of an earlier point or trial, whose means are within "
    "10% of these."
)


def estimate_of(
    solves: Solves, estimator: Estimator, target: float, survivors: Survivors | None
) -> Estimate:
    """If the meshes do not converge, it holds the figures of each mesh and no others."""
    mesh, model = estimator.mesh, estimator.model
    found = _probability(estimator, target)
    fault = mesh.fault() if mesh else None
    if survivors and not fault:
        found = survivors.given_survival(found)
    elif not fault:
        found = _with_moments(found, solves, estimator, target)
    found = _with_risk(found, solves, estimator)
    if mesh:
        found = _with_levels(found, solves, estimator, with_pf=survivors is None)
    if fault:
        found = Estimate(levels=found.levels, risk=found.risk, warnings=[fault])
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
    parts = {"sampling": errors.sampling * (1 - pf), "mesh": errors.mesh * (1 - pf)}
    warnings = []
    if pf == 0 or parts["sampling"] > max(target, parts["mesh"]):
        reached = f"is {parts['sampling']:.0%}" if pf else "is larger than pf"
        warnings.append(
            f"The solves ran out while the sampling's error {reached}, and not the target of "
            f"{target:.0%}. Raise max_solves."
        )
    if pf and parts["mesh"] > target:
        warnings.append(
            f"The mesh could not be refined further, and leaves an error of {parts['mesh']:.0%} in "
            f"pf, past the target of {target:.0%}. The interval allows for it."
        )
    if not estimator.mesh:
        del parts["mesh"]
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
    checks, levels, rows = estimator.checks, estimator.levels(), []
    for count in np.unique(np.linspace(10, len(checks), 8).astype(int)).tolist():
        sampled = checks.sampled(levels, count)
        rows.append((count, np.clip(sampled.pf, 0, 1), *estimator.interval(sampled)))
    return np.array(rows)


def _with_moments(found: Estimate, solves: Solves, estimator: Estimator, target: float) -> Estimate:
    plain, mesh = estimator.model.plain(), estimator.mesh
    margins = moments.sampled_margins(solves, plain, target)
    if mesh and margins:
        margins = mesh.corrected(margins, lambda i: plain.point(plain.margins.shape[1] * i))
    if margins is None:
        warning = (
            "There is no mean, sd or quantile, as the quantity is zero or infinite in some "
            "realisations, or the solves ran out. monte_carlo gives the quantiles on one mesh."
        )
        return replace(found, warnings=[*found.warnings, warning])
    values = solves.margin.value(margins.sample)
    mean, sd = float(values.mean()), float(values.std())
    reach = margins.reach / abs(float(solves.margin.rate(mean)))
    details = {**found.details, "mean_interval": [mean - reach, mean + reach]}
    return replace(found, mean=mean, sd=sd, quantiles=statistics.quantiles(values), details=details)


def _with_risk(found: Estimate, solves: Solves, estimator: Estimator) -> Estimate:
    tally, checks, levels = RiskTally(solves.limit_state), estimator.checks, estimator.levels()
    if not estimator.model.tally(
        tally, checks.screen, checks.screen.chances(levels, checks.calibration)
    ):
        for outcome, weight in zip(
            checks.slides, checks.factors * checks.failed(levels), strict=True
        ):
            if weight:
                tally.add_failure(outcome, weight)
    risk = tally.risk(found.pf)
    return replace(found, risk=risk, details={**found.details, **tally.details(risk)})


def _with_levels(found: Estimate, solves: Solves, estimator: Estimator, with_pf: bool) -> Estimate:
    """pf on each mesh is the estimate, moved as far as the cheap model says."""
    mesh = estimator.mesh
    assert mesh is not None
    mesh.remember()
    rows: list[Any] = mesh.at_mean.rows()
    for index, (count, levels) in enumerate(
        zip(mesh.near.elements(), mesh.levels_by_mesh(), strict=False)
    ):
        if index == len(rows):
            rows.append({"elements": count, "at_mean": None})
        odds = (
            None
            if found.pf is None or not with_pf
            else logit(found.pf) + estimator.odds_change(levels)
        )
        rows[index] |= {"elements": count, "pf": None if odds is None else float(expit(odds))}
    at_mean, interval = mesh.at_mean.at_mean() or (None, None)
    near = mesh.near.extrapolation()
    assumptions = [
        *found.assumptions,
        refinement.EXTRAPOLATED,
        *[refinement.BY_STAND_IN] * solves.has_stand_in,
        *[_BORROWED] * bool(mesh.borrowed),
    ]
    return replace(
        found,
        levels=rows,
        at_mean=at_mean,
        at_mean_interval=interval,
        details={"order": near.order if near else None, **found.details},
        assumptions=assumptions,
        warnings=[*found.warnings, *([] if mesh.was_tested() else refinement.untested(mesh.near))],
    )


def _example(solves: Solves, estimator: Estimator) -> tuple[str, Point]:
    """The check nearest to the threshold on the study's own mesh; if possible, one that fails."""
    checks = estimator.checks
    gaps = checks.margins - solves.margin.of(solves.limit_state.threshold or 0)
    point = checks.points[
        int(np.argmin(np.where(gaps < 0, -gaps / 100, np.nan_to_num(gaps, nan=np.inf))))
    ]
    index = next(i for i, one in enumerate(solves.points) if one is point)
    return f"Realisation {index}", point
