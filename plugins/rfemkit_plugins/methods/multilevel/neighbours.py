"""Whether two points of a sweep or a design are so alike that they have the same mesh error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfemkit.plugin import Correlation, Floats, LimitState

NEAR_MEAN, NEAR_COV = 0.1, 0.05  # as shares
NEAR_MARGIN = 0.08


@dataclass(frozen=True, eq=False)
class Statistics:
    """All that may differ between studies that share a memory."""

    fields: Sequence[Correlation | None]
    laws: Sequence[type]
    correlation: Floats
    means: Floats
    sds: Floats
    margin: float

    @classmethod
    def of(cls, limit_state: LimitState, margin: float) -> "Statistics":
        """`margin` is how far the value at the mean is from failure."""
        variables = limit_state.variables
        means, sds = np.array([one.distribution.moments() for one in variables]).T
        fields = [one.field.correlation() if one.field else None for one in variables]
        laws = [type(one.distribution) for one in variables]
        return cls(fields, laws, limit_state.correlation, means, sds, margin)

    def is_near(self, other: "Statistics") -> bool:
        """A mean near zero is compared with its sd."""
        scale, others = (np.maximum(abs(one.means), one.sds) for one in (self, other))
        return (
            (self.fields, self.laws) == (other.fields, other.laws)
            and np.allclose(self.correlation, other.correlation)
            and bool((abs(self.means - other.means) <= NEAR_MEAN * scale).all())
            and np.allclose(self.sds * others, other.sds * scale, rtol=NEAR_COV, atol=0)
            and abs(self.margin - other.margin) <= NEAR_MARGIN
        )
