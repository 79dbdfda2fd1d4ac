"""When the worst moment comes, for water that changes in time."""

import numpy as np

from rfemkit.core.errors import InputError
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


def vet_last_moment(at_mean: Outcome, fails_below: bool) -> None:
    """Refuse times that end while the quantity is still getting worse."""
    if at_mean.timeline is not None and is_worst_last(at_mean, fails_below):
        raise InputError(
            f"with mean properties the worst moment is the last, at {at_mean.timeline[-1, 0]:.6g}, "
            "so a worse one may follow. Add later times, until the worst has passed.",
            "water",
            "times",
        )
