"""The chance that pore pressure reaches the weight of the ground, and where it does.

It needs no analysis of collapse. Each point's margin is linearised in the variables, and the
likeliest point's direction is followed to where the ground first lifts, as in FORM. Fields of
weight and conductivity act locally, so with those, some plain draws are counted too.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rfemkit.contracts.analysis import PreparedAnalysis
from rfemkit.contracts.limit_state import Draws, HomogeneousSoil, Point
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import ImpossibleDrawError, UnresolvedError
from rfemkit.core.notices import Notice
from rfemkit.core.process import one_thread
from rfemkit.core.roles import implements
from rfemkit.evaluation.model import Model
from rfemkit.fields.square_roots import square_root

PUSH = 2.5  # standard deviations, for the differences
FARTHEST = 6.0
HALVINGS = 7
PLAIN_DRAWS, FEWEST_UPLIFTS = 60, 3
LOCAL = "unit_weight", "conductivity", "conductivity_ratio"


class UpliftChance(NamedTuple):
    """`x` and `y` are the ranges in which it happens. With nothing random, the chance is 1."""

    probability: float
    x: tuple[float, float]
    y: tuple[float, float]
    at_mean: bool


def uplift_chance(model: Model) -> UpliftChance | None:
    """None if there is no water, or the chance is below 1e-9."""
    if not (model.site.water and implements(model.prepared, PreparedAnalysis, "uplift_margins")):
        return None
    with one_thread():
        search = _UpliftSearch(model)
        return search.found() if search.at_mean is not None else None


class _UpliftSearch:
    def __init__(self, model: Model) -> None:
        self._sampler, self._prepared = model.sampler, model.prepared
        self._mixing = square_root(model.sampler.correlation)
        self._points: Floats = np.zeros((0, 2))
        self.at_mean = self._margins(model.sampler.at_mean())

    def found(self) -> UpliftChance | None:
        assert self.at_mean is not None
        chance, margins = max(self._first_order(), self._counted(), key=lambda pair: pair[0])
        if is_at_mean := bool(self.at_mean.min() < 0):
            chance, margins = chance or 0.5, self.at_mean
        if not chance:
            return None
        (left, bottom), (right, top) = np.sort(self._points[margins < 0], axis=0)[[0, -1]].tolist()
        return UpliftChance(chance, (left, right), (bottom, top), is_at_mean)

    def _first_order(self) -> tuple[float, Floats]:
        count = len(self._mixing)
        centre = self._at(np.zeros(count))
        pushed = [[self._at(way * PUSH * axis) for way in (-1, 1)] for axis in np.eye(count)]
        down, up = np.reshape(pushed, (count, 2, len(centre))).swapaxes(0, 1) - centre
        falls = np.where(up < down, -up, down) / PUSH  # the way in which the margin falls
        if centre.min() < 0:  # it is the chance of relief that is sought
            falls = (down - up) / (2 * PUSH)
        distances = centre / np.maximum(np.linalg.norm(falls, axis=0), 1e-9 * abs(centre).max())
        nearest, side = int(distances.argmin()), -1 if centre.min() < 0 else 1
        if abs(distances[nearest]) > 3 * FARTHEST:
            return float(side < 0), centre
        direction = side * falls[:, nearest] / np.linalg.norm(falls[:, nearest])
        crossing = self._crossing(direction, side)
        if crossing is None:
            return float(side < 0), centre
        return float(ndtr(-side * crossing)), self._at((crossing + 0.2) * direction)

    def _crossing(self, direction: Floats, side: int) -> float | None:
        """How far along a direction the ground starts to lift; or for a `side` of -1, stops."""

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
        uplifts = [one for one in drawn if one.min() < 0]
        if len(uplifts) < FEWEST_UPLIFTS:
            return 0.0, np.zeros(0)
        return len(uplifts) / len(drawn), np.min(uplifts, axis=0)

    def _at(self, normals: Floats) -> Floats:
        """A draw that makes no valid study is taken to be as the mean is."""
        pairs = zip(self._sampler.properties, self._mixing @ normals, strict=True)
        values = [one.variable.distribution.from_normal(np.array([z]))[0] for one, z in pairs]
        found = self._margins(HomogeneousSoil(tuple(map(float, values))))
        assert self.at_mean is not None
        return self.at_mean if found is None else found

    def _margins(self, point: Point) -> Floats | None:
        try:
            found = self._prepared.uplift_margins(self._sampler.realise(point)[0])
        except (ImpossibleDrawError, UnresolvedError):
            return None
        self._points = self._points if found is None else found[0][:, :2]
        return None if found is None else found[1]


def uplift_warning(found: UpliftChance, is_bounded: bool) -> Notice:
    when = "With mean properties" if found.at_mean else f"With a chance of {found.probability:.2g},"
    held = "It is held at that weight, as uplift relieves it. " if is_bounded else ""
    x, y = (" to ".join(dict.fromkeys(f"{end:.4g}" for end in ends)) for ends in (found.x, found.y))
    return Notice(
        "uplift",
        f"{when} pore pressure reaches the weight of the ground at x = {x} and y = {y}. {held}"
        "The ground there lifts or boils, which this analysis does not count as a failure.",
    )
