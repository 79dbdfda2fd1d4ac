"""A field's correlation function, and the supports over which the field is averaged."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.roles import Role, with_defaults
from rfemkit.mesh.bricks import CUBE, are_prisms, brick_volumes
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
        repeats one. In a solid there are eight, as of a brick in VTK's order, and a wedge or a
        tetrahedron repeats some.
    """

    corners: Floats

    @property
    def dim(self) -> int:
        """The number of coordinates."""
        return self.corners.shape[2]

    @property
    def polygons(self) -> Floats:
        """The corners, shaped (support, 4, 2). A generator that asks for these refuses a solid."""
        require_plane(self.dim, "this generator")
        return self.corners

    def with_points(self, points: Floats) -> "FieldSupports":
        """These supports, then `points` (point, dim), each as a cell too small to average."""
        if not len(points):
            return self
        if self.dim == 2:
            spot = 1e-4 * np.sqrt(np.median(self.areas)) * (SQUARE - 0.5)
        else:
            spot = 1e-4 * np.median(np.ptp(self.corners, axis=1).min(1)) * (CUBE - 0.5)
        return FieldSupports(np.concatenate([self.corners, points[:, None] + spot]))

    def on_section(self) -> tuple["FieldSupports", Ints] | None:
        """If these are all prisms along z, their distinct faces in order, and each one's face."""
        if self.dim == 2 or not are_prisms(self.corners).all():
            return None
        faces = self.corners[:, :4, :2]
        first, face_of = first_of_each(faces)
        return FieldSupports(faces[first]), face_of

    @property
    def are_cells(self) -> Bools:
        """Whether each support is a true cell, and does not stand for a point."""
        return self.measures > 1e-7 ** (self.dim / 2) * self.measures.max()

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def areas(self) -> Floats:
        """The area of each support."""
        return polygon_areas(self.polygons)

    @cached_property
    def measures(self) -> Floats:
        """The area of each support, or its volume."""
        return self.areas if self.dim == 2 else brick_volumes(self.corners)


def first_of_each(shapes: Floats) -> tuple[Ints, Ints]:
    """The first of each kind among arrays that differ only by rounding, and each one's kind."""
    shapes = (shapes - shapes[:1]).reshape(len(shapes), -1)
    rounded = np.rint(shapes / (1e-11 * np.abs(shapes).max() + 1e-300)).astype(np.int64, order="C")
    keys = rounded.view(f"V{rounded[0].nbytes}").ravel()
    _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[kinds]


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

    def correlation_in_space(self, x: Floats, y: Floats, z: Floats) -> Floats:
        """The same in a solid. By default, it is alike in every direction within the bedding.

        Parameters
        ----------
        x, y, z
            The lags, as for `correlation`. z runs along the slope, and lies in the bedding.
        """
        return self.correlation(np.sqrt(x * x + z * z), y)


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
        corners = self.to_axes(supports.corners - supports.corners[0, 0])
        return corners - corners.min((0, 1))

    def at(self, along: Floats, across: Floats, aside: Floats | float | None = None) -> Floats:
        """The correlation at the lags `along` and `across` the bedding, and `aside` in z."""
        x, y = np.abs(along, dtype=float), np.abs(across, dtype=float)
        x *= 1 / self.theta[0]
        y *= 1 / self.theta[1]
        if aside is not None:
            return self.scaled(*np.broadcast_arrays(x, y, np.abs(aside) / self.scales(3)[2]))
        return self.covariance.correlation(*np.broadcast_arrays(x, y))

    def scaled(self, *lags: Floats) -> Floats:
        """The correlation at two or three absolute `lags` of one shape, in units of theta."""
        if len(lags) == 2:
            return self.covariance.correlation(*lags)
        return with_defaults(self.covariance, Covariance).correlation_in_space(*lags)

    def reach(self, axis: int) -> float:
        """The lag along an `axis`, 0, 1 or 2, past which the correlation is negligible."""
        lags = 1.2 ** np.arange(-10.0, 100.0)
        values = self.scaled(*(lags * (k == axis) for k in range(max(axis + 1, 2))))
        last = lags[np.flatnonzero(np.abs(values) > NEGLIGIBLE)[-1]]
        return float(last * 1.2 * self.scales(3)[axis])

    def lag_rule(self, axis: int, breaks: Floats, order: int) -> tuple[Floats, Floats]:
        """Gauss points and weights for integrals over lags, on the panels between sorted `breaks`.

        The points crowd within theta of zero lag, by the change of variable lag = c sinh(t), and
        stop at the reach. So they resolve the correlation however small theta is.

        Parameters
        ----------
        axis
            0 along the bedding, 1 across it, or 2 along z.
        breaks
            The panels' ends, shaped (..., panel + 1).
        order
            The number of points in each panel.
        """
        reach = self.reach(axis)
        scale = min(0.3 * self.scales(3)[axis], 1e6 * np.abs(breaks).max())
        t = np.arcsinh(np.clip(breaks, -reach, reach) / scale)
        nodes, weights = gauss_rule(order)
        half = np.diff(t)[..., None] / 2
        t = t[..., :-1, None] + half * (nodes + 1)
        shape = (*breaks.shape[:-1], -1)
        sinh = np.sinh(t)
        weights = np.sqrt(1 + sinh * sinh) * (scale * half * weights)
        return (scale * sinh).reshape(shape), weights.reshape(shape)
