"""The surrogate sample of a long solid, in which every strip is paired with every common draw.

Given the common variables, failures far apart are independent. So with Q the probability of
standing, each further length of plain ground multiplies it as the strip's own last part does:

    Q(solid) = Q(strip) x [Q(strip) / Q(strip less its tail)] ^ (what is left over / the tail)

That is averaged over the common variables last, and so holds however much they matter.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rfemkit.experimental import Reach
from rfemkit.plugin import Floats, Point
from rfemkit_plugins.methods.multilevel.slid_mechanisms import Stretch
from rfemkit_plugins.methods.multilevel.surrogate import Discrepancy, SurrogateSample

LEAST = 1e-12  # probability of standing
STRIPS_IN_A_BLOCK = 600


def powers_for(reach: Reach, slices: float) -> dict[Stretch, float]:
    """The power of each stretch's Q, in that of the first `slices` of the solid."""
    has_far_end = slices == reach.total and reach.is_smooth[1]
    if slices <= reach.slices:
        return {Stretch(int(slices), has_far_end): 1.0}
    more = (slices - reach.slices) / reach.tail
    powers = {Stretch(reach.slices, has_far_end): 1.0, Stretch(reach.slices - reach.tail): -more}
    return powers | {Stretch(reach.slices): powers.get(Stretch(reach.slices), 0.0) + more}


class Standing(NamedTuple):
    """Under each common draw: ln Q of a length, and each strip's effect on 1 - Q."""

    logs: Floats
    effects: Floats  # (strip, common draw)


def standing(
    powers: Mapping[Stretch, float],
    margins: Callable[[Stretch], Floats],
    weights: Floats,
    level: float,
    discrepancy: Discrepancy,
) -> Standing:
    """`weights` are the strips'. Where most fail, it is those that stand that are counted."""
    logs, effects, most_fail = [], [], None
    for stretch, power in powers.items():
        fails = ndtr((level - margins(stretch) - discrepancy.offset) / discrepancy.scatter)
        if most_fail is None:
            most_fail = 1.0 * (weights @ fails > len(weights) / 2)
        terms = weights[:, None] * (fails - most_fail)
        stands = np.clip(1 - most_fail - terms.mean(0), LEAST, None)
        logs.append(power * np.log(stands))
        effects.append(power / stands * terms)
    first = logs[0] / next(iter(powers.values()))  # the longest stretch, which cannot be bettered
    total = np.minimum(np.sum(logs, 0), first)
    return Standing(total, np.exp(total) * sum(effects) * (first > np.log(2 * LEAST)))


def growth_rates(strip: Floats, solid: Floats, weights: Floats) -> Floats:
    """Under each common draw, how fast the solid's pf grows with the strip's, from ln Q of each.

    The solid counts as some number of strips. Where the strip hardly fails, the average serves.
    """
    strip, solid = np.maximum(-strip, 0), np.maximum(-solid, 0)
    failing = weights * np.exp(-solid)
    floor = 0.1 * (failing @ strip) / max(failing.sum(), 1e-300) + 1e-300
    usual = max(float(failing @ solid) / max(float(failing @ strip), 1e-300), 1)
    return np.asarray(np.exp(strip - solid) * (solid + usual * floor) / (strip + floor))


@dataclass(frozen=True, eq=False)
class ReachSample(SurrogateSample):
    """`margins` are the whole strip's, as (strip, common draw). `weights` are pf's derivatives.

    `margins_of` gives those of any stretch. A `point` is a window, and so is a `longer_point`.
    """

    reach: Reach
    longer_point: Callable[[int], Point]
    margins_of: Callable[[Stretch], Floats]
    strip_weights: Floats
    common_weights: Floats

    @property
    def blocks(self) -> float:
        return len(self.margins) / STRIPS_IN_A_BLOCK

    def pf(self, level: float, discrepancy: Discrepancy) -> tuple[float, float]:
        return self.pf_of(self.reach.total, level, discrepancy)

    def pf_of(self, slices: float, level: float, discrepancy: Discrepancy) -> tuple[float, float]:
        """Of the first `slices` of the solid, with its variance."""
        powers, weights = powers_for(self.reach, slices), self.common_weights
        found = standing(powers, self.margins_of, self.strip_weights, level, discrepancy)
        by_common = -weights * np.expm1(found.logs)
        if by_common.mean() > 0.5:
            by_common = 1 - weights * np.exp(found.logs)
        variance = _variance_of_mean(by_common) + _variance_of_mean(
            found.effects @ weights / len(weights)
        )
        return float(by_common.mean()), variance


def _variance_of_mean(values: Floats) -> float:
    return float(values.var(ddof=1) / len(values)) if len(values) > 1 else 0.0


def lengths_to_show(reach: Reach) -> Sequence[int]:
    """In slices: a window, and then doubling up to the whole solid."""
    doubled = reach.window * 2 ** np.arange(40)
    return [*doubled[1.2 * doubled < reach.total].tolist(), reach.total]
