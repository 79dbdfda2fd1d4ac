"""Where soundings lie: along a section and off it, in metres and never in degrees."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.contracts.reader import Sounding
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError

NEGLIGIBLE_DRIFT = 1.0  # m
Line = tuple[tuple[float, float], tuple[float, float]]
WIDEST_SITE = 5.0  # degrees
TOUCHING, CLOSE = 0.01, 0.1  # spacings that soundings never have, and seldom have, in metres


def along_and_across(plan: Floats, line: Line, chainage: float) -> Floats:
    """Points (..., 2) of the map as the section's x, and their offset to the left of the line."""
    start, end = np.array(line)
    if not (length := np.hypot(*(end - start))):
        raise InputError("its two points are the same. Give two on the section.", "line")
    east, north = (end - start) / length
    return np.round((plan - start) @ np.array([[east, -north], [north, east]]) + [chainage, 0], 6)


def places_of(
    soundings: Sequence[Sounding], line: Line | None, chainage: float, tables_in_plan: bool
) -> tuple[Floats, str]:
    """Each one's x and offset; and if those are not yet the section's, the key that is needed."""
    if unplaced := [one.name for one in soundings if one.x is None]:
        in_degrees = [one.name for one in soundings if one.in_degrees]
        if are_one_hole(soundings) and not (in_degrees and line):
            return np.zeros((len(soundings), 2)), "at"
        fault, grid = f"there is no position for {listed(unplaced)}", ""
        if in_degrees:
            fault = f"the positions of {listed(in_degrees)} are in degrees"
            grid = ", on a grid in metres"
        remedy = f"Give a table of the soundings' names and positions{grid}."
        message = f"{fault}, so their distances are unknown. {remedy}"
        raise InputError(message, "positions", code="missing_key")
    plan = np.array([[one.x, one.y or 0] for one in soundings], float)
    on_map = np.array([not one.on_section or (tables_in_plan and bool(line)) for one in soundings])
    if line is not None:
        if not on_map.any():
            message = (
                "these soundings are already on the section. Remove it, or name a table's column "
                "of northings as offset."
            )
            raise InputError(message, "line")
        return np.where(on_map[:, None], along_and_across(plan, line, chainage), plan), ""
    if on_map.any() and not on_map.all():
        message = "missing. Some soundings are on a map's grid, and some on the section. Give it."
        raise InputError(message, "line", code="missing_key")
    return plan, "line" if on_map.any() else ""


def are_one_hole(soundings: Sequence[Sounding]) -> bool:
    return len(soundings) == 1 or (
        len({location_of(one) for one in soundings}) == 1
        and len({(one.x, one.y) for one in soundings}) == 1
    )


def drift_of(sounding: Sounding, line: Line | None, is_on_section: bool) -> Floats:
    """How far each row is from the top of its hole, along the section and across it."""
    if sounding.drift is not None and line is not None:
        return along_and_across(sounding.drift + line[0], line, 0)
    if sounding.drift is not None and not is_on_section:
        return sounding.drift
    if sounding.drift is not None and np.abs(sounding.drift).max(initial=0) > NEGLIGIBLE_DRIFT:
        raise InputError(
            f"missing. {sounding.name} is inclined, so placing its readings needs the section's "
            "direction. Give it, with positions on the map's grid.",
            "line",
            code="missing_key",
        )
    return np.zeros((len(sounding.rows), 2))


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
    is_fine = np.abs(plan - np.round(plan, 3)) > 1e-9  # finer than a millimetre
    if len(plan) == 1:
        return bool(is_fine.all()) and not soundings[0].on_section
    spacing = np.median(KDTree(plan).query(plan, 2)[0][:, 1])
    return bool(round(spacing, 9) < (CLOSE if is_fine.any() else TOUCHING))


def location_of(sounding: Sounding) -> tuple[str, str]:
    """What all the pushes in one hole share."""
    return sounding.file, sounding.location or sounding.name


def listed(names: Sequence[object], most: int = 8, count: int = 0) -> str:
    """The first few names, and how many more there are, of a `count` if not all are given."""
    shown, more = ", ".join(map(str, names[:most])), (count or len(names)) - most
    return f"{shown} and {more} more" if more > 0 else shown
