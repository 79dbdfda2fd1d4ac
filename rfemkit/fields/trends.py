"""A property as a profile times a variable. With a trend, the variable's mean is 1."""

from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.correlation import FieldSupports
from rfemkit.contracts.property_groups import PropertyGroup
from rfemkit.contracts.randomness import ByPosition, Distributed, Distribution
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError, at
from rfemkit.core.roles import with_defaults
from rfemkit.mesh.plane import Mesh
from rfemkit.study.property import Property, mean_before_trend, mean_factor
from rfemkit.study.supplied import Supplied
from rfemkit.study.uncertain_part import check_ranges


@dataclass(frozen=True)
class _OverMean(Distribution):
    """A distribution divided by its mean."""

    inner: Distribution

    def moments(self) -> tuple[float, float]:
        mean, sd = self.inner.moments()
        return 1.0, sd / abs(mean)

    def from_normal(self, gaussian: Floats) -> Floats:
        return self.inner.from_normal(gaussian) / self.inner.moments()[0]


def unit_mean(distribution: Distribution) -> Distribution:
    """The same coefficient of variation about a mean of 1."""
    if distribution.moments()[0] != 0:
        return _OverMean(distribution)
    return with_defaults(distribution, Distribution).with_unit_mean()


def variable_and_profile(given: Property, means: Floats) -> tuple[Distribution, Floats]:
    """The variable's distribution, and what multiplies it in each element to give these means."""
    if given.trend:
        return unit_mean(given.distribution), means
    return given.distribution, np.full_like(means, mean_factor(given.bias))


def varies_by_place(given: object) -> bool:
    """Whether a property's mean is a function of position."""
    return isinstance(given, Supplied) or (isinstance(given, Property) and given.trend is not None)


def group_means(group: PropertyGroup, mesh: Mesh) -> dict[str, Floats]:
    """The mean of each of a part's properties, which must be within its range."""
    means = {}
    for key, given in group.part.properties().items():
        with at(key):
            means[key] = element_means(given, mesh, group.elements)
    check_ranges(group.part, means)
    return means


def element_means(
    given: float | Floats | Distributed | ByPosition, mesh: Mesh, elements: Ints | None
) -> Floats:
    """A property's mean in each of its elements; or with no elements, its one mean."""
    if isinstance(given, Supplied):
        if elements is None:
            message = "only a material's properties vary by position; give one number."
            raise InputError(message, code="unsupported")
        cells = FieldSupports(mesh.corners[elements])
        faces, face_of = cells.on_section() or (cells, slice(None))
        return given.element_values(faces.corners)[face_of]
    count, means = 1 if elements is None else len(elements), mean_before_trend(given)
    if not isinstance(given, Property) and np.iterable(given) and means.size != count:
        raise InputError(f"got {means.size} values; give one per element, {count} in all.")
    if isinstance(given, Property):
        if elements is None and (given.trend or given.field or given.measurements):
            text = "only a material's properties take a trend, a field or measurements; remove it."
            raise InputError(text, code="unsupported")
        if given.trend is not None:
            start = float(given.distribution.moments()[0])
            profile = given.trend.means(start, mesh, mesh.centroids[elements])
            return mean_factor(given.bias) * profile
    return np.full(count, means)
