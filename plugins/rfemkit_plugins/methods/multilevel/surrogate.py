"""A large weighted sample of a cheap model, and what the method asks of any such model."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr

from rfemkit.experimental import ShiftedPoint
from rfemkit.plugin import Draw, Floats, Ints, Outcome, Point
from rfemkit_plugins.methods.shared.risk import RiskTally

LEAST_SCATTER = 1e-3  # of the margin, which is about what a solver resolves


class Calibration(NamedTuple):
    """The mean and the sd of the true margin less the cheap one, near failure."""

    offset: float
    scatter: float

    @classmethod
    def of(cls, errors: Floats) -> "Calibration":
        errors = errors[np.isfinite(errors)]
        if len(errors) < 3:
            return cls(0.0, 0.03)
        return cls(float(errors.mean()), max(float(errors.std(ddof=1)), LEAST_SCATTER))


@dataclass(frozen=True, eq=False)
class Screen:
    """Its arrays are (field, use of that field). Different fields are independent.

    `point` gives the point at a flat index. `governing` is the mechanism that gave each margin.
    """

    margins: Floats
    weights: Floats
    governing: Ints
    point: Callable[[int], Draw | ShiftedPoint]

    @classmethod
    def joined(cls, parts: Sequence["Screen"]) -> "Screen":
        starts = np.cumsum([0, *(part.margins.size for part in parts)]).tolist()
        points = [part.point for part in parts]

        def point(index: int) -> Draw | ShiftedPoint:
            which = bisect_right(starts, index) - 1
            return points[which](index - starts[which])

        return cls(
            np.vstack([part.margins for part in parts]),
            np.vstack([part.weights for part in parts]),
            np.vstack([part.governing for part in parts]),
            point,
        )

    def chances(self, level: float, calibration: Calibration) -> Floats:
        """How likely each true margin is to be below the `level`."""
        return np.asarray(ndtr((level - self.margins - calibration.offset) / calibration.scatter))

    def share(self, chances: Floats) -> tuple[float, float]:
        """The weighted mean of some chances, and its variance. Past a half, it counts the safe."""
        by_field = (self.weights * chances).mean(1)
        if by_field.mean() > 0.5:
            by_field = 1 - (self.weights * (1 - chances)).mean(1)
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


class CheapModel(Protocol):
    """A model of the margin on the study's mesh. The better it is, the fewer solves check it."""

    name: str
    calibration: Calibration
    spread: float  # how far the margin falls in a standard deviation, near failure

    @property
    def cost(self) -> float:
        """That of one more block of a screen, in solves."""

    def learn(self, level: float) -> None:
        """Become good where the margin is near `level`."""

    def absorb(self, points: Sequence[Point], outcomes: Sequence[Outcome]) -> bool:
        """Take in the solves that checked it, and say whether that could improve it."""

    def screen(self, level: float) -> Screen:
        """A sample that covers the margins near and below `level`."""

    def extended(self, screen: Screen) -> Screen | None:
        """The sample with more draws, or None if it may have no more."""

    def plain(self) -> Screen:
        """A sample with weights of 1."""

    def tally(self, risk: RiskTally, screen: Screen, chances: Floats) -> bool:
        """Add where the risk lies, and say whether the model can tell."""
