"""Standard normals -> fields -> cross-correlation -> distributions and trends -> properties."""

from collections.abc import Mapping, Sequence

import numpy as np

from rfemkit.contracts.limit_state import Draw, Point, Refined, Shifted, Uniform
from rfemkit.contracts.property_groups import Place, realisation_from
from rfemkit.contracts.site import Realisation
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.fem.ground import Values
from rfemkit.sampling.observations import to_normal
from rfemkit.sampling.random_properties import RandomProperties


class Sampler(RandomProperties):
    """Turns a point into a realisation, and carries derivatives the other way."""

    def at_mean(self) -> Uniform:
        means = tuple(one.variable.distribution.moments()[0] for one in self.properties)
        return Uniform(means, conditioned=False)

    def gaussians(self, point: Point) -> list[Floats]:
        return self.fields.apply(self._normals(point))

    def _normals(self, point: Point) -> Floats:
        if isinstance(point, Uniform | Refined):
            raise ValueError(f"a {type(point).__name__} point has no normals on this mesh.")
        if not isinstance(point, Shifted):
            return point.normals(self.dimension) if isinstance(point, Draw) else point
        normals = point.scale * point.draw.normals(self.dimension)
        if point.pull is None:
            return normals
        ends = np.cumsum([len(one.profile) for one in self.properties])
        return normals + self.by_normals(np.split(point.pull, ends[:-1]))

    def property_from(self, index: int, gaussians: Floats) -> Floats:
        """For many fields at once. The range is that with the other properties at their means."""
        one = self.properties[index]
        limits = one.group.part.valid_range(one.key, self.means[one.group.place])
        return np.clip(one.profile * one.variable.distribution.from_normal(gaussians), *limits)

    def drawn(self, point: Point) -> list[Floats]:
        """Each variable's property, before clipping."""
        if isinstance(point, Uniform):
            return [self._uniform(index, point) for index in range(len(self.properties))]
        return [
            one.profile * one.variable.distribution.from_normal(gaussian)
            for one, gaussian in zip(self.properties, self.gaussians(point), strict=True)
        ]

    def _uniform(self, index: int, point: Uniform) -> Floats:
        """With measurements, each element takes the value's quantile of its own distribution."""
        one, value = self.properties[index], point.values[index]
        if not point.conditioned or index not in self.fields.conditioned:
            return one.profile * value
        (mean, sd), distribution = self.fields.conditioned[index], one.variable.distribution
        return one.profile * distribution.from_normal(
            mean + sd * to_normal(distribution, np.array([value]))
        )

    def values(self, point: Point) -> tuple[dict[Place, dict[str, Floats]], dict[str, int]]:
        """Every group's properties, within their ranges, and how many values were clipped."""
        values = {place: dict(means) for place, means in self.means.items()}
        for one, drawn in zip(self.properties, self.drawn(point), strict=True):
            if not np.isfinite(drawn).all():
                message = "a drawn value is not finite. Check its distribution and field."
                raise InputError(message, *one.group.place, one.key)
            values[one.group.place][one.key] = drawn
        clipped = {}
        for place, own in values.items():
            group = self.groups[place]
            for key, drawn in own.items():
                own[key] = np.clip(drawn, *group.part.valid_range(key, own))
                if count := np.count_nonzero(np.abs(own[key] - drawn) > 1e-9 * np.abs(drawn)):
                    clipped[group.name(key)] = int(count)
        return values, clipped

    def realise(self, point: Point) -> tuple[Realisation, Mapping[str, int]]:
        """The realisation at a point, and how many values of each property were clipped."""
        values, clipped = self.values(point)
        return realisation_from(self.site, values), clipped

    def mean_realisation(self) -> Realisation:
        return self.realise(self.at_mean())[0]

    def lacking(self, derivatives: Mapping[Place, Values]) -> tuple[str, ...]:
        """The names of the variables whose derivatives are absent, or are not finite."""
        return tuple(
            one.variable.name
            for one in self.properties
            if not np.isfinite(derivatives.get(one.group.place, {}).get(one.key, np.nan)).all()
        )

    def by_gaussians(self, point: Point, derivatives: Mapping[Place, Values]) -> list[Floats]:
        """Carry derivatives by the properties back to each variable's Gaussian field."""
        values, found = self.values(point)[0], []
        for one, gaussian in zip(self.properties, self.gaussians(point), strict=True):
            behind, here, ahead = (
                one.profile * one.variable.distribution.from_normal(gaussian + step)
                for step in (-1e-5, 0, 1e-5)
            )
            place = one.group.place
            unclipped = values[place][one.key] == here
            found.append(derivatives[place][one.key] * unclipped * (ahead - behind) / 2e-5)
        return found

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        """Carry a gradient by the Gaussian fields back to the standard normals."""
        return self.fields.transpose(gradient)
