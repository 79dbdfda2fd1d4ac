"""What the loads on the ground share."""

from collections.abc import Sequence

import numpy as np

from rfemkit.fem import Mesh
from rfemkit.plugin import BaseLoad, Floats, InputError, Ints, Number


class Strip(BaseLoad):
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
