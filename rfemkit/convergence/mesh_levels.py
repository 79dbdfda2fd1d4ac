"""The same realisations on a series of meshes, each refined along the last one's mechanism."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from rfemkit.contracts.limit_state import (
    Draw,
    HomogeneousSoil,
    InModelPoint,
    LimitState,
    Point,
    RefinedPoint,
)
from rfemkit.contracts.mesh_correction import Outline, likeness, outline_of
from rfemkit.contracts.method import MeshLevel
from rfemkit.convergence import richardson
from rfemkit.convergence.richardson import Expected, Extrapolation, SectionSteps
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.core.outcome import Outcome, Want
from rfemkit.mesh.plane import MAX_ELEMENTS
from rfemkit.mesh.solid_size import AFFORDABLE, MAX_REFINED

DEEPEST = 8  # halvings
PATIENCE = 4  # halvings, after which steps that do not shrink are not followed further
CHEAP_GROWTH = 1.2  # halvings that multiply the elements by less than this go on past PATIENCE
SAME_IN_SECTION = 0.5  # the likeness of a solid's slide to its section's
LIKE_STEP = 0.4, 2.0  # the least and the most of a solid's step over its section's

Evaluate: TypeAlias = Callable[[Sequence[Point], Want], list[Outcome]]


class Guide(NamedTuple):
    steps: SectionSteps
    outline: Outline


class MeshLevels:
    """Measures the discretisation error in the quantity, by Richardson extrapolation.

    Level 0 is the study's mesh, and each further level halves the elements that matter.

    Parameters
    ----------
    limit_state
        The study.
    evaluate
        Its `evaluate`, or that of a low-fidelity variant.
    point
        Gives the realisation with each number, from 0. With none, there is one: the mean.
    seed
        Seeds the detail that the fields gain on finer meshes.
    held, beside
        For a mode that does not govern at the mean: the elements to keep from failing, and the
        levels of the mode that does.
    guide
        For a long solid, its section's steps, and the slide that they are of.

    Attributes
    ----------
    margin
        The scale of every change: the quantity's logarithm, signed so that failure is low.
    expected
        The ratio and the scatter of the steps that are expected before any is solved.
    chains
        For each realisation, its outcomes level by level.
    """

    def __init__(
        self,
        limit_state: LimitState,
        evaluate: Evaluate,
        point: Callable[[int], Point] | None = None,
        seed: int = 0,
        *,
        held: Ints | None = None,
        beside: "MeshLevels | None" = None,
        guide: Guide | None = None,
    ) -> None:
        self._evaluate, self._seed, self._at_mean = evaluate, seed, limit_state.at_mean
        means = tuple(one.distribution.moments()[0] for one in limit_state.variables)
        self._point = point or (lambda _: HomogeneousSoil(means, is_mean=True))
        self.margin, self.is_of_mean = limit_state.margin, point is None
        expected = _expected(limit_state, point(0)) if point else richardson.NOTHING_RANDOM
        self.expected = replace(expected, is_solid=limit_state.dim == 3)
        self.held, self._beside, self._guide = held, beside, guide
        is_plane = limit_state.dim == 2
        self._most = MAX_ELEMENTS if is_plane else MAX_REFINED
        self._affordable = MAX_ELEMENTS if is_plane else AFFORDABLE  # after the first halving
        self._has_period = point is not None and limit_state.later_years_at(point(0)).size > 0
        self.chains: list[list[Outcome]] = []

    def refine_to(self, target: float) -> None:
        """Halve the elements of the mean twice, and then until `half_width` is within `target`.

        A solid is halved again at great cost only if the target needs it.
        """
        self.solve([1, 1])
        self._affordable = self._most
        while self.half_width() > target and self.can_deepen():
            self.solve([1] * (self.depth + 1))

    def half_width(self) -> float:
        """The longer reach of the interval, as a share. It is infinite until steps shrink."""
        found = self.extrapolation()
        if found is None or (found.is_slow and self.can_deepen()):
            return math.inf
        return max(found.uncertainty)

    def is_slow(self) -> bool:
        """Whether the steps shrink more slowly than any order that is expected."""
        found = self.extrapolation()
        return bool(found and found.is_slow)

    def solve(self, counts: Sequence[int]) -> None:
        """Have the first `counts[l]` realisations solved on level l + 1, and on all before it."""
        needed = np.maximum.accumulate([counts[0], *counts][::-1])[::-1]
        self.chains += [[] for _ in range(len(self.chains), needed[0])]
        for level, count in enumerate(needed):
            due = [i for i in range(count) if len(self.chains[i]) == level and self._goes_on(i)]
            outcomes = self._evaluate([self._refined(i) for i in due], "value") if due else []
            for index, outcome in zip(due, outcomes, strict=True):
                self.chains[index].append(outcome)
        first = self.chains[0][0].level
        if not self.depth and first and first.next_elements > self._most:
            raise InputError(
                f"a refined mesh would have {first.next_elements:,} elements, and the limit is "
                f"{self._most:,}. Leave element_size out, start from larger elements, or set "
                "method.refine = false.",
                code="too_large",
            )

    @property
    def counts(self) -> list[int]:
        """How many realisations reach each level, from level 1, as `solve` takes them."""
        return [
            1 + max(i for i, chain in enumerate(self.chains) if len(chain) > level)
            for level in range(1, self.depth + 1)
        ]

    @property
    def depth(self) -> int:
        """The finest level that has been solved."""
        return max(map(len, self.chains), default=1) - 1

    def can_deepen(self) -> bool:
        """Whether another level is within the size limit, and could tell anything."""
        deepest = [i for i, chain in enumerate(self.chains) if len(chain) > self.depth]
        found = self.extrapolation()
        if found is None or self.has_fallen():
            return False
        *_, before, last = self.elements()
        if found.has_stalled and self.depth >= PATIENCE and last > CHEAP_GROWTH * before:
            return False
        return self.depth < DEEPEST and all(map(self._goes_on, deepest[:2]))

    def elements(self) -> list[int]:
        """The mean size of each level's meshes."""
        sizes = self._table(lambda one: one.level.elements if one.level else math.nan)
        return [round(float(np.nansum(one) / max(np.isfinite(one).sum(), 1))) for one in sizes.T]

    def values(self) -> Floats:
        """The quantity, (realisation, level), with NaN where it was not solved."""
        return self._table(lambda one: one.value)

    def extrapolation(self) -> Extrapolation | None:
        """The changes of the margin, carried on to elements of no size. None if none is finite."""
        values = self.values()
        with np.errstate(invalid="ignore"):
            steps = np.diff(self.margin.of(values))
        steps[~np.isfinite(steps)] = np.nan
        steps[np.isnan(np.cumsum(steps, 1))] = np.nan
        usable = np.isfinite(steps)
        if not usable.any():
            return None
        with np.errstate(all="ignore"):
            errors = np.abs(self._table(lambda one: one.resolution) * self.margin.rate(values))
        noise = max(float(np.median(errors[:, 1:][usable])), 1e-5)
        found = richardson.extrapolate(steps[usable.any(1)][:, usable.any(0)], noise, self.expected)
        if self._guide and self.is_guided():
            return richardson.with_section_tail(found, self._guide.steps)
        return found

    def is_guided(self) -> bool:
        """Whether it is a solid that slides, and steps on its one halving, as its section does."""
        if self._guide is None or self.depth != 1:
            return False
        section, outline = self._guide
        first, second = self.margin.of(self.values()[0])
        step = second - first if section.solid_step is None else section.solid_step
        boxes = [(*own[:4], 1.0) for one in self.chains if (own := outline_of(one[0]))]
        alike = [likeness(box, (*outline[:4], 1.0)) for box in boxes]
        is_alike = bool(alike) and np.median(alike) >= SAME_IN_SECTION
        return bool(is_alike and LIKE_STEP[0] < step / section.step < LIKE_STEP[1])

    def fault(self) -> str | None:
        """A sentence on why the levels do not converge, with its remedy; or None if they do."""
        found = self.extrapolation()
        if self.has_fallen():
            return (
                "A realisation that stands on one mesh stands at no factor on a finer one. "
                "Some ground cannot stand at all: look for a face or a flooded crest with no "
                "strength, in the picture of a deterministic strength_reduction."
            )
        if found is None:
            return (
                "The analysis gives no finite values to compare on finer meshes. Use one that "
                "does, such as strength_reduction."
            )
        if not found.has_stalled:
            return None
        steps = ", ".join(f"{abs(step):.1%}" for step in np.diff(found.changes.mean(0)))
        return (
            f"On halving the elements, the quantity changed by {steps}, and those steps do not "
            "shrink. Look at the mechanism on the finest mesh. If a field's theta is far below the "
            "element size, start from smaller elements."
        )

    def at_mean(self) -> tuple[float, tuple[float, float]] | None:
        """For the levels of the mean: the quantity's limit and its interval, if they converge."""
        found, (start, error) = self.extrapolation(), self._start()
        if found is None or self.fault() or not math.isfinite(start):
            return None
        reach = np.array([-found.uncertainty[0] - error, found.uncertainty[1] + error])
        low, high = np.sort(self.margin.value(start + found.total + reach))
        return float(self.margin.value(start + found.total)), (float(low), float(high))

    def _start(self) -> tuple[float, float]:
        """The margin at the mean on the study's mesh, and its error beyond that of the levels.

        Level 0 is the same value, solved more finely, unless a low-fidelity variant solved it.
        """
        own, again = self._at_mean, self.chains[0][0]
        if self._beside:
            (start, error), first = self._beside._start(), self._beside.chains[0][0]
            return start + float(self.margin.of(again.value) - self.margin.of(first.value)), error
        if abs(own.value - again.value) <= own.resolution + again.resolution:
            return float(self.margin.of(again.value)), 0.0
        with np.errstate(all="ignore"):
            error = abs(float(own.resolution * self.margin.rate(own.value)))
            return float(self.margin.of(own.value)), error

    def rows(self) -> list[MeshLevel]:
        """For the levels of the mean: each mesh's size and quantity, for `Estimate.levels`."""
        margins = self.margin.of(self.values()[0])
        with np.errstate(invalid="ignore"):
            values = self.margin.value(self._start()[0] + margins - margins[0])
        return [
            MeshLevel(elements=count, at_mean=None if math.isnan(value) else value, pf=None)
            for count, value in zip(
                self.elements(), [self._at_mean.value, *values[1:].tolist()], strict=True
            )
        ]

    def expect_ratio(self, ratio: float) -> None:
        """Take the `ratio` of the steps that other realisations have shown as the likely one."""
        self.expected = replace(self.expected, ratio=ratio)

    def finest_point(self, index: int) -> Point:
        """The point at which the realisation with this `index` was last solved."""
        return self._refined(index, len(self.chains[index]) - 1)

    def _refined(self, index: int, depth: int | None = None) -> Point:
        cuts = tuple(one.level.next_cut for one in self.chains[index] if one.level)[:depth]

        year = self.chains[index][0].year if cuts and self._has_period else None

        def refined(point: Point) -> Point:
            if isinstance(point, InModelPoint):
                return InModelPoint(point.values, refined(point.point))
            assert not isinstance(point, RefinedPoint)
            return RefinedPoint(point, cuts, Draw(self._seed, index), self.held, year)

        return refined(self._point(index))

    def _goes_on(self, index: int) -> bool:
        if not self.chains[index]:
            return True
        *earlier, last = self.chains[index]
        if last.level is None or (earlier and not np.isfinite(self.margin.of(last.value))):
            return False
        if earlier and self.is_guided():
            return False
        return last.level.next_elements <= (self._affordable if earlier else self._most)

    def _table(self, figure: Callable[[Outcome], float]) -> Floats:
        table = np.full((len(self.chains), self.depth + 1), np.nan)
        for row, chain in zip(table, self.chains, strict=True):
            row[: len(chain)] = [figure(one) for one in chain]
        return table

    def has_fallen(self) -> bool:
        """Whether a realisation that stands on one mesh stands at no factor on a finer one."""
        margins = self.margin.of(self.values())
        return bool((np.isfinite(margins[:, :-1]) & (margins[:, 1:] == -np.inf)).any())


def _expected(limit_state: LimitState, point: Point) -> Expected:
    """A field is rough if its correlation falls as a small lag does, and not as its square."""
    if isinstance(point, HomogeneousSoil):
        return richardson.SMOOTH_SOIL
    lags = np.array([1e-3, 2e-3])
    for variable in limit_state.variables:
        if variable.field is not None:
            correlation = variable.field.correlation()
            near, far = 1 - correlation.covariance.correlation(lags, lags)
            if np.isfinite(correlation.theta).any() and far < 3 * near:
                return richardson.ROUGH_SOIL
    return richardson.SMOOTH_SOIL
