"""All that a reliability method sees of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from rfemkit.contracts.randomness import Distribution, FieldGenerator
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.outcome import Outcome, Want


@dataclass(frozen=True)
class Draw:
    """One realisation of a seeded sample. It is the same on any worker, and in any batch.

    Attributes
    ----------
    seed, index
        The sample's seed, and the realisation's number in it, from 0.

    Examples
    --------
    >>> Draw(seed=1, index=7).normals(3).shape
    (3,)
    """

    seed: int
    index: int

    def normals(self, dimension: int) -> Floats:
        """Its independent standard normals, as a vector of length `dimension`."""
        sequence = np.random.SeedSequence(self.seed, spawn_key=(self.index,))
        return np.random.Generator(np.random.PCG64(sequence)).standard_normal(dimension)


@dataclass(frozen=True)
class Draws(Sequence[Draw]):
    """A range of a seeded sample, which acts as a list of `Draw` without holding millions.

    Attributes
    ----------
    seed
        The sample's seed.
    start, stop
        The first index, and the one after the last.
    """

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
    """A point at which each property is the same throughout its material, but for any trend.

    Attributes
    ----------
    values
        One value for each of the limit state's `variables`, in that variable's own units.
    conditioned
        Whether measurements reshape it. Each element is then at the quantile of its own conditional
        distribution that the value is of the property's.
    is_mean
        Whether the values are the means. If it is conditioned too, each element is then at the mean
        of its own conditional distribution.
    """

    values: tuple[float, ...]
    conditioned: bool = True
    is_mean: bool = False


@dataclass(frozen=True, eq=False)
class Shifted:
    """A draw that is stretched and moved. Its outcome also has `by_properties`. It is provisional.

    Its standard normals are scale x draw + `by_normals(pull)`. So it is small to send and to store,
    however many normals the generators take.

    Attributes
    ----------
    draw, scale
        The draw, and the factor on its normals.
    pull
        A weight for each value of each variable's Gaussian field, joined in the variables' order.
    scouting
        Whether it is too extreme to stand for the soil. Warnings about failures then leave it out.
    """

    draw: Draw
    scale: float = 1.0
    pull: Floats | None = None
    scouting: bool = False


@dataclass(frozen=True, eq=False)
class Refined:
    """A point on a finer mesh. Each of `cuts` lists the cells that are cut into four in one step.

    The fields keep their averages over the study's elements, and `detail` seeds what they gain.
    The study's elements that are `held` are kept from failing, which shows another failure mode.
    """

    point: Draw | Uniform | Shifted | Floats
    cuts: tuple[Ints, ...]
    detail: Draw
    held: Ints | None = None


@dataclass(frozen=True, eq=False)
class InModel:
    """A point of the model that some parameters make, such as a layer's depth. It is provisional.

    Attributes
    ----------
    values
        One for each of the limit state's `variables` that `reshapes`, in its own units.
    point
        Where to evaluate that model. It gives all else that is random.
    """

    values: tuple[float, ...]
    point: "Point"


Point: TypeAlias = Draw | Uniform | Shifted | Refined | InModel | Floats
"""Where to evaluate. An array is a vector of independent standard normals."""


@dataclass(frozen=True)
class Variable:
    """A random property, parameter or factor. With a trend, it is the property over its mean.

    Attributes
    ----------
    name
        What results call it, such as "clay.cohesion".
    distribution
        Its distribution at a point.
    field
        Its generator, or None if it is one random number.
    valid_range
        The least and greatest values, outside which it is clipped.
    conditioned
        Whether measurements bear on it.
    reshapes
        Whether it is a parameter that changes the mesh or a field, so that each of its values needs
        a model of its own. Vectors of standard normals are then refused.
    """

    name: str
    distribution: Distribution
    field: FieldGenerator | None
    valid_range: tuple[float, float]
    conditioned: bool = False
    reshapes: bool = False


class LimitState(Protocol):
    """A study as a function from standard normals to outcomes. The framework supplies it."""

    @property
    def dimension(self) -> int:
        """How many standard normals make one realisation."""

    @property
    def variables(self) -> Sequence[Variable]:
        """The random properties, in the order that gradients and uniform points follow."""

    @property
    def correlation(self) -> Floats:
        """The correlation matrix of the Gaussians that underlie the variables."""

    @property
    def threshold(self) -> float | None:
        """The value of the quantity at which the body fails, or None if the study sets none."""

    @property
    def fails_below(self) -> bool:
        """True if failure is a value below the threshold, and False if it is one above."""

    @property
    def at_mean(self) -> Outcome:
        """The outcome with every property at its mean. It has been solved already."""

    def values_at(self, point: Point) -> Mapping[str, Floats]:
        """Each variable's property at a `point`, element by element, by the variable's name."""

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        """Carry an outcome's `gradient` back to the standard normals, as a vector."""

    def slip_surface(self) -> Floats | None:
        """The polyline, (point, 2), along which the body slides at mean properties, if it does."""

    def expect(self, count: int) -> None:
        """Tell the progress bar that `count` evaluations are to come, over several calls."""

    def evaluate(self, points: Sequence[Point], want: Want = "value") -> list[Outcome]:
        """Solve the realisations at some points. Give many at once, so that workers share them.

        Parameters
        ----------
        points
            Each is a `Draw`, a `Uniform`, or a vector of `dimension` standard normals.
        want
            "verdict" is the cheapest, then "value", "gradient" and "mechanism".

        Returns
        -------
        An outcome for each point, in order. Any of them may be unresolved.
        """


def fails(limit_state: LimitState, outcome: Outcome) -> bool | None:
    """Whether a realisation failed.

    Parameters
    ----------
    limit_state
        It holds the threshold, and the side on which failure lies.
    outcome
        One that it gave.

    Returns
    -------
    None if the outcome is unresolved or there is no threshold.
    """
    below = None if limit_state.threshold is None else outcome.is_below(limit_state.threshold)
    return None if below is None else below == limit_state.fails_below
