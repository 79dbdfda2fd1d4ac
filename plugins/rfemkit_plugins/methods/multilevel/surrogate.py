"""What the method asks of a surrogate model, and a large weighted sample of one."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from rfemkit.experimental import GivenFields
from rfemkit.plugin import Floats, Ints, Outcome, Point
from rfemkit_plugins.methods.shared.risk import RiskTally

LEAST_SCATTER = 1e-3  # of the margin, which is about what a solver resolves
BLOCK = 3600  # draws


class Discrepancy(NamedTuple):
    """The mean and the sd of the true margin less the surrogate's, near failure."""

    offset: float
    scatter: float

    @classmethod
    def of(cls, errors: Floats) -> "Discrepancy":
        errors = errors[np.isfinite(errors)]
        if len(errors) < 3:
            return cls(0.0, 0.03)
        return cls(float(errors.mean()), max(float(errors.std(ddof=1)), LEAST_SCATTER))


@dataclass(frozen=True, eq=False)
class SurrogateSample:
    """An importance sample. Its arrays are (field, use of it), and the fields are independent.

    `point` gives the point at a flat index. `governing` is the mechanism that gave each margin.
    """

    margins: Floats
    weights: Floats
    governing: Ints
    point: Callable[[int], Point]

    @classmethod
    def joined(cls, parts: Sequence["SurrogateSample"]) -> "SurrogateSample":
        starts = np.cumsum([0, *(part.margins.size for part in parts)]).tolist()
        points = [part.point for part in parts]

        def point(index: int) -> Point:
            which = bisect_right(starts, index) - 1
            return points[which](index - starts[which])

        return cls(
            np.vstack([part.margins for part in parts]),
            np.vstack([part.weights for part in parts]),
            np.vstack([part.governing for part in parts]),
            point,
        )

    def points(self, indices: Ints) -> list[Point]:
        return [self.point(index) for index in indices.tolist()]

    def probabilities(self, level: float, discrepancy: Discrepancy, wider: float = 1.0) -> Floats:
        """That each true margin is below the `level`, if the scatter were `wider` times its own."""
        offset, scatter = discrepancy
        return np.asarray(ndtr((level - self.margins - offset) / (wider * scatter)))

    @property
    def blocks(self) -> float:
        """Its size, in the blocks that a surrogate's `cost` is of."""
        return self.margins.size / BLOCK

    def pf(self, level: float, discrepancy: Discrepancy) -> tuple[float, float]:
        """The probability that the true margin is below the `level`, and its variance."""
        return self.mean(self.probabilities(level, discrepancy))

    def mean(self, probabilities: Floats) -> tuple[float, float]:
        """Their weighted mean, and its variance. Above a half, it comes from their complements."""
        by_field = (self.weights * probabilities).mean(1)
        if by_field.mean() > 0.5:
            by_field = 1 - (self.weights * (1 - probabilities)).mean(1)
        return float(by_field.mean()), float(by_field.var(ddof=1) / len(by_field))

    def near(
        self, level: float, width: float, random: np.random.Generator, power: float = 1
    ) -> Ints:
        """Flat indices, in an order that samples the realisations whose margin is near `level`.

        A `power` below 1 favours those that are less likely.
        """
        gaps = np.clip((self.margins - level) / width, -1e6, 1e6)
        scores = power * np.log(np.maximum(self.weights, 1e-300)) - gaps**2 / 2
        return np.argsort(-(scores.ravel() + random.gumbel(size=scores.size)), kind="stable")


class Surrogate(Protocol):
    """A model of the margin on the study's mesh. The better it is, the fewer solves correct it."""

    name: str
    discrepancy: Discrepancy
    spread: float  # how far the margin falls in a standard deviation, near failure
    coarse_solves: int = 0

    @property
    def cost(self) -> float:
        """That of one more block of its sample, in solves."""

    def train_and_sample(self) -> SurrogateSample:
        """Become accurate near failure, and give a sample that covers the failure domain."""

    def extended(self, sample: SurrogateSample) -> SurrogateSample | None:
        """The sample with more draws, or None if it may have no more."""

    def plain(self) -> SurrogateSample:
        """A sample with weights of 1."""

    def absorb(self, points: Sequence[Point], outcomes: Sequence[Outcome]) -> bool:
        """Take in the control variate's solves, and say whether they could improve it."""
        return False

    def stands_elsewhere(self, point: GivenFields) -> float:
        """The probability that all stands which lies beyond the model of a `point`."""
        return 1.0

    def tally(self, risk: RiskTally, sample: SurrogateSample, probabilities: Floats) -> bool:
        """Add where the risk lies, and say whether the surrogate can tell."""
        return False
