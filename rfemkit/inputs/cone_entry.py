"""The low readings of a cone as its tip enters the ground, which are no measure of the soil."""

from dataclasses import replace

import numpy as np

from rfemkit.contracts.site_files import Sounding
from rfemkit.core.arrays import Bools, Floats

ENTRY = 0.4  # m: about ten diameters of a standard cone, within which its resistance builds up
FEWEST = 7  # readings in that length; a sparser record is not a cone's
BESIDE = 1.0  # m of the record, among which the first reading must be nearly the lowest
STARTS_BELOW, ENDS_AT = 0.5, 0.85  # shares of the greatest reading in the entry's length


def without_entry(sounding: Sounding, key: str) -> Sounding:
    """With the quantity `key` void in each entry, and a note that says so."""
    depths = -np.asarray(sounding.levels) if sounding.depths is None else sounding.depths
    values = sounding.values[key]
    is_entry = entries((sounding.metres or 1) * depths, values)
    if not is_entry.any():
        return sounding
    rows = sounding.rows[is_entry]
    note = (
        f"The low readings as the tip enters the ground are left out: {len(rows)}, from row "
        f"{rows.min()}."
    )
    return replace(
        sounding,
        values={name: np.where(is_entry, np.nan, own) for name, own in sounding.values.items()},
        notes=[*sounding.notes, note],
    )


def entries(depths: Floats, values: Floats) -> Bools:
    """The rows in which the resistance first builds up, at the top and after each gap."""
    found = np.zeros(len(depths), bool)
    order = np.argsort(depths, kind="stable")
    order = order[~np.isnan(values[order])]
    for push in np.split(order, np.flatnonzero(np.diff(depths[order]) > ENTRY) + 1):
        if len(push) < FEWEST:
            continue
        below = depths[push] - depths[push[0]]
        start, beside = values[push[below <= ENTRY]], values[push[below <= BESIDE]]
        is_low = start[0] < STARTS_BELOW * start.max() and start[0] <= np.quantile(beside, 0.1)
        if len(start) >= FEWEST and is_low:
            found[push[: np.argmax(start >= ENDS_AT * start.max())]] = True
    return found
