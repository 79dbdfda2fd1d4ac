"""A search for the competing ways to fail."""

import numpy as np
from scipy.special import log_ndtr

from rfemkit.plugin import Floats
from rfemkit_plugins.methods.design_point import FARTHEST, Tangent
from rfemkit_plugins.methods.gradients import FieldMargin
from rfemkit_plugins.methods.mixture import Mixture

STARTS = 60
ROUNDS = 3
SAME = 0.3  # design points closer than this, in standard deviations, are one
NEGLIGIBLE = 2.0  # a mechanism whose beta is this far above the least is not followed


def centre_of(tangent: Tangent) -> Floats:
    """The most likely point at which this tangent plane fails."""
    return tangent.nearest if tangent.beta > 0 else 0 * tangent.point


def find_mechanisms(
    margin: FieldMargin, dimension: int, random: np.random.Generator
) -> Mixture | None:
    """Design points, with shares by first-order probability. None if none is seen.

    One mechanism hides the others wherever it governs. So the search starts from fields of
    exaggerated variance, in which any mechanism that matters fails fairly often; in half of them
    the first mechanism is also made safe. Each start then takes a few Hasofer-Lind steps.
    """
    found = _usable(margin.tangents([np.zeros(dimension)]))
    first = centre_of(found[0]) if found else np.zeros(dimension)
    widest = max(1.5, float(np.linalg.norm(first)) / 1.3) if found else 3.5
    starts = [
        scale * random.standard_normal(dimension) - index % 2 * first
        for index, scale in enumerate(np.linspace(0.5 + widest / 2, widest, STARTS))
    ]
    found += _usable(margin.tangents(starts))
    for done in range(ROUNDS):
        followed = _distinct(found, NEGLIGIBLE if done else FARTHEST)
        found = _usable(margin.tangents([centre_of(tangent) for tangent in followed])) or followed
    found = _distinct(found, NEGLIGIBLE)
    if not found:
        return None
    centres = [centre_of(tangent) for tangent in found]
    crowding = [sum(np.exp(-np.sum((a - b) ** 2) / 2) for b in centres) for a in centres]
    # The square root leans towards lesser mechanisms, whose first-order figure is least sure.
    chance = log_ndtr([-max(tangent.beta, 0) for tangent in found])
    return Mixture.of(centres, np.exp((chance - chance.max()) / 2) / crowding)


def _usable(tangents: list[Tangent]) -> list[Tangent]:
    return [tangent for tangent in tangents if tangent.is_usable() and tangent.beta < FARTHEST]


def _distinct(tangents: list[Tangent], beyond_least: float) -> list[Tangent]:
    kept: list[Tangent] = []
    for tangent in sorted(tangents, key=lambda tangent: tangent.beta):
        if kept and tangent.beta > max(kept[0].beta, 0) + beyond_least:
            break
        if all(np.linalg.norm(centre_of(tangent) - centre_of(other)) > SAME for other in kept):
            kept.append(tangent)
    return kept
