"""What the built-in analyses share, such as a threshold and a notice on discretisation error."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import model_validator

from rfemkit.plugin import InputError, Notice, OfThisMesh, Outcome, Part, Realisation, Request
from rfemkit.roles import PreparedAnalysis


def discretisation_notice(bias: str = "") -> Notice:
    """`bias` is a sentence on the direction of the error, if that is known."""
    text = (
        "The figures are this mesh's, and no interval allows for its discretisation error. With "
        "method.refine = true they are corrected for it."
    )
    return OfThisMesh(f"{bias} {text}" if bias else text)


class SolvesNearby(PreparedAnalysis):
    """An analysis so cheap and so exact that a moved mesh is simply solved too."""

    def solve_with_changes(
        self, realisation: Realisation, request: Request, nearby: Iterable[tuple[Any, Realisation]]
    ) -> tuple[Outcome, list[float]]:
        (outcome,) = self.solve([realisation], request)
        return outcome, [
            one.solve([its], Request())[0].value - outcome.value for one, its in nearby
        ]


class BaseAnalysis(Part):
    """An analysis whose threshold is given, or is set by a safety factor on the mean value."""

    takes_structures: ClassVar[bool] = True
    default_threshold: ClassVar[float | None] = None

    if TYPE_CHECKING:  # each subclass declares these, in its own order of keys
        fails_below: ClassVar[bool]
        threshold: float | None
        safety_factor: float | None

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        if self.threshold is not None:
            self.one_of("threshold", "safety_factor")
        return self

    def failure_threshold(self, at_mean: float | None) -> float | None:
        if self.safety_factor is None:
            return self.threshold or self.default_threshold
        if at_mean is None:
            return None
        if not 0 < at_mean < math.inf:
            message = f"the value at mean properties is {at_mean}, so give a threshold instead."
            raise InputError(message, "safety_factor")
        return at_mean / self.safety_factor if self.fails_below else at_mean * self.safety_factor
