"""Triangles in space as pixels, with a depth buffer to hide what lies behind.

Matplotlib's own three-dimensional axes sort whole polygons by their distance, which hides the wrong
ones in a hollow or where their sizes differ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.linalg.compiled import kernel

GAP = 5  # pixels
STEP = 2.0  # pixels, between the points of a line that are tested


def camera(azimuth: float, elevation: float) -> Floats:
    """Rows that give a point's place to the right, up the page, and towards the viewer.

    The viewer is `azimuth` degrees round from z towards x, and `elevation` degrees above the level.
    """
    turn, tilt = np.radians([azimuth, elevation])
    right = np.array([np.cos(turn), 0, -np.sin(turn)])
    towards = np.array([np.sin(turn) * np.cos(tilt), np.sin(tilt), np.cos(turn) * np.cos(tilt)])
    return np.array([right, np.cross(towards, right), towards])


@dataclass(frozen=True, eq=False)
class Raster:
    """Square pixels of one `side`, in rows from the lower left `origin` of the page.

    For each, `which` triangle is in front, or -1; its `nearness` there; and its value there.
    """

    origin: Floats
    side: float
    which: Ints
    nearness: Floats
    values: Floats

    @classmethod
    def of(cls, triangles: Floats, values: Floats, frame: Floats, pixels: int) -> "Raster":
        """Triangles in a camera's coordinates, (triangle, 3, 3), with `values` at their corners.

        The page holds the points of the `frame`, and has this many `pixels` along its longer side.
        """
        low, high = frame[:, :2].min(0), frame[:, :2].max(0)
        side = float((high - low).max()) / pixels
        shape = np.ceil((high - low) / side).astype(int)[::-1] + 4
        which, nearness, found = np.full(shape, -1), np.full(shape, -np.inf), np.full(shape, np.nan)
        origin = low - 2 * side
        places = np.ascontiguousarray((triangles - [*origin, 0]) / [side, side, 1] - [0.5, 0.5, 0])
        _paint(places, np.ascontiguousarray(values, float), which, nearness, found)
        return cls(origin, side, which, nearness, found)

    def mended(self) -> "Raster":
        """Without the hairline gaps that a contour has where small elements meet a larger one."""
        from scipy import ndimage  # slow to import, and seldom needed

        closed = ndimage.grey_closing(self.nearness, GAP)
        is_gap = closed > self.nearness + 2 * GAP * self.side
        nearest = tuple(
            ndimage.distance_transform_edt(is_gap, return_distances=False, return_indices=True)
        )
        return Raster(
            self.origin,
            self.side,
            *(one[nearest] for one in (self.which, self.nearness, self.values)),
        )

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Its left, right, bottom and top."""
        (left, bottom), (rows, columns) = self.origin, self.which.shape
        return left, left + columns * self.side, bottom, bottom + rows * self.side

    @cached_property
    def _farthest_about(self) -> Floats:
        from scipy.ndimage import minimum_filter  # slow to import, and seldom needed

        return np.asarray(minimum_filter(self.nearness, 3))

    def shows(self, points: Floats) -> Bools:
        """Whether nothing hides each of some `points`, which are in the camera's coordinates."""
        places = np.floor((points[:, :2] - self.origin) / self.side).astype(int)
        column, row = np.clip(places, 0, np.array(self.which.shape[::-1]) - 1).T
        return np.asarray(points[:, 2] >= self._farthest_about[row, column] - 2 * self.side)

    def shown_parts(self, segments: Floats) -> Floats:
        """The parts of some segments, (segment, 2, 3), that nothing hides, as (part, 2, 2)."""
        start, run = segments[:, 0], segments[:, 1] - segments[:, 0]
        counts = 1 + (np.hypot(*run[:, :2].T) / (STEP * self.side)).astype(int)
        own = np.repeat(np.arange(len(segments)), counts)
        place = np.arange(len(own)) - np.repeat(np.cumsum(counts) - counts, counts)
        step = (run / counts[:, None])[own]
        points = start[own] + place[:, None] * step
        is_shown = self.shows(points + step / 2)
        begins = is_shown & ((place == 0) | ~np.roll(is_shown, 1))
        ends = is_shown & ((place == counts[own] - 1) | ~np.roll(is_shown, -1))
        return np.stack([points[begins], (points + step)[ends]], 1)[..., :2]


@kernel
def _paint(triangles: Floats, values: Floats, which: Ints, nearness: Floats, found: Floats) -> None:
    """A pixel's centre is at whole numbers. u and v are the shares of the last two corners."""
    rows, columns = which.shape
    for index in range(len(triangles)):
        own, value = triangles[index], values[index]
        x0, y0, x1, y1, x2, y2 = own[0, 0], own[0, 1], own[1, 0], own[1, 1], own[2, 0], own[2, 1]
        area = (x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0)
        if not abs(area) > 1e-9:
            continue
        left, right = max(int(min(x0, x1, x2)), 0), min(int(max(x0, x1, x2)) + 1, columns)
        for row in range(max(int(min(y0, y1, y2)), 0), min(int(max(y0, y1, y2)) + 1, rows)):
            for column in range(left, right):
                u = ((column - x0) * (y2 - y0) - (x2 - x0) * (row - y0)) / area
                v = ((x1 - x0) * (row - y0) - (column - x0) * (y1 - y0)) / area
                if min(u, v, 1 - u - v) < -1e-9:
                    continue
                near = own[0, 2] + u * (own[1, 2] - own[0, 2]) + v * (own[2, 2] - own[0, 2])
                if near > nearness[row, column]:
                    which[row, column], nearness[row, column] = index, near
                    found[row, column] = (1 - u - v) * value[0] + u * value[1] + v * value[2]
