"""Keeping levels, shaped (level, place), in order from the top down and far enough apart."""

import numpy as np

from rfemkit.experimental import thicknesses
from rfemkit.plugin import Floats

ROOM = 0.2  # of its greatest thickness, that a layer has at the least when it is meshed
LEAST = 0.08  # of that or of its drawn thickness, that it keeps in any realisation


def in_order(lines: Floats) -> Floats:
    """A later line overrides an earlier one, and none is above the first."""
    return np.minimum(np.maximum.accumulate(lines[::-1])[::-1], lines[0])


def within(levels: Floats, limits: Floats) -> Floats:
    """The levels, with each layer between its least thickness and its greatest."""
    found, (least, most) = levels.copy(), limits
    for k in reversed(range(1, len(least))):
        found[k] = np.clip(found[k], found[k + 1] + least[k], found[k + 1] + most[k])
    for k in range(1, len(least)):
        found[k] = np.clip(found[k], found[k - 1] - most[k - 1], found[k - 1] - least[k - 1])
    return found


def with_room(drawn: Floats, greatest: Floats) -> tuple[Floats, Floats]:
    """Levels to mesh, in which each layer has room to grow to its `greatest` thickness.

    With them come the limits on the thicknesses of a mesh that has moved, as `within` takes them.
    """
    depth = np.ptp(drawn, axis=0)
    room = ROOM * greatest * (greatest > 1e-6 * depth.max())
    room *= np.minimum(depth / 2 / np.maximum(room.sum(0), 1e-300), 1)
    own = np.maximum(thicknesses(drawn), room)
    most = np.maximum(own, 2 * greatest * (room > 0))
    return within(drawn, np.array([room, most])), np.array([LEAST * own, most])
