"""A site's random properties, each with its distribution, its linear map and its measurements."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from rfemkit.contracts.field_supports import FieldSupports
from rfemkit.contracts.limit_state import Variable
from rfemkit.contracts.pore_pressure import HasAssumptions
from rfemkit.contracts.property_groups import Place, PropertyGroup, property_groups
from rfemkit.contracts.randomness import (
    CrossCorrelation,
    FieldGenerator,
    LinearMap,
    SharesNormals,
)
from rfemkit.contracts.site import Site
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError, at
from rfemkit.inputs.drivers import Drivers
from rfemkit.inputs.measurements import Measurements, readings_of
from rfemkit.inputs.property import Property, drawn_properties
from rfemkit.inputs.sweep_points import SweptFields
from rfemkit.inputs.uncertain_part import correlated_pairs, correlation_matrix
from rfemkit.sampling.gaussians import Gaussians
from rfemkit.sampling.kriging import Kriging
from rfemkit.sampling.maps import ConstantMap, MapSource, fresh_map
from rfemkit.sampling.observations import Observations, observe
from rfemkit.sampling.profiles import group_means, variable_and_profile
from rfemkit.sampling.square_roots import square_root
from rfemkit.sampling.systematic import Systematic


@dataclass(frozen=True, eq=False)
class RandomProperty:
    """Where one variable's values come from and go to: property = profile x distribution(field)."""

    variable: Variable
    group: PropertyGroup
    key: str
    profile: Floats
    linear_map: LinearMap
    normals: slice
    measurements: Measurements | None

    @property
    def elements(self) -> Ints | None:
        """The elements that it has a value in, or None if it is not a material's."""
        return self.group.elements


