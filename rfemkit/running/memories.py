"""What a method has learnt at one point of a sweep, kept for the points that can use it."""

import json
from collections.abc import Mapping
from typing import Any

from rfemkit.inputs.settings import describe
from rfemkit.inputs.study import StudyInputs

KEPT = 8  # different problems at once
_STATISTICS = {"field", "correlations", "method", "threshold", "safety_factor"}


class Memories:
    """Studies share a memory if the same properties would give the same quantity in each."""

    def __init__(self) -> None:
        self._by_problem: dict[str, dict[str, Any]] = {}

    def for_study(self, study: StudyInputs) -> dict[str, Any]:
        tables = describe(study)
        materials: Any = tables.pop("materials")  # a material may have any name
        key = json.dumps(
            [_problem(tables), [(name, _problem(materials[name])) for name in materials]]
        )
        memory = self._by_problem.pop(key, {})
        self._by_problem = dict([*self._by_problem.items(), (key, memory)][-KEPT:])
        return memory


def _problem(table: Any) -> Any:
    """A description without the statistics of what is random."""
    if isinstance(table, list):
        return [_problem(item) for item in table]
    if not isinstance(table, Mapping):
        return table
    if "distribution" in table:
        return "random"
    return {key: _problem(item) for key, item in table.items() if key not in _STATISTICS}
