"""One run: the limit state that a method is handed, and the Result made from its answer."""

import math
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from rfemkit.arrays import Floats
from rfemkit.errors import at
from rfemkit.fem.slide import trace_slip_surface
from rfemkit.limit_state import Point, fails
from rfemkit.outcome import Outcome, Request, Status, Want
from rfemkit.result import Result, outcome_rows
from rfemkit.roles import Method
from rfemkit.running.caveats import assumptions_of, warnings_of
from rfemkit.running.model import Model, one_thread
from rfemkit.running.store import Ledger
from rfemkit.running.workers import Workers


class ModelLimitState:
    """Evaluates a model for a method, and keeps count of what came of it."""

    def __init__(
        self, model: Model, workers: Workers, bar: Any, ledger: Ledger | None = None
    ) -> None:
        self._model, self._workers, self._bar, self._ledger = model, workers, bar, ledger
        self._expected = 0
        self.rows: list[np.ndarray] = []
        sampler, analysis = model.sampler, model.analysis
        self.dimension, self.correlation = sampler.dimension, sampler.correlation
        self.variables = [
            replace(source.variable, conditioned=index in sampler.fields.conditioned)
            for index, source in enumerate(sampler.sources)
        ]
        self.fails_below = analysis.fails_below
        self.statuses: Counter[Status] = Counter()
        self.reasons: Counter[str] = Counter()
        self.clipped: dict[str, Counter[str]] = {}
        self.failures_by_side: Counter[bool] = Counter()  # whether the slide reached a side
        request = Request("mechanism", analysis.failure_threshold(None))
        (self.at_mean,) = model.solve([sampler.at_mean()], request)
        with at("analysis"):
            self.threshold = analysis.failure_threshold(self.at_mean.value)

    def values_at(self, point: Point) -> Mapping[str, Floats]:
        sampler = self._model.sampler
        values = sampler.values(point)[0]
        return {
            source.variable.name: values[source.owner][source.key] for source in sampler.sources
        }

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        return self._model.sampler.by_normals(gradient)

    def slip_surface(self) -> Floats | None:
        mechanism = self.at_mean.mechanism
        return None if mechanism is None else trace_slip_surface(self._model.site.mesh, mechanism)

    def expect(self, count: int) -> None:
        self._expected += count
        self._bar.total = (self._bar.total or 0) + count

    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]:
        ledger = None if want == "mechanism" else self._ledger
        known = {
            i: found for i, p in enumerate(points) if ledger and (found := ledger.find(p, want))
        }
        missing = [index for index in range(len(points)) if index not in known]
        to_solve = [points[index] for index in missing]
        announced = min(self._expected, len(points))
        self._expected -= announced
        self._bar.total = (self._bar.total or 0) + len(missing) - announced
        for start, chunk in self._workers.evaluate(
            self._model, to_solve, Request(want, self.threshold)
        ):
            if ledger:
                ledger.add(to_solve[start : start + len(chunk)], want, chunk)
            known.update(zip(missing[start : start + len(chunk)], chunk, strict=True))
            self._bar.update(len(chunk))
        outcomes = [known[index] for index in range(len(points))]
        self.count(outcomes)
        return outcomes

    def count(self, outcomes: list[Outcome]) -> None:
        self.rows.append(outcome_rows(outcomes))
        for outcome in outcomes:
            self._count(outcome)

    def _count(self, outcome: Outcome) -> None:
        self.statuses[outcome.status] += 1
        if outcome.status in (Status.UNRESOLVED, Status.ERROR):
            self.reasons[outcome.reason if len(self.reasons) < 100 else ""] += 1
        if outcome.slide and fails(self, outcome):
            self.failures_by_side[outcome.slide.reaches_side] += 1
        for name, values in outcome.clipped.items():
            self.clipped.setdefault(name, Counter()).update(realisations=1, values=values)


def progress_bar(shown: bool) -> Any:
    """On stderr, after a second. Into a log file it writes seldom."""
    interval = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else 10.0
    return tqdm(disable=not shown, delay=1, unit=" solves", mininterval=interval, smoothing=0.05)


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
        warnings=[*warnings_of(model), *_outcome_warnings(limit_state), *estimate.warnings],
        **inputs,
        outcomes=np.concatenate(limit_state.rows),
        _model=partial(_same, model),
        _estimate=estimate,
    )


def _same(model: Model) -> Model:
    return model


def _outcome_warnings(limit_state: ModelLimitState) -> list[str]:
    at_mean, total = limit_state.at_mean, limit_state.statuses.total()
    found = []
    if at_mean.status in _AT_MEAN:
        found.append(f"With mean properties {_AT_MEAN[at_mean.status]}. {at_mean.reason}".strip())
    found += _side_warnings(limit_state)
    if limit_state.reasons:
        reason = limit_state.reasons.most_common(1)[0][0]
        found.append(
            f"{limit_state.reasons.total()} of {total} analyses reached no verdict, for instance "
            f"because {reason or 'of a fault that the analysis did not name'}."
        )
    found += [
        f"{name} left its valid range in {counts['realisations']} of {total} realisations, and was "
        f"clipped to it ({counts['values']} element values)."
        for name, counts in limit_state.clipped.items()
    ]
    return found


def _side_warnings(limit_state: ModelLimitState) -> list[str]:
    slide, counts = limit_state.at_mean.slide, limit_state.failures_by_side
    if slide and slide.reaches_side:
        when = "With mean properties"
    elif counts[True] > SIDE_SHARE * counts.total():
        when = f"In {counts[True]} of {counts.total()} failures"
    else:
        return []
    return [
        f"{when} the mechanism reaches a side boundary, which then shapes the result. Unless that "
        "side is a real wall or a line of symmetry, widen the section."
    ]


SIDE_SHARE = 0.05
_AT_MEAN = {
    Status.NO_COLLAPSE: "the body does not collapse at any factor",
    Status.NEVER_STANDS: "the body stands at no factor",
    Status.UNRESOLVED: "the analysis reached no verdict",
}
