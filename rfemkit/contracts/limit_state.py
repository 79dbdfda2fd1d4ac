"""All that a reliability method sees of a study."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from rfemkit.contracts.randomness import Distribution, FieldGenerator
from rfemkit.contracts.reach import Reach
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
    """A draw that is stretched and moved. Its outcome also has `by_properties`.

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
class GivenFields:
    """A point that states the Gaussian fields themselves. Its outcome also has `by_properties`.

    So it can pass between models whose normals differ, such as two cases of one study.

    Attributes
    ----------
    gaussians
        The fields, by their variables' names.
    later_years
        For each yearly variable among those, its Gaussian in every year after the first.
    rest
        The draw that gives any other variable.
    """

    gaussians: Mapping[str, Floats]
    later_years: Mapping[str, Floats]
    rest: Draw


@dataclass(frozen=True, eq=False)
class RefinedPoint:
    """A point on a finer mesh. Each of `cuts` lists the cells that are cut into four in one step.

    The fields keep their averages over the study's elements, and `detail` seeds what they gain.
    The study's elements that are `held` are kept from failing, which shows another failure mode.
    Of a period, only the one `year` is solved if that is given.
    """

    point: "PlainPoint"
    cuts: tuple[Ints, ...]
    detail: Draw
    held: Ints | None = None
    year: int | None = None


@dataclass(frozen=True, eq=False)
class InModelPoint:
    """A point of the model that some parameters make, such as a layer's depth.

    Attributes
    ----------
    values
        One for each of the limit state's `variables` that `reshapes`, in its own units.
    point
        Where to evaluate that model. It gives all else that is random.
    """

    values: tuple[float, ...]
    point: "Point"


PlainPoint: TypeAlias = Draw | HomogeneousSoil | ShiftedPoint | GivenFields | Floats
Point: TypeAlias = PlainPoint | RefinedPoint | InModelPoint
"""Where to evaluate. An array is a vector of independent standard normals."""


def within_model(point: Point) -> Point:
    """The point as the model that it belongs to takes it."""
    return point.point if isinstance(point, InModelPoint) else point


def is_refined(point: Point) -> bool:
    return isinstance(within_model(point), RefinedPoint)


def is_typical(point: Point) -> bool:
    """Whether it stands for the soil: it is neither on a finer mesh nor of an initial design."""
    inner = within_model(point)
    return not (is_refined(inner) or (isinstance(inner, ShiftedPoint) and inner.is_initial_design))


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


@dataclass(frozen=True)
class Margin:
    """The quantity's logarithm, signed so that failure is low.

    A quantity that is not positive at the mean or at the threshold is divided by `unit` instead.
    One that is far from a power of the strength has a `curve`: some rising logarithms of it, and
    the margin at each.
    """

    sign: float
    unit: float | None = None
    curve: tuple[tuple[float, ...], tuple[float, ...]] | None = field(default=None, repr=False)

    def of(self, values: Floats | list[float] | float) -> Floats:
        if self.unit is not None:
            return self.sign * np.asarray(values, float) / self.unit
        with np.errstate(divide="ignore"):
            logarithms = np.log(np.maximum(values, 0.0))
        if self.curve is None:
            return self.sign * logarithms
        known, margins = self._table
        return np.interp(logarithms, known, margins, -self.sign * np.inf, self.sign * np.inf)

    def value(self, margins: Floats | float) -> Floats:
        """The inverse of `of`."""
        signed = self.sign * np.asarray(margins, float)
        if self.curve is not None:
            signed = np.interp(signed, self.sign * self._table[1], self._table[0], -np.inf, np.inf)
        return np.exp(signed) if self.unit is None else signed * self.unit

    @cached_property
    def _table(self) -> Floats:
        return np.array(self.curve)

    def rate(self, values: Floats | float) -> Floats:
        """The margin's derivative by the quantity."""
        if self.curve is not None:
            (runs, rises), inner = np.diff(self._table), self._table[0, 1:-1]
            return np.asarray((rises / runs)[np.searchsorted(inner, np.log(values))] / values)
        return self.sign / (
            np.asarray(values) if self.unit is None else np.full_like(values, self.unit)
        )


class Years(NamedTuple):
    """A period: its `number` of years, and the `places` of the variables that each draws anew."""

    number: int
    places: tuple[int, ...]


class FixedParameters(NamedTuple):
    """The study with these `values` of the variables that reshape it, in their own units."""

    values: tuple[float, ...]


class Case(NamedTuple):
    """The same ground under one entry of a list of settings, such as `Case("survived", 0)`."""

    key: str
    number: int


SLIDE = Case("failed", 0)


class PastFailure(NamedTuple):
    """The same ground under the entry of `failed`.

    Attributes
    ----------
    limit_state
        It takes the present limit state's points, and its gradients follow the present variables.
    is_equality
        Whether the quantity was at its threshold. If not, it was there or anywhere beyond it.
    variables
        The names of the variables that were random then too.
    """

    limit_state: "LimitState"
    is_equality: bool
    variables: tuple[str, ...]


