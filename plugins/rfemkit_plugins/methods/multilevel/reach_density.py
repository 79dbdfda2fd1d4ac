"""Importance sampling along a long solid: over the mechanisms, and over their places.

A window's design direction has a local part and a common one. The local part is slid to every
place. Each part has a mixture density of its own, so that any strip may be paired with any draw of
the common variables.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, logsumexp

from rfemkit.experimental import Reach, Years
from rfemkit.plugin import Draw, Floats
from rfemkit_plugins.methods.multilevel.yearly_variables import log_mean_over_years, usual_extreme

PLAIN_STRIPS, PLAIN_COMMON = 0.2, 0.1  # shares of the draws
FARTHEST = 8.0  # standard deviations
NEGLIGIBLE = 1e-3  # of a direction's sd
MOST_BINS = 100
PAST_AN_END = 0.05  # the share of a direction's weights that may lie beyond a fixed end


class Direction(NamedTuple):
    """A window's design direction: each variable's shift, how far failure is, and its share."""

    shifts: Sequence[Floats]
    distance: float
    share: float


class ReachDraw(NamedTuple):
    """One strip: its fields and later years, and the weights of its local and its common part."""

    gaussians: list[Floats]
    later_years: Floats
    local_weight: float = 1.0
    common_weight: float = 1.0


class ReachDensity:
    """Each part is tilted in two ways: as for one window, and as for the worst of very many."""

    def __init__(self, reach: Reach, directions: Sequence[Direction], period: Years) -> None:
        self._reach, self._period = reach, period
        self.centre = reach.gaussians(np.zeros(reach.dimension))
        self._local = [
            np.array([one.shifts[i].reshape(-1, own.shape[1]) * is_local for one in directions])
            for i, (own, is_local) in enumerate(zip(self.centre, reach.is_local, strict=True))
        ]
        self._common = [
            np.array(
                [
                    one.shifts[i].reshape(-1, own.shape[1]).sum(0) * (not is_local)
                    for one in directions
                ]
            )
            for i, (own, is_local) in enumerate(zip(self.centre, reach.is_local, strict=True))
        ]
        count = range(len(directions))
        self._common_normals = np.array([reach.by_normals(self._on_first_slice(d)) for d in count])
        common_sd = np.linalg.norm(self._common_normals, axis=1)
        local_sd = np.sqrt(reach.variances(self._local))
        self._local_sd, self._common_sd = (np.maximum(sd, 1e-9) for sd in (local_sd, common_sd))
        distances, shares = (np.array([one[k] for one in directions]) for k in (1, 2))
        gaps = distances - self._local_sums(self.centre) - self._common_sums(self.centre)
        self._betas = gaps / np.maximum(np.hypot(local_sd, common_sd), NEGLIGIBLE)
        self._own_shares = shares / np.exp(log_ndtr(-distances) / 2)
        self._set_tilts(np.maximum(gaps, 0))

    def _set_tilts(self, gaps: Floats) -> None:
        """The local tilts are (way, start, direction), and the common ones (way, direction)."""
        reach, local_sd, common_sd = self._reach, self._local_sd, self._common_sd
        in_one = gaps * local_sd / (local_sd**2 + common_sd**2)
        in_many = np.clip(usual_extreme(2 * reach.total / reach.window), in_one, gaps / local_sd)
        self._local_tilts = np.minimum([in_one, in_many], FARTHEST) * (local_sd > NEGLIGIBLE)
        scores = 0.7 * log_ndtr(-self._betas) + np.log(
            self._own_shares * self._is_inside()[:, None] + 1e-300
        )
        if reach.slices < reach.total:
            in_tail = reach.starts >= reach.slices - reach.tail - reach.window
            scores[in_tail] += np.log1p((reach.total - reach.slices) / reach.tail) / 2
        scores[reach.starts < reach.window] += np.log(2)  # for the pf of short lengths
        shares = np.exp(scores - logsumexp(scores))
        self._local_shares = np.broadcast_to(shares / 2, self._local_tilts.shape)
        needed = np.minimum((gaps - local_sd * self._local_tilts) / common_sd, FARTHEST)
        tilts = (needed * (shares + 1e-300)).sum(1) / (shares + 1e-300).sum(0)
        self._common_tilts = np.maximum(tilts, 0) * (common_sd > NEGLIGIBLE)
        self._common_shares = np.broadcast_to(shares.sum(0) / 2, tilts.shape)

    def _spreads(self) -> Floats:
        """(direction, slice): each slice's share of the direction's local weights."""
        window = self._reach.window
        weights = sum(np.abs(own).sum(2) for own in self._local if own.shape[1] == window) + 1e-300
        return np.asarray(weights / np.sum(weights, 1, keepdims=True))

    def _is_inside(self) -> Floats:
        """For each start, whether a slide in the window's middle is clear of any fixed end."""
        reach = self._reach
        near, far = (0 if is_smooth else reach.window / 4 for is_smooth in reach.is_smooth)
        middles = reach.starts + reach.window / 2
        return 1.0 * ((middles >= near - 0.5) & (middles <= reach.slices - far + 0.5))

    def draw(self, draw: Draw) -> ReachDraw:
        """The same `draw` always gives the same strip."""
        reach, random = self._reach, np.random.default_rng([draw.seed, draw.index, 8])
        normals = draw.normals(reach.dimension)
        if random.random() > PLAIN_STRIPS:
            way, start, direction = _chosen(self._local_shares, random)
            tilt = self._local_tilts[way, start, direction] / self._local_sd[start, direction]
            normals += tilt * reach.by_normals(self._from_start(direction, reach.starts[start]))
        if random.random() > PLAIN_COMMON:
            way, direction = _chosen(self._common_shares, random)
            tilt = self._common_tilts[way, direction] / self._common_sd[direction]
            normals += tilt * self._common_normals[direction]
        gaussians, later = reach.gaussians(normals), reach.later_years(normals)
        apart = [own - centre for own, centre in zip(gaussians, self.centre, strict=True)]
        return ReachDraw(
            gaussians, later, self._local_weight(apart), self._common_weight(apart, later)
        )

    def _local_weight(self, apart: Sequence[Floats]) -> float:
        tilts = self._local_tilts
        exponents = tilts * self._local_sums(apart) / self._local_sd - tilts**2 / 2
        return _weight(exponents, self._local_shares, PLAIN_STRIPS)

    def _common_weight(self, apart: Sequence[Floats], later: Floats) -> float:
        tilts = self._common_tilts / self._common_sd
        exponents = tilts * self._common_sums(apart) - self._common_tilts**2 / 2
        if places := self._period.places:
            first = np.concatenate([apart[place] for place in places], 1)
            yearly = (tilts[..., None] * self.yearly_shifts).reshape(-1, len(places))
            exponents += log_mean_over_years(first[None], later[None], yearly).reshape(tilts.shape)
        return _weight(exponents, self._common_shares, PLAIN_COMMON)

    @property
    def yearly_shifts(self) -> Floats:
        """(direction, yearly variable)."""
        return np.hstack([self._common[place] for place in self._period.places])

    def _local_sums(self, fields: Sequence[Floats]) -> Floats:
        """(start, direction)."""
        each = zip(fields, self._local, self._reach.is_local, strict=True)
        return np.sum(
            [self._reach.slid(own, shift) for own, shift, is_local in each if is_local], 0
        )

    def _common_sums(self, fields: Sequence[Floats]) -> Floats:
        return np.sum([shift @ own[0] for own, shift in zip(fields, self._common, strict=True)], 0)

    def _from_start(self, direction: int, start: int) -> list[Floats]:
        each = zip(self._local, self.centre, self._reach.is_local, strict=True)
        return [
            self._reach.placed(shift[direction], start) if is_local else 0 * centre
            for shift, centre, is_local in each
        ]

    def _on_first_slice(self, direction: int) -> list[Floats]:
        found = [0 * centre for centre in self.centre]
        for own, shift in zip(found, self._common, strict=True):
            own[0] = shift[direction]
        return found

    def risk_along(self) -> tuple[Floats, Floats]:
        """Some z, and the share of the failures between each pair, to first order."""
        reach, scores = self._reach, log_ndtr(-self._betas) + np.log(self._own_shares + 1e-300)
        spreads, slices = self._spreads(), reach.starts[:, None] + np.arange(reach.window)
        places = np.floor((slices + 0.5) @ spreads.T).astype(int)
        is_past = ((slices < 0) & (not reach.is_smooth[0])) | (
            (slices >= reach.slices) & (not reach.is_smooth[1])
        )
        fits = (is_past @ spreads.T < PAST_AN_END) & (places >= 0) & (places < reach.slices)
        weights = np.exp(scores[fits] - scores[fits].max())
        by_slice = np.bincount(places[fits], weights, reach.slices)
        if reach.slices < reach.total:
            plain = reach.slices - max(reach.tail // 2, reach.window)
            by_slice = np.insert(
                by_slice, plain, np.full(reach.total - reach.slices, by_slice[plain])
            )
        edges = np.linspace(0, reach.total, min(reach.total, MOST_BINS) + 1)
        so_far = np.interp(edges, np.arange(reach.total + 1), np.append(0, by_slice.cumsum()))
        return edges * reach.step, np.diff(so_far) / so_far[-1]


def _chosen(shares: Floats, random: np.random.Generator) -> tuple[int, ...]:
    index = random.choice(shares.size, p=shares.ravel())
    return tuple(int(one) for one in np.unravel_index(index, shares.shape))


def _weight(exponents: Floats, shares: Floats, plain: float) -> float:
    """One over the mixture's likelihood ratio."""
    return float(1 / (plain + (1 - plain) * (shares * np.exp(np.minimum(exponents, 600))).sum()))
