"""A growing sample of strips, each paired with every draw of the common variables.

Only each strip's few worst slides are kept. Its fields are drawn again when a window is wanted.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from rfemkit.experimental import GivenFields, Reach, Years
from rfemkit.plugin import Draw, Floats, Ints
from rfemkit_plugins.methods.multilevel.reach_density import ReachDensity, ReachDraw
from rfemkit_plugins.methods.multilevel.reach_sample import (
    ReachSample,
    growth_rates,
    powers_for,
    standing,
)
from rfemkit_plugins.methods.multilevel.slid_mechanisms import Candidates, SlidMechanisms, Stretch
from rfemkit_plugins.methods.multilevel.surrogate import Discrepancy
from rfemkit_plugins.methods.multilevel.yearly_variables import likely_worst_years

MOST_COMMON = 1500  # draws
TYPICAL = 6  # draws of the common variables, under which a strip's worst slides are chosen


class PairedStrips:
    """It can give the pf of some `lengths`, in slices. `first` is the first strip's draw."""

    def __init__(
        self,
        reach: Reach,
        slid: SlidMechanisms,
        density: ReachDensity,
        period: Years,
        first: Draw,
        lengths: Sequence[int],
    ) -> None:
        self._reach, self._slid, self.density = reach, slid, density
        self._yearly, self._first = period.places, first
        self._stretches = [*dict.fromkeys(one for n in lengths for one in powers_for(reach, n))]
        self._most_common = 1 if all(reach.is_local) else MOST_COMMON
        some = [self._common_sums(self._drawn(i)) for i in range(min(TYPICAL, self._most_common))]
        self._typical = np.array([own[0, i // 2 % own.shape[1]] for i, own in enumerate(some)])
        self._tables: dict[Stretch, Candidates] = {}
        self._common, self._common_weights, self._weights = some[0][:0], np.zeros(0), np.zeros(0)

    def add(self, count: int) -> None:
        rows, common, weights, common_weights = [], [self._common], [], []
        for index in range(len(self._weights), len(self._weights) + count):
            drawn = self._drawn(index)
            rows.append(self._slid.candidates(self._local(drawn), self._stretches, self._typical))
            weights.append(drawn.local_weight)
            if index < self._most_common:
                common.append(self._common_sums(drawn))
                common_weights.append(drawn.common_weight)
        for stretch, own in zip(self._stretches, zip(*rows, strict=True), strict=True):
            earlier = [self._tables[stretch]] if stretch in self._tables else []
            self._tables[stretch] = Candidates.joined([*earlier, *own])
        self._common, self._weights = np.concatenate(common), np.append(self._weights, weights)
        self._common_weights = np.append(self._common_weights, common_weights)

    def sample(self, level: float, discrepancy: Discrepancy) -> ReachSample:
        reach, powers = self._reach, powers_for(self._reach, self._reach.total)
        whole, find = next(iter(powers)), self._margins_under(self._common)
        table = self._tables[whole]
        margins, governing = self._slid.paired(table, self._common)
        kept = {one: margins if one == whole else find(one) for one in powers}

        def margins_of(stretch: Stretch) -> Floats:
            return kept[stretch] if stretch in kept else find(stretch)

        strip, solid = (
            standing(own, margins_of, self._weights, level, discrepancy).logs
            for own in ({whole: 1.0}, powers)
        )
        by_common = self._common_weights * growth_rates(strip, solid, self._common_weights)
        return ReachSample(
            margins=margins,
            weights=np.outer(self._weights, by_common),
            governing=self._slid.stored(np.take_along_axis(table.mechanisms, governing, 1)),
            point=partial(self._window_at, table, governing, reach.window),
            reach=reach,
            longer_point=partial(self._window_at, table, governing, reach.longer),
            margins_of=margins_of,
            strip_weights=self._weights,
            common_weights=self._common_weights,
        )

    def stands_elsewhere(self, common: ReachDraw, level: float, discrepancy: Discrepancy) -> float:
        """Under one draw's `common` part: that the whole solid stands, given that a window does."""
        reach, margins_of = self._reach, self._margins_under(self._common_sums(common))
        whole, window = (
            standing(powers_for(reach, slices), margins_of, self._weights, level, discrepancy).logs
            for slices in (reach.total, reach.window)
        )
        return float(np.exp(min(whole[0] - window[0], 0)))

    def worst_window(self, drawn: ReachDraw) -> GivenFields:
        whole, common = Stretch(self._reach.slices, True), self._common_sums(drawn)[:, 0]
        (worst,) = self._slid.candidates(self._local(drawn), [whole], common)
        middle = worst.starts.item() + self._slid.middles[worst.mechanisms.item()]
        return self._window(drawn, drawn, middle, self._reach.window)

    def _drawn(self, index: int) -> ReachDraw:
        return self.density.draw(Draw(self._first.seed, self._first.index + index))

    def _margins_under(self, common: Floats) -> Callable[[Stretch], Floats]:
        tables = dict(self._tables)  # as they are now
        return lambda stretch: self._slid.paired(tables[stretch], common)[0]

    def _local(self, drawn: ReachDraw) -> dict[int, Floats]:
        """Each local variable's property."""
        local = np.flatnonzero(self._reach.is_local).tolist()
        return {index: self._reach.property_from(index, drawn.gaussians[index]) for index in local}

    def _common_sums(self, drawn: ReachDraw) -> Floats:
        """(1, year, mechanism, sum)."""
        reach = self._reach
        fields = {i: own[None] for i, own in enumerate(drawn.gaussians) if not reach.is_local[i]}
        if self._yearly:
            first = np.concatenate([drawn.gaussians[place] for place in self._yearly], 1)
            shifts = self.density.yearly_shifts
            (years,) = likely_worst_years(first, drawn.later_years[None], shifts)
            fields |= {place: years[:, k, None, None] for k, place in enumerate(self._yearly)}
        properties = {i: reach.property_from(i, own)[None, :, 0] for i, own in fields.items()}
        return self._slid.common_sums(properties)

    def _window_at(self, table: Candidates, governing: Ints, count: int, index: int) -> GivenFields:
        """The window of `count` slices round the worst slide, at a flat `index` of the pairs."""
        (row, column), drawn = divmod(index, governing.shape[1]), cache(self._drawn)
        place = row, governing[row, column]
        middle = table.starts[place] + self._slid.middles[table.mechanisms[place]]
        common = drawn(column if self._most_common > 1 else row)
        return self._window(drawn(row), common, middle, count)

    def _window(
        self, local: ReachDraw, common: ReachDraw, middle: float, count: int
    ) -> GivenFields:
        """It stays within a fixed end, and takes mirrored ground past a smooth one."""
        reach, start = self._reach, round(middle - count / 2)
        start = start if reach.is_smooth[1] else min(start, reach.slices - count)
        slices = reach.slices_from(start if reach.is_smooth[0] else max(start, 0), count)
        fields = {}
        for index, name in enumerate(reach.names):
            own = (local if reach.is_local[index] else common).gaussians[index]
            fields[name] = (own[slices] if len(own) == reach.slices else own).ravel()
        yearly = (reach.names[place] for place in self._yearly)
        later = dict(zip(yearly, common.later_years.T, strict=True))
        return GivenFields(fields, later, Draw(self._first.seed, 0))
