"""Rectangular cells, from which the slope and the block are made."""

import math
from collections.abc import Sequence

import numpy as np

from rfemkit.plugin import Floats, InputError, Ints

GROWTH = 1.4  # from one column to the next, in ground that is added at a side


def check_lengths(**lengths: float) -> None:
    """Refuse a length that would be lost in rounding beside the others."""
    least = max(1e-6 * max(lengths.values()), 1e-30)
    for key, length in lengths.items():
        if length < least:
            raise InputError(
                f"got {length:g}, which is too small to mesh. Give {least:g} or more.", key
            )


def with_lines_at(lines: Floats, places: Sequence[float]) -> Floats:
    """Grid lines with one at each place within them. A line that is too near gives way to it."""
    is_fixed = np.isin(np.arange(len(lines)), [0, len(lines) - 1])
    for place in (one for one in places if lines[0] < one < lines[-1]):
        after = int(np.searchsorted(lines, place))
        nearest, step = int(np.abs(lines - place).argmin()), lines[after] - lines[after - 1]
        if not is_fixed[nearest] and abs(lines[nearest] - place) < 0.35 * step:
            lines, is_fixed = np.delete(lines, nearest), np.delete(is_fixed, nearest)
        if np.abs(lines - place).min() > 1e-6 * np.ptp(lines):
            after = int(np.searchsorted(lines, place))
            lines, is_fixed = np.insert(lines, after, place), np.insert(is_fixed, after, True)
    return lines


def growing(first: float, length: float, largest: float) -> Floats:
    """Distances up to `length`, without 0, in steps that grow from the `first` to the `largest`."""
    steps = [first * GROWTH]
    while sum(steps) < length:
        steps.append(max(min(steps[-1] * GROWTH, largest), steps[-1]))
    return np.cumsum(steps) * length / sum(steps)


def divide(length: float, size: float) -> Floats:
    """Equal steps from 0 to `length`, none longer than `size`."""
    steps = max(1, math.ceil(length / size - 1e-6)) if length else 0
    return np.linspace(0, length, steps + 1)


def lattice_cells(x: Floats, y: Floats) -> tuple[Floats, Ints]:
    """Points and anticlockwise corners, row by row from the bottom left."""
    node = np.arange(len(x) * len(y)).reshape(len(y), len(x))
    corners = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], -1)
    return np.stack(np.meshgrid(x, y), -1).reshape(-1, 2), corners.reshape(-1, 4)
