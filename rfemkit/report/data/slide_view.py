"""A solid's mechanism as surfaces: the ground that moves, and the surface on which it slides."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Mechanism
from rfemkit.fem.slide import sliding_speed, speeds
from rfemkit.mesh.solid import Solid
from rfemkit.mesh.solid_location import locate, shape_values
from rfemkit.report.data.surfaces import Simplices, contour_surface, face_triangles
from rfemkit.results.replay import Replay

SPEED, VELOCITY = 3, slice(4, 7)  # the columns that follow the coordinates
OUTSIDE = 0.02  # of an element: a point that is further from it has no velocity


@dataclass(frozen=True, eq=False)
class SlideView:
    """The soil slides where its speed is above `level`, as it does for the slide's own figures."""

    mesh: Solid
    mechanism: Mechanism

    @cached_property
    def table(self) -> Floats:
        """For each node, its coordinates, its SPEED and its VELOCITY."""
        velocity = self.mechanism.velocity
        return np.column_stack([self.mesh.points, speeds(velocity), velocity])

    @cached_property
    def level(self) -> float:
        return sliding_speed(self.mesh, self.mechanism.velocity)

    @cached_property
    def fast(self) -> float:
        """The speed that a tenth of the slide's momentum exceeds. A spike does not set it."""
        speed = self.table[self.mesh.corner_nodes, SPEED].mean(1)
        weights = speed * self.mesh.volumes + 1e-300
        found = np.quantile(speed, 0.9, weights=weights, method="inverted_cdf")
        return max(float(found), 2 * self.level, 1e-300)

    @cached_property
    def skin(self) -> Simplices:
        """The whole boundary of the body."""
        return face_triangles(self.mesh, self.mesh.boundary, self.table)

    @cached_property
    def slip_surface(self) -> Simplices:
        return contour_surface(self.mesh, self.table, SPEED, self.level)

    @property
    def rim(self) -> Simplices:
        """The line in which the slip surface meets the boundary."""
        return self.skin.where_equal(SPEED, self.level)

    def velocity_at(self, points: Floats) -> Floats:
        """It is zero outside the body."""
        elements, distances = locate(self.mesh, points)
        found, inside = np.zeros(points.shape), distances < OUTSIDE
        shares = shape_values(self.mesh, elements[inside], points[inside])
        nodal = self.mechanism.velocity[self.mesh.cells[elements[inside]]]
        found[inside] = (shares[:, None] @ nodal)[:, 0]
        return found


def slide_view(replay: Replay) -> SlideView | None:
    """That of a solid's replay, if it has a mechanism."""
    mechanism = replay.outcome.mechanism
    return (
        SlideView(replay.mesh, mechanism) if mechanism and isinstance(replay.mesh, Solid) else None
    )
