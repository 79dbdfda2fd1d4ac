"""When the worst moment comes, for water that changes in time."""

import numpy as np

from rfemkit.core.outcome import Outcome
from rfemkit.results.findings import Timeline

STILL_WORSENING = 0.005  # of the quantity, between the last two moments


def timeline_of(outcome: Outcome, fails_below: bool) -> Timeline | None:
    if outcome.timeline is None:
        return None
    times, values = outcome.timeline.T
    worst = float(times[values.argmin() if fails_below else values.argmax()])
    return Timeline(times=times.tolist(), at_mean=values.tolist(), worst_time=worst)


def is_worst_last(outcome: Outcome, fails_below: bool) -> bool:
    """Whether the last moment is clearly worse than all before it, or is the only one."""
    if outcome.timeline is None:
        return False
    *earlier, last = outcome.timeline[:, 1] * (1 if fails_below else -1)
    return bool(
        np.isfinite(last) and last + STILL_WORSENING * abs(last) < min(earlier, default=np.inf)
    )
