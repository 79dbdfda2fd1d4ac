"""A sampling density: unit normals about several centres."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from rfemkit.plugin import Floats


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
