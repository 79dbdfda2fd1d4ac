"""Whether readings run through plainly different layers, which no one field describes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.inputs.readings import Readings

FEWEST, THINNEST = 6, 0.04  # readings in a layer, and their share of all
HALVINGS = 3


class Contrast(NamedTuple):
    """The least jump that is plain: as a ratio of values, and in sds of the scatter beside it."""

    ratio: float
    deviations: float


# One or two soundings of a single soil show a jump by chance more often than several together do.
IN_SEVERAL, IN_FEW = Contrast(1.8, 3), Contrast(1.8, 4.5)
IN_MOST, IN_ANY = Contrast(2.5, 6), Contrast(8, 6)  # where each sounding is taken alone


class Layer(NamedTuple):
    """The y of its first and last readings, in rising order, and its median value."""

    low: float
    high: float
    median: float


def layers_in(read: Readings) -> tuple[list[Layer], str]:
    """The layers, or none; and if their boundaries are not level, the sounding that has these."""
    y, values = read.table[:, 1], read.table[:, 2]
    profiles = read.profiles()
    if len(pooled := _layers(y, values, IN_SEVERAL if len(profiles) > 2 else IN_FEW)) > 1:
        return pooled, ""
    profiles = [rows for rows in profiles if len(rows) >= 3 * FEWEST][:200]
    for contrast, needed in (IN_MOST, max(2, len(profiles) / 2)), (IN_ANY, 1):
        each = [(_layers(y[rows], values[rows], contrast), rows[0]) for rows in profiles]
        if len(layered := [pair for pair in each if len(pair[0]) > 1]) >= needed:
            layers, row = layered[0]
            is_named = len(read.names) > 1
            return layers, read.names[
                read.soundings[row]
            ] if is_named else f"x = {read.table[row, 0]:.10g}"
    return [], ""


def _layers(y: Floats, values: Floats, contrast: Contrast) -> list[Layer]:
    """Halve the profile where its mean changes most, then join what does not plainly differ."""
    order = np.argsort(y, kind="stable")
    y, logs = y[order], np.log(np.maximum(values[order], 1e-3 * np.median(np.abs(values)) + 1e-300))
    cuts, fewest = [0, len(y)], max(FEWEST, round(THINNEST * len(y)))
    for _ in range(HALVINGS):
        more = [a + cut for a, b in pairwise(cuts) if (cut := _cut(y[a:b], logs[a:b], fewest))]
        cuts = sorted(cuts + more)
    while len(cuts) > 2:
        plain = [_plainness(y, logs, cuts[i : i + 3], contrast) for i in range(len(cuts) - 2)]
        if min(plain) >= 1:
            break
        del cuts[1 + int(np.argmin(plain))]
    return [Layer(y[a], y[b - 1], float(np.exp(np.median(logs[a:b])))) for a, b in pairwise(cuts)]


def _cut(y: Floats, logs: Floats, fewest: int) -> int:
    """The count of readings before the best step, or 0 if there is no room for one."""
    before = np.arange(1, len(y))
    gains = np.cumsum(logs - logs.mean())[:-1] ** 2 / (before * (len(y) - before))
    gains *= (before >= fewest) & (len(y) - before >= fewest) & (np.diff(y) > 0)
    return int(before[gains.argmax()]) if gains.any() else 0


def _plainness(y: Floats, logs: Floats, cuts: Sequence[int], contrast: Contrast) -> float:
    """1 where the jump is just plain. It is between two straight lines, so a trend makes none.

    They are fitted to the logarithms and to the values, and the lesser jump counts.
    """
    boundary, sides, variances = (y[cuts[1] - 1] + y[cuts[1]]) / 2, [], []
    for a, b in pairwise(cuts):
        basis = np.column_stack([np.ones(b - a), y[a:b] - boundary])[:, : 1 + (y[b - 1] > y[a])]
        line, plain = np.linalg.lstsq(basis, np.column_stack([logs[a:b], np.exp(logs[a:b])]))[0].T
        sides.append(
            [line[0], np.log(max(plain[0], np.exp(logs[a:b].min()))), 1.5 * logs[a:b].mean()]
        )
        variances.append(np.var(logs[a:b] - basis @ line, ddof=2))
    jump, scatter = np.ptp(sides, axis=0).min(), max(np.sqrt(np.mean(variances)), 1e-9)
    return float(min(jump / np.log(contrast.ratio), jump / scatter / contrast.deviations))
