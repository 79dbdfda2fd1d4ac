"""Rectangular cells, from which the slope and the block are made."""

import math

import numpy as np

from rfemkit.plugin import Floats, InputError, Ints


def check_lengths(**lengths: float) -> None:
    """Refuse a length that would be lost in rounding beside the others."""
    least = max(1e-6 * max(lengths.values()), 1e-30)
    for key, length in lengths.items():
        if length < least:
            raise InputError(
                f"got {length:g}, which is too small to mesh. Give {least:g} or more.", key
            )


def divide(length: float, size: float) -> Floats:
    """Equal steps from 0 to `length`, none longer than `size`."""
    steps = max(1, math.ceil(length / size - 1e-6)) if length else 0
    return np.linspace(0, length, steps + 1)


def lattice_cells(x: Floats, y: Floats) -> tuple[Floats, Ints]:
    """Points and anticlockwise corners, row by row from the bottom left."""
    node = np.arange(len(x) * len(y)).reshape(len(y), len(x))
    corners = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], -1)
    return np.stack(np.meshgrid(x, y), -1).reshape(-1, 2), corners.reshape(-1, 4)
