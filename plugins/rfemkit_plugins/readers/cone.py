"""What the formats of cone tests share: units, and which rows are soil."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from rfemkit.plugin import Floats, InputError, Ints, Sounding, in_kilopascals

METRES = {"m": 1.0, "meter": 1.0, "metre": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
LEANING = 0.02  # the share by which a leaning cone's length may exceed its depth, unremarked


def in_metres(unit: str, what: str) -> float:
    """The metres in a unit of length, such as "m (meter)"."""
    if (factor := METRES.get(re.sub(r"[\s(].*", "", unit.strip().lower()))) is None:
        raise InputError(f"the {what} is in {unit[:20]!r}. Give it in one of: {', '.join(METRES)}.")
    return factor


def in_megapascals(unit: str, what: str) -> float:
    return in_kilopascals(unit, what) / 1000


def cone_test(
    place: Sounding, columns: Mapping[str, Floats], rows: Ints, excavated: float
) -> Sounding:
    """The sounding at a `place`, from its columns in m, MPa and degrees, with NaN for voids.

    They are `length` or `depth`, `inclination`, and the quantities, of which the first is the main.
    """
    depths = _depths(columns)
    values = {k: one for k, one in columns.items() if k not in ("length", "depth", "inclination")}
    main = next(iter(values))
    is_void, notes = np.isnan(values[main]), list(place.notes)
    if (is_lost := np.isnan(depths) & ~is_void).any():
        notes.append(
            f"Rows with no depth are left out: {is_lost.sum()}, from row {rows[is_lost][0]}."
        )
    is_dug = (np.abs(columns.get("length", depths)) < excavated - 1e-6) & ~is_void
    if is_dug.any():
        notes.append(
            f"It was dug out to {excavated:g} m, so {is_dug.sum()} rows above that are left out."
        )
    if is_void.any():
        notes.append(f"Rows in which {main} is void are left out: {is_void.sum()}.")
    kept = np.flatnonzero(~(is_void | is_dug | np.isnan(depths)))
    kept = kept[np.argsort(depths[kept], kind="stable")]
    values = {
        k: one[kept] for k, one in values.items() if k == main or not np.isnan(one[kept]).all()
    }
    return replace(
        place,
        depths=depths[kept],
        values=values,
        units=dict.fromkeys(values, "MPa"),
        rows=rows[kept],
        notes=notes,
        warnings=[*place.warnings, *_leaning(columns)],
    )


def _depths(columns: Mapping[str, Floats]) -> Floats:
    """The depth corrected for leaning. A row without one takes its neighbours' correction."""
    if "length" not in columns:
        return _downward(columns["depth"])
    lengths = _downward(columns["length"])
    depths = _downward(columns.get("depth", lengths))
    both = np.flatnonzero(~np.isnan(lengths + depths))
    if not len(both) or not depths[both].any():
        return lengths
    both = both[np.argsort(lengths[both])]
    shortfall = np.interp(lengths, lengths[both], (lengths - depths)[both])
    return np.where(np.isnan(depths), lengths - shortfall, depths)


def _downward(lengths: Floats) -> Floats:
    """Some rigs count down as negative."""
    return -lengths + 0.0 if (lengths < 0).sum() > (lengths > 0).sum() else lengths


def _leaning(columns: Mapping[str, Floats]) -> list[str]:
    angles = columns.get("inclination", np.zeros(0))
    angles = angles[~np.isnan(angles)]
    if not len(angles) or not np.isnan(columns.get("depth", np.nan)).all():
        return []
    if (share := 1 - np.cos(np.radians(angles)).mean()) < LEANING:
        return []
    return [f"It leans, and has no corrected depth, so its depths are about {share:.0%} too great."]
