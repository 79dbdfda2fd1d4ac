"""A water table."""

from collections.abc import Callable
from typing import Annotated

import numpy as np
from pydantic import Field

from rfemkit.fem import Mesh, Values
from rfemkit.plugin import Floats, InputError, MaybeRandom, Number, Positive, UncertainPart


class WaterTable(UncertainPart):
    """Pressure is `unit_weight` times the depth below the polyline `table`, raised by `shift`.

    There is no suction above it. Where it lies above the ground, the water ponds and loads it.
    """

    table: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=2)]
    unit_weight: Positive
    shift: MaybeRandom = 0.0

    def check_arguments(self) -> None:
        steps = np.diff([x for x, _ in self.table])
        wrong = np.flatnonzero(steps * steps[0] <= 0)
        if len(wrong):
            index = int(wrong[0]) + 1
            message = (
                f"x turns back or repeats at {self.table[index]}. List the points left to right."
            )
            raise InputError(message, "table", index)

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return -np.inf, np.inf

    def pressure(self, mesh: Mesh, values: Values) -> Callable[[Floats], Floats]:
        x, y = np.array(sorted(self.table)).T
        left, right = mesh.points[:, 0].min(), mesh.points[:, 0].max()
        if max(x[0] - left, right - x[-1]) > 1e-4 * mesh.size:
            raise InputError(
                f"it runs from x = {x[0]:.10g} to {x[-1]:.10g}, but the section runs from "
                f"{left:.10g} to {right:.10g}. Extend it across the section.",
                "table",
            )

        def at_points(points: Floats) -> Floats:
            level = np.interp(points[..., 0], x, y) + values["shift"][0]
            return self.unit_weight * np.maximum(level - points[..., 1], 0)

        return at_points
