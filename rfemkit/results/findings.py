"""The plain record that a run ends in. It holds no model, plugin or store."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

import numpy as np

from rfemkit.contracts.method import Estimate, MeshLevel
from rfemkit.core.arrays import Floats
from rfemkit.core.notices import Notice
from rfemkit.core.outcome import Outcome, Status
from rfemkit.core.strict_json import JsonTable

NOTICE_FIELDS = "assumptions", "warnings"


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


class MemberFindings(TypedDict):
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


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """What the store keeps and the reports show of one run. `rfemkit.Result` explains each."""

    quantity: str
    threshold: float | None
    fails_below: bool
    at_mean: float | None
    mean: float | None
    sd: float | None
    quantiles: Mapping[str, float] | None
    pf: float | None
    pf_interval: tuple[float, float] | None
    beta: float | None
    solves: int
    unresolved: int
    no_collapse: int
    never_stands: int
    elements: int
    supports: Mapping[str, str]
    slide: SlideSize | None
    clipped: Mapping[str, ClipCounts]
    details: JsonTable
    assumptions: Sequence[Notice]
    warnings: Sequence[Notice]
    study: JsonTable
    references: Sequence[str]
    versions: Mapping[str, str]
    outcomes: np.ndarray
    values: Floats | None
    failed: Floats | None
    history: Floats | None
    sliding_probability: Floats | None
    at_mean_interval: tuple[float, float] | None = field(default=None, kw_only=True)
    levels: Sequence[MeshLevel] = field(default=(), kw_only=True)
    impossible: int = field(default=0, kw_only=True)
    design: FoundDesign | None = field(default=None, kw_only=True)
    timeline: Timeline | None = field(default=None, kw_only=True)
    members: Sequence[MemberFindings] = field(default=(), kw_only=True)
    fingerprint: str | None = field(default=None, kw_only=True)


def is_corrected(result: Findings | Estimate) -> bool:
    """Whether finer meshes were solved, and converged to the figures that are given."""
    figures = result.pf_interval, result.at_mean_interval
    return len(result.levels) > 1 and any(figure is not None for figure in figures)


def arrays_of(estimate: Estimate) -> dict[str, Any]:
    """The fields of `Findings` that are arrays of the method's own."""
    return {
        "values": estimate.values,
        "failed": estimate.failed,
        "history": estimate.history,
        "sliding_probability": estimate.risk.sliding_probability if estimate.risk else None,
    }


def member_findings(at_mean: Outcome, estimate: Estimate) -> list[MemberFindings]:
    """Each member at mean properties, and among the failures that the method sampled."""
    shares = estimate.risk.governing if estimate.risk else {}
    return [
        MemberFindings(
            name=one.name,
            governs=at_mean.governing[one.name],
            among_failures=shares.get(one.name, {}),
            profile={name: values.tolist() for name, values in one.profile.items()},
        )
        for one in at_mean.members
    ]


def outcome_rows(outcomes: Sequence[Outcome]) -> np.ndarray:
    """Outcomes as the rows of a structured array, as `Findings.outcomes` holds them."""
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
