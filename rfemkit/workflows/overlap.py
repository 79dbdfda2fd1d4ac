"""The overlap of the cases' failures, so that no failure counts twice.

    P(any fails) = sum over the cases of P(it fails) x P(no earlier case fails | it fails)

The first factor is the case's own pf. The second is found by solving the earlier cases at a sample
of its failures.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rfemkit.contracts.limit_state import Draw, Point, fails
from rfemkit.contracts.method import Failures
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.evaluation.model import Model
from rfemkit.evaluation.reproducibility import mesh_signature
from rfemkit.evaluation.study_model import NestedModel
from rfemkit.evaluation.window_model import WindowModel
from rfemkit.fields.sampler import RandomProperty
from rfemkit.study.cases import CaseStudy
from rfemkit.study.property import drawn_properties
from rfemkit.study.settings import describe
from rfemkit.workflows.single_run import MethodRun

FIRST_FAILURES = {2: 40, 3: 12}  # by the dimension of the dearest model
STREAM = 6 * 10**12  # the first index of the draws of what only an earlier case has


class OwnShare(NamedTuple):
    """The share of a case's failures in which no earlier case fails, and its standard error."""

    value: float
    error: float
    solves: int


def check_same_ground(cases: Sequence[CaseStudy], models: Sequence[Model]) -> None:
    """Refuse cases that could not happen to one realisation of the ground."""
    for case, model in zip(cases, models, strict=True):
        if isinstance(model, NestedModel):
            message = f"{model.why_nested()} The overlap of {case.name!r} with the others is then"
            remedy = "Fix that parameter, or remove combine."
            raise InputError(f"{message} unknown. {remedy}", "combine", code="unsupported")
    for (first, one), (second, other) in combinations(zip(cases, models, strict=True), 2):
        if fault := _difference(one, other):
            raise InputError(
                f"the cases {first.name!r} and {second.name!r} differ in {fault}, so they are not "
                'one ground. Keep that the same in both. If only one is true, use "scenarios".',
                "combine",
                code="unsupported",
            )


def _difference(one: Model, other: Model) -> str | None:
    own, others = ({v.variable.name: v for v in m.sampler.properties} for m in (one, other))
    shared = [name for name in own if name in others]
    shares_soil = any(own[name].elements is not None for name in shared)
    if shares_soil and mesh_signature(one.site.mesh) != mesh_signature(other.site.mesh):
        return "their meshes"
    for name in shared:
        if _field_of(own[name]) != _field_of(others[name]):
            return f"the field or the measurements of {name}"
    rhos = [
        model.sampler.correlation[np.ix_(*[[list(names).index(name) for name in shared]] * 2)]
        for model, names in ((one, own), (other, others))
    ]
    return None if np.allclose(*rhos) else "a correlation"


def _field_of(one: RandomProperty) -> object:
    return describe([one.variable.field, drawn_properties(one.group.part)[one.key].measurements])


def in_order(runs: Sequence[MethodRun]) -> list[MethodRun]:
    """The likeliest first, so that the overlap matters least. Only a window shows where a long
    solid fails, so those come last."""
    return sorted(runs, key=lambda run: (isinstance(run.model, WindowModel), -(run.result.pf or 0)))


def own_share(run: MethodRun, earlier: Sequence[MethodRun], allowed: float) -> OwnShare | None:
    """To the standard error that is `allowed`. None if the method gave no sample of failures.

    A plain sample is used whole, so that the cases' pf is that of counting its rows.
    """
    is_plain = run.estimate.failed is not None and len(run.estimate.points) > 0
    if (failures := _plain_failures(run) if is_plain else run.estimate.failures) is None:
        return None
    first = FIRST_FAILURES[max(one.limit_state.dim for one in (run, *earlier))]
    weights = stands = np.zeros(0)
    found, solves, total = None, 0, len(failures.weights)
    while len(weights) < total and (found is None or found.error > allowed):
        stop = total if is_plain else min(len(weights) + max(first, len(weights) // 2), total)
        indices = range(len(weights), stop)
        points = [failures.point(index) for index in indices]
        own = np.ones(len(points)) if is_plain else _fails(run, points) * _survived(run, points)
        weights = np.append(weights, own * failures.weights[indices])
        stands = np.append(stands, _all_stand(run, earlier, points, own > 0, indices.start))
        solves += len(points) * (len(earlier) + (not is_plain))
        found = _mean_of(stands, weights, solves)
    return found._replace(error=0.0) if found and is_plain else found


def _plain_failures(run: MethodRun) -> Failures:
    rows = np.flatnonzero(run.estimate.failed == 1).tolist()
    return Failures(np.ones(len(rows)), lambda index: run.estimate.points[rows[index]])


def _fails(run: MethodRun, points: Sequence[Point]) -> Floats:
    """An unresolved analysis counts as standing, which can only lessen the overlap."""
    outcomes = run.limit_state.evaluate(points, "verdict") if points else []
    return np.array([bool(fails(run.limit_state, one)) for one in outcomes], float)


def _survived(run: MethodRun, points: Sequence[Point]) -> Floats:
    found = np.ones(len(points))
    for past in run.limit_state.pasts():
        found *= [not fails(past, one) for one in past.evaluate(points, "verdict")]
    return found


def _all_stand(
    run: MethodRun,
    earlier: Sequence[MethodRun],
    points: Sequence[Point],
    due: np.ndarray,
    start: int,
) -> Floats:
    """At each point that is `due`, the probability that every earlier case stands."""
    given = [
        run.model.sampler.as_given(p, Draw(0, STREAM + start + i)) for i, p in enumerate(points)
    ]
    found = due.astype(float)
    for other in earlier:
        left = np.flatnonzero(found).tolist()
        found[left] *= 1 - _fails(
            other, [points[i] if isinstance(points[i], Draw) else given[i] for i in left]
        )
        if other.estimate.failures and (elsewhere := other.estimate.failures.stands_elsewhere):
            found[left] *= [elsewhere(given[index]) for index in left]
    return found


def _mean_of(values: Floats, weights: Floats, solves: int) -> OwnShare | None:
    """The error allows for one more point, of whichever kind has not been met."""
    if not weights.any():
        return None
    mean, count = (
        float(np.average(values, weights=weights)),
        weights.sum() ** 2 / (weights @ weights),
    )
    variance = float(np.average((values - mean) ** 2, weights=weights))
    return OwnShare(mean, math.sqrt((variance + 1 / (count + 1)) / count), solves)
