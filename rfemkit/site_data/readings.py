"""Soundings as rows of readings, which know where they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfemkit.contracts.reader import Sounding
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError, at, suggest
from rfemkit.site_data.positions import listed
from rfemkit.site_data.soundings import check_readable, depths_of, levels_of

_PLACING = {
    "line": (
        "missing. The soundings are on a map's grid, so give two points of the section in plan, as "
        "[[x1, y1], [x2, y2]]. Its x is 0 at the first, unless chainage says otherwise."
    ),
    "at": "missing. The sounding has no position, so give the section's x at it.",
}


@dataclass(frozen=True, eq=False)
class Readings:
    """`table` has rows of (x, y, value, row number), where y is a depth if they are `by_depth`.

    Each row has its offset from the section, and the index of its sounding among `names`. `needs`
    is the key without which x is not yet the section's, or is empty. `grounds` has the name, x and
    ground level of each sounding that has one. If any hole is inclined, `tops` has the x and the
    offset of the top of each. `metres` is the length of their unit, if a table declares it.
    In a solid, `section_z` is where the offset is 0, and `positive_offset` says which way it grows.
    Of cone tests, `is_sand` says which rows are sand, and `stresses` has each row's effective
    vertical stress in kPa, if the water level is known.
    """

    table: Floats
    offsets: Floats
    soundings: Ints
    names: Sequence[str] = ()
    by_depth: bool = False
    quantity: str = ""
    unit: str = ""
    needs: str = ""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    grounds: Sequence[tuple[str, float, float]] = ()
    tops: Floats | None = None
    metres: float | None = None
    section_z: float | None = None
    positive_offset: str | None = None
    is_sand: Bools | None = None
    stresses: Floats | None = None

    def __len__(self) -> int:
        return len(self.table)

    def only(self, kept: Bools | Ints) -> "Readings":
        return replace(
            self,
            table=self.table[kept],
            offsets=self.offsets[kept],
            soundings=self.soundings[kept],
            is_sand=None if self.is_sand is None else self.is_sand[kept],
            stresses=None if self.stresses is None else self.stresses[kept],
        )

    def check_placed(self) -> None:
        """Refuse readings whose x is not yet the section's."""
        if self.needs:
            raise InputError(_PLACING[self.needs], self.needs, code="missing_key")

    def z(self) -> Floats:
        """Each row's z in a solid. With y up, z grows to the right of someone who faces along x."""
        if self.section_z is None:
            raise InputError(
                "missing. In a solid, give the z of the section from which the soundings' offsets "
                "are measured, such as half of its length.",
                "section_z",
                code="missing_key",
            )
        if self.positive_offset is None and self.offsets.any():
            raise InputError(
                'missing. Say whether a positive offset is to the "left" or the "right" of someone '
                "who faces along x. z grows to the right.",
                "positive_offset",
                code="missing_key",
            )
        return self.section_z + (-1 if self.positive_offset == "left" else 1) * self.offsets

    def named(self, most: int = 1) -> str:
        """Words for the first few, for a message."""
        words = []
        for (x, y, value, row), index in zip(self.table[:most], self.soundings, strict=False):
            name = f" of {self.names[index]}" if len(self.names) > 1 else ""
            words.append(f"row {row:.0f}{name} ({value:g} at {x:.10g}, {y:.10g})")
        return listed(words, most, len(self))

    def profiles(self) -> list[Ints]:
        """The rows at each position in plan, or in each inclined hole, from the top down."""
        x, y, offsets = self.table[:, 0], self.table[:, 1], self.offsets
        if self.tops is not None:
            x, offsets = self.tops[self.soundings].T
        order = np.lexsort((y if self.by_depth else -y, offsets, x))
        is_new = (np.diff(x[order]) != 0) | (np.diff(offsets[order]) != 0)
        return np.split(order, np.flatnonzero(is_new) + 1)


def quantity_in(soundings: Sequence[Sounding], wanted: str | None) -> str:
    """The quantity's name as the files have it. By default it is qc, or the only one."""
    names = [key for one in soundings for key in [*one.values, *one.unreadable]]
    name = _named(list(dict.fromkeys(names)), wanted)
    with at("file"):
        for one in soundings:
            check_readable(one, name)
    return name


def _named(names: Sequence[str], wanted: str | None) -> str:
    if wanted is None and ("qc" in names or len(names) == 1):
        return "qc" if "qc" in names else names[0]
    for name in names:
        if wanted is not None and name.casefold() == wanted.casefold():
            return name
    if not names:
        raise InputError(
            "the files hold no cone tests or strengths. `rfemkit soundings` lists them.", "file"
        )
    what = "missing, and there are several." if wanted is None else f"the files have no {wanted!r}."
    message = f"{what} {suggest(wanted or '', names)}"
    raise InputError(message, "value", code="missing_key" if wanted is None else "unknown_name")


def gathered(
    soundings: Sequence[Sounding],
    values: Sequence[Floats],
    places: Floats,
    drift: Floats,
    is_sand: Bools | None = None,
    stresses: Floats | None = None,
) -> Readings:
    """At their elevations; or if no ground level is known, at their depths."""
    without = [one.name for one in soundings if levels_of(one) is None]
    if 0 < len(without) < len(soundings):
        raise InputError(
            f"there is no ground level for {listed(without)}, as there is for the others. Give a "
            "table of the soundings' names, positions and ground levels.",
            "positions",
        )
    if len({one.metres or 1.0 for one in soundings}) > 1:
        odd = [one.name for one in soundings if one.metres not in (None, 1.0)]
        raise InputError(
            f"the lengths of {listed(odd)} are not in metres, and the files differ in their units. "
            "Give them all one unit.",
            "file",
        )
    heights = [np.asarray((depths_of if without else levels_of)(one)) for one in soundings]
    index = np.repeat(np.arange(len(soundings)), [len(own) for own in heights])
    columns = heights, values, [one.rows for one in soundings]
    x, offsets = (places[index] + drift if drift.any() else places[index]).T
    table = np.column_stack([x, *map(np.concatenate, columns)])
    pairs = zip(soundings, places[:, 0].tolist(), strict=True)
    readings = replace(
        Readings(table, offsets, index, [one.name for one in soundings], bool(without)),
        grounds=[(one.name, x, one.ground) for one, x in pairs if one.ground is not None],
        tops=places if drift.any() else None,
        metres=soundings[0].metres,
        is_sand=is_sand,
        stresses=stresses,
    )
    files = np.unique([one.file for one in soundings], return_inverse=True)[1][index]
    order = np.lexsort((table[:, 3], files))  # as in each file, so that a table keeps its order
    return readings.only(order[~np.isnan(table[order, 2])])


def thin(points: Floats, most: int, run: int = 1, offsets: Floats | None = None) -> Ints:
    """At most `most` of the points, evenly spread down each sounding, in runs of neighbours.

    Readings are dropped, never averaged, so those that are kept are still values at points.
    """
    order = np.lexsort((-points[:, 1], *([] if offsets is None else [offsets]), points[:, 0]))
    if len(order) <= most:
        return order
    starts = np.round(np.linspace(0, len(order) - run, most // run)).astype(int)
    return order[np.unique(starts[:, None] + np.arange(run))]
