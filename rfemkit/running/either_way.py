"""Loads that may act either way, as an earthquake does. A realisation counts at its worse."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.contracts.site import ActsEitherWay, Realisation, Site
from rfemkit.core.outcome import Outcome, Status


def senses_of(site: Site) -> tuple[float, ...]:
    return (1.0, -1.0) if any(map(_acts_either_way, site.loads)) else (1.0,)


def with_sense(site: Site, realisation: Realisation, sense: float) -> Realisation:
    """The realisation, with a `sense` among the values of each load that may act either way."""
    loads = [
        {**values, "sense": np.array([sense])} if _acts_either_way(load) else values
        for load, values in zip(site.loads, realisation.loads, strict=True)
    ]
    return replace(realisation, loads=loads)


def worst_of(outcomes: Sequence[Outcome], fails_below: bool) -> tuple[int, Outcome]:
    """A verdict of failure comes first, then any outcome with no verdict, then the worst value."""
    failed, stood = (Status.BELOW, Status.ABOVE) if fails_below else (Status.ABOVE, Status.BELOW)

    def rank(outcome: Outcome) -> tuple[int, float]:
        if not math.isnan(outcome.value):
            return 2, outcome.value if fails_below else -outcome.value
        return {failed: 0, stood: 3}.get(outcome.status, 1), 0.0

    return min(enumerate(outcomes), key=lambda pair: rank(pair[1]))


def _acts_either_way(load: object) -> bool:
    return isinstance(load, ActsEitherWay) and load.acts_either_way
