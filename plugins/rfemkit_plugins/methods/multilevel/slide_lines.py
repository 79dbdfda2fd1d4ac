"""Line sampling of the ground that a slide leaves possible (Straub, 2011; Koutsourelakis, 2004).

Each draw of standard normals is moved along one direction, to the position t at which the margin h
of the slide is zero. If the quantity was at its threshold, that point has the weight
phi(t) / |dh/dt|. If it was anywhere beyond, the weight is Phi(t), and the point is drawn from the
failing part of the line. Either way, the mean weight is the likelihood of the slide.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from rfemkit.experimental import PastFailure, ShiftedPoint
from rfemkit.plugin import Draw, Floats, InputError, LimitState
from rfemkit_plugins.methods.multilevel.budget import SolveBudget
from rfemkit_plugins.methods.multilevel.lines import (
    DIFFERENCE,
    FARTHEST,
    Lines,
    RootSearch,
    density,
)

SCOUTS, WIDE = 16, 2.0  # the draws that choose the direction, and the factor on their normals


@dataclass(frozen=True, eq=False)
class Line:
    """One draw, given the slide.

    `root` is infinite if the line never crosses the slide's limit state, and NaN if that is
    unresolved. `gradient` is the slide's there. `by_root` and `by_start` are the derivatives of the
    point's position by the root and by the draw's own position.
    """

    point: ShiftedPoint
    root: float
    weight: float = 0.0
    gradient: Floats | None = None
    by_root: float = 1.0
    by_start: float = 0.0


class SlideLines(Lines):
    """The lines cross the limit state of a past `failure`."""

    def __init__(self, budget: SolveBudget, failure: PastFailure) -> None:
        super().__init__(budget)
        self._failure, self._root, self._slope = failure, 0.0, 1.0

    def scouts(self, scale: float) -> list[ShiftedPoint]:
        first = self._budget.new_stream()
        draws = (Draw(self._budget.seed, first + index) for index in range(SCOUTS))
        return [ShiftedPoint(one, scale, np.zeros(len(self.places)), True) for one in draws]

    def _differences(self, state: LimitState, point: ShiftedPoint, margin: float) -> Floats | None:
        names = [one.name for one in self._now.variables if one.field]
        if names and np.isfinite(margin):
            raise InputError(
                f"under failed, the field of {names[0]} needs gradients, and this analysis or "
                "solver gives none. Use the limit solver, or remove the field.",
                code="unsupported",
            )
        return super()._differences(state, point, margin)

    def aim(self) -> None:
        """Choose the direction: mostly the mean normal of the slide's limit state.

        The rest is the mean normal over a wide sample, so that the lines cross rare modes too.
        """
        past, wide = self._failure.limit_state, self.scouts(WIDE)
        known = [one for one in self.gradients(past, wide)[1] if one is not None and one.any()]
        if not known:
            raise InputError(
                "under failed.0, nothing that is random moves the quantity, so the slide can teach "
                "nothing. Give the strength a distribution.",
                code="unsupported",
            )
        self._turn_to(np.mean([self.unit(one) for one in known], axis=0))
        self._slope = float(np.median([self.length(one) for one in known]))
        lines = [one for one in self.through(self.scouts(1.0)) if one.weight]
        if not lines:
            return
        gradients = [one.gradient for one in lines]
        if all(one is None for one in gradients):
            gradients = self.gradients(past, [one.point for one in lines])[1]
        pairs = zip(lines, gradients, strict=True)
        normals = [np.sqrt(one.weight) * self.unit(own) for one, own in pairs if own is not None]
        self._check_one_crossing(lines[: SCOUTS // 2])
        if normals:
            self._turn_to(0.85 * self.unit(np.sum(normals, axis=0)) + 0.15 * self.direction)
        self._root = float(np.median([np.clip(one.root, -FARTHEST, FARTHEST) for one in lines]))

    def _check_one_crossing(self, lines: Sequence[Line]) -> None:
        lines = [one for one in lines if np.isfinite(one.root)]
        for side in 1, -1:
            points = [self._at(one.point, side * (max(side * one.root, 0) + 3)) for one in lines]
            if (side * self.margins(self._failure.limit_state, points)[0] < 0).any():
                raise InputError(
                    "under failed.0, both a high and a low value of the variables can explain the "
                    "slide, and a back-analysis would find only one of them. Narrow their "
                    "distributions to the side that is known.",
                    code="unsupported",
                )

    def through(self, starts: Sequence[ShiftedPoint]) -> list[Line]:
        """The line through each point."""
        past = self._failure.limit_state
        searches = [RootSearch(self._root, self._slope) for _ in starts]
        self.find_roots(past, starts, searches)
        rough = [
            i for i, one in enumerate(searches) if one.needs_slope and self._failure.is_equality
        ]
        behind, ahead = (
            self.margins(past, [self._at(starts[i], searches[i].position + step) for i in rough])[0]
            for step in (-DIFFERENCE, DIFFERENCE)
        )
        for index, low, high in zip(rough, behind.tolist(), ahead.tolist(), strict=True):
            searches[index].slope = (high - low) / (2 * DIFFERENCE)
        return [self._line(*pair) for pair in zip(starts, searches, strict=True)]

    def _line(self, start: ShiftedPoint, search: RootSearch) -> Line:
        root = np.nan if search.root is None else search.root
        if np.isnan(root) or root == -np.inf:
            return Line(start, root)
        if not self._failure.is_equality:
            own = self._position(start)
            position = float(ndtri_exp(log_ndtr(own) + log_ndtr(root)))
            rates = ndtr(own) * density(root), density(own) * ndtr(root)
            by_root, by_start = (float(one / density(position)) for one in rates)
            point = self._at(start, position)
            return Line(point, root, float(ndtr(root)), search.gradient, by_root, by_start)
        if root == np.inf or not search.slope > 0:
            return Line(start, root if root == np.inf else np.nan)
        weight = float(density(root)) / search.slope
        return Line(self._at(start, root), root, weight, search.gradient)

    def present(self, lines: Sequence[Line]) -> tuple[Floats, list[Floats | None]]:
        """The present margins, and their gradients by the points that the lines started from."""
        points, past = [one.point for one in lines], self._failure.limit_state
        (margins, now), then = self.gradients(self._now, points), [one.gradient for one in lines]
        if all(one is None for one in then):
            then = self.gradients(past, points)[1]
        found: list[Floats | None] = []
        for line, own, slide in zip(lines, now, then, strict=True):
            if own is None or slide is None or not self.along(slide) > 0:
                found.append(None)
                continue
            root_by_start = self.direction - slide / self.along(slide)
            moves = line.by_root * root_by_start + (line.by_start - 1) * self.direction
            found.append(own + self.along(own) * moves)
        return margins, found
