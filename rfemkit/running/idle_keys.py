"""Finding the axes of a sweep that change nothing."""

import json
from collections.abc import Sequence

import numpy as np

from rfemkit.contracts.findings import Findings
from rfemkit.core.strict_json import plain
from rfemkit.inputs.sweep import Axis

FIGURES = "threshold", "at_mean", "mean", "sd", "pf", "pf_interval", "beta", "elements", "details"


def idle_keys(axes: Sequence[Axis], results: Sequence[Findings]) -> list[str]:
    """A warning for each axis along which every outcome and figure is the very same."""
    if not axes:
        return []
    marks = np.array([_mark(result) for result in results])
    marks = marks.reshape([len(axis.values) for axis in axes])
    return [
        f"The swept {' and '.join(axis.keys)} is not used by this analysis and method, or makes no "
        "difference: every value gave the very same result. Check that it is the key you meant."
        for index, axis in enumerate(axes)
        if len(axis.values) > 1 and (marks == marks.take([0], index)).all()
    ]


def _mark(result: Findings) -> int:
    figures = json.dumps(
        plain([getattr(result, name) for name in (*FIGURES, "design")]), default=str
    )
    return hash((figures, result.outcomes.tobytes()))
