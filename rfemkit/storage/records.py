"""The records of a store. The keys of these typed dictionaries are part of the stored format."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, NotRequired, TypedDict

from rfemkit.contracts.findings import Findings
from rfemkit.contracts.method import Estimate
from rfemkit.core.outcome import Outcome
from rfemkit.core.strict_json import JsonTable
from rfemkit.inputs.sweep import Settings


class Identity(TypedDict):
    """The study that a run belongs to, and the versions of the packages whose parts it uses."""

    study: JsonTable
    versions: Mapping[str, str]


class Fingerprint(TypedDict):
    """What a model gave when its run began, by which a later one is known to be the same."""

    versions: Mapping[str, str]
    at_mean: Outcome
    draw: Sequence[float] | None
    functions: NotRequired[str]


class SweepRecord(TypedDict):
    """The whole study. One with no sweep has no axes, and one empty table of settings."""

    axes: Sequence[Mapping[str, Any]]
    settings: Sequence[Settings]
    study: JsonTable


class StoredResult(NamedTuple):
    """A finished run. `tables` build its study again, without a geometry that is always alike."""

    findings: Findings
    estimate: Estimate
    tables: Mapping[str, Any]
    shares_normals: bool
