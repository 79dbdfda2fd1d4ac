"""Solves far from the mean, which bring out mechanisms that ordinary draws would never show."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rfemkit.plugin import Floats, Shifted
from rfemkit_plugins.methods.multilevel.field_space import FieldSpace
from rfemkit_plugins.methods.multilevel.solves import Solves

PUSH = 3.0  # standard deviations at a point
STRETCHES = 2.0, 2.0, 3.0
MOST_FALLEN, BISECTIONS = 6, 5

Store = Callable[[Sequence[Shifted]], Floats]
"""It solves points, keeps their mechanisms, and returns their margins."""


def scout(solves: Solves, space: FieldSpace, store: Store, draws: int, level: float) -> None:
    """Fields of exaggerated variance; and each variable pushed alone, both ways.

    The worse way is then pushed twice as far. A body fails where its margin is below `level`.
    """
    first, pushes = solves.new_stream(), _pushes(space)
    stretched = [
        Shifted(solves.draw(first + i), STRETCHES[i % len(STRETCHES)], scouting=True)
        for i in range(draws)
    ]

    def pushed(pull: Floats) -> Shifted:
        return Shifted(solves.draw(0), 0.0, pull, scouting=True)

    scouts = [*(pushed(way * pull) for pull in pushes for way in (-1, 1)), *stretched]
    margins, further = store(scouts), []
    for pull, (down, up) in zip(pushes, margins[: 2 * len(pushes)].reshape(-1, 2), strict=True):
        if min(down, up) > -np.inf:
            further.append(pushed(2 * (-pull if down < up else pull)))
    margins = np.append(margins, store(further))
    fallen = [one for one, own in zip([*scouts, *further], margins, strict=True) if own == -np.inf]
    for point in fallen[:MOST_FALLEN]:
        _draw_back(point, store, level)


def _draw_back(fallen: Shifted, store: Store, level: float) -> None:
    """A body that never stands shows no mechanism. Bisect towards the mean for one that fails."""
    stands, falls = 0.0, 1.0
    for _ in range(BISECTIONS):
        share = (stands + falls) / 2
        pull = None if fallen.pull is None else share * fallen.pull
        (margin,) = store([replace(fallen, scale=share * fallen.scale, pull=pull)])
        if -np.inf < margin < level:
            return
        stands, falls = (stands, share) if margin == -np.inf else (share, falls)


def _pushes(space: FieldSpace) -> list[Floats]:
    """For each variable that can vary, the pull that raises its whole field by PUSH on average."""
    found = []
    for own in space.slices:
        ones = np.zeros(len(space.centre))
        ones[own] = 1
        pull, move = space.direction(ones)
        if move[own].mean() > 1e-6:
            found.append(pull * PUSH / move[own].mean())
    return found
