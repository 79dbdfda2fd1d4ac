"""Links: the points at which nails, piles, walls and footings carry force.

A link has one force, per unit run, which must stay between two bounds. It does work on the link's
stretch, which is a sum of multiples of the soil's velocity there and of unknowns that belong to the
member. So a member needs no nodes in the mesh. A contact also has a shear force, on its slip.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints


class Motion(NamedTuple):
    """A stretch or a slip: by_soil . the soil's velocity + by_unknowns . the link's unknowns.

    Attributes
    ----------
    by_soil
        Its x and y multiples, shaped (link, 2), or alike for all.
    by_unknowns
        Shaped as the links' `unknowns`, or alike for all.
    """

    by_soil: Floats | Sequence[float]
    by_unknowns: Floats | Sequence[float]


@dataclass(frozen=True, eq=False)
class Links:
    """Some links of one kind.

    Attributes
    ----------
    points, elements
        Where each link is, shaped (link, 2), and the element that holds it.
    unknowns
        Shaped (link, any number): the member's own unknowns that each joins, numbered from 0.
    stretch
        What the force resists. It is positive in tension.
    slip
        What the shear force resists, if there is one.
    """

    points: Floats
    elements: Ints
    unknowns: Ints
    stretch: Motion
    slip: Motion | None = None

    def __len__(self) -> int:
        return len(self.points)


class LinkStrength(NamedTuple):
    """lower <= force, and abs(shear) <= friction (upper - force). Each is one, or one per link.

    Attributes
    ----------
    lower, upper
        The bounds on the force. `lower` must be -inf for a link that can slip, and may be for any.
    friction
        The coefficient of friction of a link that can slip. It must be above zero.
    reduced
        Whether strength reduction divides the two bounds.
    """

    lower: Floats | float
    upper: Floats | float
    friction: Floats | float = 1.0
    reduced: Bools | bool = False


def joined_strengths(strengths: Sequence[LinkStrength], links: Sequence[Links]) -> LinkStrength:
    """The strengths of several sets of links as one, with an entry for every link."""
    table, start = np.empty((4, sum(map(len, links)))), 0
    for strength, own in zip(strengths, links, strict=True):
        for row, entries in zip(table, strength, strict=True):
            row[start : start + len(own)] = entries
        start += len(own)
    return LinkStrength(table[0], table[1], table[2], table[3] > 0)
