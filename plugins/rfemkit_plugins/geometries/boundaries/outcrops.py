"""The places where random tops crop out, which slide along the ground as the tops rise and fall.

Each has nodes of its own, so that even a coarse mesh shows a thin seam right out to the face.
"""

from itertools import pairwise

import numpy as np

from rfemkit.experimental import Frame, thicknesses
from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.geometries.boundaries.levels import with_room, within
from rfemkit_plugins.geometries.boundaries.tops import Tops

GRAZING = 0.05  # the gradient between a top and the ground, below which nodes need not follow
SHORTEST = 0.01  # of the section's height: the least travel of an outcrop that is followed
SAMPLES = 17


class Outcrops:
    """Those on one straight piece of the ground, whose `ends` are the x of its foot and its head.

    Their distances from the foot are kept in order as levels are, between the head's and 0.
    """

    def __init__(self, tops: Tops, ends: Floats, chosen: Ints) -> None:
        foot, head = ends.tolist()
        self.ends, self.tops, self._sense = ends, chosen, np.sign(head - foot)
        stations = tops.stations()
        is_between = (stations - foot) * (stations - head) < 0
        self.samples = np.union1d(np.linspace(foot, head, SAMPLES), stations[is_between])
        each = [self._distances(one[..., None]) for one in tops.extreme_lines(self.samples)]
        self.travel = np.ptp(each, axis=0)[1:-1, 0]
        drawn = self._distances(tops.lines(self.samples)[..., None])
        roomy, self._limits = with_room(drawn, np.max([*map(thicknesses, each)], 0))
        self.knots = foot + self._sense * roomy[:, 0]

    def slides(self, x: Floats, rows: Ints, lines: Floats) -> Floats:
        """How far the ground at each x slides, if `lines` is (line, sample, row along z)."""
        moves = self._sense * within(self._distances(lines), self._limits)
        moves += self.ends[0] - self.knots[:, None]
        order = np.argsort(self.knots)
        hats = [np.interp(x, self.knots[order], one[order]) for one in np.eye(len(order))]
        return np.asarray((hats * moves[:, rows]).sum(0))

    def shares(self, frame: Frame, points: Floats) -> Floats:
        """The share of the ground's slide that points take. It fades under the lowest outcrop."""
        levels = frame.at(frame.x_of(points))
        lowest = levels[self.tops.max()]
        depth = np.minimum(lowest - levels[-1], 2 * self.travel.max())
        return np.clip(1 - (lowest - points[:, 1]) / np.maximum(depth, 1e-300), 0, 1)

    def _distances(self, lines: Floats) -> Floats:
        """For each top, how much of the ground lies under it, or under any later one."""
        above = np.maximum.accumulate(lines[::-1])[::-1][self.tops] - lines[0]
        first, second = above[:, :-1], above[:, 1:]
        share = (np.maximum(first, 0) + np.maximum(second, 0)) / (abs(first) + abs(second) + 1e-300)
        found = np.diff(self.samples) @ share
        return np.vstack([0 * found[:1] + np.ptp(self.ends), found, 0 * found[:1]])


def outcrops_of(tops: Tops) -> list[Outcrops]:
    """On each piece of the ground that has any which move. A vertical face needs none."""
    found, ground = [], tops[0].line
    shortest = SHORTEST * np.ptp(tops.drawn(ground[:, 0]))
    for left, right in pairwise(np.unique(ground[:, 0]).tolist()):
        ends = np.array([left, right]) + np.array([1, -1]) * tops.clearance
        depths = np.array([one[0] - one for one in tops.extreme_lines(ends)])
        steepness = np.diff(depths[0])[:, 0] / (right - left)
        is_met = (depths.min((0, 2)) < 0) & (depths.max((0, 2)) > 0)
        is_met[[0, -1]] = False
        sense = np.sign(steepness[is_met].sum())
        if len(chosen := np.flatnonzero(is_met & (sense * steepness > GRAZING))):
            own = Outcrops(tops, ends[:: int(sense)], chosen)
            if (own.travel * abs(steepness[chosen])).max() > shortest:
                found.append(own)
    return found
