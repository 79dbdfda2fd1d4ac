"""A site's random variables, each with its distribution, its linear map and its measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from rfemkit.arrays import Floats, Ints
from rfemkit.errors import InputError, at
from rfemkit.fem.refinement import children_of
from rfemkit.limit_state import Variable
from rfemkit.measuring.measurements import Measurements
from rfemkit.measuring.observations import Observations, observe
from rfemkit.roles import FieldGenerator, LinearMap, SharesNormals, Site
from rfemkit.sampling.gaussians import Gaussians
from rfemkit.sampling.kriging import Kriging
from rfemkit.sampling.maps import Coarsened, Everywhere
from rfemkit.sampling.owners import Owner, owners_of
from rfemkit.sampling.property import Given, Property
from rfemkit.sampling.square_roots import square_root
from rfemkit.sampling.supports import FieldSupports
from rfemkit.sampling.uncertain_part import check_ranges, correlation_matrix
from rfemkit.sampling.unit_mean import unit_mean

SweptFields = Mapping[str, Sequence[FieldGenerator]]
"""For each variable, by name, the different fields that a sweep's points give it."""


@dataclass(frozen=True, eq=False)
class Source:
    """Where one variable's values come from and go to: property = profile x distribution(field)."""

    variable: Variable
    owner: int
    elements: Ints | None  # None for the water's or a load's
    key: str
    profile: Floats
    linear_map: LinearMap
    normals: slice
    measurements: Measurements | None


class Sources:
    """`finer` is the same site on a refined mesh, of whose fields these are then averages."""

    def __init__(
        self,
        site: Site,
        field: FieldGenerator | None,
        finer: "Sources | None" = None,
        swept: SweptFields | None = None,
    ) -> None:
        self.site, self._finer, self._swept = site, finer, swept or {}
        self.shares_normals = False  # whether a map was changed to suit the rest of a sweep
        self.owners: list[Owner] = []
        self.sources: list[Source] = []
        self.dimension = 0
        self._krigings: list[tuple[Kriging, slice]] = []
        self.notes: list[str] = []
        blocks: list[Floats] = [np.zeros((0, 0))]
        for place, part, elements in owners_of(site):
            with at(*place):
                blocks.append(self._add(Owner(place, part, elements, {}), field))
        self.correlation = block_diag(*blocks)
        mixing = block_diag(*map(square_root, blocks))
        mixing[np.abs(mixing) < 1e-12] = 0
        maps = [(source.linear_map, source.normals) for source in self.sources]
        self.fields = Gaussians(maps, mixing, self._krigings, self.dimension)

    def _add(self, owner: Owner, study_field: FieldGenerator | None) -> Floats:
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
        keys, first = list(random), len(self.sources)
        maps: dict[str, LinearMap] = {}
        groups = {tuple(k for k in keys if fields[k] == fields[key]): None for key in keys}
        krigings = []
        for group in groups:
            places = [keys.index(key) for key in group]
            observed = {
                i: self._observe(owner, k, random[k])
                for i, k in enumerate(group)
                if random[k].measurements
            }
            points = np.concatenate([np.zeros((0, 2)), *(one.points for one in observed.values())])
            with at(group[0]):
                made = self._linear_map(fields[group[0]], owner.elements, points, first + places[0])
            for key in group:
                maps[key] = self._shared(made, fields[key], owner, key, points)
            if observed:
                members, rho = [first + place for place in places], matrix[np.ix_(places, places)]
                cells = self._cells(owner.elements)
                with at(group[min(observed)], "measurements"):
                    krigings.append(Kriging(members, rho, fields[group[0]], cells, observed))
        for key, value in random.items():
            with at(key):
                self._add_source(owner, key, value, fields[key], maps[key])
        self._krigings += [(kriging, self._take(len(kriging.points))) for kriging in krigings]
        self.owners.append(owner)
        return matrix

    def _observe(self, owner: Owner, key: str, given: Property) -> Observations:
        assert owner.elements is not None
        low, high = owner.part.valid_range(key, owner.means)
        with at(key, "measurements"):
            found = observe(given, self.site.mesh, owner.elements, (low, float(np.max(high))))
        self.notes.append(f"{owner.name(key)} is {found.note}. The value at the mean ignores them.")
        return found

    def _cells(self, elements: Ints | None) -> FieldSupports:
        return FieldSupports(self.site.mesh.polygons[elements])

    def _take(self, count: int) -> slice:
        self.dimension += count
        return slice(self.dimension - count, self.dimension)

    def kriging_for(self, index: int) -> Kriging:
        """That of this variable and those that share its field, even if nothing was measured."""
        for kriging, _ in self._krigings:
            if index in kriging.members:
                return kriging
        own = self.sources[index]
        members = [
            i
            for i, s in enumerate(self.sources)
            if (s.owner, s.variable.field) == (own.owner, own.variable.field)
        ]
        cells = self._cells(own.elements)
        return Kriging(
            members, self.correlation[np.ix_(members, members)], own.variable.field, cells, {}
        )

    def _means(self, given: Given, elements: Ints | None) -> Floats:
        count = 1 if elements is None else len(elements)
        if not isinstance(given, Property):
            if np.ndim(given) and np.size(given) != count:
                raise InputError(
                    f"got {np.size(given)} values; give one per element, {count} in all."
                )
            return np.full(count, given, float)
        mean = given.distribution.moments()[0]
        if elements is None and (given.trend or given.field or given.measurements):
            raise InputError(
                "only a material's properties take a trend, a field or measurements; remove it."
            )
        if given.trend is None or elements is None:
            return np.full(count, mean, float)
        return given.trend.means(mean, self.site.mesh, self.site.mesh.centroids[elements])

    def _linear_map(
        self, field: FieldGenerator | None, elements: Ints | None, points: Floats, source: int
    ) -> LinearMap:
        """Onto the elements, and then the points that were measured."""
        if field is None or elements is None:
            return Everywhere((1 if elements is None else len(elements)) + len(points))
        if self._finer is not None:
            areas = self._finer.site.mesh.areas[children_of(elements)].reshape(-1, 4)
            return Coarsened(
                self._finer.sources[source].linear_map, areas / areas.sum(1, keepdims=True)
            )
        with at("field"):
            return field.linear_map(self._cells(elements).with_points(points))

    def _shared(
        self, made: LinearMap, field: FieldGenerator | None, owner: Owner, key: str, points: Floats
    ) -> LinearMap:
        """The same field, drawn from normals that mean the same at every point of a sweep."""
        swept = self._swept.get(owner.name(key), ())
        if len(swept) < 2 or not isinstance(field, SharesNormals):
            return made
        shared = field.share_normals(made, self._cells(owner.elements).with_points(points), swept)
        self.shares_normals |= shared is not made
        return shared

    def _add_source(
        self, owner: Owner, key: str, given: Property, field: FieldGenerator | None, made: LinearMap
    ) -> None:
        distribution, profile = given.distribution, np.ones_like(owner.means[key])
        if given.trend:
            distribution, profile = unit_mean(distribution), owner.means[key]
        low, high = owner.part.valid_range(key, owner.means)
        scale = max(profile.max(), 1e-300)
        limits = low / scale, float(np.min(high)) / float(scale)
        variable = Variable(owner.name(key), distribution, field, limits)
        normals = self._take(made.dimension)
        place = len(self.owners), owner.elements, key
        self.sources.append(Source(variable, *place, profile, made, normals, given.measurements))
