"""Readings down each sounding, beside what the model makes of the soil there."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.correlation import FieldSupports
from rfemkit.core.arrays import Floats
from rfemkit.fields.averages import average_variances
from rfemkit.fields.observations import is_clear, placed_in
from rfemkit.fields.sampler import Sampler
from rfemkit.mesh.polygons import contains, locator
from rfemkit.mesh.solid import Solid
from rfemkit.mesh.solid_location import locate
from rfemkit.site_data.measurements import readings_of

BAND = np.array([[-1.645], [0.0], [1.645]])  # the 5%, 50% and 95% points of a standard normal
LEVELS = 200


@dataclass(frozen=True, eq=False)
class SoundingReadings:
    """Those of one property in one sounding, as (point, dim) and their values.

    `index` is the property's place among the sampler's, and `offset` the distance from the section.
    """

    index: int
    name: str
    offset: float
    points: Floats
    values: Floats


@dataclass(frozen=True, eq=False)
class MeasuredProfile:
    """The elements' 5%, 50% and 95% points at each of `levels`, before and after conditioning."""

    variable: str
    key: str
    readings: SoundingReadings
    levels: Floats
    before: Floats
    after: Floats


def soundings_in(sampler: Sampler) -> Iterator[SoundingReadings]:
    """For each measured property, the readings that count for its material, by sounding."""
    for index, one in enumerate(sampler.properties):
        if not one.measurements or one.elements is None:
            continue
        read = readings_of(one.measurements)
        points, inside = placed_in(read, sampler.site.mesh, one.elements)
        inside &= is_clear(points, sampler.site.mesh, one.elements, one.measurements.margin)
        read, points = read.only(inside), points[inside]
        for rows in read.profiles():
            name = read.names[read.soundings[rows[0]]] if len(read.names) > 1 else ""
            yield SoundingReadings(
                index, name, float(read.offsets[rows[0]]), points[rows], read.table[rows, 2]
            )


def measured_profile(sampler: Sampler, readings: SoundingReadings) -> MeasuredProfile:
    """Any bias is at its mean."""
    one = sampler.properties[readings.index]
    mesh, elements = sampler.site.mesh, one.elements
    assert elements is not None
    corners, vertical = mesh.corners[elements], np.tile(readings.points[0], (LEVELS, 1))
    vertical[:, 1] = levels = np.linspace(corners[..., 1].min(), corners[..., 1].max(), LEVELS)
    if isinstance(mesh, Solid):  # a sounding may lie beyond an end
        vertical[:, 2] = np.clip(vertical[:, 2], corners[..., 2].min(), corners[..., 2].max())
        found, outside = locate(mesh, vertical, elements)
        order = np.argsort(elements)
        places, is_inside = order[np.searchsorted(elements, found, sorter=order)], outside < 1e-3
    else:
        places, is_inside = locator(corners)(vertical), contains(corners, vertical)
    profile = np.where(is_inside, one.profile[places], np.nan)
    variances = _variances(sampler, readings.index, places)
    mean, unexplained = (own[places] for own in sampler.fields.conditioned[readings.index])
    left = np.maximum(variances - (1 - unexplained**2), 0)
    before, after = (
        profile * one.variable.distribution.from_normal(gaussians)
        for gaussians in (BAND * np.sqrt(variances), mean + BAND * np.sqrt(left))
    )
    return MeasuredProfile(one.variable.name, one.key, readings, levels, before, after)


def _variances(sampler: Sampler, index: int, places: np.ndarray) -> Floats:
    """Those of the Gaussian field's averages over some of a property's elements."""
    one = sampler.properties[index]
    if one.variable.field is None:
        return np.ones(len(places))
    cells = FieldSupports(sampler.site.mesh.corners[one.elements][places])
    return average_variances(one.variable.field.correlation(), cells)
