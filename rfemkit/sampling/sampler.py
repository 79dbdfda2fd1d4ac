"""Standard normals -> fields -> cross-correlation -> distributions and trends -> properties."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from rfemkit.arrays import Floats, Ints
from rfemkit.errors import InputError, at
from rfemkit.fem.ground import Ground, Layer, Values
from rfemkit.fem.refinement import children_of
from rfemkit.limit_state import Draw, Point, Uniform, Variable
from rfemkit.roles import Field, LinearMap, Realisation, Site
from rfemkit.sampling.correlation import square_root
from rfemkit.sampling.maps import Coarsened, Everywhere
from rfemkit.sampling.owners import Owner, owners_of
from rfemkit.sampling.property import Given, Property, check_ranges, correlation_matrix
from rfemkit.sampling.supports import Supports
from rfemkit.sampling.unit_mean import unit_mean


@dataclass(frozen=True, eq=False)
class Source:
    """Where one variable's values come from and go to: property = profile x distribution(field)."""

    variable: Variable
    owner: int
    key: str
    profile: Floats
    linear_map: LinearMap
    normals: slice


class Sampler:
    def __init__(self, site: Site, field: Field | None, finer: "Sampler | None" = None) -> None:
        self.site, self._finer = site, finer
        self.owners: list[Owner] = []
        self.sources: list[Source] = []
        self.dimension = 0
        blocks: list[Floats] = [np.zeros((0, 0))]
        for place, part, elements in owners_of(site):
            with at(*place):
                blocks.append(self._add(Owner(place, part, elements, {}), field))
        self.correlation = block_diag(*blocks)
        self.mixing = block_diag(*map(square_root, blocks))

    def _add(self, owner: Owner, study_field: Field | None) -> Floats:
        """Record an owner's means and variables; returns the correlation between these."""
        given = owner.part.properties()
        for key, value in given.items():
            with at(key):
                owner.means[key] = self._means(value, owner.elements)
        check_ranges(owner.part, owner.means)
        random = {key: value for key, value in given.items() if isinstance(value, Property)}
        fields = {
            key: None if owner.elements is None else value.field or study_field
            for key, value in random.items()
        }
        pairs = getattr(owner.part, "correlations", ())
        matrix = correlation_matrix(owner.part, pairs)
        for index, pair in enumerate(pairs):
            if pair.rho and fields[pair.between[0]] != fields[pair.between[1]]:
                message = (
                    f"{' and '.join(pair.between)} have different fields; give them the same one."
                )
                raise InputError(message, "correlations", index)
        maps: list[tuple[Field | None, LinearMap]] = []
        for key, value in random.items():
            with at(key):
                made = next((made for field, made in maps if field == fields[key]), None)
                made = made or self._linear_map(fields[key], owner.elements)
                maps.append((fields[key], made))
                self._add_source(owner, key, value, fields[key], made)
        self.owners.append(owner)
        return matrix

    def _means(self, given: Given, elements: Ints | None) -> Floats:
        count = 1 if elements is None else len(elements)
        if not isinstance(given, Property):
            if np.ndim(given) and np.size(given) != count:
                raise InputError(
                    f"got {np.size(given)} values; give one per element, {count} in all."
                )
            return np.full(count, given, float)
        mean = given.distribution.moments()[0]
        if elements is None and (given.trend or given.field):
            raise InputError("only a material's properties take a trend or a field; remove it.")
        if given.trend is None or elements is None:
            return np.full(count, mean, float)
        return given.trend.means(mean, self.site.mesh, elements)

    def _linear_map(self, field: Field | None, elements: Ints | None) -> LinearMap:
        if field is None or elements is None:
            return Everywhere(1 if elements is None else len(elements))
        if self._finer is not None:
            areas = self._finer.site.mesh.areas[children_of(elements)].reshape(-1, 4)
            finer = self._finer.sources[len(self.sources)].linear_map
            return Coarsened(finer, areas / areas.sum(1, keepdims=True))
        with at("field"):
            return field.linear_map(Supports(self.site.mesh.polygons[elements]))

    def _add_source(
        self, owner: Owner, key: str, given: Property, field: Field | None, made: LinearMap
    ) -> None:
        distribution, profile = given.distribution, np.ones_like(owner.means[key])
        if given.trend:
            distribution, profile = unit_mean(distribution), owner.means[key]
        low, high = owner.part.valid_range(key, owner.means)
        scale = max(profile.max(), 1e-300)
        limits = low / scale, float(np.min(high)) / float(scale)
        variable = Variable(owner.name(key), distribution, field, limits)
        normals = slice(self.dimension, self.dimension + made.dimension)
        self.sources.append(Source(variable, len(self.owners), key, profile, made, normals))
        self.dimension = normals.stop

    def at_mean(self) -> Uniform:
        return Uniform(tuple(source.variable.distribution.moments()[0] for source in self.sources))

    def gaussians(self, point: Draw | Floats) -> list[Floats]:
        """Each variable's Gaussian field, cross-correlated."""
        normals = point.normals(self.dimension) if isinstance(point, Draw) else point
        if np.shape(normals) != (self.dimension,):
            raise ValueError(f"got normals of shape {np.shape(normals)}; give {self.dimension}.")
        fields = [source.linear_map.apply(normals[source.normals]) for source in self.sources]
        return [
            np.sum([row[j] * fields[j] for j in np.flatnonzero(row)], axis=0) for row in self.mixing
        ]

    def drawn(self, point: Point) -> list[Floats]:
        """Each variable's property, before clipping."""
        if isinstance(point, Uniform):
            pairs = zip(self.sources, point.values, strict=True)
            return [source.profile * value for source, value in pairs]
        return [
            source.profile * source.variable.distribution.from_normal(gaussian)
            for source, gaussian in zip(self.sources, self.gaussians(point), strict=True)
        ]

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
        """The transpose of `gaussians`."""
        found = np.zeros(self.dimension)
        for source, column in zip(self.sources, self.mixing.T, strict=True):
            if column.any():
                mixed = np.sum(
                    [column[i] * gradient[i] for i in np.flatnonzero(column).tolist()], axis=0
                )
                found[source.normals] = source.linear_map.transpose(mixed)
        return found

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
