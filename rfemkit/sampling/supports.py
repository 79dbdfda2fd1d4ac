"""The places over which a field is averaged."""

from dataclasses import dataclass

import numpy as np

from rfemkit.arrays import Bools, Floats
from rfemkit.fem.polygons import polygon_areas

SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])


@dataclass(frozen=True, eq=False)
class FieldSupports:
    """Straight-sided cells, (support, 4, 2), anticlockwise. A triangle repeats a corner.

    They may overlap, so that one draw can serve two meshes, or a mesh and some points.
    """

    polygons: Floats

    def with_points(self, points: Floats) -> "FieldSupports":
        """These supports, then points, each held as a square too small to average anything."""
        side = 1e-4 * np.sqrt(np.median(self.areas))
        return FieldSupports(
            np.concatenate([self.polygons, points[:, None] + side * (SQUARE - 0.5)])
        )

    @property
    def are_cells(self) -> Bools:
        """False for those that stand for points."""
        return self.areas > 1e-7 * self.areas.max()

    def __len__(self) -> int:
        return len(self.polygons)

    @property
    def areas(self) -> Floats:
        return polygon_areas(self.polygons)
