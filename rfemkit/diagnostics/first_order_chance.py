"""The chance that any of many margins is below zero, where each is cheap to find.

Each point's margin is linearised in the variables, and the likeliest point's direction is followed
to where a margin is first negative. It is then turned towards the design point, as in FORM.
Fields of weight and conductivity act locally, so with those, some plain draws are counted too.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import log_ndtr, ndtr

from rfemkit.contracts.limit_state import Draws, HomogeneousSoil, Point
from rfemkit.contracts.site import Realisation
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import ImpossibleDrawError, UnresolvedError
from rfemkit.core.process import one_thread
from rfemkit.fields.sampler import Sampler
from rfemkit.fields.square_roots import square_root

PUSH = 2.5  # standard deviations, for the differences
FARTHEST = 6.0
HALVINGS = 9
TURNS, STEP = 3, 0.1  # towards the design point, and the standard deviations of their differences
PLAIN_DRAWS, FEWEST_FAILURES = 60, 3
LOCAL = "unit_weight", "conductivity", "conductivity_ratio"

Margins: TypeAlias = Callable[[Realisation], tuple[Floats, Floats] | None]
"""Gives some points, (point, axis), and the margin at each; or None if they mean nothing."""


class FoundChance(NamedTuple):
    """`x` and `y` are the ranges in which it happens. With nothing random, the chance is 1."""

    probability: float
    x: tuple[float, float]
    y: tuple[float, float]
    at_mean: bool


def first_order_chance(sampler: Sampler, margins: Margins) -> FoundChance | None:
    """Over the study's period, if it has one. None if a year's chance is below 1e-9."""
    with one_thread():
        search = _Search(sampler, margins)
        return search.found() if search.at_mean is not None else None


class _Search:
    def __init__(self, sampler: Sampler, margins: Margins) -> None:
        self._sampler, self._margins_of = sampler, margins
        self._mixing = square_root(sampler.correlation)
        self._points: Floats = np.zeros((0, 2))
        self.at_mean = self._margins(sampler.at_mean())

    def found(self) -> FoundChance | None:
        assert self.at_mean is not None
        chance, margins = max(self._first_order(), self._counted(), key=lambda pair: pair[0])
        if is_at_mean := bool(self.at_mean.min() < 0):
            chance, margins = chance or 0.5, self.at_mean
        if not chance:
            return None
        (left, bottom), (right, top) = np.sort(self._points[margins < 0], axis=0)[[0, -1]].tolist()
        return FoundChance(chance, (left, right), (bottom, top), is_at_mean)

    def _first_order(self) -> tuple[float, Floats]:
        count = len(self._mixing)
        centre = self._at(np.zeros(count))
        pushed = [[self._at(way * PUSH * axis) for way in (-1, 1)] for axis in np.eye(count)]
        down, up = np.reshape(pushed, (count, 2, len(centre))).swapaxes(0, 1) - centre
        falls = np.where(up < down, -up, down) / PUSH  # the way in which the margin falls
        if centre.min() < 0:  # it is the chance of standing that is sought
            falls = (down - up) / (2 * PUSH)
        distances = centre / np.maximum(np.linalg.norm(falls, axis=0), 1e-9 * abs(centre).max())
        nearest, side = int(distances.argmin()), -1 if centre.min() < 0 else 1
        if abs(distances[nearest]) > 3 * FARTHEST:
            return float(side < 0), centre
        direction = side * falls[:, nearest] / np.linalg.norm(falls[:, nearest])
        crossing = self._crossing(direction, side)
        if crossing is None:
            return float(side < 0), centre
        active = np.flatnonzero(falls.any(1)).tolist()
        for _ in range(TURNS if side > 0 and len(active) > 1 else 0):
            turned = self._steepest(crossing * direction, active)
            nearer = self._crossing(turned, side)
            if nearer is None or nearer > crossing - 0.005:
                break
            crossing, direction = nearer, turned
        return self._over_period(side * crossing, direction), self._at((crossing + 0.2) * direction)

    def _steepest(self, normals: Floats, active: list[int]) -> Floats:
        """The direction in which the least margin there falls, among the `active` variables."""
        here, falls = self._at(normals), np.zeros(len(normals))
        least = int(here.argmin())
        for index in active:
            falls[index] = (
                here[least] - self._at(normals + STEP * np.eye(len(normals))[index])[least]
            )
        return np.asarray(falls / (np.linalg.norm(falls) or 1))

    def _over_period(self, beta: float, direction: Floats) -> float:
        """The chance in any year. The years share the part of the direction that is not yearly."""
        later = self._sampler.later_years
        yearly = float(np.linalg.norm(direction[list(later.years.places)])) if later else 0.0
        if later is None or yearly < 1e-3:
            return float(ndtr(-beta))
        shared = np.linspace(-9, 9, 3601)
        stands = log_ndtr((beta - np.sqrt(max(1 - yearly**2, 0)) * shared) / yearly)
        chances = -np.expm1(later.years.number * stands)
        return float(np.average(chances, weights=np.exp(-(shared**2) / 2)))

    def _crossing(self, direction: Floats, side: int) -> float | None:
        """How far along a direction a margin first falls below 0; or for a `side` of -1, rises."""

        def has_crossed(distance: float) -> bool:
            return bool(side * self._at(distance * direction).min() < 0)

        high = next(filter(has_crossed, np.arange(1, FARTHEST + 1).tolist()), None)
        if high is None:
            return None
        low = high - 1
        for _ in range(HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if has_crossed(middle) else (middle, high)
        return high

    def _counted(self) -> tuple[float, Floats]:
        if not any(one.variable.field and one.key in LOCAL for one in self._sampler.properties):
            return 0.0, np.zeros(0)
        drawn = [
            one for draw in Draws(0, 0, PLAIN_DRAWS) if (one := self._margins(draw)) is not None
        ]
        failures = [one for one in drawn if one.min() < 0]
        if len(failures) < FEWEST_FAILURES:
            return 0.0, np.zeros(0)
        return len(failures) / len(drawn), np.min(failures, axis=0)

    def _at(self, normals: Floats) -> Floats:
        """A draw that makes no valid study is taken to be as the mean is."""
        pairs = zip(self._sampler.properties, self._mixing @ normals, strict=True)
        values = [one.variable.distribution.from_normal(np.array([z]))[0] for one, z in pairs]
        found = self._margins(HomogeneousSoil(tuple(map(float, values))))
        assert self.at_mean is not None
        return self.at_mean if found is None else found

    def _margins(self, point: Point) -> Floats | None:
        try:
            found = self._margins_of(self._sampler.realise(point)[0])
        except (ImpossibleDrawError, UnresolvedError):
            return None
        self._points = self._points if found is None else found[0][:, :2]
        return None if found is None else found[1]
