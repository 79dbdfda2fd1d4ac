"""The margin and its gradient over all of a study's standard normals."""

import numpy as np

from rfemkit.plugin import Floats, InputError, LimitState, Outcome, Status
from rfemkit_plugins.methods.design_point import Tangent, margin_of


class FieldMargin:
    def __init__(self, limit_state: LimitState, user: str) -> None:
        """`user` names the method, for the refusal if there are no gradients."""
        self._limit_state, self._user = limit_state, user
        self.solves = 0

    def evaluate(self, points: list[Floats]) -> list[Outcome]:
        self.solves += len(points)
        return self._limit_state.evaluate(points, "gradient")

    def tangents(self, points: list[Floats]) -> list[Tangent]:
        return [
            self.tangent_from(*pair) for pair in zip(points, self.evaluate(points), strict=True)
        ]

    def tangent(self, normals: Floats) -> Tangent:
        return self.tangents([normals])[0]

    def tangent_from(self, normals: Floats, outcome: Outcome) -> Tangent:
        margin, rate = margin_of(self._limit_state, outcome)
        if outcome.gradient is not None:
            gradient = rate * self._limit_state.by_normals(outcome.gradient)
            return Tangent(normals, margin, gradient, abs(rate) * outcome.resolution)
        if outcome.missing_gradients:
            raise InputError(
                f"{self._user} needs gradients, and there is none by "
                f"{', '.join(outcome.missing_gradients)}. Use the subset_simulation method, or "
                "give that a fixed value."
            )
        if outcome.status is Status.SOLVED:
            raise InputError(
                f"{self._user} needs gradients, which this analysis or solver does not give. "
                'Use solver = "limit", or the subset_simulation method.'
            )
        return Tangent(normals, margin, np.zeros(len(normals)))
