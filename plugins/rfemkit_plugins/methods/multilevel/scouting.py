"""Solves far from the mean, which bring out mechanisms that ordinary draws would never show."""

from collections.abc import Callable, Sequence

import numpy as np

from rfemkit.plugin import Floats, Shifted
from rfemkit_plugins.methods.multilevel.field_space import FieldSpace
from rfemkit_plugins.methods.multilevel.solves import Solves

PUSH = 3.0  # standard deviations at a point
STRETCHES = 2.0, 2.0, 3.0


def scout(
    solves: Solves, space: FieldSpace, store: Callable[[Sequence[Shifted]], Floats], draws: int
) -> None:
    """Fields of exaggerated variance; and each variable pushed alone, both ways.

    The worse way is then pushed twice as far. `store` solves points and returns their margins.
    """
    first, pushes = solves.new_stream(), _pushes(space)
    stretched = [
        Shifted(solves.draw(first + i), STRETCHES[i % len(STRETCHES)], scouting=True)
        for i in range(draws)
    ]

    def pushed(pull: Floats) -> Shifted:
        return Shifted(solves.draw(0), 0.0, pull, scouting=True)

    margins = store([*(pushed(way * pull) for pull in pushes for way in (-1, 1)), *stretched])
    further = []
    for pull, (down, up) in zip(pushes, margins[: 2 * len(pushes)].reshape(-1, 2), strict=True):
        way = -1 if down < up else 1
        too_far = min(down, up) == -np.inf  # it shows no mechanism if it never stands
        further.append(pushed(way * pull * (0.5 if too_far else 2)))
    store(further)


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
