"""The surrogate of a long solid. It learns from windows, and is checked in them.

A true solve is of the window that is centred on the surrogate's worst slide.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rfemkit.experimental import GivenFields, Reach, ShiftedPoint
from rfemkit.plugin import Ints, Outcome
from rfemkit_plugins.methods.multilevel.budget import SolveBudget
from rfemkit_plugins.methods.multilevel.mechanism_surrogate import MechanismSurrogate
from rfemkit_plugins.methods.multilevel.paired_strips import PairedStrips
from rfemkit_plugins.methods.multilevel.reach_density import Direction, ReachDensity, ReachDraw
from rfemkit_plugins.methods.multilevel.reach_sample import ReachSample, lengths_to_show
from rfemkit_plugins.methods.multilevel.slid_mechanisms import SlidMechanisms
from rfemkit_plugins.methods.multilevel.surrogate import Discrepancy, SurrogateSample

LEARNING_STRIPS, FIRST_STRIPS, MOST_STRIPS = 150, 600, 6000
MOST_DIRECTIONS, MOST_WITH_SOUNDINGS = 60, 24  # with soundings, each costs far more
LONGER_SOLVES = 4


class WindowError(NamedTuple):
    """How the margins would change in an endless window, and how far that may be out."""

    shift: float = 0.0
    uncertainty: float = 0.0


class ReachSurrogate(MechanismSurrogate):
    """A pilot run neither validates it nor measures the `window_error`."""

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
        self._reach, self._errors, self._is_pilot = reach, np.zeros(0), is_pilot
        self.window_error, self._must_test_window = WindowError(), not is_pilot
        super().__init__(budget, centre, outcome)

    def train_and_sample(self) -> ReachSample:
        self._learn()
        if not self._is_pilot:
            self._validate()
        if self._must_test_window:
            self.window_error, self._must_test_window = self._measure_window_error(), False
            self._budget.level -= self.window_error.shift
        self._strips = self._new_strips(FIRST_STRIPS, lengths_to_show(self._reach))
        return self._strips.sample(self._budget.level, self.discrepancy)

    def extended(self, sample: SurrogateSample) -> ReachSample | None:
        if (count := len(sample.margins)) >= MOST_STRIPS:
            return None
        self._strips.add(count // 2)
        return self._strips.sample(self._budget.level, self.discrepancy)

    def _curved_variables(self) -> None:
        """The mechanisms are slid as tangents."""

    def _learning_sample(self) -> ReachSample:
        strips = self._new_strips(LEARNING_STRIPS, [self._reach.total])
        return strips.sample(self._budget.level, self.discrepancy)

    def _validate(self) -> None:
        """The discrepancy of the finished library, from solves that do not join it.

        One from before the last fit may be another model's, and the control variate would then
        look for failure in the wrong place.
        """
        sample = self._learning_sample()
        chosen = self._near_failure(sample)
        margins = self._budget.margins(self._budget.solve(sample.points(chosen), "value"))
        self.discrepancy = self._own = Discrepancy.of(margins - sample.margins.flat[chosen])

    def _train_on(self, sample: SurrogateSample, chosen: Ints) -> None:
        """While it learns, the discrepancy is that of the latest solves before they joined it."""
        self._errors = self._solve(sample.points(chosen)) - sample.margins.flat[chosen]

    def _refit(self, level: float) -> None:
        super()._refit(level)
        self.discrepancy = self._own = Discrepancy.of(self._errors)

    def _new_strips(self, count: int, lengths: Sequence[int]) -> PairedStrips:
        reach, period = self._reach, self._space.period
        found = self._directions.density(self._model, self._own_level)  # the last has no shift
        most = MOST_WITH_SOUNDINGS if reach.is_measured else MOST_DIRECTIONS
        likeliest = np.argsort(-found.shares[:-1], kind="stable")[:most].tolist() or [-1]
        directions = [
            Direction(self._space.split(found.shifts[k]), found.distances[k], found.shares[k])
            for k in likeliest
        ]
        slid, density = SlidMechanisms(self._model, reach), ReachDensity(reach, directions, period)
        first = self._budget.draw(self._budget.new_stream())
        strips = PairedStrips(reach, slid, density, period, first, lengths)
        strips.add(count)
        return strips

    def _measure_window_error(self) -> WindowError:
        """What a slide gains from its ends falls as one over its length, at the slowest.

        So a window that is twice as long leaves no more than it takes away.
        """
        budget, longer = self._budget, self._budget.limit_state.variant("longer")
        if longer is None:
            return WindowError()
        sample = self._learning_sample()
        chosen = self._near_failure(sample)[:LONGER_SOLVES]
        budget.unlisted += len(chosen)
        own = budget.solve(sample.points(chosen), "value")
        other = longer.evaluate([sample.longer_point(index) for index in chosen.tolist()])
        before, after = (budget.margin.of(list(map(_on_mesh, each))) for each in (own, other))
        with np.errstate(invalid="ignore"):
            falls = np.minimum(after - before, 0)
        if len(falls := falls[np.isfinite(falls)]) < 2:
            return WindowError(0.0, self.discrepancy.scatter)
        left = falls.mean() / 2 * (self._reach.longer != self._reach.total)
        error = falls.std(ddof=1) / np.sqrt(len(falls))
        return WindowError(float(falls.mean() + left), float(np.hypot(left, 2 * error)))

    def stands_elsewhere(self, point: GivenFields) -> float:
        state, centres = self._budget.limit_state, self._strips.density.centre
        fields = [
            np.broadcast_to(own[: centre.shape[1]], centre.shape)
            for own, centre in zip(state.gaussians_at(point), centres, strict=True)
        ]
        common = ReachDraw(fields, state.later_years_at(point))
        return self._strips.stands_elsewhere(common, self._budget.level, self.discrepancy)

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
        if not self._reach.is_measured:
            return 1.0
        fields = self._reach.gaussians_of_mean()
        years = np.array([[fields[place].item() for place in self._space.period.places]])
        worst = self._strips.worst_window(ReachDraw(fields, years))
        (outcome,) = self._budget.solve([worst], "value")
        return _on_mesh(outcome) / _on_mesh(self._budget.limit_state.at_mean)


def _on_mesh(outcome: Outcome) -> float:
    return outcome.value if outcome.on_mesh is None else outcome.on_mesh
