"""A force that must be supplied, from a solver whose answer is one over it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from rfemkit.fem import Collapse, Dual
from rfemkit.plugin import Outcome, Request, Status
from rfemkit.roles import Engine

_OPPOSITE = {Status.ABOVE: Status.BELOW, Status.BELOW: Status.ABOVE}
_DERIVATIVES = "intercept", "pressure_coefficient", "live", "dead", "flow", "links"


class ReciprocalEngine:
    """A body that needs no force has no collapse, and one that no force holds never stands."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def solve(self, problems: Sequence[Collapse], request: Request) -> list[Outcome]:
        if request.threshold is not None:
            request = replace(request, threshold=_over(request.threshold))
        return [_inverted(outcome) for outcome in self._engine.solve(problems, request)]


def _over(value: float) -> float:
    return 1 / value if value else math.inf


def _inverted(outcome: Outcome) -> Outcome:
    value, status = _over(outcome.value), _OPPOSITE.get(outcome.status, outcome.status)
    if status is not Status.SOLVED:
        return replace(outcome, status=status, value=value)
    dual = outcome.dual and _scaled(outcome.dual, -(value**2))
    return replace(outcome, value=value, resolution=outcome.resolution * value**2, dual=dual)


def _scaled(dual: Dual, factor: float) -> Dual:
    given = {name: getattr(dual, name) for name in _DERIVATIVES}
    return replace(dual, **{name: factor * one for name, one in given.items() if one is not None})
