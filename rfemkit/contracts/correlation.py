"""A field's correlation function, and the supports over which the field is averaged."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from rfemkit.core.arrays import Bools, Floats
from rfemkit.core.roles import Role
from rfemkit.mesh.cells import require_plane
from rfemkit.mesh.polygons import gauss_rule, polygon_areas

SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class FieldSupports:
    """The cells over which a field is averaged.

    They may overlap, so that one draw can serve two meshes, or a mesh and some points.

    Attributes
    ----------
    corners
        Shaped (support, corner, dim). In the plane there are four, anticlockwise, and a triangle
        repeats one.
    """

    corners: Floats

    @property
    def polygons(self) -> Floats:
        """The corners, shaped (support, 4, 2). A generator that asks for these refuses a solid."""
        require_plane(self.corners.shape[2], "this generator")
        return self.corners

    def with_points(self, points: Floats) -> "FieldSupports":
        """These supports, then `points` (point, 2), each as a square too small to average."""
        if not len(points):
            return self
        side = 1e-4 * np.sqrt(np.median(self.areas))
        return FieldSupports(
            np.concatenate([self.polygons, points[:, None] + side * (SQUARE - 0.5)])
        )

    @property
    def are_cells(self) -> Bools:
        """Whether each support is a true cell, and does not stand for a point."""
        return self.areas > 1e-7 * self.areas.max()

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def areas(self) -> Floats:
        """The area of each support."""
        return polygon_areas(self.polygons)


class Covariance(Role):
    """The role of a correlation function, scaled so that it integrates to 1 along either axis."""

    @abstractmethod
    def correlation(self, x: Floats, y: Floats) -> Floats:
        """The correlation between two points. It is 1 at no lag, and never rises with either lag.

        Parameters
        ----------
        x, y
            The lags along and across the bedding, in units of theta. They have one shape, which the
            answer keeps, and are never negative.
        """


@dataclass(frozen=True)
class Correlation:
    """A field's correlation function, with its scales and orientation.

    Attributes
    ----------
    covariance
        The function's shape.
    theta
        The scales of fluctuation along the field's axes. They are lengths, and may be infinite. If
        there is no third, for z, the first serves.
    dip
        The angle of the first axis, in degrees anticlockwise from x.
    """

    covariance: Covariance
    theta: tuple[float, ...]
    dip: float = 0.0

    def scales(self, dim: int) -> Floats:
        """theta along each of `dim` axes."""
        return np.array([*self.theta, self.theta[0]])[:dim]

    def to_axes(self, points: Floats) -> Floats:
        """Turn `points`, shaped (..., dim), into the field's own axes. Any z stays as it is."""
        cos, sin = np.cos(np.radians(self.dip)), np.sin(np.radians(self.dip))
        dim = points.shape[-1]
        return points @ np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])[:dim, :dim]

    def corners(self, supports: FieldSupports) -> Floats:
        """The corners of `supports` in the field's axes, from the corner of their bounding box."""
        polygons = self.to_axes(supports.polygons - supports.polygons[0, 0])
        return polygons - polygons.min((0, 1))

    def at(self, along: Floats, across: Floats, aside: Floats | float | None = None) -> Floats:
        """The correlation at the lags `along` and `across` the bedding, and `aside` in z."""
        x, y = np.abs(along, dtype=float), np.abs(across, dtype=float)
        x *= 1 / self.theta[0]
        y *= 1 / self.theta[1]
        if aside is not None:
            x = np.hypot(x, aside / self.scales(3)[2])
        return self.covariance.correlation(*np.broadcast_arrays(x, y))

    def reach(self, axis: int) -> float:
        """The lag along an `axis`, 0 or 1, past which the correlation is negligible."""
        lags = 1.2 ** np.arange(-10.0, 100.0)
        values = self.covariance.correlation(*[(lags, 0 * lags), (0 * lags, lags)][axis])
        return float(lags[np.flatnonzero(np.abs(values) > NEGLIGIBLE)[-1]] * 1.2 * self.theta[axis])

    def lag_rule(self, axis: int, breaks: Floats, order: int) -> tuple[Floats, Floats]:
        """Gauss points and weights for integrals over lags, on the panels between sorted `breaks`.

        The points crowd within theta of zero lag, by the change of variable lag = c sinh(t), and
        stop at the reach. So they resolve the correlation however small theta is.

        Parameters
        ----------
        axis
            0 along the bedding, or 1 across it.
        breaks
            The panels' ends, shaped (..., panel + 1).
        order
            The number of points in each panel.
        """
        reach = self.reach(axis)
        scale = min(0.3 * self.theta[axis], 1e6 * np.abs(breaks).max())
        t = np.arcsinh(np.clip(breaks, -reach, reach) / scale)
        nodes, weights = gauss_rule(order)
        half = np.diff(t)[..., None] / 2
        t = t[..., :-1, None] + half * (nodes + 1)
        shape = (*breaks.shape[:-1], -1)
        sinh = np.sinh(t)
        weights = np.sqrt(1 + sinh * sinh) * (scale * half * weights)
        return (scale * sinh).reshape(shape), weights.reshape(shape)
