"""Where the water of a table can stand on the ground, and so has weight.

A pond is a stretch where the table, as it is drawn, lies above the ground. Still water is level, so
where the table slopes the pond stands only at the lowest level of that stretch. A shift raises each
pond, which then spreads up its banks. It makes no new one.
"""

import numpy as np

from rfemkit.fem import Mesh
from rfemkit.plugin import Bools, Floats, Ints
from rfemkit_plugins.water.levels import Level, profile_of

SHALLOW = 0.005  # of the section's height: water no deeper than this is an error of drawing
GRADIENTS = 0.005, 0.02  # of the table: up to the first it is level, and from the second it slopes


class Ponds:
    """The section is cut into cells along x, in each of which the ground and table are straight."""

    def __init__(self, table: Level, mesh: Mesh) -> None:
        self._table, self._ground = table, profile_of(mesh)
        self.shallow = SHALLOW * float(np.ptp(mesh.points[:, 1]))
        self._x = x = self._cell_ends()
        self._middles = (x[1:] + x[:-1]) / 2
        levels, ground = table(x), self._ground(x)
        self._sloping = np.interp(np.abs(np.diff(levels)) / np.diff(x), GRADIENTS, [0, 1])
        self._lowest = np.full(len(x) - 1, np.inf)
        self._is_pond = np.zeros(len(x) - 1, bool)
        self._banks = np.full(len(x) - 1, -np.inf)  # the level of the pond that can reach each cell
        self._barriers = np.full(len(x) - 1, -np.inf)  # the highest ground on its way there
        runs = _runs(table(self._middles) - self._ground(self._middles) > 1e-9 * mesh.size)
        for start, stop in runs:
            self._lowest[start:stop] = levels[start : stop + 1].min()
            self._is_pond[start:stop] = (levels - ground)[start : stop + 1].max() > self.shallow
        for start, stop in _runs(~self._is_pond):
            cells, heights = np.arange(start, stop), ground[start : stop + 1]
            if start > 0:
                self._add_bank(start - 1, x[start], cells, heights)
            if stop < len(x) - 1:
                self._add_bank(stop, x[stop], cells[::-1], heights[::-1])

    def shortfall(self, x: Floats, shift: float) -> Floats:
        """How far the surface of the standing water is below the shifted table, at each x."""
        x = self._ground.off_faces(x)
        cells = np.searchsorted(self._x[1:-1], x)
        table, still = self._table(x), self._still_level(x, cells)
        hollow = np.maximum(self._barriers[cells] - self._ground(x), 0)
        rising = np.where(self._is_pond[cells], still, self._banks[cells] - hollow)
        surface = np.maximum(rising + shift, still + min(shift, 0))
        return np.maximum(table + shift - surface, 0)

    def weightless(self, shift: float) -> Floats:
        """The depth, in each cell, of the water above the ground that is given no weight."""
        depths = self._table(self._middles) + shift - self._ground(self._middles)
        return np.clip(depths, 0, self.shortfall(self._middles, shift))

    def weightless_span(self, shift: float) -> tuple[float, float] | None:
        """The least and greatest x at which that depth is more than shallow."""
        cells = np.flatnonzero(self.weightless(shift) > self.shallow)
        return (self._x[cells[0]], self._x[cells[-1] + 1]) if len(cells) else None

    def _cell_ends(self) -> Floats:
        ground = self._ground.x
        x = np.union1d(ground, np.clip(self._table.x, ground[0], ground[-1]))
        depths = self._table(x) - self._ground(x)
        shores = np.flatnonzero(depths[:-1] * depths[1:] < 0)
        shares = depths[shores] / (depths[shores] - depths[shores + 1])
        x = np.union1d(x, x[shores] + shares * np.diff(x)[shores])
        return x[np.diff(x, prepend=-np.inf) > 1e-10 * np.ptp(x)]

    def _still_level(self, x: Floats, cells: Ints) -> Floats:
        table = self._table(x)
        return table - self._sloping[cells] * np.maximum(table - self._lowest[cells], 0)

    def _add_bank(self, pond: int, shore: float, cells: Ints, heights: Floats) -> None:
        """`cells` lead away from the pond's last cell. Its bank ends at their highest ground."""
        level = self._still_level(np.array([shore]), np.array([pond]))[0]
        count = np.flatnonzero(heights >= heights.max() - 1e-6 * self.shallow)[-1]
        cells, barriers = cells[:count], np.maximum.accumulate(heights)[:count]
        wins = level > self._banks[cells]
        self._banks[cells[wins]], self._barriers[cells[wins]] = level, barriers[wins]


def _runs(chosen: Bools) -> list[list[int]]:
    """The start and the stop of each run of chosen cells."""
    return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2).tolist()
