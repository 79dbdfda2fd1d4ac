"""Telling a cone's repeated pushes from those that follow each other down one hole."""

from collections.abc import Iterable

import numpy as np

from rfemkit.plugin import Floats, InputError, Ints

FEWEST, WIDEST = 10, 0.1001  # the readings in a continuous record, and their spacing
RESTART = 0.2  # how far a record must go back, to start another push
MAX_REPEATS = 50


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
                "its own name."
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
