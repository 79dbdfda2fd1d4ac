"""The places over which a field is averaged."""

from dataclasses import dataclass

import numpy as np

from rfemkit.core.arrays import Bools, Floats
from rfemkit.fem.polygons import polygon_areas

SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])


@dataclass(frozen=True, eq=False)
class FieldSupports:
    """The cells over which a field is averaged.

    They may overlap, so that one draw can serve two meshes, or a mesh and some points.

    Attributes
    ----------
    polygons
        Their corners, anticlockwise, shaped (support, 4, 2). A triangle repeats a corner.
    """

    polygons: Floats

    def with_points(self, points: Floats) -> "FieldSupports":
        """These supports, then `points` (point, 2), each as a square too small to average."""
        side = 1e-4 * np.sqrt(np.median(self.areas))
        return FieldSupports(
            np.concatenate([self.polygons, points[:, None] + side * (SQUARE - 0.5)])
        )

    @property
    def are_cells(self) -> Bools:
        """Whether each support is a true cell, and does not stand for a point."""
        return self.areas > 1e-7 * self.areas.max()

    def __len__(self) -> int:
        return len(self.polygons)

    @property
    def areas(self) -> Floats:
        """The area of each support."""
        return polygon_areas(self.polygons)
