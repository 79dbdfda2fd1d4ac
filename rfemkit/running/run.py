"""One method run on one model, and the Result made from its answer."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from rfemkit.errors import at
from rfemkit.outcome import Status
from rfemkit.result import Result
from rfemkit.roles import Method
from rfemkit.running.caveats import assumptions_of, outcome_warnings, warnings_of
from rfemkit.running.evaluation import ModelLimitState
from rfemkit.running.ledger import Ledger
from rfemkit.running.model import Model
from rfemkit.running.workers import Workers
from rfemkit.threads import one_thread


def run(
    model: Model,
    method: Method,
    workers: Workers,
    bar: Any,
    inputs: Mapping[str, Any],
    ledger: Ledger | None,
) -> Result:
    """`inputs` holds the Result's fields that describe the study."""
    limit_state = ModelLimitState(model, workers, bar, ledger)
    with at("method"), one_thread():
        estimate = method.run(limit_state)
    if ledger:
        ledger.confirm()
    at_mean, statuses = limit_state.at_mean, limit_state.statuses
    solves = statuses.total() + 1
    if solves == 1:
        limit_state.count([at_mean])
    return Result(
        quantity=model.analysis.quantity,
        threshold=limit_state.threshold,
        fails_below=limit_state.fails_below,
        at_mean=None if math.isnan(at_mean.value) else float(at_mean.value),
        mean=estimate.mean,
        sd=estimate.sd,
        quantiles=estimate.quantiles,
        pf=estimate.pf,
        pf_interval=estimate.pf_interval,
        beta=estimate.beta,
        solves=solves,
        unresolved=limit_state.reasons.total(),
        no_collapse=statuses[Status.NO_COLLAPSE],
        never_stands=statuses[Status.NEVER_STANDS],
        elements=len(model.site.mesh),
        supports={support.name: support.kind for support in model.site.mesh.supports},
        slide={"area": slide.area, "depth": slide.depth} if (slide := at_mean.slide) else None,
        clipped={name: dict(counts) for name, counts in limit_state.clipped.items()},
        details=estimate.details,
        assumptions=[*assumptions_of(model), *estimate.assumptions],
        warnings=[*warnings_of(model), *outcome_warnings(model, limit_state), *estimate.warnings],
        **inputs,
        outcomes=np.concatenate(limit_state.rows),
        _model=partial(_same, model),
        _estimate=estimate,
    )


def _same(model: Model) -> Model:
    return model
