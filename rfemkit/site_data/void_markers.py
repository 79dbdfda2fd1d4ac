"""Numbers such as 9999 or -999.99, which stand for no reading."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.contracts.reader import Sounding
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.core.notices import Notice
from rfemkit.site_data.positions import listed

APART = 1.5  # how many times the largest true reading a marker must be
_MARKER = re.compile(r"-?999+(\.9+|\.25)?|-?99\.99+|-99(\.9)?|-?3276[78]")


def _markers_in(values: Floats, may_be_negative: bool = False) -> Floats:
    """Those values that look like markers, and lie well outside all the others."""
    large = np.unique(values[np.abs(values) >= 99])
    alike = np.array(
        [v for v in large.tolist() if abs(v) >= 1e20 or _MARKER.fullmatch(f"{v:.10g}")]
    )
    others = values[~np.isin(values, alike) & ~np.isnan(values)]
    is_apart = np.abs(alike) > APART * np.abs(others).max(initial=0)
    if not may_be_negative and (others >= 0).all():
        is_apart |= alike < 0
    return alike[is_apart]


def without_markers(soundings: Sequence[Sounding]) -> list[Sounding]:
    """One file's soundings, with markers as voids, and a warning that gives their rows."""
    keys = dict.fromkeys(key for one in soundings for key in one.values)
    markers = {
        key: _markers_in(np.concatenate([one.values.get(key, []) for one in soundings]))
        for key in keys
    }
    _check_places(soundings)
    if not any(map(len, markers.values())):
        return list(soundings)
    return [_without(one, markers) for one in soundings]


def _without(sounding: Sounding, markers: dict[str, Floats]) -> Sounding:
    values, warnings = dict(sounding.values), list(sounding.warnings)
    for key, own in sounding.values.items():
        for marker in markers[key]:
            if len(rows := sounding.rows[own == marker]):
                what = f"{marker:.10g} under {key} is a marker for no reading"
                text = f"{what}, and is left out, in row {listed(rows.tolist())}."
                warnings.append(Notice("void_marker", text))
        values[key] = np.where(np.isin(own, markers[key]), np.nan, own)
    return replace(sounding, values=values, warnings=warnings)


def _check_places(soundings: Sequence[Sounding]) -> None:
    """A marker among levels would put a reading, or a whole sounding, far from the rest."""
    with_rows = [one for one in soundings if len(one.rows)]
    if not with_rows:
        return
    heights = np.concatenate(
        [np.asarray(s.levels if s.depths is None else s.depths) for s in with_rows]
    )
    for marker in _markers_in(heights, may_be_negative=True):
        row = np.concatenate([one.rows for one in with_rows])[heights == marker][0]
        raise InputError(
            f"row {row} has {marker:.10g} as its level or depth. Give the true one, or remove the "
            "row."
        )
    for one in with_rows:
        if not -998 <= (ground := one.ground or 0) <= 9000 and _MARKER.fullmatch(f"{ground:.10g}"):
            raise InputError(f"the ground of {one.name} is at {ground:.10g}. Give its true level.")
