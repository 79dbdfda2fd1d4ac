"""An importance density: unit normals about the design points of the competing mechanisms."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp

from rfemkit.plugin import Floats
from rfemkit_plugins.methods.shared.design_point import FARTHEST, FieldMargin, Tangent

STARTS = 60
ROUNDS = 3
SAME = 0.3  # design points closer than this, in standard deviations, are one
NEGLIGIBLE = 2.0  # a mechanism whose beta is this far above the least is not followed
LEAP = 1.0
COMMON = 0.5  # the beta below which failure is common enough for plain sampling


@dataclass(frozen=True, eq=False)
class Mixture:
    centres: Floats  # (centre, dimension)
    shares: Floats

    @classmethod
    def of(cls, centres: list[Floats], weights: Floats | list[float]) -> "Mixture":
        return cls(np.array(centres), np.divide(weights, np.sum(weights)))

    def blend(self, other: "Mixture", share: float) -> "Mixture":
        """With `share` of the draws taken from the other."""
        shares = np.concatenate([(1 - share) * self.shares, share * other.shares])
        return Mixture(np.vstack([self.centres, other.centres]), shares)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        chosen = random.choice(len(self.shares), count, p=self.shares)
        return self.centres[chosen] + random.standard_normal((count, self.centres.shape[1]))

    def weights(self, points: Floats) -> Floats:
        """The standard normal density over this one: 1 / sum of share exp(z . c - c . c / 2)."""
        exponents = points @ self.centres.T - np.einsum("ij,ij->i", self.centres, self.centres) / 2
        return np.exp(-logsumexp(exponents, axis=1, b=self.shares))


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

    A tangent on a plateau can promise a design point that is not there. The search follows such
    a promise, but drops no other design point because of it.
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
        followed = _distinct(found, NEGLIGIBLE) if done else _distinct(found, FARTHEST, True)
        found = _usable(margin.tangents([centre_of(tangent) for tangent in followed])) or followed
    found = [t for t in found if t.beta > COMMON or not _leaps(t)] or found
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


def _leaps(tangent: Tangent) -> bool:
    """Whether it puts failure far nearer to the origin than the point that it was taken at."""
    return float(np.linalg.norm(tangent.point)) - max(tangent.beta, 0) > LEAP


def _distinct(
    tangents: list[Tangent], beyond_least: float, trusts_all: bool = False
) -> list[Tangent]:
    trusted = [tangent for tangent in tangents if trusts_all or not _leaps(tangent)] or tangents
    farthest = max(min((tangent.beta for tangent in trusted), default=0), 0) + beyond_least
    kept: list[Tangent] = []
    for tangent in sorted(tangents, key=lambda tangent: tangent.beta):
        apart = (np.linalg.norm(centre_of(tangent) - centre_of(other)) for other in kept)
        if tangent.beta <= farthest and all(distance > SAME for distance in apart):
            kept.append(tangent)
    return kept
