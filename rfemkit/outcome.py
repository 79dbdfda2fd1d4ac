"""What one analysis is asked for, and what it answers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Literal

from rfemkit.arrays import Bools, Floats

Want = Literal["verdict", "value", "gradient", "mechanism"]


class Status(StrEnum):
    SOLVED = "solved"
    ABOVE = "above"  # only a verdict was asked for: the value is at or above the threshold
    BELOW = "below"
    NO_COLLAPSE = "no_collapse"  # the value is infinite
    NEVER_STANDS = "never_stands"  # the value is zero
    UNRESOLVED = "unresolved"  # no verdict; `reason` says why
    ERROR = "error"  # a plugin raised; it counts as unresolved


@dataclass(frozen=True)
class Request:
    """An analysis may give more than is wanted. `threshold` is None until it is known."""

    want: Want = "value"
    threshold: float | None = None


@dataclass(frozen=True, eq=False)
class Slide:
    """The mass that moves. `depth` is its greatest vertical thickness below the ground."""

    elements: Bools
    area: float
    depth: float
    reaches_side: bool


@dataclass(frozen=True, eq=False)
class Dual:
    """The derivatives of a solver's answer by the cones, at `reduction`, and by the two loads."""

    head: Floats  # (cone, element)
    slope: Floats
    reduction: float
    live: Floats
    dead: Floats


@dataclass(frozen=True, eq=False)
class Mechanism:
    """How the body moves at collapse.

    From the limit solver these are rates, scaled so that the fastest node moves at 1. From the
    viscoplastic solvers they are the last iteration's change, scaled likewise, and the true
    `displacement` and `plastic_strain` of the last state that stood come too.
    """

    velocity: Floats  # (node, 2)
    shear_strain: Floats  # (element,): the mean of hypot(ex - ey, gxy)
    slide: Slide
    displacement: Floats | None = None  # (node, 2)
    plastic_strain: Floats | None = None  # (element, 4): ex, ey, gxy, ez
    curve: Floats | None = None  # (step, 2): platen settlement and the pressure on it


@dataclass(frozen=True, eq=False)
class Outcome:
    """The true value on this mesh lies within `resolution` of `value`, which is NaN if unknown.

    When a gradient is wanted, a solver that can gives `dual`. The analysis turns it into
    `derivatives`: by each random property of each material, then of the water, then of each load.
    The framework turns those into `gradient`: by each variable's Gaussian field, element by
    element. It also fills in `slide` and `clipped`, and drops a mechanism that was not wanted.
    """

    status: Status
    value: float = math.nan
    resolution: float = 0.0
    steps: int = 0
    reason: str = ""
    mechanism: Mechanism | None = None
    slide: Slide | None = None
    dual: Dual | None = None
    derivatives: Sequence[Mapping[str, Floats]] | None = None
    gradient: Sequence[Floats] | None = None
    clipped: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def no_collapse(cls) -> "Outcome":
        return cls(Status.NO_COLLAPSE, math.inf)

    @classmethod
    def never_stands(cls) -> "Outcome":
        return cls(Status.NEVER_STANDS, 0.0)

    def scaled(self, unit: float) -> "Outcome":
        return replace(self, value=self.value * unit, resolution=self.resolution * unit)

    def is_below(self, threshold: float) -> bool | None:
        """None if unresolved."""
        if self.status in (Status.ABOVE, Status.BELOW):
            return self.status is Status.BELOW
        return None if math.isnan(self.value) else self.value < threshold
