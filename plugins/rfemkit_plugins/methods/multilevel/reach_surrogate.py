"""The surrogate of a long solid. It learns from windows, and is checked in them.

A true solve is of the window that is centred on the surrogate's worst slide.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from rfemkit.experimental import GivenFields, Reach, ShiftedPoint
from rfemkit.plugin import Draw, Floats, Ints, Outcome
from rfemkit_plugins.methods.multilevel.budget import SolveBudget
from rfemkit_plugins.methods.multilevel.mechanism_surrogate import MechanismSurrogate
from rfemkit_plugins.methods.multilevel.reach_density import Direction, ReachDensity, ReachDraw
from rfemkit_plugins.methods.multilevel.reach_sample import (
    ReachSample,
    growth_rates,
    lengths_to_show,
    powers_for,
    standing,
)
from rfemkit_plugins.methods.multilevel.slid_mechanisms import Candidates, SlidMechanisms, Stretch
from rfemkit_plugins.methods.multilevel.surrogate import Discrepancy, SurrogateSample
from rfemkit_plugins.methods.multilevel.yearly_variables import likely_worst_years

LEARNING_STRIPS, FIRST_STRIPS, MOST_STRIPS, MOST_COMMON = 150, 600, 6000, 1500
MOST_DIRECTIONS = 8
TYPICAL = 6  # draws of the common variables, under which the candidates are chosen
LONGER_SOLVES = 4


@dataclass(eq=False)
class _Strips:
    """What is kept of some strips, whose fields can be drawn again."""

    density: ReachDensity
    slid: SlidMechanisms
    stretches: Sequence[Stretch]
    first: int  # the index of the first draw
    common: Floats
    common_weights: Floats
    typical: Floats
    candidates: list[list[Candidates]]  # by strip, and then by stretch
    weights: list[float]
    _tables: dict[tuple[Stretch, int], Candidates] = field(default_factory=dict)

    def table(self, stretch: Stretch) -> Candidates:
        if (key := (stretch, len(self.weights))) not in self._tables:
            place = self.stretches.index(stretch)
            self._tables[key] = Candidates.joined([own[place] for own in self.candidates])
        return self._tables[key]


class ReachSurrogate(MechanismSurrogate):
    """`window_error` is how far the margins fall in an endless window, and how unsure that is."""

    name = "stored mechanisms, slid along the solid"
    cost = 8.0

    def __init__(
        self,
        budget: SolveBudget,
        centre: ShiftedPoint,
        outcome: Outcome,
        reach: Reach,
        is_pilot: bool,
    ) -> None:
        self._reach, self._errors = reach, np.zeros(0)
        self.window_error: tuple[float, float] | None = (0.0, 0.0) if is_pilot else None
        super().__init__(budget, centre, outcome)
        self._has_common = not all(reach.is_local)

    def train_and_sample(self) -> ReachSample:
        self._learn()
        if self.window_error is None:
            self.window_error = self._measure_window_error()
            self._budget.level -= self.window_error[0]
        self._strips = self._new_strips(FIRST_STRIPS, lengths_to_show(self._reach))
        return self._paired(self._strips)

    def extended(self, sample: SurrogateSample) -> ReachSample | None:
        if (count := len(sample.margins)) >= MOST_STRIPS:
            return None
        self._add(self._strips, count // 2)
        return self._paired(self._strips)

    def _learning_sample(self) -> ReachSample:
        return self._paired(self._new_strips(LEARNING_STRIPS, [self._reach.total]))

    def _train_on(self, sample: SurrogateSample, chosen: Ints) -> None:
        """The discrepancy is that of the latest solves, before they joined the library."""
        self._errors = self._solve(sample.points(chosen)) - sample.margins.flat[chosen]

    def _refit(self, level: float) -> None:
        super()._refit(level)
        self.discrepancy = self._own = Discrepancy.of(self._errors)

    def _new_strips(self, count: int, lengths: Sequence[int]) -> _Strips:
        reach, found = self._reach, self._directions.density(self._model, self._own_level)
        likeliest = np.argsort(-found.shares[:-1], kind="stable")[:MOST_DIRECTIONS].tolist() or [-1]
        directions = [
            Direction(self._space.split(found.shifts[k]), found.distances[k], found.shares[k])
            for k in likeliest
        ]
        density = ReachDensity(reach, directions, self._space.period)
        stretches = [*dict.fromkeys(one for slices in lengths for one in powers_for(reach, slices))]
        slid, first = SlidMechanisms(self._model, reach), self._budget.new_stream()
        some = [
            density.draw(self._budget.draw(first + i))
            for i in range(TYPICAL if self._has_common else 1)
        ]
        common = np.concatenate([self._common_sums(slid, density, one) for one in some])
        typical = common[np.arange(len(some)), np.arange(len(some)) // 2 % common.shape[1]]
        strips = _Strips(density, slid, stretches, first, common[:0], np.zeros(0), typical, [], [])
        self._add(strips, count)
        return strips

    def _add(self, strips: _Strips, count: int) -> None:
        common, weights, most = (
            [strips.common],
            [strips.common_weights],
            MOST_COMMON if self._has_common else 1,
        )
        for index in range(len(strips.weights), len(strips.weights) + count):
            drawn = strips.density.draw(self._budget.draw(strips.first + index))
            strips.weights.append(drawn.local_weight)
            strips.candidates.append(
                strips.slid.candidates(self._local(drawn), strips.stretches, strips.typical)
            )
            if index < most:
                common.append(self._common_sums(strips.slid, strips.density, drawn))
                weights.append(np.array([drawn.common_weight]))
        strips.common, strips.common_weights = np.concatenate(common), np.concatenate(weights)

    def _local(self, drawn: ReachDraw) -> list[Floats]:
        each = enumerate(zip(drawn.gaussians, self._reach.is_local, strict=True))
        return [
            self._reach.property_from(i, own) if is_local else own for i, (own, is_local) in each
        ]

    def _common_sums(self, slid: SlidMechanisms, density: ReachDensity, drawn: ReachDraw) -> Floats:
        """(1, year, mechanism, sum)."""
        reach, places = self._reach, self._space.period.places
        fields = {i: own[None] for i, own in enumerate(drawn.gaussians) if not reach.is_local[i]}
        if places:
            first = np.concatenate([drawn.gaussians[place] for place in places], 1)
            (years,) = likely_worst_years(first, drawn.later_years[None], density.yearly_shifts)
            fields |= {place: years[:, k, None, None] for k, place in enumerate(places)}
        return slid.common_sums([
            reach.property_from(i, fields[i])[None, :, 0] if i in fields else None
            for i in range(len(drawn.gaussians))
        ])  # fmt: skip

    def _paired(self, strips: _Strips) -> ReachSample:
        reach, weights, common = self._reach, np.array(strips.weights), strips.common
        powers = powers_for(reach, reach.total)
        whole = next(iter(powers))
        margins, governing = strips.slid.paired(strips.table(whole), common)
        kept = {
            one: margins if one == whole else strips.slid.paired(strips.table(one), common)[0]
            for one in powers
        }

        def margins_of(stretch: Stretch) -> Floats:
            return (
                kept[stretch]
                if stretch in kept
                else strips.slid.paired(strips.table(stretch), common)[0]
            )

        strip, solid = (
            standing(own, margins_of, weights, self._budget.level, self.discrepancy).logs
            for own in ({whole: 1.0}, powers)
        )
        rates = growth_rates(strip, solid, strips.common_weights)
        mechanisms = np.take_along_axis(strips.table(whole).mechanisms, governing, 1)
        window_at = partial(self._window_at, strips, strips.table(whole), governing)
        return ReachSample(
            margins,
            np.outer(weights, strips.common_weights * rates),
            mechanisms % len(self._model.margins),
            partial(window_at, reach.window),
            reach,
            partial(window_at, reach.longer),
            margins_of,
            weights,
            strips.common_weights,
        )

    def _window_at(
        self, strips: _Strips, table: Candidates, governing: Ints, count: int, index: int
    ) -> GivenFields:
        """Of `count` slices, at a flat `index` of the pairs."""
        row, column = divmod(index, governing.shape[1])
        draw = cache(lambda i: strips.density.draw(self._budget.draw(strips.first + i)))
        place = row, governing[row, column]
        middle = table.starts[place] + strips.slid.middles[table.mechanisms[place]]
        return self._window(draw(row), draw(column if self._has_common else row), middle, count)

    def _window(
        self, local: ReachDraw, common: ReachDraw, middle: float, count: int
    ) -> GivenFields:
        """It stays within a fixed end, and takes mirrored ground past a smooth one."""
        reach, start = self._reach, round(middle - count / 2)
        start = start if reach.is_smooth[1] else min(start, reach.slices - count)
        slices = reach.slices_from(start if reach.is_smooth[0] else max(start, 0), count)
        each = zip(self._names, local.gaussians, common.gaussians, reach.is_local, strict=True)
        fields = {name: own if is_local else other for name, own, other, is_local in each}
        yearly = [self._names[place] for place in self._space.period.places]
        return GivenFields(
            {
                name: (own[slices] if len(own) == reach.slices else own).ravel()
                for name, own in fields.items()
            },
            dict(zip(yearly, common.later_years.T, strict=True)),
            Draw(self._budget.seed, 0),
        )

    def _measure_window_error(self) -> tuple[float, float]:
        """What a slide gains from its ends falls as one over its length. So a window twice as long
        leaves, at the most, as much again as it takes away."""
        budget, longer = self._budget, self._budget.limit_state.variant("longer")
        if longer is None:
            return 0.0, 0.0
        sample = self._learning_sample()
        chosen = self._near_failure(sample)[:LONGER_SOLVES]
        budget.unlisted += len(chosen)
        both = (
            budget.solve(sample.points(chosen), "value"),
            longer.evaluate([sample.longer_point(i) for i in chosen.tolist()]),
        )
        own, other = (budget.margin.of([one.on_mesh or one.value for one in each]) for each in both)
        with np.errstate(invalid="ignore"):
            falls = np.minimum(other - own, 0)
        if len(falls := falls[np.isfinite(falls)]) < 2:
            return 0.0, self.discrepancy.scatter
        left = falls.mean() / 2 * (self._reach.longer != self._reach.total)
        return float(falls.mean() + left), float(
            np.hypot(left, 2 * falls.std(ddof=1) / np.sqrt(len(falls)))
        )

    def stands_elsewhere(self, sample: SurrogateSample, point: GivenFields) -> float:
        strips, reach, state = self._strips, self._reach, self._budget.limit_state
        fields = [
            np.broadcast_to(own.reshape(-1, centre.shape[1])[:1], centre.shape)
            for own, centre in zip(state.gaussians_at(point), strips.density.centre, strict=True)
        ]
        common = self._common_sums(
            strips.slid, strips.density, ReachDraw(fields, state.later_years_at(point), 1, 1)
        )

        def margins_of(stretch: Stretch) -> Floats:
            return strips.slid.paired(strips.table(stretch), common)[0]

        whole, window = (
            standing(
                powers_for(reach, slices),
                margins_of,
                np.array(strips.weights),
                self._budget.level,
                self.discrepancy,
            ).logs[0]
            for slices in (reach.total, reach.window)
        )
        return float(np.exp(min(whole - window, 0)))

    def along_the_solid(self, sample: SurrogateSample) -> dict[str, object]:
        """What a result's `reach` holds."""
        assert isinstance(sample, ReachSample)
        reach, lengths = self._reach, lengths_to_show(self._reach)
        chances = [sample.pf_of(one, self._budget.level, self.discrepancy)[0] for one in lengths]
        z, shares = self._strips.density.risk_along()
        return {
            "length": reach.length,
            "ends": ["smooth" if is_smooth else "fixed" for is_smooth in reach.is_smooth],
            "window": reach.window * reach.step,
            "lengths": [one * reach.step for one in lengths],
            "pf": np.maximum.accumulate(np.clip(chances, 0, 1)).tolist(),
            "z": z.tolist(),
            "shares": shares.tolist(),
        }

    def measured_over_prior(self) -> float:
        """The worst window's value at the mean that the soundings give, over that without them."""
        if not (reach := self._reach).is_measured:
            return 1.0
        strips, fields, state = self._strips, reach.gaussians_of_mean(), self._budget.limit_state
        first = np.array([fields[place].item() for place in self._space.period.places])
        mean = ReachDraw(fields, first[None], 1, 1)
        typical = self._common_sums(strips.slid, strips.density, mean)[:, 0]
        (worst,) = strips.slid.candidates(self._local(mean), [Stretch(reach.slices, True)], typical)
        middle = worst.starts.item() + strips.slid.middles[worst.mechanisms.item()]
        (outcome,) = self._budget.solve([self._window(mean, mean, middle, reach.window)], "value")
        own, prior = (one.on_mesh or one.value for one in (outcome, state.at_mean))
        return own / prior