class RandomProperties:
    """All that is set up once to draw a site's realisations."""

    def __init__(
        self,
        site: Site,
        field: FieldGenerator | None,
        swept: SweptFields | None = None,
        drivers: Drivers | None = None,
        maps: MapSource = fresh_map,
    ) -> None:
        self.site, self._swept = site, swept or {}
        self.systematic = Systematic(site, drivers or Drivers())
        self.shares_normals = False  # whether a map was changed to suit the rest of a sweep
        self.groups = property_groups(site) | self.systematic.groups
        self.means: dict[Place, dict[str, Floats]] = {}
        self.properties: list[RandomProperty] = []
        self.dimension = 0
        self._krigings: list[tuple[Kriging, slice]] = []
        self.notes: list[str] = []
        blocks: list[Floats] = [np.zeros((0, 0))]
        for place, group in self.groups.items():
            with at(*place):
                self.means[place] = group_means(group, site.mesh)
                blocks.append(self._add_group(group, field, maps))
        self.correlation = block_diag(*blocks)
        mixing = block_diag(*map(square_root, blocks))
        mixing[np.abs(mixing) < 1e-12] = 0
        slices = [(one.linear_map, one.normals) for one in self.properties]
        self.fields = Gaussians(slices, mixing, self._krigings, self.dimension)

    def kriging_for(self, index: int) -> Kriging:
        """The kriging of a variable and those that share its field, even with nothing measured."""
        for kriging, _ in self._krigings:
            if index in kriging.members:
                return kriging
        own = self.properties[index]
        members = [
            i
            for i, other in enumerate(self.properties)
            if other.group is own.group and other.variable.field == own.variable.field
        ]
        rho = self.correlation[np.ix_(members, members)]
        return Kriging(members, rho, own.variable.field, self._cells(own.group), {})

    def _add_group(
        self, group: PropertyGroup, study_field: FieldGenerator | None, source: MapSource
    ) -> Floats:
        """Add a part's variables, and return the correlation between them."""
        random = drawn_properties(group.part)
        fields = {
            key: None if group.elements is None else given.field or study_field
            for key, given in random.items()
        }
        matrix = correlation_matrix(group.part)
        _check_same_fields(correlated_pairs(group.part), fields)
        keys, first = list(random), len(self.properties)
        maps: dict[str, LinearMap] = {}
        krigings = []
        for alike in dict.fromkeys(
            tuple(k for k in keys if fields[k] == fields[key]) for key in keys
        ):
            field, places = fields[alike[0]], [keys.index(key) for key in alike]
            observed = {
                i: self._observe(group, key, random[key])
                for i, key in enumerate(alike)
                if random[key].measurements
            }
            points = np.concatenate([np.zeros((0, 2)), *(one.points for one in observed.values())])
            with at(alike[0]):
                made = self._linear_map(field, group, points, source)
            if isinstance(made, HasAssumptions):
                names = ", ".join(map(group.name, alike))
                self.notes += [f"{names}: {sentence}" for sentence in made.assumptions()]
            maps |= {key: self._shared(made, field, group, key, points) for key in alike}
            if observed:
                members, rho = [first + place for place in places], matrix[np.ix_(places, places)]
                with at(alike[min(observed)], "measurements"):
                    krigings.append(Kriging(members, rho, field, self._cells(group), observed))
        for key, given in random.items():
            with at(key):
                self._add_property(group, key, given, fields[key], maps[key])
        self._krigings += [(kriging, self._take(len(kriging.points))) for kriging in krigings]
        return matrix

    def _observe(self, group: PropertyGroup, key: str, given: Property) -> Observations:
        assert group.elements is not None
        low, high = group.part.valid_range(key, self.means[group.place])
        with at(key, "measurements"):
            found = observe(given, self.site.mesh, group.elements, (low, float(np.max(high))))
        self.notes.append(
            f"{group.name(key)} is {found.note}. The value at the mean allows for them."
        )
        self.notes += readings_of(given.measurements).notes if given.measurements else ()
        return found

    def _cells(self, group: PropertyGroup) -> FieldSupports:
        return FieldSupports(self.site.mesh.polygons[group.elements])

    def _take(self, count: int) -> slice:
        self.dimension += count
        return slice(self.dimension - count, self.dimension)

    def _linear_map(
        self, field: FieldGenerator | None, group: PropertyGroup, points: Floats, source: MapSource
    ) -> LinearMap:
        """The map onto the group's elements, and then the points that were measured."""
        if field is None or group.elements is None:
            return ConstantMap((1 if group.elements is None else len(group.elements)) + len(points))
        with at("field"):
            return source(field, self._cells(group).with_points(points))

    def _shared(
        self,
        made: LinearMap,
        field: FieldGenerator | None,
        group: PropertyGroup,
        key: str,
        points: Floats,
    ) -> LinearMap:
        """The same field, drawn from normals that mean the same at every point of a sweep."""
        swept = self._swept.get(group.name(key), ())
        if len(swept) < 2 or not isinstance(field, SharesNormals):
            return made
        shared = field.share_normals(made, self._cells(group).with_points(points), swept)
        self.shares_normals |= shared is not made
        return shared

    def _add_property(
        self,
        group: PropertyGroup,
        key: str,
        given: Property,
        field: FieldGenerator | None,
        made: LinearMap,
    ) -> None:
        means = self.means[group.place]
        distribution, profile = variable_and_profile(given, means[key])
        low, high = group.part.valid_range(key, means)
        scale = max(profile.max(), 1e-300)
        limits = low / scale, float(np.min(high)) / float(scale)
        variable = Variable(group.name(key), distribution, field, limits)
        normals = self._take(made.dimension)
        self.properties.append(
            RandomProperty(variable, group, key, profile, made, normals, given.measurements)
        )


def _check_same_fields(
    pairs: Sequence[CrossCorrelation], fields: Mapping[str, FieldGenerator | None]
) -> None:
    for index, pair in enumerate(pairs):
        if pair.rho and fields[pair.between[0]] != fields[pair.between[1]]:
            message = f"{' and '.join(pair.between)} have different fields; give them the same one."
            raise InputError(message, "correlations", index)
