"""What a period adds to the importance sampling.

Only the first year is ever shifted. The years are alike, so a draw is weighted as if any one of
them might have been.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from rfemkit.plugin import Floats

MOST_DIRECTIONS = 6  # along which the worst year is sought, beside each variable's own


def usual_extreme(count: float) -> float:
    """The median of the greatest of this many standard normals."""
    return float(ndtri(0.5 ** (1 / max(count, 1))))


def shortened(distances: Floats, free_shares: Floats, extreme: float) -> Floats:
    """How far to shift along some directions, if a part of each reaches an `extreme` unaided.

    `free_shares` holds that part's share of each direction's variance.
    """
    left = (distances - np.sqrt(free_shares) * extreme) / np.maximum(1 - free_shares, 1e-6)
    return np.clip(left, 0, distances)


def log_mean_over_years(first: Floats, later: Floats, tilts: Floats) -> Floats:
    """What the later years add to ln of each direction's likelihood ratio: (draw, use, direction).

    The Gaussians of the `first` year are (draw, use, variable), and those of the `later` ones are
    (draw, year, variable). `tilts` is (direction, variable), the distance times the shift.
    """
    sums = np.log([np.exp(years @ tilts.T).sum(0) for years in later])
    return np.logaddexp(0, sums[:, None] - first @ tilts.T) - np.log(1 + later.shape[1])


def likely_worst_years(first: Floats, later: Floats, tilts: Floats) -> Floats:
    """(draw, year, variable): the first year, and the extreme ones along the axes and the tilts."""
    count = first.shape[1]
    directions = np.vstack([np.eye(count), -np.eye(count), tilts[: MOST_DIRECTIONS * (count > 1)]])
    chosen = (later @ directions.T).argmax(1)
    return np.hstack([first[:, None], np.take_along_axis(later, chosen[..., None], 1)])


def by_year(fields: Sequence[Floats], places: Sequence[int], years: Floats) -> list[Floats]:
    """Each variable's field as (draw, year, element). All but the yearly ones have one year."""
    own = {place: years[..., k : k + 1] for k, place in enumerate(places)}
    return [own.get(index, field[:, None]) for index, field in enumerate(fields)]
