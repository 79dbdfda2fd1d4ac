"""The worst of a flow's moments, and whether those moments were well chosen."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rfemkit.plugin import Floats, InputError, Outcome, Status

MISSED = 0.01  # of the quantity
MOST_GAPS = 8  # between moments, that are looked into


def worst_of(
    times: Sequence[float | None], outcomes: Sequence[Outcome], fails_below: bool
) -> tuple[int, Outcome]:
    """The worst moment's place, and its outcome with the timeline; or one that has no value."""
    if times[0] is None:
        return 0, outcomes[0]
    statuses = [outcome.status for outcome in outcomes]
    for status in Status.UNRESOLVED, Status.ERROR, Status.ABOVE if fails_below else Status.BELOW:
        if status in statuses:
            return statuses.index(status), outcomes[statuses.index(status)]
    values = np.array([outcome.value for outcome in outcomes])
    worst = int(values.argmin() if fails_below else values.argmax())
    return worst, replace(outcomes[worst], timeline=np.column_stack([np.array(times), values]))


def vet_moments(
    timeline: Floats | None, values_at: Callable[[list[float]], Floats], fails_below: bool
) -> None:
    """Solve between the moments, most closely beside the worst. Refuse if that is worse still."""
    if timeline is None:
        return
    sign, (times, values) = (1 if fails_below else -1), timeline.T
    worst = float(sign * np.min(sign * values))
    ends = np.minimum(sign * values, sign * np.append(values[0], values[:-1]))
    starts, trials = np.append(0, times[:-1]), list[float]()
    order = np.argsort(ends, kind="stable")
    gaps = order[(times - starts)[order] > 1e-5 * times[-1]]
    for rank, gap in enumerate(gaps[:MOST_GAPS]):
        shares = np.array([0.1, 0.3, 0.5, 0.8] if rank < 2 else [0.5])
        trials += (starts[gap] + shares * (times[gap] - starts[gap])).tolist()
    found = np.nan_to_num(sign * values_at(trials), nan=np.inf, posinf=np.inf)
    if trials and np.isfinite(worst) and found.min() < sign * worst - MISSED * abs(worst):
        raise InputError(
            f"they miss the worst moment. With mean properties their worst is {worst:.4g}, but "
            f"near time {trials[found.argmin()]:.4g} it is {sign * found.min():.4g}. Add that "
            "time, and others round it.",
            "water",
            "times",
        )
