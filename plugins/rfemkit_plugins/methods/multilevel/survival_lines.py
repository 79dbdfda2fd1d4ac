"""Line sampling of the present failures that survived the past (Koutsourelakis, 2004).

Through each failing draw runs a plane. One axis, t, strengthens the ground. The other, s, raises
the loads that are random now and were known then. The ground fails now below t1(s), and it survived
above t0. The draw is replaced by two integrals over s, of phi(s) times

    Phi(t1(s))   for failing now,      max(Phi(t1(s)) - Phi(t0), 0)   for having survived too.

Their ratio varies little between draws, however thin the shell between the two limit states, and
however rare the load that opens it. The draws are chosen with an emphasis k(s) on high loads, so
each integral is multiplied by k at the draw, and divided by the integral of k(s) phi(s) Phi(t1(s)).
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator
from scipy.special import ndtr, ndtri

from rfemkit.experimental import ShiftedPoint
from rfemkit.plugin import Floats, Ints, LimitState
from rfemkit_plugins.methods.multilevel.budget import SolveBudget
from rfemkit_plugins.methods.multilevel.lines import FARTHEST, Lines, RootSearch, density, moved

LOADS = np.linspace(-FARTHEST, FARTHEST, 1801)  # the values of s, for the integrals
STRIDE, NEAREST = 2.5, 0.05  # the longest and the shortest step in s, from one line to the next
MOST_LINES = 20  # in one plane
TURNS = 4
LEVEL, STEEP = 0.02, 0.5  # cosines, between the lines and a gradient
HIGH_LOAD, EACH_HIGH_LOAD = 2, 0.15  # each unit band of s from there on gains this share of draws
RAREST = 1e-7  # of the failures, for a band to be emphasised
BELOW, BEYOND = 0.15, 0.01  # of an integral: the most that may lie past the first and last lines
JUMP = 2.5  # a change in t1 from one line to the next, which may be sudden
ROUGHNESS = 0.2  # of the share: the most that it may change under a rougher interpolation


class SurvivalLines(Lines):
    """`load` is the direction of s. It is zero if nothing is random now that was known then."""

    def __init__(self, budget: SolveBudget, pasts: Sequence[LimitState]) -> None:
        super().__init__(budget)
        self._pasts, self._years, self._slope = pasts, self._now.period(), 1.0
        self.load: Floats = np.zeros(len(self.places))
        self._emphasis: Floats = np.ones(_band(LOADS)[-1] + 1)  # k, in each band of s

    def aim(self, gradients: Sequence[Floats]) -> bool:
        """Choose both axes from some of the present `gradients`. False if they give no t."""
        variables = self._now.variables
        then = {name for past in self._pasts for name in past.values_at(self._budget.draw(0))}
        is_shared = np.array([one.name in then for one in variables])
        mean = np.mean([self.unit(one) for one in gradients], axis=0)
        self._turn_to(mean * is_shared[self.places])
        units = np.array([self.unit(one * is_shared[self.places]) for one in gradients])
        for _ in range(TURNS):  # towards the rarer modes, so that the lines cross them steeply too
            cosines = np.abs([self.along(one) for one in units])
            self._turn_to(self.direction + self.unit((1 / np.maximum(cosines, 0.1)) @ units))
        self._slope = float(np.median([abs(self.along(one)) for one in gradients]))
        is_load = ~is_shared & [not one.field for one in variables]
        if self._years:
            is_load &= np.isin(np.arange(len(variables)), self._years.places)
        load = -mean * is_load[self.places]
        each = zip(self.axes(), variables, is_shared, strict=True)
        if held := [axis for axis, one, shared in each if shared and not one.field]:
            # A load may be correlated with these, and s must leave the past as it is.
            normals = np.column_stack([self.normals(one) for one in held])
            load -= np.linalg.lstsq(normals, self.normals(load))[0] @ np.array(held)
        if self.length(load) > 1e-6:
            self.load = self.unit(load)
        return self._slope > 0

    def loads_at(self, points: Sequence[ShiftedPoint]) -> Floats:
        """The s of each point."""
        normal = self.normals(self.load)
        return np.array([normal @ self.normals_at(one) for one in points])

    def emphasise(self, loads: Floats, shares: Floats) -> Floats:
        """Set k from the `loads` of some failures with these `shares`, and give it at each.

        A mode that only a high load brings about is rare among the failures, and yet may be most of
        those that survived. So k spreads some of the draws evenly over the high loads.
        """
        totals = np.bincount(_band(loads), shares / shares.sum(), _band(LOADS)[-1] + 1)
        is_high = (np.arange(len(totals)) >= HIGH_LOAD) & (totals > RAREST)
        self._emphasis = 1 + EACH_HIGH_LOAD * is_high / np.maximum(totals, RAREST)
        return self._emphasis[_band(loads)]

    def integrals(self, points: Sequence[ShiftedPoint]) -> Floats:
        """For each point, that of failing now and that of having survived too. NaN if unresolved.

        A second mode may fail at the other end of the lines. They are then followed backwards.
        """
        margins, gradients = self.margins(self._now, points, True)
        found = np.outer(np.heaviside(-margins, 0), np.ones(2))
        cosines = np.array([1 if one is None else self.along(self.unit(one)) for one in gradients])
        for is_crossed in cosines > -LEVEL, cosines < -STEEP:
            if chosen := np.flatnonzero(is_crossed & (margins < 0)).tolist():
                searches = [RootSearch(self._position(points[i]), self._slope) for i in chosen]
                for index, search in zip(chosen, searches, strict=True):
                    self._step(search, margins[index], gradients[index])
                found[chosen] = self._in_planes([points[index] for index in chosen], searches)
            self._reverse()
        # No line leads clearly out of these failures, so each counts as it stands.
        rest = np.flatnonzero((cosines <= -LEVEL) & (cosines >= -STEEP) & (margins < 0)).tolist()
        then = [self.margins(past, [points[index] for index in rest])[0] for past in self._pasts]
        found[rest, 1] = np.heaviside(np.min(then, axis=0), 1)
        return found

    def _reverse(self) -> None:
        self.direction, self._normal = -self.direction, -self._normal

    def _in_planes(self, points: Sequence[ShiftedPoint], searches: Sequence[RootSearch]) -> Floats:
        """The `searches` for the present roots have begun."""
        now = self._roots(self._now, points, searches)
        each = [
            self._roots(past, points, [RootSearch(one.position, one.slope) for one in searches])
            for past in self._pasts
        ]
        then = np.max(each, axis=0)
        if not self.load.any():
            return np.column_stack([np.ones(len(now)), _between(then, now) / ndtr(now)])
        loads = self.loads_at(points)
        planes = [_Plane(root, self._counts(one)) for root, one in zip(then, points, strict=True)]
        for plane, load, root, search in zip(planes, loads, now, searches, strict=True):
            plane.roots[load] = root, self._rate(search)
        while wanted := {
            i: s for i, one in enumerate(planes) if (s := one.next_load()) is not None
        }:
            starts = [moved(points[i], (s - loads[i]) * self.load) for i, s in wanted.items()]
            ahead = [RootSearch(planes[i].root_at(s), searches[i].slope) for i, s in wanted.items()]
            roots = self._roots(self._now, starts, ahead)
            for index, root, search in zip(wanted, roots, ahead, strict=True):
                planes[index].roots[wanted[index]] = root, self._rate(search)
        found = np.array([one.integrals(self._emphasis[_band(LOADS)]) for one in planes])
        return np.asarray(found * self._emphasis[_band(loads), None])

    def _rate(self, search: RootSearch) -> float:
        """dt1/ds at the root, or NaN if there is no gradient to give it."""
        if search.gradient is None or not search.slope > 0 or np.isinf(search.root or 0):
            return np.nan
        return -float(self.normals(self.load) @ self.normals(search.gradient)) / search.slope

    def _counts(self, point: ShiftedPoint) -> Floats:
        """How often a failure counts at each of `LOADS`.

        s moves only the first year of a period. The years are alike, so that one stands for each of
        them where its load is the greatest.
        """
        if self._years is None:
            return np.ones(len(LOADS))
        weights = np.concatenate([self.load[self.places == i] for i in self._years.places])
        return self._years.number * ((self._now.later_years_at(point) @ weights).max() < LOADS)

    def _roots(
        self, state: LimitState, starts: Sequence[ShiftedPoint], searches: Sequence[RootSearch]
    ) -> Floats:
        self.find_roots(state, starts, searches)
        return np.clip(np.array([one.root for one in searches], float), -FARTHEST, FARTHEST)


class _Plane:
    """`roots` holds t1 and dt1/ds at each s that has been tried. t1 is interpolated between."""

    def __init__(self, past_root: float, counts: Floats) -> None:
        self._past_root, self._counts = past_root, counts
        self.roots: dict[float, tuple[float, float]] = {}

    @property
    def _is_resolved(self) -> bool:
        return not np.isnan([self._past_root, *(root for root, _ in self.roots.values())]).any()

    def integrals(self, emphasis: Floats) -> Floats:
        """Of failing now, and of having survived too, over that of failing with this `emphasis`."""
        if not self._is_resolved:
            return np.full(2, np.nan)
        survived, failing = self._integrands(self._curves()[0])
        return np.asarray(np.array([failing.sum(), survived.sum()]) / (failing @ emphasis))

    def root_at(self, load: float) -> float:
        return float(np.interp(load, LOADS, self._curves()[0]))

    def next_load(self) -> float | None:
        """The s of the line that is needed most, or None if the share is known well enough."""
        if not self._is_resolved or len(self.roots) >= MOST_LINES:
            return None
        low, high = min(self.roots), max(self.roots)
        (survived, failing), rough = map(self._integrands, self._curves())
        # Another mode may take over at a higher load, and fail all of the ground that survived.
        most = ndtr(-self._past_root) * density(LOADS).sum() * self._counts[-1]
        farthest = min(-ndtri(BEYOND * survived.sum() / most), FARTHEST)
        if high < farthest or (len(self.roots) < 3 and high < FARTHEST):
            return float(min(high + STRIDE, max(farthest, high) + STRIDE / 3, FARTHEST))
        if ndtr(self.roots[low][0]) * density(LOADS[low > LOADS]).sum() > BELOW * failing.sum():
            return max(low - STRIDE, -FARTHEST)
        errors = np.abs(rough[1] - failing) / failing.sum()
        if total := max(survived.sum(), rough[0].sum()):
            errors += np.abs(rough[0] - survived) / total
        loads = np.sort(list(self.roots))
        between = np.diff(np.interp(loads, LOADS, errors.cumsum())) * (np.diff(loads) > NEAREST)
        if between.sum() <= ROUGHNESS:
            return None
        return float(loads[between.argmax() :][:2].mean())

    def _curves(self) -> tuple[Floats, Floats]:
        """t1 at all of `LOADS`, and a rougher interpolation of it, which shows the error."""
        loads, roots, rates = np.array([(s, *own) for s, own in sorted(self.roots.items())]).T
        if len(loads) == 1:
            line = roots[0] + np.nan_to_num(rates[0]) * (LOADS - loads[0])
            return (line.clip(-FARTHEST, FARTHEST),) * 2
        inside, monotone = LOADS.clip(loads[0], loads[-1]), PchipInterpolator(loads, roots)
        before = np.searchsorted(loads, inside, "right").clip(1, len(loads) - 1) - 1
        may_jump = np.abs(np.diff(roots))[before] > JUMP  # as where another mode takes over
        rough = np.where(
            may_jump & (inside < loads[-1]), roots[before], np.interp(inside, loads, roots)
        )
        rates = np.where(np.isnan(rates), monotone(loads, 1), rates)
        cubic = CubicHermiteSpline(loads, roots, rates)
        outside = cubic(inside, 1) * (LOADS - inside)
        smooth, rough = np.clip(np.array([cubic(inside), rough]) + outside, -FARTHEST, FARTHEST)
        return smooth, rough

    def _integrands(self, roots: Floats) -> tuple[Floats, Floats]:
        survived = self._counts * _between(self._past_root, roots)
        return density(LOADS) * survived, density(LOADS) * ndtr(roots)


def _between(low: Floats | float, high: Floats) -> Floats:
    """The probability that a standard normal lies above `low` and below `high`."""
    return np.asarray(np.maximum(ndtr(high) - ndtr(low), 0))


def _band(loads: Floats) -> Ints:
    return loads.clip(0, FARTHEST).astype(int)
