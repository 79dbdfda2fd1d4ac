"""Standard normals -> fields -> cross-correlation -> distributions and trends -> properties."""

from collections.abc import Mapping, Sequence

import numpy as np

from rfemkit.arrays import Floats
from rfemkit.errors import InputError
from rfemkit.fem.ground import Ground, Layer, Values
from rfemkit.limit_state import Draw, Point, Uniform
from rfemkit.measuring.observations import to_normal
from rfemkit.roles import Realisation
from rfemkit.sampling.sources import Sources


class Sampler(Sources):
    def at_mean(self) -> Uniform:
        means = tuple(source.variable.distribution.moments()[0] for source in self.sources)
        return Uniform(means, conditioned=False)

    def gaussians(self, point: Draw | Floats) -> list[Floats]:
        return self.fields.apply(
            point.normals(self.dimension) if isinstance(point, Draw) else point
        )

    def drawn(self, point: Point) -> list[Floats]:
        """Each variable's property, before clipping."""
        if isinstance(point, Uniform):
            return [self._uniform(index, point) for index in range(len(self.sources))]
        return [
            source.profile * source.variable.distribution.from_normal(gaussian)
            for source, gaussian in zip(self.sources, self.gaussians(point), strict=True)
        ]

    def _uniform(self, index: int, point: Uniform) -> Floats:
        """With measurements, each element takes the value's quantile of its own distribution."""
        source, value = self.sources[index], point.values[index]
        if not point.conditioned or index not in self.fields.conditioned:
            return source.profile * value
        (mean, sd), distribution = self.fields.conditioned[index], source.variable.distribution
        return source.profile * distribution.from_normal(
            mean + sd * to_normal(distribution, np.array([value]))
        )

    def values(self, point: Point) -> tuple[list[dict[str, Floats]], dict[str, int]]:
        """Every owner's properties, within their ranges, and how many values were clipped."""
        values = [dict(owner.means) for owner in self.owners]
        for source, drawn in zip(self.sources, self.drawn(point), strict=True):
            if not np.isfinite(drawn).all():
                message = "a drawn value is not finite. Check its distribution and field."
                raise InputError(message, *self.owners[source.owner].place, source.key)
            values[source.owner][source.key] = drawn
        clipped = {}
        for owner, own in zip(self.owners, values, strict=True):
            for key, drawn in own.items():
                own[key] = np.clip(drawn, *owner.part.valid_range(key, own))
                if count := np.count_nonzero(np.abs(own[key] - drawn) > 1e-9 * np.abs(drawn)):
                    clipped[owner.name(key)] = int(count)
        return values, clipped

    def by_gaussians(self, point: Draw | Floats, derivatives: Sequence[Values]) -> list[Floats]:
        """Carry derivatives by the properties back to each variable's Gaussian field."""
        values, found = self.values(point)[0], []
        for source, gaussian in zip(self.sources, self.gaussians(point), strict=True):
            behind, here, ahead = (
                source.profile * source.variable.distribution.from_normal(gaussian + step)
                for step in (-1e-5, 0, 1e-5)
            )
            unclipped = values[source.owner][source.key] == here
            found.append(
                derivatives[source.owner][source.key] * unclipped * (ahead - behind) / 2e-5
            )
        return found

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        return self.fields.transpose(gradient)

    def realise(self, point: Point) -> tuple[Realisation, Mapping[str, int]]:
        values, clipped = self.values(point)
        materials = list(self.site.materials.values())
        layers = tuple(
            Layer(material, owner.elements, own)
            for material, owner, own in zip(materials, self.owners, values, strict=False)
            if owner.elements is not None
        )
        others = values[len(layers) :]
        water = others.pop(0) if self.site.water else None
        return Realisation(Ground(layers), water, others), clipped
