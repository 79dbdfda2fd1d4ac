"""All that a reliability method sees of a study."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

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
class HomogeneousSoil:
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
class ShiftedPoint:
    """A draw that is stretched and moved. Its outcome also has `by_properties`. It is provisional.

    Its standard normals are scale x draw + `by_normals(shift)`. So it is small to send and to
    store, however many normals the generators take.

    Attributes
    ----------
    draw, scale
        The draw, and the factor on its normals.
    shift
        A weight for each value of each variable's Gaussian field, joined in the variables' order.
    is_initial_design
        Whether it is too extreme to stand for the soil. Warnings about failures then leave it out.
    """

    draw: Draw
    scale: float = 1.0
    shift: Floats | None = None
    is_initial_design: bool = False


@dataclass(frozen=True, eq=False)
class RefinedPoint:
    """A point on a finer mesh. Each of `cuts` lists the cells that are cut into four in one step.

    The fields keep their averages over the study's elements, and `detail` seeds what they gain.
    The study's elements that are `held` are kept from failing, which shows another failure mode.
    """

    point: Draw | HomogeneousSoil | ShiftedPoint | Floats
    cuts: tuple[Ints, ...]
    detail: Draw
    held: Ints | None = None


@dataclass(frozen=True, eq=False)
class InModelPoint:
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


Point: TypeAlias = Draw | HomogeneousSoil | ShiftedPoint | RefinedPoint | InModelPoint | Floats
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
            Each is a `Draw`, a `HomogeneousSoil`, or a vector of `dimension` standard normals.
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


@dataclass(frozen=True)
class Margin:
    """The quantity's logarithm, signed so that failure is low.

    A quantity that is not positive at the mean or at the threshold is divided by `unit` instead.
    """

    sign: float
    unit: float | None = None

    @classmethod
    def of_study(cls, limit_state: LimitState) -> "Margin":
        sign, at_mean = 1.0 if limit_state.fails_below else -1.0, limit_state.at_mean.value
        threshold = at_mean if limit_state.threshold is None else limit_state.threshold
        if not (at_mean < 0 or threshold <= 0):
            return cls(sign)
        return cls(sign, max([abs(x) for x in (at_mean, threshold) if math.isfinite(x)]) or 1.0)

    def of(self, values: Floats | list[float] | float) -> Floats:
        if self.unit is not None:
            return self.sign * np.asarray(values, float) / self.unit
        with np.errstate(divide="ignore"):
            return self.sign * np.log(np.maximum(values, 0.0))

    def value(self, margins: Floats | float) -> Floats:
        """The inverse of `of`."""
        signed = self.sign * np.asarray(margins, float)
        return np.exp(signed) if self.unit is None else signed * self.unit

    def rate(self, values: Floats | float) -> Floats:
        """The margin's derivative by the quantity."""
        return self.sign / (
            np.asarray(values) if self.unit is None else np.full_like(values, self.unit)
        )


Evaluate: TypeAlias = Callable[[Sequence[Point], Want], list[Outcome]]


class NestedLimitState(LimitState, Protocol):
    """A limit state with the members that `multilevel` needs. The framework's has them all.

    It is provisional.
    """

    @property
    def memory(self) -> dict[str, Any]:
        """A place for what is learnt. Points of a sweep share it if only statistics differ."""

    def gaussians_at(self, point: Point) -> list[Floats]:
        """Each variable's Gaussian field at a `point`. It is affine in the standard normals."""

    def property_from(self, index: int, gaussians: Floats) -> Floats:
        """The property of variable `index`, within its range, from `gaussians` (..., element).

        Every other variable is at its mean. `Outcome.by_properties` is by these values.
        """

    def threshold_for(self, at_mean: float) -> float | None:
        """The threshold that the study would have, if its value `at_mean` were this."""

    def corrected(self, outcome: Outcome) -> Outcome:
        """An `outcome` from `memory`, as it would be under the present mesh correction."""

    def stand_in(self, kind: Literal["gradients", "coarse"]) -> Evaluate | None:
        """A function like `evaluate`, of another model with the same points, if there is one.

        Its solves are stored, but they are not among the result's outcomes.

        Parameters
        ----------
        kind
            "gradients" asks for the same study with a solver that gives them, and "coarse" for the
            same study on a mesh of twice the element size.
        """

    def pasts(self) -> Sequence[LimitState]:
        """The same ground under each entry of `survived`. They take this limit state's points.

        pf is to be that among the realisations that fail in none of them. If there are any, a
        method that evaluates without having asked for them is refused.
        """

    def in_model(self, values: Sequence[float]) -> "NestedLimitState | None":
        """The study with these `values` of the variables that reshape it; None if it is impossible.

        Its outcomes are among this limit state's, each as that of an `InModelPoint` point.
        """
