"""What came of a limit state's evaluations, counted for the result and its warnings."""

from array import array
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rfemkit.contracts.limit_state import LimitState, Point, RefinedPoint, fails, is_typical
from rfemkit.core.outcome import Outcome, Sliver, Status
from rfemkit.results.contents import outcome_rows

STILL_WORSENING = 0.005  # of the quantity, between the last two moments

MOST_SLIVERS = 1000
MOST_REASONS = 100


class RunLog:
    """The counts from `with_slivers` on are only of the points that `is_typical` accepts."""

    def __init__(self) -> None:
        self.rows: list[np.ndarray] = []
        self.statuses: Counter[Status] = Counter()
        self.reasons: Counter[str] = Counter()  # why analyses reached no verdict
        self.impossible = ""  # why the first impossible draw was so
        self.slivers: list[Sliver] = []
        self.with_slivers = 0
        self.clipped: dict[str, Counter[str]] = {}
        self.failures_by_side: Counter[bool] = Counter()  # whether the slide reached a side
        self.failures_by_time: Counter[bool] = Counter()  # whether the worst moment was the last
        self.missing_gradients: Counter[tuple[str, ...]] = Counter()
        self.failed_areas = array("d")

    @property
    def count(self) -> int:
        return self.statuses.total()

    def add(self, state: LimitState, points: Sequence[Point], outcomes: Sequence[Outcome]) -> None:
        self.rows.append(outcome_rows(outcomes))
        for point, outcome in zip(points, outcomes, strict=True):
            self.statuses[outcome.status] += 1
            if outcome.status in (Status.UNRESOLVED, Status.ERROR):
                self.reasons[outcome.reason if len(self.reasons) < MOST_REASONS else ""] += 1
            if outcome.status is Status.IMPOSSIBLE:
                self.impossible = self.impossible or outcome.reason
            if not (isinstance(point, RefinedPoint) and point.held is not None):
                self.slivers += outcome.slivers[: MOST_SLIVERS - len(self.slivers)]
            if is_typical(point):
                self._add_typical(state, outcome)

    def _add_typical(self, state: LimitState, outcome: Outcome) -> None:
        self.with_slivers += bool(outcome.slivers)
        if outcome.slide and fails(state, outcome):
            self.failures_by_side[outcome.slide.reaches_side] += 1
            self.failed_areas.append(outcome.slide.area)
        if outcome.timeline is not None and fails(state, outcome):
            self.failures_by_time[is_worst_last(outcome, state.fails_below)] += 1
        if outcome.missing_gradients:
            self.missing_gradients[outcome.missing_gradients] += 1
        for name, values in outcome.clipped.items():
            self.clipped.setdefault(name, Counter()).update(realisations=1, values=values)


def is_worst_last(outcome: Outcome, fails_below: bool) -> bool:
    """Whether the last moment is clearly worse than all before it, or is the only one."""
    if outcome.timeline is None:
        return False
    *earlier, last = outcome.timeline[:, 1] * (1 if fails_below else -1)
    return bool(
        np.isfinite(last) and last + STILL_WORSENING * abs(last) < min(earlier, default=np.inf)
    )
