"""The problem that a solver is set."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Outcome, Status
from rfemkit.fem.ground import Ground
from rfemkit.fem.links import LinkStrength

FACTOR_RANGE = (1e-3, 1e4)


@dataclass(frozen=True, eq=False)
class Collapse:
    """Find the factor at which the ground collapses.

    - `strength`: the factor divides strength, under the load `live`; `dead` is zero.
    - `load`: the load is `factor * live + dead`.
    - `platen`: the same, where `live` acts on one rigid platen and so may be applied by moving it.
    - `prop`: as `strength`, but the factor divides only the links that are `reduced`.

    A factor outside FACTOR_RANGE is reported as `never_stands` or `no_collapse`, so scale `live`
    to make ordinary factors near 1. The value reported is the factor times `unit`. If the body
    has links, `links` holds the strength of each.
    """

    ground: Ground
    vary: Literal["strength", "load", "platen", "prop"]
    live: Floats
    dead: Floats
    unit: float = 1.0
    links: LinkStrength | None = None

    def working_factor(self, threshold: float | None) -> float:
        """The factor at which the body is meant to stand, as far as that is known."""
        if threshold is None:
            return FACTOR_RANGE[0] if self.vary == "platen" else 1.0
        return float(np.clip(threshold / self.unit, *FACTOR_RANGE))

    def without_load(self) -> Outcome:
        """The outcome when `live` is zero, as it is if a drawn load was clipped."""
        if self.dead.any():
            return Outcome(Status.UNRESOLVED, reason="the load to be multiplied is zero")
        return Outcome.no_collapse()
