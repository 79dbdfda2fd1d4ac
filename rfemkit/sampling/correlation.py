"""A field's correlation function, with its scales and orientation."""

from dataclasses import dataclass

import numpy as np

from rfemkit.arrays import Floats
from rfemkit.roles import Covariance
from rfemkit.sampling.supports import FieldSupports

NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Correlation:
    """`theta` holds the scales of fluctuation along the field's two axes, and may be infinite.

    The first axis is `dip` degrees anticlockwise from x.
    """

    covariance: Covariance
    theta: tuple[float, float]
    dip: float = 0.0

    def to_axes(self, points: Floats) -> Floats:
        """Points (..., 2) in the field's own axes."""
        cos, sin = np.cos(np.radians(self.dip)), np.sin(np.radians(self.dip))
        return points @ np.array([[cos, -sin], [sin, cos]])

    def corners(self, supports: FieldSupports) -> Floats:
        """The supports' corners in the field's axes, from the corner of their bounding box."""
        polygons = self.to_axes(supports.polygons - supports.polygons[0, 0])
        return polygons - polygons.min((0, 1))

    def at(self, along: Floats, across: Floats) -> Floats:
        """The correlation at lags given in the field's own axes."""
        x, y = np.broadcast_arrays(np.abs(along) / self.theta[0], np.abs(across) / self.theta[1])
        return self.covariance.correlation(x, y)

    def reach(self, axis: int) -> float:
        """The lag along an axis past which the correlation is negligible."""
        lags = 1.2 ** np.arange(-10.0, 100.0)
        values = self.covariance.correlation(*[(lags, 0 * lags), (0 * lags, lags)][axis])
        return float(lags[np.flatnonzero(np.abs(values) > NEGLIGIBLE)[-1]] * 1.2 * self.theta[axis])

    def lag_rule(self, axis: int, breaks: Floats, order: int) -> tuple[Floats, Floats]:
        """Gauss points and weights for integrals over lags, on the panels between sorted `breaks`.

        The points crowd within theta of zero lag, by the change of variable lag = c sinh(t), and
        stop at the reach. So they resolve the correlation however small theta is.
        """
        reach = self.reach(axis)
        scale = min(0.3 * self.theta[axis], 1e6 * np.abs(breaks).max())
        t = np.arcsinh(np.clip(breaks, -reach, reach) / scale)
        nodes, weights = np.polynomial.legendre.leggauss(order)
        half = np.diff(t)[..., None] / 2
        t = t[..., :-1, None] + half * (nodes + 1)
        shape = (*breaks.shape[:-1], -1)
        lags, weights = scale * np.sinh(t), scale * np.cosh(t) * half * weights
        return lags.reshape(shape), weights.reshape(shape)