Variant: TypeAlias = Literal["gradients", "coarse", "longer", "section"] | FixedParameters | Case


@dataclass(eq=False)
class WarmStart:
    """What one run leaves for the next, where two points of a sweep differ only in statistics."""

    mechanisms: list[Any] = field(default_factory=list)  # of multilevel's surrogate
    has_control_variate: bool = False  # whether that surrogate has been compared with true solves
    levels_at_mean: dict[float, list[list[Outcome]]] = field(default_factory=dict)
    calibrations: dict[str, Any] = field(default_factory=dict)  # a period's, for its first year


class LimitState(ABC):
    """A study as a function from standard normals to outcomes. The framework supplies it.

    `warm_start`, `variant` and the members after it serve `multilevel`, and are not promised.

    Attributes
    ----------
    dimension
        How many standard normals make one realisation.
    variables
        The random properties, in the order that gradients and homogeneous soils follow.
    correlation
        The correlation matrix of the Gaussians that underlie the variables.
    threshold
        The value of the quantity at which the body fails, or None if the study sets none.
    fails_below
        True if failure is a value below the threshold, and False if it is one above.
    at_mean
        The outcome with every property at its mean. It has been solved already.
    dim
        2 for a plane section, and 3 for a solid, whose solves cost far more.
    is_formula
        Whether the quantity needs no ground, so that a solve costs next to nothing.
    """

    dim: int = 2
    is_formula: bool = False
    dimension: int
    variables: Sequence[Variable]
    correlation: Floats
    threshold: float | None
    fails_below: bool
    at_mean: Outcome
    warm_start: WarmStart

    @abstractmethod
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

    @abstractmethod
    def values_at(self, point: Point) -> Mapping[str, Floats]:
        """Each variable's property at a `point`, element by element, by the variable's name."""

    @abstractmethod
    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        """Carry an outcome's `gradient` back to the standard normals, as a vector."""

    @abstractmethod
    def slip_surface(self) -> Floats | None:
        """The polyline, (point, 2), along which the body slides at mean properties, if it does."""

    @abstractmethod
    def expect(self, count: int) -> None:
        """Tell the progress bar that `count` evaluations are to come, over several calls."""

    @abstractmethod
    def pasts(self) -> Sequence["LimitState"]:
        """The same ground under each entry of `survived`. They take this limit state's points.

        pf is conditional on failing in none of them. If there are any, a method that evaluates
        without having asked for them is refused.
        """

    def past_failure(self) -> PastFailure | None:
        """The slide that the study gives under `failed`, on which pf is conditional.

        If there is one, a method that evaluates without having asked for it is refused.
        """
        return None

    def period(self) -> Years | None:
        """The study's period, if anything in it is drawn anew each year.

        A realisation then holds every year, and its outcome is the worst year's. So a method that
        only samples need not ask. A `HomogeneousSoil` is one year, and a method that evaluates
        those without having asked is refused.
        """
        return None

    @property
    def margin(self) -> Margin:
        """The scale on which to compare values of the quantity. Failure is low on it."""
        sign, at_mean = 1.0 if self.fails_below else -1.0, self.at_mean.value
        threshold = at_mean if self.threshold is None else self.threshold
        if not (at_mean < 0 or threshold <= 0):
            return Margin(sign)
        return Margin(sign, max([abs(x) for x in (at_mean, threshold) if math.isfinite(x)]) or 1.0)

    @abstractmethod
    def variant(self, spec: Variant) -> "LimitState | None":
        """Another model of the same study, or None if there is none such. Its solves are stored.

        Parameters
        ----------
        spec
            "gradients" asks for a solver that gives them, "coarse" for elements of twice the size,
            and a `Case` for other conditions. Each of those takes the same points, and its outcomes
            are not among the result's. The outcomes under `FixedParameters` are. "longer" asks for
            a window of up to twice the length, which takes only `GivenFields`; and "section" for an
            extruded solid's section in plane strain, which takes only a `HomogeneousSoil`.
        """

    def reach(self) -> Reach | None:
        """If this is one window of a long solid, that solid. Only a method that asks gets one."""
        return None

    @abstractmethod
    def gaussians_at(self, point: Point, year: int = 0) -> list[Floats]:
        """Each variable's Gaussian field at a `point` in one `year`, affine in the normals."""

    @abstractmethod
    def later_years_at(self, point: Point) -> Floats:
        """The yearly variables' Gaussians at a `point` after the first year, (year, variable)."""

    @abstractmethod
    def property_from(self, index: int, gaussians: Floats) -> Floats:
        """The property of variable `index`, within its range, from `gaussians` (..., element).

        Every other variable is at its mean. `Outcome.by_properties` is by these values.
        """

    @abstractmethod
    def corrected(self, outcome: Outcome) -> Outcome:
        """An `outcome` from `warm_start`, as it would be under the present mesh correction."""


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
