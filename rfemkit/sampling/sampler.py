"""Standard normals -> fields -> cross-correlation -> distributions and trends -> properties."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from rfemkit.arrays import Floats, Ints
from rfemkit.errors import InputError, at, suggest
from rfemkit.fem.ground import Ground, Layer, Values
from rfemkit.limit_state import Draw, Point, Uniform, Variable
from rfemkit.roles import Distribution, Field, LinearMap, Realisation, Site, Uncertain
from rfemkit.sampling.correlation import square_root
from rfemkit.sampling.property import Given, Property, check_ranges, correlation_matrix
from rfemkit.sampling.supports import Supports


@dataclass(frozen=True)
class _Everywhere:
    """The linear map of a property with no field: one standard normal for all its elements."""

    count: int
    dimension: int = 1

    def apply(self, normals: Floats) -> Floats:
        return np.full(self.count, normals[0])

    def transpose(self, weights: Floats) -> Floats:
        return np.array([weights.sum()])


@dataclass(frozen=True)
class _OverMean:
    """A distribution divided by its mean."""

    inner: Distribution

    def moments(self) -> tuple[float, float]:
        mean, sd = self.inner.moments()
        return 1.0, sd / abs(mean)

    def from_normal(self, gaussian: Floats) -> Floats:
        return self.inner.from_normal(gaussian) / self.inner.moments()[0]


@dataclass(frozen=True, eq=False)
class Owner:
    """A material, the water or a load. The last two have no elements, and one value a property."""

    place: tuple[str | int, ...]
    part: Uncertain
    elements: Ints | None
    means: dict[str, Floats]

    def name(self, key: str) -> str:
        owner = self.place[1:] if self.elements is not None else self.place
        return ".".join(map(str, [*owner, key]))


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
    def __init__(self, site: Site, field: Field | None) -> None:
        self.site = site
        self.owners: list[Owner] = []
        self.sources: list[Source] = []
        self.dimension = 0
        blocks: list[Floats] = [np.zeros((0, 0))]
        for place, part, elements in _owners(site):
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
            return _Everywhere(1 if elements is None else len(elements))
        with at("field"):
            return field.linear_map(Supports(self.site.mesh.polygons[elements]))

    def _add_source(
        self, owner: Owner, key: str, given: Property, field: Field | None, made: LinearMap
    ) -> None:
        distribution, profile = given.distribution, np.ones_like(owner.means[key])
        if given.trend:
            distribution, profile = _unit_mean(distribution), owner.means[key]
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


def _unit_mean(distribution: Distribution) -> Distribution:
    """The same coefficient of variation about a mean of 1."""
    if distribution.moments()[0] != 0:
        return _OverMean(distribution)
    if not hasattr(distribution, "with_unit_mean"):
        raise InputError("a trend from a zero mean needs a distribution that is given by its cov.")
    return distribution.with_unit_mean()


def _owners(site: Site) -> Iterator[tuple[tuple[str | int, ...], Uncertain, Ints | None]]:
    for name, elements in _regions(site).items():
        yield ("materials", name), site.materials[name], elements
    if site.water:
        yield ("water",), site.water, None
    for index, load in enumerate(site.loads):
        yield ("loads", index), load, None


def _regions(site: Site) -> dict[str, Ints]:
    """Each material's elements, in the materials' order."""
    names, regions = list(site.materials), site.mesh.regions
    if not regions and len(names) > 1:
        message = f"got {', '.join(names)}, but this geometry is all of one material. Give one."
        raise InputError(message, "materials")
    regions = regions or {names[0]: np.arange(len(site.mesh))}
    for name in regions:
        if name not in names:
            message = f"the geometry uses {name!r}, but only {', '.join(names)} is given. Add it."
            raise InputError(message, "materials")
    for name in names:
        if name not in regions:
            message = f"no part of the geometry is of this material. {suggest(name, regions)}"
            raise InputError(message, "materials", name)
    return {name: regions[name] for name in names}
