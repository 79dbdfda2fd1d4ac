"""Parallel lines in the standard normals, and where they cross a limit state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.experimental import ShiftedPoint
from rfemkit.plugin import Floats, LimitState, Outcome
from rfemkit_plugins.methods.multilevel.budget import SolveBudget

FARTHEST = 9.0  # along a line, in standard deviations
CLOSE = 0.06  # the step from which a root is extrapolated, and not solved again
MOST_STEPS, LONGEST_STEP = 14, 4.0
DIFFERENCE = 0.2  # in standard deviations, where there are no gradients


def density(x: Floats | float) -> Floats:
    return np.exp(-np.square(x) / 2) / np.sqrt(2 * np.pi)


class Lines:
    """Directions and gradients are held as the `shift` of a `ShiftedPoint` is."""

    def __init__(self, budget: SolveBudget) -> None:
        self._budget, self._now = budget, budget.limit_state
        sizes = [len(one) for one in self._now.gaussians_at(budget.draw(0))]
        self.places = np.repeat(np.arange(len(sizes)), sizes)  # the variable of each value
        self._ends = np.cumsum(sizes)[:-1]
        self.direction: Floats = np.zeros(0)
        self._normal: Floats = np.zeros(0)

    def normals(self, shift: Floats) -> Floats:
        return self._now.by_normals(np.split(shift, self._ends))

    def normals_at(self, point: ShiftedPoint) -> Floats:
        drawn = point.scale * point.draw.normals(self._now.dimension)
        return drawn if point.shift is None else drawn + self.normals(point.shift)

    def length(self, shift: Floats) -> float:
        return float(np.linalg.norm(self.normals(shift)))

    def unit(self, shift: Floats) -> Floats:
        return shift / (self.length(shift) or 1)

    def along(self, shift: Floats) -> float:
        """The component of a gradient or a shift in the lines' direction."""
        return float(self._normal @ self.normals(shift))

    def axes(self) -> list[Floats]:
        """For each variable, the unit direction that raises the whole of it."""
        return [self.unit(1.0 * (self.places == i)) for i in range(len(self._now.variables))]

    def margins(
        self, state: LimitState, points: Sequence[ShiftedPoint], with_gradients: bool = False
    ) -> tuple[Floats, list[Floats | None]]:
        """The margins over the threshold, and any gradients that the analysis gives."""
        self._budget.unlisted += len(points)
        outcomes = (
            state.evaluate(points, "gradient" if with_gradients else "value") if points else []
        )
        scale = state.margin
        margins = scale.of([one.value for one in outcomes]) - scale.of(state.threshold or 0)
        return margins, [_gradient_of(state, one) for one in outcomes]

    def gradients(
        self, state: LimitState, points: Sequence[ShiftedPoint]
    ) -> tuple[Floats, list[Floats | None]]:
        """As `margins`. If the analysis gives no gradients, each whole variable is differenced."""
        margins, gradients = self.margins(state, points, True)
        if any(one is not None for one in gradients):
            return margins, gradients
        pairs = zip(points, margins, strict=True)
        return margins, [self._differences(state, *pair) for pair in pairs]

    def _differences(self, state: LimitState, point: ShiftedPoint, margin: float) -> Floats | None:
        if not np.isfinite(margin):
            return None
        axes = self.axes()
        ahead = [moved(point, DIFFERENCE * axis) for axis in axes]
        slopes = (self.margins(state, ahead)[0] - margin) / DIFFERENCE
        if not np.isfinite(slopes).all():
            return None
        normals = np.array([self.normals(axis) for axis in axes])
        return np.linalg.lstsq(normals @ normals.T, slopes)[0] @ np.array(axes)

    def _turn_to(self, direction: Floats) -> None:
        self.direction = self.unit(direction)
        self._normal = self.normals(self.direction)

    def _position(self, point: ShiftedPoint) -> float:
        return float(self._normal @ self.normals_at(point))

    def _at(self, point: ShiftedPoint, position: float) -> ShiftedPoint:
        return moved(point, (position - self._position(point)) * self.direction)

    def find_roots(
        self, state: LimitState, starts: Sequence[ShiftedPoint], searches: Sequence["RootSearch"]
    ) -> None:
        """Carry out each search on the line through its start. They are solved side by side."""
        for _ in range(MOST_STEPS):
            active = [i for i, one in enumerate(searches) if one.root is None]
            points = [self._at(starts[i], searches[i].position) for i in active]
            for index, margin, gradient in zip(
                active, *self.margins(state, points, True), strict=True
            ):
                self._step(searches[index], margin, gradient)

    def _step(self, search: "RootSearch", margin: float, gradient: Floats | None) -> None:
        search.step(float(margin), gradient, None if gradient is None else self.along(gradient))


class RootSearch:
    """For the root of a margin that rises along one line, by Newton's method in a bracket."""

    def __init__(self, position: float, slope: float) -> None:
        self.position, self.slope = position, slope
        self.root: float | None = None
        self.gradient: Floats | None = None
        self._low, self._high, self._last = -np.inf, np.inf, (np.nan, np.nan)

    @property
    def needs_slope(self) -> bool:
        return self.gradient is None and self.root is not None and bool(np.isfinite(self.root))

    def step(self, margin: float, gradient: Floats | None, slope: float | None) -> None:
        here, self.gradient = self.position, gradient
        if np.isnan(margin):
            self.root = np.nan
            return
        if abs(here) >= FARTHEST and margin * here < 0:
            self.root = here * np.inf
            return
        self._low, self._high = (here, self._high) if margin < 0 else (self._low, here)
        if slope is None:
            slope = (margin - self._last[1]) / (here - self._last[0])
            slope = slope if 0 < slope < np.inf else self.slope
        self._last, self.slope = (here, margin), slope
        move = -margin / slope if slope > 0 else -np.sign(margin) * LONGEST_STEP
        ahead = here + float(np.clip(move, -LONGEST_STEP, LONGEST_STEP))
        close = CLOSE if gradient is not None else CLOSE / 4  # a secant is the rougher slope
        if abs(move) >= close and not self._low < ahead < self._high:
            ahead = (self._low + self._high) / 2
        if abs(move) < close or self._high - self._low < close / 2:
            self.root = ahead
        self.position = float(np.clip(ahead, -FARTHEST, FARTHEST))


def moved(point: ShiftedPoint, shift: Floats) -> ShiftedPoint:
    return replace(point, shift=shift if point.shift is None else point.shift + shift)


def _gradient_of(state: LimitState, outcome: Outcome) -> Floats | None:
    if outcome.gradient is None or not np.isfinite(state.margin.of(outcome.value)):
        return None
    return np.asarray(state.margin.rate(outcome.value) * np.concatenate(outcome.gradient))
