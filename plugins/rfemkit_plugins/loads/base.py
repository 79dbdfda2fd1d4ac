"""What the built-in loads share."""

from collections.abc import Sequence

import numpy as np

from rfemkit.fem import Discretisation, Mesh, Values
from rfemkit.plugin import Floats, InputError, Ints, Number, UncertainPart


class NoLoad(UncertainPart):
    """A load overrides the members that apply to it."""

    def ends(self) -> Sequence[float]:
        return ()

    def acceleration(self, values: Values) -> tuple[float, float]:
        return 0.0, 0.0

    def force(self, body: Discretisation, values: Values) -> Floats:
        return np.zeros(body.size)


class Strip(NoLoad):
    """A load on the ground between two values of x."""

    x: tuple[Number, Number]

    def check_arguments(self) -> None:
        if self.x[0] == self.x[1]:
            raise InputError(f"got {list(self.x)}, which has no width. Give its two ends.", "x")

    def ends(self) -> Sequence[float]:
        return sorted(self.x)

    @property
    def width(self) -> float:
        return abs(self.x[1] - self.x[0])

    def covered(self, mesh: Mesh) -> tuple[Ints, Floats]:
        """The ground's edges under the strip, and the span of each that is, from 0 to 1."""
        start, end = mesh.points[mesh.top[:, :2], 0].T
        spans = np.sort(np.clip((np.array(self.x)[:, None] - start) / (end - start), 0, 1).T)
        lengths = np.diff(spans)[:, 0] * (start - end)
        if abs(lengths.sum() - self.width) > 1e-4 * self.width:
            raise InputError(
                f"got {list(self.x)}, but only {lengths.sum():.6g} of that width is free ground, "
                f"which runs from x = {end.min():.10g} to {start.max():.10g}. Keep the load on it.",
                "x",
            )
        under = lengths > 1e-6 * self.width
        return mesh.top[under], spans[under]
