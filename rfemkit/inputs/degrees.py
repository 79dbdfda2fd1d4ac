"""Longitudes and latitudes, which must not pass for metres."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.contracts.site_files import Sounding
from rfemkit.core.arrays import Bools, Floats

WIDEST_SITE = 5.0  # degrees
TOUCHING, CLOSE = 0.01, 0.1  # spacings that soundings never have, and seldom have, in metres


def without_degrees(soundings: Sequence[Sounding]) -> list[Sounding]:
    """Positions in degrees are left out, whether their files declare them or not."""
    possible = [one for one in soundings if _is_on_the_globe(one) and not one.in_degrees]
    found = set(possible) if _look_like_degrees(possible) else set()
    return [
        replace(one, x=None, y=None, in_degrees=True) if one.in_degrees or one in found else one
        for one in soundings
    ]


def _is_on_the_globe(sounding: Sounding) -> bool:
    if sounding.x is None:
        return False
    least, most = sorted([abs(sounding.x), abs(sounding.y or 0)])
    return least <= 90 and most <= 360


def _look_like_degrees(soundings: Sequence[Sounding]) -> bool:
    """As metres, the soundings would nearly touch, or be surveyed to less than a millimetre.

    A table may give each reading of a leaning hole its own x, which says nothing of the spacing.
    """
    from scipy.spatial import KDTree

    holes = {(one.file, one.name): one for one in soundings if one.y or len(one.rows) != 1}
    plan = np.unique([[one.x, one.y or 0] for one in holes.values()], axis=0).astype(float)
    if not len(plan) or np.ptp(plan, axis=0).max() > WIDEST_SITE:
        return False
    is_fine = _is_finer_than_millimetres(plan)
    if len(plan) == 1:
        return bool(is_fine.all()) and not soundings[0].on_section
    spacing = np.median(KDTree(plan).query(plan, 2)[0][:, 1])
    return bool(round(spacing, 9) < (CLOSE if is_fine.any() else TOUCHING))


def _is_finer_than_millimetres(plan: Floats) -> Bools:
    return np.abs(plan - np.round(plan, 3)) > 1e-9
