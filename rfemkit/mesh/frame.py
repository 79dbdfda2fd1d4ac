"""The levels that a layered section's mesh has, and how its points follow when they change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfemkit.core.arrays import Floats, Ints

CLEAR = 1e-9  # of a section's width, to either side of a vertical face


@dataclass(frozen=True, eq=False)
class Frame:
    """The `levels` of the ground, the tops and the base, which are straight between the `x`.

    A vertical face lies between two x that are CLEAR of it. `corners` gives, for each line that
    was drawn, the places of its points among the x.
    """

    x: Floats
    levels: Floats
    corners: tuple[tuple[int, ...], ...] = ()

    @cached_property
    def faces(self) -> list[tuple[int, int]]:
        """For each vertical face, the stations at its foot and at its crest."""
        rises = np.diff(self.levels[0])
        steps = np.flatnonzero(np.abs(rises) > 1e5 * np.diff(self.x)).tolist()
        return [(k, k + 1) if rises[k] > 0 else (k + 1, k) for k in steps]

    @cached_property
    def _feet_in_layers(self) -> list[tuple[int, int]]:
        """The vertical faces whose foot is at no level of the ground behind them."""
        close = 1e-6 * np.ptp(self.levels)
        return [
            (f, c)
            for f, c in self.faces
            if abs(self.levels[:, c] - self.levels[0, f]).min() > close
        ]

    def at(self, x: Floats, table: Floats | None = None) -> Floats:
        """The levels at any x; or any other rows of values at the stations."""
        rows = self.levels if table is None else table
        return np.apply_along_axis(lambda row: np.interp(x, self.x, row), -1, rows)

    def x_of(self, points: Floats) -> Floats:
        """A point in line with a vertical face goes with the side that it belongs to."""
        x, close = points[:, 0].copy(), 1e-7 * np.ptp(self.x)
        for foot, crest in self.faces:
            is_on = np.abs(x - self.x[foot]) < close
            is_above = points[is_on, 1] > self.levels[0, foot] + close
            x[is_on] = self.x[np.where(is_above, crest, foot)]
        return x

    def layers_of(self, points: Floats) -> Ints:
        return layer_at(self.at(self.x_of(points)), points[:, 1])

    def shares(self, points: Floats) -> Floats:
        """(level, point): the share of each level's rise that a point takes.

        Beside a vertical face they are eased, so that its foot stays where it is.
        """
        x, each, layers = self.x_of(points), np.arange(len(points)), self.layers_of(points)
        down = _shares_down(self.at(x), layers, points[:, 1])
        upper, lower = 1 - down, down.copy()
        for foot, crest in self._feet_in_layers:
            column, toe = self.levels[:, [crest]], self.levels[:1, foot]
            layer = layer_at(column, toe)
            at_toe = float(_shares_down(column, layer, toe)[0])
            apart = (x - self.x[crest]) * (crest - foot) / (column[0] - toe)
            nearness = np.clip(1 - apart, 0, 1) * (apart >= 0) * (layers == layer)
            upper += nearness * (np.maximum(1 - down / at_toe, 0) - upper)
            lower += nearness * (np.maximum(down - at_toe, 0) / (1 - at_toe) - lower)
        found = np.zeros((len(self.levels), len(x)))
        found[layers, each], found[layers + 1, each] = upper, lower
        return found

    def rises_to(self, levels: Floats, points: Floats) -> Floats:
        """How far the points rise, if the stations take other `levels`."""
        changes = self.at(self.x_of(points), levels - self.levels)
        return np.asarray((self.shares(points) * changes).sum(0))

    def stretches_to(self, other: "Frame", still: Sequence[float]) -> Floats | None:
        """The ratio of each width and each thickness in an `other` frame to its own.

        The widths are between the stations and some x that stay `still`. It is None if the two
        differ in more than their sizes, as when a layer pinches out in only one.
        """
        if (self.corners, self.levels.shape, self.faces) != (
            other.corners,
            other.levels.shape,
            other.faces,
        ):
            return None
        if any(self.levels[0, foot] != other.levels[0, foot] for foot, _ in self._feet_in_layers):
            return None
        sizes = zip(self._knots(other, still), (self, other), strict=True)
        own, new = (np.append(np.diff(x), thicknesses(frame.levels)) for x, frame in sizes)
        close = 1e-7 * np.ptp(self.x)
        is_there = own > close
        return None if (np.abs(new[~is_there]) > close).any() else new[is_there] / own[is_there]

    def moves_to(self, other: "Frame", still: Sequence[float], points: Floats) -> Floats:
        """How far the points move to their places in an `other` frame that this stretches to."""
        (own, new), x, moves = self._knots(other, still), self.x_of(points), np.zeros(points.shape)
        moves[:, 0] = np.interp(x, own, new - own)
        moves[:, 1] = (self.shares(points) * (other.at(x + moves[:, 0]) - self.at(x))).sum(0)
        return moves

    def _knots(self, other: "Frame", still: Sequence[float]) -> Floats:
        """The x that go with each other, in this frame and in the other."""
        both = np.array([[*self.x, *still], [*other.x, *still]])
        return both[:, np.argsort(both[0], stable=True)]


def thicknesses(levels: Floats) -> Floats:
    return -np.diff(levels, axis=0)


def layer_at(levels: Floats, y: Floats) -> Ints:
    """The layer that holds each elevation."""
    return np.maximum((levels[:-1] >= y).sum(0) - 1, 0)


def _shares_down(levels: Floats, layers: Ints, y: Floats) -> Floats:
    """How far each elevation is from the top of its layer, as a share of the thickness."""
    top, bottom = np.take_along_axis(levels, np.array([layers, layers + 1]), 0)
    return np.clip((top - y) / np.maximum(top - bottom, 1e-300), 0, 1)
