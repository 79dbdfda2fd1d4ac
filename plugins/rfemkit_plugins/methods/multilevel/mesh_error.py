"""The mesh's error in the margin: at the mean, near failure, and in ordinary realisations."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Correlation, Draw, Floats, MeshLevels, Outcome, Shifted
from rfemkit_plugins.methods import refinement
from rfemkit_plugins.methods.multilevel.moments import Margins
from rfemkit_plugins.methods.multilevel.neighbours import Statistics
from rfemkit_plugins.methods.multilevel.solves import Solves

FIRST_COUNTS = 6, 3  # realisations near failure on the first level, and on the second
FIRST_COUNTS_IN_A_SWEEP = (4,)
MOST_LEVELS = 40  # that stand for the realisations' changes
ORDINARY, ORDINARY_WITHIN = 5, 2.0  # plain draws, unless failure is within these sds of the median
AT_MEAN_ERROR = 0.02
ELEMENTS_PER_SOLVE = 400  # of max_solves: what the finer meshes may add up to
COST_POWER = 1.3  # a solve's time grows as the number of elements to this power


class Measured(NamedTuple):
    """The chains of outcomes that one run solved near failure, and on plain draws if it did."""

    statistics: Statistics
    ratio: float | None
    near: list[list[Outcome]]
    ordinary: list[list[Outcome]]


class MeshError:
    """A realisation fails if its margin on the study's mesh is below one of `levels`.

    What a close neighbour in a sweep or a design has measured is `borrowed`, while it is enough.
    """

    def __init__(self, solves: Solves) -> None:
        self._solves, limit_state = solves, solves.limit_state
        self.at_mean = self._levels_of_the_mean()
        self._near: MeshLevels | None = None
        corrected = self.at_mean.at_mean()
        self.threshold = limit_state.threshold_for(corrected[0]) if corrected else None
        self._threshold_moves = self.threshold not in (None, limit_state.threshold)
        self._level = float(solves.margin.of(self.threshold or limit_state.threshold or 0))
        margin = float(solves.margin.of(limit_state.at_mean.value)) - self._level
        self._statistics = Statistics.of(limit_state, margin)
        self._converged = limit_state.memory.setdefault("converged", [])  # fields, with their ratio
        self._ratio = next(
            (r for seen, r in self._converged if _is_smoother(self._statistics.fields, seen)), None
        )
        last: Measured | None = limit_state.memory.get("measured")
        self.borrowed = last if last and last.statistics.is_near(self._statistics) else None
        self._ordinary: list[list[Outcome]] = []

    def _levels_of_the_mean(self) -> MeshLevels:
        """Points of a sweep that have the same means have the same levels."""
        limit_state = self._solves.limit_state
        levels = MeshLevels(limit_state, self._solves.smooth)
        key = f"levels at {limit_state.at_mean.value!r}"
        levels.chains = limit_state.memory.setdefault(key, [])
        refinement.refine_to(levels, AT_MEAN_ERROR)
        return levels

    def measure(self, point: Callable[[int], Draw | Shifted]) -> None:
        """Near failure. One halving may serve, if a sweep has seen rougher fields converge."""
        self._point, self._near = point, self._new_levels(point)
        if (ratio := self.borrowed.ratio if self.borrowed else self._ratio) is not None:
            self._near.expect_ratio(ratio)
        if self.borrowed:
            self._near.chains = self.borrowed.near
        else:
            self._near.solve(FIRST_COUNTS if ratio is None else FIRST_COUNTS_IN_A_SWEEP)

    def measure_afresh(self) -> bool:
        """Give up what was borrowed, if anything was. Its realisations cannot be solved here."""
        if self.borrowed is None:
            return False
        self.borrowed = None
        self.measure(self._point)
        return True

    def _new_levels(self, point: Callable[[int], Draw | Shifted]) -> MeshLevels:
        solves = self._solves
        return MeshLevels(
            solves.limit_state, solves.smooth, point, solves.seed + solves.new_stream()
        )

    @property
    def near(self) -> MeshLevels:
        assert self._near is not None
        return self._near

    def fault(self) -> str | None:
        """A sliver at the mean would in the end govern every realisation."""
        if self.at_mean.extrapolation() and self.at_mean.fault():
            return refinement.no_limit(self.at_mean)
        return refinement.no_limit(self._near) if self._near and self._near.fault() else None

    def levels(self) -> Floats:
        """The threshold less each realisation's change; or at first, less that of the mean."""
        found = (self._near or self.at_mean).extrapolation()
        return self._level - (
            np.zeros(1) if found is None or self.fault() else _thinned(found.totals)
        )

    def likely_level(self) -> float:
        """The mean of `levels`, with an allowance for steps that are still shrinking slowly."""
        return float(self.levels().mean()) + self.doubt()[1] / 2 * self.is_slow()

    def levels_by_mesh(self) -> list[Floats]:
        found = self.near.extrapolation()
        return list(self._level - (found.changes.T if found else np.zeros((1, 1))))

    def variances(self) -> Floats:
        """Each level's part in the variance of the mean change."""
        found = self.near.extrapolation()
        return np.zeros(0) if found is None or self.fault() else found.variances

    def doubt(self) -> tuple[float, float]:
        """How far lower and higher the levels may be, as the order is in doubt."""
        found, mean = self.near.extrapolation(), self.at_mean.extrapolation()
        if found is None or self.fault():
            return 0.0, 0.0
        of_threshold = mean.doubt if mean and self._threshold_moves else (0, 0)
        return math.hypot(found.doubt[1], of_threshold[0]), math.hypot(
            found.doubt[0], of_threshold[1]
        )

    def is_slow(self) -> bool:
        found = self.near.extrapolation()
        return bool(found and found.is_slow)

    def deepen(self) -> bool:
        """Add a level, if that is possible."""
        if self.measure_afresh():
            return True
        counts = [*self.near.counts, FIRST_COUNTS[1] if self.near.depth < 2 else 2]
        if not self.near.can_deepen() or not self._can_afford(2 * counts[-1]):
            return False
        self.near.solve(counts)
        if (
            self._threshold_moves
            and self.at_mean.depth < self.near.depth
            and self.at_mean.can_deepen()
        ):
            self.at_mean.solve([1] * (self.at_mean.depth + 1))
            if corrected := self.at_mean.at_mean():
                self.threshold = self._solves.limit_state.threshold_for(corrected[0])
                self._level = float(self._solves.margin.of(self.threshold or 0))
        return self.near.depth == len(counts)

    def _can_afford(self, solves: int) -> bool:
        spent = np.dot(self.near.elements()[1:], self.near.counts)
        return solves <= self._solves.left and spent < ELEMENTS_PER_SOLVE * self._solves.most

    def costs(self) -> Floats:
        """What each level has cost so far, in solves on the study's mesh."""
        sizes, count = np.array(self.near.elements(), float), len(self.variances())
        return ((sizes[1:] / sizes[0]) ** COST_POWER * self.near.counts)[:count]

    def widen(self, level: int) -> bool:
        """Solve more realisations on a level, counted from 0 for the first finer one."""
        counts = self.near.counts
        before, more = list(counts), max(2, counts[level] // 3)
        if self.borrowed or not self._can_afford(more * (level + 2)):
            return False
        counts[level] += more
        self.near.solve(counts)
        return self.near.counts != before

    def corrected(self, margins: Margins, plain: Callable[[int], Draw | Shifted]) -> Margins | None:
        """A sample of the margin, moved by the mesh's change.

        Where failure is rare, other mechanisms may govern as a rule. The change at the median is
        then measured on `plain` draws, by one halving. Between the two, it is interpolated.
        """
        sample, near = margins.sample, self.near.extrapolation()
        assert near is not None
        median, gap = np.median(sample), self.levels().mean() - np.median(sample)
        ordinary = near
        if abs(gap) > ORDINARY_WITHIN * sample.std():
            if self._solves.left < 2 * ORDINARY:
                return None
            levels = self._new_levels(plain)
            levels.expect_ratio(near.ratio)
            if self.borrowed and self.borrowed.ordinary:
                levels.chains = self.borrowed.ordinary
            else:
                levels.solve([ORDINARY])
            self._ordinary = levels.chains
            if (found := levels.extrapolation()) is None or levels.fault():
                return None
            ordinary = found
        shares = np.clip((sample - median) / (gap or 1), -1, 1)
        reach = math.hypot(margins.reach, 2.3 * ordinary.error, max(ordinary.doubt))
        return Margins(sample + ordinary.total + (near.total - ordinary.total) * shares, reach)

    def remember(self) -> None:
        """The changes, for neighbours; and the ratio, if the first step foretold the whole."""
        found = self.near.extrapolation()
        if found is None or self.fault() or found.is_slow or self.borrowed:
            return
        measured = Measured(self._statistics, self._ratio, self.near.chains, self._ordinary)
        self._solves.limit_state.memory["measured"] = measured if self.was_tested() else None
        if self.near.depth < 2:
            return
        foretold = found.changes[:, 1].mean() / (1 - found.ratio)
        if abs(found.total) < 1.15 * abs(foretold):
            self._converged.append((self._statistics.fields, found.ratio))

    def was_tested(self) -> bool:
        return self.near.depth > 1 or self._ratio is not None


def _thinned(changes: Floats) -> Floats:
    """Evenly spaced quantiles, with the same mean, if there are many changes."""
    if len(changes) <= MOST_LEVELS:
        return changes
    few = np.quantile(changes, (np.arange(MOST_LEVELS) + 0.5) / MOST_LEVELS)
    return few - few.mean() + changes.mean()


def _is_smoother(
    fields: Sequence[Correlation | None], others: Sequence[Correlation | None]
) -> bool:
    """Whether each field is like the other, but for a theta that is no shorter."""
    for own, other in zip(fields, others, strict=True):
        if own is None or other is None:
            if own is not other:
                return False
        elif replace(own, theta=other.theta) != other or np.less(own.theta, other.theta).any():
            return False
    return True
