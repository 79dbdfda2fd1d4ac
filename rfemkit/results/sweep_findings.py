"""The plain record of a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.core.strict_json import JsonTable, digest
from rfemkit.results.findings import Findings
from rfemkit.study.tables import Axis, Settings


@dataclass(frozen=True, eq=False, repr=False)
class SweepFindings:
    """The findings at every point. `rfemkit.SweepResult` explains each field."""

    axes: Sequence[Axis]
    settings: Sequence[Settings]
    results: Sequence[Findings]
    study: JsonTable


def figure_table(sweep: SweepFindings, name: str) -> Floats:
    """One figure at every point, with an axis for each of the sweep's. None becomes NaN."""
    figures = np.array([getattr(result, name) for result in sweep.results], float)
    return figures.reshape([len(axis.values) for axis in sweep.axes])


def sweep_fingerprint(sweep: SweepFindings) -> str | None:
    """It is None for a store of format 1, which recorded none."""
    each = [one.fingerprint for one in sweep.results]
    return digest(each) if all(each) else None
