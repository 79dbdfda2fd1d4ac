"""Cones that were pushed more than once at one recorded position."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from rfemkit.contracts.site_files import Sounding
from rfemkit.core.arrays import Bools, Floats
from rfemkit.inputs.soundings import depths_of, levels_of, location_of

FEWEST, WIDEST = 10, 0.1001  # the readings in a continuous record, and their spacing


def one_push_at_each_depth(
    soundings: Sequence[Sounding], values: Sequence[Floats]
) -> tuple[list[Floats], list[str]]:
    """The values, with NaN where a longer record has the same place and depth; and notes on that.

    A repeated push lies an unknown distance from the first. Taken to be at the same point, their
    differences would pass for noise, or for a very short theta.
    """
    places: dict[object, list[int]] = defaultdict(list)
    for index, one in enumerate(soundings):
        places[location_of(one) if one.x is None else (one.x, one.y or 0)].append(index)
    found, notes = list(values), []
    for members in (own for own in places.values() if len(own) > 1):
        by_level = all(levels_of(soundings[index]) is not None for index in members)
        longer: list[tuple[str, Floats]] = []
        for index in sorted(members, key=lambda i: -np.isfinite(values[i]).sum()):
            one, has = soundings[index], np.isfinite(values[index])
            heights = (levels_of if by_level else depths_of)(one)
            if heights is None or has.sum() < FEWEST or _spacing(heights[has]) > WIDEST:
                continue
            for name, record in longer:
                if (is_repeat := has & _is_within(heights, record)).any():
                    has &= ~is_repeat
                    notes.append(
                        f"{one.name} repeats {name} at the same position, so {is_repeat.sum()} of "
                        "its readings are left out. To use both, give each its true position."
                    )
            found[index] = np.where(has, values[index], np.nan)
            if has.sum() > 1:
                longer.append((one.name, np.sort(heights[has])))
    return found, notes


def _spacing(heights: Floats) -> float:
    steps = np.diff(np.unique(heights))
    return float(np.median(steps)) if len(steps) else np.inf


def _is_within(heights: Floats, record: Floats) -> Bools:
    """Whether each height is nearer to a reading of the sorted record than its readings are."""
    after = np.clip(np.searchsorted(record, heights), 1, len(record) - 1)
    nearest = np.minimum(np.abs(heights - record[after - 1]), np.abs(heights - record[after]))
    return nearest < 0.99 * min(_spacing(record), WIDEST)
