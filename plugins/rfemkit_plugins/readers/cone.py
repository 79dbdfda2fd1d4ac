"""What the readers of cone tests share: corrected resistance and depth, and separate pushes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from rfemkit.experimental import in_kilopascals
from rfemkit.plugin import Floats, InputError, Ints, Sounding
from rfemkit_plugins.readers.text import left_out

GEOGRAPHIC = {4326, 4258, 4230, 4269, 4277, 4289, 4313, 4937, 4979}  # EPSG codes in degrees
ANGLES = "inclination", "inclination NS", "inclination EW", "inclination X", "inclination Y"
STEEPEST = 60  # degrees from the vertical; a greater inclination is a marker for no reading
LEANING = 0.02  # the share by which a leaning cone's length may exceed its depth, unremarked
FEWEST, WIDEST = 10, 0.1001  # the readings in a continuous record, and their spacing
RESTART = 0.2  # how far a record must go back, to start another push
MAX_REPEATS = 50


def in_megapascals(unit: str, what: str) -> float:
    return in_kilopascals(unit, what) / 1000


def cone_test(
    place: Sounding, columns: Mapping[str, Floats], rows: Ints, excavated: float | Floats
) -> Sounding:
    """The sounding at a `place`, from its columns in m, MPa and degrees, with NaN for voids.

    They are `length` or `depth`, any of `ANGLES`, and the quantities. The first is the main one,
    unless it is void throughout and there is qt.
    """
    depths, warnings = _depths(columns)
    values = {k: one for k, one in columns.items() if k not in ("length", "depth", *ANGLES)}
    if not values:
        return place
    main = next(iter(values))
    if "qt" in values and np.isnan(values[main]).all():
        main = "qt"
    is_void = np.isnan(values[main])
    notes = [*place.notes, *left_out("Rows with no depth", rows[np.isnan(depths) & ~is_void])]
    is_dug = (np.fmax(np.abs(columns.get("length", depths)), depths) < excavated - 1e-6) & ~is_void
    if is_dug.any():
        base = np.full(len(rows), excavated)[is_dug].max()
        notes.append(
            f"It was dug out to {base:g} m, so {is_dug.sum()} rows above that are left out."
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
        warnings=[*place.warnings, *warnings],
    )


def _depths(columns: Mapping[str, Floats]) -> tuple[Floats, list[str]]:
    """The depth corrected for leaning. A row without one takes its neighbours' correction."""
    if "length" not in columns or np.isnan(columns["length"]).all():
        return _downward(columns["depth" if "depth" in columns else "length"]), []
    lengths = _downward(columns["length"])
    depths = _downward(columns.get("depth", lengths * np.nan))
    both = np.flatnonzero(~np.isnan(lengths + depths))
    if not len(both) or not depths[both].any():
        return _from_inclination(lengths, _inclination(columns, len(lengths)))
    both = both[np.argsort(lengths[both])]
    shortfall = np.interp(lengths, lengths[both], (lengths - depths)[both])
    return np.where(np.isnan(depths), lengths - shortfall, depths), []


def _downward(lengths: Floats) -> Floats:
    """Some rigs count down as negative."""
    return -lengths + 0.0 if (lengths < 0).sum() > (lengths > 0).sum() else lengths


def _inclination(columns: Mapping[str, Floats], count: int) -> Floats:
    """The angle from the vertical in radians: the resultant, or else that of two components."""
    angles = np.array([columns.get(key, np.full(count, np.nan)) for key in ANGLES])
    slopes = np.tan(np.radians(np.where(np.abs(angles) <= STEEPEST, angles, np.nan)))
    found = np.abs(slopes[0])
    for pair in slopes[1:3], slopes[3:5]:
        combined = np.where(np.isnan(pair).all(0), np.nan, np.hypot(*np.nan_to_num(pair)))
        found = np.where(np.isnan(found), combined, found)
    return np.arctan(found)


def _from_inclination(lengths: Floats, angles: Floats) -> tuple[Floats, list[str]]:
    """depth = integral of cos(inclination) along the length, from the top of the hole."""
    known = np.flatnonzero(~np.isnan(lengths + angles))
    if not angles[known].any():
        return lengths, []
    known = known[np.argsort(lengths[known])]
    along = np.unique([0, *lengths[lengths > 0]])
    loss = 1 - np.cos(np.interp((along[1:] + along[:-1]) / 2, lengths[known], angles[known]))
    shortfall = np.cumsum([0, *(loss * np.diff(along))])
    depths = np.round(lengths - np.interp(lengths, along, shortfall), 4)
    if shortfall[-1] <= LEANING * along[-1]:
        return depths, []
    return depths, [
        f"It leans, and has no corrected depth. Its lengths are {shortfall[-1] / along[-1]:.0%} "
        "too great as depths, so the depths are worked out from its inclination."
    ]


def records_among(heights: Floats, pushes: Iterable[Ints]) -> list[Ints]:
    """The rows of one hole, in records of which none covers a depth twice.

    `pushes` are the rows that the file says belong together. Those that do not overlap are joined.
    """
    records: list[Ints] = []
    for run in (run for push in pushes for run in _runs(heights, push)):
        for index, record in enumerate(records):
            if not _overlap(heights[run], heights[record]):
                records[index] = np.concatenate([record, run])
                break
        else:
            records.append(run)
        if len(records) > MAX_REPEATS:
            raise InputError(
                f"over {MAX_REPEATS} pushes cover the same depths at one place. Give each sounding "
                "its own name.",
                code="too_large",
            )
    return [np.sort(record) for record in records]


def _runs(heights: Floats, rows: Ints) -> list[Ints]:
    """A continuous record is cut wherever it goes back."""
    known = np.flatnonzero(~np.isnan(heights[rows]))
    steps = np.diff(heights[rows[known]])
    if len(steps) < FEWEST or not 0 < abs(usual := np.median(steps)) <= WIDEST:
        return [rows]
    starts = np.flatnonzero(steps * np.sign(usual) < -RESTART) + 1
    return np.split(rows, known[starts]) if FEWEST * len(starts) < len(rows) else [rows]


def _overlap(first: Floats, second: Floats) -> bool:
    """Whether more than one of the first heights falls among the second."""
    second = np.unique(second[~np.isnan(second)])
    if len(second) < 2:
        return False
    after = np.clip(np.searchsorted(second, first), 1, len(second) - 1)
    nearest = np.minimum(np.abs(first - second[after - 1]), np.abs(first - second[after]))
    return bool((nearest < 0.99 * np.median(np.diff(second))).sum() > 1)
