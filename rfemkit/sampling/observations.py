"""Measurements as noisy values of a property's underlying Gaussian field."""

from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.randomness import Distribution
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.fem.mesh import Mesh
from rfemkit.fem.polygons import contains
from rfemkit.inputs.measurements import rows_named, thin
from rfemkit.inputs.property import Property
from rfemkit.sampling.profiles import unit_mean

MAX_POINTS = 1500  # for one property
FARTHEST = 8.0  # standard deviations


@dataclass(frozen=True, eq=False)
class Observations:
    points: Floats
    gaussians: Floats
    noise: Floats  # its standard deviation, in units of the field's
    note: str


def observe(
    given: Property, mesh: Mesh, elements: Ints, valid_range: tuple[float, float]
) -> Observations:
    measurements = given.measurements
    assert measurements is not None
    if measurements.relative_error is None:
        raise InputError(
            "missing. Give the noise's cov: `rfemkit fit` estimates it.", "relative_error"
        )
    table = measurements.readings.copy()
    if measurements.depth:
        table[:, 1] = mesh.ground_level(table[:, 0]) - table[:, 1]
    inside = contains(mesh.polygons[elements], table[:, :2])
    if not inside.any() or (not inside.all() and measurements.outside == "refuse"):
        remedy = ', or leave them out with outside = "skip"' if inside.any() else ""
        raise InputError(
            f"{rows_named(measurements.readings[~inside])} lie outside this material. Check the "
            f"coordinates{remedy}."
        )
    table, distribution, profile = table[inside], given.distribution, np.ones(inside.sum())
    if given.trend:
        profile = given.trend.means(distribution.moments()[0], mesh, table[:, :2])
        distribution = unit_mean(distribution)
    low, high = np.clip(
        distribution.from_normal(np.array([-FARTHEST, FARTHEST]))[:, None] * profile, *valid_range
    )
    possible = (table[:, 2] >= low) & (table[:, 2] <= high) & (low < high)
    if not possible.all():
        first = possible.argmin()
        raise InputError(
            f"{rows_named(table[~possible])} cannot come from this property, which stays between "
            f"{low[first]:.3g} and {high[first]:.3g} there. Check the units and the "
            "distribution, and leave gaps empty."
        )
    kept = thin(table, MAX_POINTS)
    gaussians = to_normal(distribution, table[kept, 2] / profile[kept])
    note = f"conditioned on {len(kept)} readings"
    note += f", thinned evenly from {len(table)}" if len(kept) < len(table) else ""
    note += f"; {(~inside).sum()} outside the material were skipped" if not inside.all() else ""
    noise = measurements.relative_error * value_over_slope(distribution, gaussians)
    return Observations(table[kept, :2], gaussians, noise, note)


def to_normal(distribution: Distribution, values: Floats) -> Floats:
    """The inverse of `from_normal`, by bisection."""
    low, high = np.full(len(values), -FARTHEST), np.full(len(values), FARTHEST)
    for _ in range(50):
        middle = (low + high) / 2
        under = distribution.from_normal(middle) < values
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return middle


def value_over_slope(distribution: Distribution, gaussians: Floats) -> Floats:
    """A relative error of 1 in Gaussian units, to first order. For a lognormal it is 1 / s."""
    behind, here, ahead = (distribution.from_normal(gaussians + step) for step in (-1e-3, 0, 1e-3))
    return np.abs(here) * 2e-3 / np.maximum(ahead - behind, 1e-30)
