"""One method run on one model, and the result made from its answer."""

import math
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from rfemkit.contracts.analysis import Analysis, with_wall
from rfemkit.contracts.method import Estimate, Method
from rfemkit.convergence.corrected_run import run_corrected
from rfemkit.core.errors import at
from rfemkit.core.outcome import Status
from rfemkit.core.process import one_thread
from rfemkit.core.roles import Role, with_defaults
from rfemkit.core.strict_json import digest
from rfemkit.diagnostics.consistency import consistent
from rfemkit.diagnostics.model_checks import vet
from rfemkit.diagnostics.model_notices import (
    assumptions_of,
    needs_finer_meshes,
    that_apply,
    warnings_of,
)
from rfemkit.diagnostics.modelling_choices import modelling_choices
from rfemkit.diagnostics.other_failures import chances_beside
from rfemkit.diagnostics.outcome_notices import distinct_slivers, of_pasts, outcome_warnings
from rfemkit.diagnostics.systematic_notices import left_out, with_modes_joined, with_variance_split
from rfemkit.evaluation.limit_state import ModelLimitState
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.outcome_cache import OutcomeCache
from rfemkit.evaluation.reproducibility import environment, input_digest
from rfemkit.results.contents import (
    ClipCounts,
    along_reach,
    arrays_of,
    member_results,
    slice_table,
    slide_size,
    timeline_of,
    with_volumes,
)
from rfemkit.results.result import Result, is_corrected
from rfemkit.study.inputs import StudyInputs, describe_study, refines
from rfemkit.study.settings import parts_of


class MethodRun(NamedTuple):
    """`limit_state` is the one that gave the `estimate`, with any correction for the mesh."""

    result: Result
    estimate: Estimate
    model: Model
    limit_state: ModelLimitState


def run_method(
    study: StudyInputs, model: Model, limit_state: ModelLimitState, cache: OutcomeCache | None
) -> MethodRun:
    """Run the study's method on its model."""
    vet(model, limit_state.at_mean)
    with at("method"), one_thread():
        if needs_finer_meshes(study, model) and not with_defaults(study.method, Method).refines:
            same = digest(one for key, one in describe_study(study).items() if key != "period")
            estimate, limit_state, solves = run_corrected(study.method, model, limit_state, same)
        else:
            estimate, solves = study.method.run(limit_state), 0
    if cache:
        cache.confirm()
    at_mean, statuses = limit_state.on_mesh, limit_state.log.statuses
    solves = max(solves, statuses.total() + 1)
    if not statuses.total():
        limit_state.log.add(limit_state, [model.sampler.at_mean()], [at_mean])
    value = at_mean.value if estimate.at_mean is None else estimate.at_mean
    estimate = consistent(estimate, limit_state.threshold, limit_state.fails_below)
    details, (beside, beside_warnings) = dict(estimate.details), chances_beside(model)
    reach = along_reach(details.pop("reach", None), estimate.pf)
    if refines(study) and (choices := modelling_choices(study, model)):
        details["modelling_choices"] = choices
    details |= beside
    if math.isfinite(value):
        details |= with_defaults(model.analysis, Analysis).figures_at(value)
    if slivers := distinct_slivers(limit_state):
        details["slivers"] = [asdict(one) for one in slivers]
    halvings = len(estimate.levels) - 1 if is_corrected(estimate) else 0
    past_assumptions, past_warnings = of_pasts(model, limit_state)
    omissions, grave_omissions = left_out(model, limit_state.variables, estimate)
    assumptions = [*assumptions_of(model), *past_assumptions, *estimate.assumptions, *omissions]
    warnings = [
        *warnings_of(model, halvings),
        *outcome_warnings(model, limit_state),
        *beside_warnings,
        *past_warnings,
        *estimate.warnings,
        *grave_omissions,
    ]
    outcomes = np.concatenate(limit_state.log.rows)
    if model.site.mesh.dim == 3:
        outcomes, details = with_volumes(outcomes), with_volumes(details)
    result = Result(
        quantity=model.analysis.quantity,
        threshold=limit_state.threshold
        if estimate.correction
        else limit_state.threshold_for(value),
        fails_below=limit_state.fails_below,
        at_mean=None if math.isnan(value) else float(value),
        at_mean_interval=estimate.at_mean_interval,
        levels=estimate.levels,
        timeline=timeline_of(at_mean, limit_state.fails_below),
        members=member_results(at_mean, estimate),
        mean=estimate.mean,
        sd=estimate.sd,
        quantiles=estimate.quantiles,
        pf=estimate.pf,
        pf_interval=estimate.pf_interval,
        beta=estimate.beta,
        solves=solves,
        unresolved=limit_state.log.reasons.total() + statuses[Status.IMPOSSIBLE],
        impossible=statuses[Status.IMPOSSIBLE],
        no_collapse=statuses[Status.NO_COLLAPSE],
        never_stands=statuses[Status.NEVER_STANDS],
        elements=len(model.site.mesh) if model.site.materials else 0,
        supports=_supports(model),
        slide=slide_size(at_mean.slide) if at_mean.slide else None,
        clipped={
            name: ClipCounts(realisations=counts["realisations"], values=counts["values"])
            for name, counts in limit_state.log.clipped.items()
        },
        details=with_variance_split(with_modes_joined(details, model.site), limit_state.variables),
        assumptions=that_apply(assumptions, halvings),
        warnings=that_apply(warnings, halvings),
        study=describe_study(study),
        fingerprint=input_digest(describe_study(study), model.sampler),
        references=_references(study),
        versions=environment(study),
        outcomes=outcomes,
        reach=reach,
        slices=slice_table(at_mean),
        **arrays_of(estimate),
    )
    return MethodRun(result, estimate, model, limit_state)


def _supports(model: Model) -> dict[str, str]:
    mesh, wall = with_wall(model.site.mesh, model.analysis)
    found: dict[str, str] = {support.name: support.kind for support in mesh.supports}
    return found | ({"wall": "moves horizontally"} if len(wall) else {})


def _references(study: StudyInputs) -> list[str]:
    citing = (with_defaults(part, Role) for part in parts_of(study))
    return sorted({paper for part in citing for paper in part.references})
