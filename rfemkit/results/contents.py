"""The tables, rows and arrays that a `Result` holds, and how outcomes become them."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np

from rfemkit.contracts.method import Estimate
from rfemkit.core.outcome import Outcome, Status


class SlideSize(TypedDict):
    area: float
    depth: float


class ClipCounts(TypedDict):
    realisations: int
    values: int


class Timeline(TypedDict):
    times: list[float]
    at_mean: list[float]
    worst_time: float


class MemberResult(TypedDict):
    name: str
    governs: str
    among_failures: Mapping[str, float]
    profile: Mapping[str, list[float]]


class DesignTrial(TypedDict):
    value: float
    at_mean: float | None
    pf: float | None
    beta: float | None


class FoundDesign(TypedDict):
    key: str
    value: float
    interval: tuple[float, float]
    target: Mapping[str, float]
    trials: Sequence[DesignTrial]
    solves: int


class NextSounding(TypedDict):
    """A place to sound, and the share of the quantity's variance that it would remove."""

    x: float
    variance_reduction: float


def arrays_of(estimate: Estimate) -> dict[str, Any]:
    """The fields of `Result` that are arrays of the method's own."""
    return {
        "values": estimate.values,
        "failed": estimate.failed,
        "history": estimate.history,
        "sliding_probability": estimate.risk.sliding_probability if estimate.risk else None,
    }


def member_results(at_mean: Outcome, estimate: Estimate) -> list[MemberResult]:
    """Each member at mean properties, and among the failures that the method sampled."""
    shares = estimate.risk.governing if estimate.risk else {}
    return [
        MemberResult(
            name=one.name,
            governs=at_mean.governing[one.name],
            among_failures=shares.get(one.name, {}),
            profile={name: values.tolist() for name, values in one.profile.items()},
        )
        for one in at_mean.members
    ]


def outcome_rows(outcomes: Sequence[Outcome]) -> np.ndarray:
    """Outcomes as the rows of a structured array, as `Result.outcomes` holds them."""
    numbers = [(name, float) for name in ("value", "resolution", "slide_area", "slide_depth")]
    rows = [
        (
            one.status.value,
            one.value,
            one.resolution,
            *((one.slide.area, one.slide.depth) if one.slide else (np.nan, np.nan)),
            one.steps,
        )
        for one in outcomes
    ]
    return np.array(rows, [("status", "S12"), *numbers, ("steps", np.int32)])


def outcome_in(row: np.void) -> Outcome:
    """The outcome that one of those rows records."""
    return Outcome(Status(row["status"].decode()), float(row["value"]), float(row["resolution"]))


def timeline_of(outcome: Outcome, fails_below: bool) -> Timeline | None:
    if outcome.timeline is None:
        return None
    times, values = outcome.timeline.T
    worst = float(times[values.argmin() if fails_below else values.argmax()])
    return Timeline(times=times.tolist(), at_mean=values.tolist(), worst_time=worst)
