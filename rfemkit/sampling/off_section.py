"""The field at readings that lie off the section, whose generator draws only on it.

Such readings are a regression on values that the generator does draw, plus a remainder:

    G(readings) = W' G(anchors) + r,      W = C(anchors, anchors)^-1 C(anchors, readings)

The anchors are the readings' places on the section, and the elements. That is exact if they are all
the elements. On a large mesh they are an even share, since what is off the section varies smoothly
along it. Across the section, theta is that along the bedding.
"""

from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.correlation import Correlation
from rfemkit.contracts.field_supports import FieldSupports
from rfemkit.core.arrays import Floats, Ints
from rfemkit.sampling.averages import average_covariances, covariances_between

MOST_ELEMENTS = 1200  # among the anchors
RIDGE = 1e-4  # it keeps the weights small, where the anchors nearly repeat each other


@dataclass(frozen=True)
class _Aside(Correlation):
    """The correlation between the section and a plane that is parallel to it."""

    offset: float = 0.0

    def at(self, along: Floats, across: Floats) -> Floats:
        return super().at(np.hypot(along, self.offset), across)


def between_points(correlation: Correlation, a: Floats, b: Floats) -> Floats:
    """For rows of (x, y, offset)."""
    along, across = np.moveaxis(correlation.to_axes(a[:, None, :2] - b[:, :2]), 2, 0)
    return correlation.at(np.hypot(along, a[:, None, 2] - b[:, 2]), across)


def with_cells(correlation: Correlation, cells: FieldSupports, points: Floats) -> Floats:
    """Between averages over the cells, and rows of (x, y, offset)."""
    spots, found = (
        cells.with_points(points[:, :2]).polygons[len(cells) :],
        np.zeros((len(cells), len(points))),
    )
    for offset in np.unique(np.abs(points[:, 2])).tolist():
        own = np.abs(points[:, 2]) == offset
        aside = _Aside(correlation.covariance, correlation.theta, correlation.dip, offset)
        found[:, own] = covariances_between(
            aside if offset else correlation, cells, FieldSupports(spots[own])
        )
    return found


def regression(
    correlation: Correlation, cells: FieldSupports, points: Floats, to_cells: Floats
) -> tuple[Ints, Floats, Floats]:
    """The anchors' places among cells and then points; W; and the remainder's covariance."""
    chosen = np.sort(np.random.default_rng(0).permutation(len(cells))[:MOST_ELEMENTS])
    some, on_section = FieldSupports(cells.polygons[chosen]), points * [1, 1, 0]
    cross = with_cells(correlation, some, on_section)
    among = np.block([
        [average_covariances(correlation, some), cross],
        [cross.T, between_points(correlation, on_section, on_section)],
    ])  # fmt: skip
    to_readings = np.vstack([to_cells[chosen], between_points(correlation, on_section, points)])
    values, vectors = np.linalg.eigh(among)
    weights = vectors @ (vectors.T @ to_readings / (np.maximum(values, 0) + RIDGE)[:, None])
    remainder = between_points(correlation, points, points) - weights.T @ among @ weights
    return np.append(chosen, len(cells) + np.arange(len(points))), weights, remainder
