"""Telling a row of totals from a reading in a borehole that happens to be called SD or MAX."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from rfemkit.plugin import Bools, Floats, InputError

LABEL = re.compile(
    r"(?:grand |sub-?)?(totals?|sum|mean|average|avg|median|min|max|sd|stdev|count)[.:]?"
)
# The labels that are short enough to be a borehole's name, with what they would otherwise mean.
STATISTICS: dict[str, Callable[[Floats], list[float]]] = {
    "sum": lambda values: [values.sum()],
    "avg": lambda values: [values.mean()],
    "min": lambda values: [values.min()],
    "max": lambda values: [values.max()],
    "sd": lambda values: [values.std(), values.std(ddof=min(1, len(values) - 1))],
}


def are_readings(labels: Sequence[str], table: Floats) -> Bools:
    """Which rows of (..., value, row number) are readings, given each one's first cell.

    A label that several rows in a row share is a name, and so is one that comes before any other
    row. A row is a summary if its value is that statistic of the rows above it.
    """
    doubtful = np.array([label in STATISTICS for label in labels], bool)
    kept, counts = ~doubtful, Counter(labels)
    plain = np.flatnonzero(kept)
    runs = {a for a, b in pairwise(labels) if a == b}
    for index in np.flatnonzero(doubtful).tolist():
        label, (*_, value, row) = labels[index], table[index]
        above = plain[plain < index]
        if label in runs or not index:
            kept[index] = True
        elif not _summarises(label, value, table[above, -2], [labels[i] for i in above]):
            if counts[label] == 1:
                raise InputError(
                    f"row {row:.0f} is labelled {label!r}, but {value:g} is not that of the rows "
                    "above. If it is a reading, give its borehole another name; if not, remove it."
                )
            kept[index] = True
    return kept


def _summarises(label: str, value: float, above: Floats, labels: Sequence[str]) -> bool:
    """Of all the rows above, or of the last borehole's; to the digits that the value shows."""
    if not len(above):
        return False
    last = np.array(labels) == labels[-1]
    rounding = 0.51 * 10.0 ** -len(f"{value:.6f}".rstrip("0").partition(".")[2])
    found = [*STATISTICS[label](above), *STATISTICS[label](above[last])]
    return bool(np.isclose(found, value, 1e-6, rounding).any())
