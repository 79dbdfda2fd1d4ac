"""What a stored mechanism's margin gains, away from where it was found, in the curved variables.

The kinematic theorem makes a mechanism linear in strengths, weights and loads. It does not in a
boundary's level, a water level, a parameter or a conductivity. Where the margin is convex in those,
a tangent reads low. So mechanism k, which was found at their values s_k, gains

    c_k (s - s_k)' M (s - s_k) / 2

The metric M is common to all, and comes from the library's slopes. The multiple c_k is a little
more than keeps the mechanism from reading below any true margin. So it is 0 until the mechanism is
seen to read low, and a margin that is concave keeps its tangents.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rfemkit.plugin import Floats

NEAR = 0.25  # standard deviations, within which a low reading is not put down to curvature
MOST = 6.0  # the greatest multiple, as the slopes would have shown more curvature than that
HEADROOM = 1.2  # the greatest need among a few solves is less than that among all realisations
CONTRAST = 1.5  # the power that shrinks the lesser axes, whose sizes are partly noise


class CurvedVariables(NamedTuple):
    """By their indices: the sd of each scalar, and the conductivities."""

    sds: Mapping[int, float]
    conductivities: Sequence[int]


@dataclass(frozen=True, eq=False)
class Metric:
    """M / 2, as coordinates in which it is the identity.

    Among the `scalars`, M has the principal axes of the slopes' scatter. Its greatest eigenvalue is
    their sd along the first, as a quadratic's Hessian would be. For a conductivity, M is diagonal
    in each element's logarithm, and is the mean size of the slope, as for the logarithm of a sum.
    """

    scalars: Sequence[int]
    axes: Floats  # (scalar, axis)
    scales: Mapping[int, Floats]  # of each conductivity, by element
    unit: float  # about the squared distance of one standard deviation

    @classmethod
    def of(
        cls, curved: CurvedVariables, properties: Sequence[Floats], slopes: Sequence[Floats]
    ) -> "Metric":
        """From each variable's `properties` and `slopes`, as (mechanism, element)."""
        scales = {
            index: np.sqrt(np.abs(slopes[index] * properties[index]).mean(0) / 2)
            for index in curved.conductivities
        }
        axes, unit = np.zeros((0, 0)), sum(float(own @ own) for own in scales.values())
        if curved.sds:
            sds = np.array([*curved.sds.values()])
            scaled = np.hstack([slopes[index] for index in curved.sds]) * sds
            scatter = (scaled - scaled.mean(0)) / np.sqrt(len(scaled))
            _, sizes, directions = np.linalg.svd(scatter, full_matrices=False)
            sizes = sizes[0] * (sizes / (sizes[0] or 1)) ** CONTRAST
            axes, unit = directions.T * np.sqrt(sizes / 2) / sds[:, None], unit + sizes[0] / 2
        return cls([*curved.sds], axes, scales, max(unit, 1e-12))

    def squared_distances(self, properties: Sequence[Floats], places: Floats) -> Floats:
        """(..., place), from properties (..., element) and the places' coordinates."""
        points = self.coordinates(properties)
        return (points**2).sum(-1, keepdims=True) - 2 * points @ places.T + (places**2).sum(1)

    def coordinates(self, properties: Sequence[Floats]) -> Floats:
        """(..., axis), from every variable's properties as (..., element)."""
        parts = [np.log(np.maximum(properties[i], 1e-300)) * own for i, own in self.scales.items()]
        if self.scalars:
            parts.append(_joined([properties[index] for index in self.scalars]) @ self.axes)
        return _joined(parts)

    def needed(self, too_low: Floats, squared_distances: Floats) -> Floats:
        """The multiple that each reading which is `too_low` calls for, so far from its solve."""
        return np.minimum(HEADROOM * too_low / (squared_distances + NEAR**2 * self.unit), MOST)


def _joined(parts: Sequence[Floats]) -> Floats:
    """Along the last axis. Some may have one year where others have several."""
    shape = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in parts], -1)


@dataclass(frozen=True, eq=False)
class Curvature:
    """`places` holds each mechanism's own coordinates, and `multiples` its c."""

    metric: Metric
    places: Floats
    multiples: Floats

    def gains(self, properties: Sequence[Floats]) -> Floats:
        """(..., mechanism), from properties (..., element)."""
        return self.multiples * self.metric.squared_distances(properties, self.places)
