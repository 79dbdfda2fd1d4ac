"""All that a reliability method sees, and what it hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np

from rfemkit.arrays import Floats
from rfemkit.outcome import Outcome, Want
from rfemkit.roles import Distribution, FieldGenerator


@dataclass(frozen=True)
class Draw:
    """The standard normals of realisation `index`. They depend on (seed, index) alone."""

    seed: int
    index: int

    def normals(self, dimension: int) -> Floats:
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.index,))
        return np.random.Generator(np.random.PCG64(sequence)).standard_normal(dimension)


@dataclass(frozen=True)
class Draws(Sequence[Draw]):
    """Realisations from `start` up to `stop`, without holding millions of objects."""

    seed: int
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, which: Any) -> Any:
        chosen = range(self.start, self.stop)[which]
        if isinstance(chosen, int):
            return Draw(self.seed, chosen)
        if chosen.step != 1:
            return [Draw(self.seed, index) for index in chosen]
        return Draws(self.seed, chosen.start, chosen.start + len(chosen))


@dataclass(frozen=True)
class Uniform:
    """One value for each variable, the same throughout its material.

    If `conditioned`, measurements reshape it: each element is at that quantile of its own
    distribution.
    """

    values: tuple[float, ...]
    conditioned: bool = True


Point: TypeAlias = Draw | Uniform | Floats
"""Where to evaluate. An array is a vector of independent standard normals."""


@dataclass(frozen=True)
class Variable:
    """A random property. With a trend, the variable is the ratio of the property to its mean."""

    name: str
    distribution: Distribution
    field: FieldGenerator | None
    valid_range: tuple[float, float]
    conditioned: bool = False  # whether measurements bear on it


class LimitState(Protocol):
    @property
    def dimension(self) -> int:
        """How many standard normals make one realisation."""

    @property
    def variables(self) -> Sequence[Variable]: ...

    @property
    def correlation(self) -> Floats:
        """Between the variables' underlying Gaussians."""

    @property
    def threshold(self) -> float | None:
        """None if the study sets none."""

    @property
    def fails_below(self) -> bool: ...

    @property
    def at_mean(self) -> Outcome:
        """With every property at its mean."""

    def values_at(self, point: Point) -> Mapping[str, Floats]:
        """Each variable's property, element by element."""

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        """An Outcome's gradient, carried back to the standard normals."""

    def slip_surface(self) -> Floats | None:
        """The polyline along which the body slides at mean properties, if it does."""

    def expect(self, count: int) -> None:
        """Tell the progress bar how many evaluations are to come, over several calls."""

    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]: ...


def fails(limit_state: LimitState, outcome: Outcome) -> bool | None:
    """None if the outcome is unresolved or there is no threshold."""
    below = None if limit_state.threshold is None else outcome.is_below(limit_state.threshold)
    return None if below is None else below == limit_state.fails_below


@dataclass(frozen=True, eq=False)
class Risk:
    """Averages over sampled outcomes: by element, by failure, and by variable as in an Outcome."""

    sliding_probability: Floats | None
    sliding_areas: Floats
    area_weights: Floats
    gradient: Sequence[Floats] | None


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's findings. What it does not give stays None.

    `details` holds the method's own figures as plain JSON values. `points` are where `values` were
    found; `example` is the one to draw, with its caption.
    """

    pf: float | None = None
    pf_interval: tuple[float, float] | None = None
    beta: float | None = None
    mean: float | None = None
    sd: float | None = None
    quantiles: Mapping[str, float] | None = None
    values: Floats | None = None
    failed: Floats | None = None  # per point: 1, 0, or NaN if unresolved
    history: Floats | None = None  # rows of samples so far, pf, and the ends of its interval
    details: Mapping[str, Any] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    warnings: Sequence[str] = ()
    points: Sequence[Point] = ()
    example: tuple[str, Point] | None = None
    risk: Risk | None = None
