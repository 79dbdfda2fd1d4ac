"""Standard normals -> fields -> cross-correlation -> distributions and trends -> properties."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from rfemkit.contracts.correlation import FieldSupports
from rfemkit.contracts.limit_state import (
    Draw,
    GivenFields,
    HomogeneousSoil,
    InModelPoint,
    Point,
    RefinedPoint,
    ShiftedPoint,
    Variable,
    Years,
)
from rfemkit.contracts.property_groups import (
    Place,
    PropertyGroup,
    property_groups,
    realisation_from,
)
from rfemkit.contracts.randomness import CrossCorrelation, FieldGenerator, LinearMap
from rfemkit.contracts.site import Realisation, Site
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError, at
from rfemkit.core.notices import Notice, as_notices
from rfemkit.core.roles import with_defaults
from rfemkit.fields.kriging import Kriging
from rfemkit.fields.linear_maps import ConstantMap, Gaussians, MapSource, fresh_map, map_onto
from rfemkit.fields.normals_layout import NormalsLayout
from rfemkit.fields.observations import Observations, observe, to_normal
from rfemkit.fields.square_roots import square_root
from rfemkit.fields.systematic import AllValues, Systematic
from rfemkit.fields.trends import group_means, variable_and_profile
from rfemkit.fields.years import LaterYears
from rfemkit.site_data.measurements import Measurements, readings_of
from rfemkit.study.parameter_dependencies import ParameterDependencies
from rfemkit.study.property import Property, drawn_properties
from rfemkit.study.uncertain_part import correlated_pairs, correlation_matrix
from rfemkit.study.variants import SweptFields

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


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

    def nominal(self, gaussians: Floats) -> Floats:
        """The property before clipping, with the parameters and any bias at their means."""
        return self.profile * self.variable.distribution.from_normal(gaussians)


class Sample(NamedTuple):
    """A realisation, with the factor on its quantity and what an `Outcome` records of it."""

    realisation: Realisation
    clipped: Mapping[str, int]
    scale: float
    systematic: Mapping[str, float]
    values: AllValues
    gaussians: list[Floats] | None  # a homogeneous soil has none


class Sampler:
    """Turns a point into a site's realisation."""

    gives_gradients = True
    conditions_mean = True  # a run that was stored before 0.3.0 took the unconditioned mean

    def __init__(
        self,
        site: Site,
        field: FieldGenerator | None,
        swept: SweptFields | None = None,
        dependencies: ParameterDependencies | None = None,
        maps: MapSource = fresh_map,
        layout: NormalsLayout | None = None,
        is_measured: bool = True,
    ) -> None:
        """Unless it `is_measured`, it passes over the measurements, as a solid's window must."""
        self._is_measured = is_measured
        self.site, self._swept, self._layout = site, swept or {}, layout or NormalsLayout()
        self.systematic = Systematic(site, dependencies or ParameterDependencies())
        self.shares_normals = False  # whether a map was changed to suit the rest of a sweep
        self.groups = property_groups(site) | self.systematic.groups
        self.means: dict[Place, dict[str, Floats]] = {}
        self.properties: list[RandomProperty] = []
        self.dimension = 0
        self._krigings: list[tuple[Kriging, slice]] = []
        self.assumptions: list[Notice] = []
        blocks: list[Floats] = [np.zeros((0, 0))]
        for place, group in self.groups.items():
            with at(*place):
                self.means[place] = group_means(group, site.mesh)
                blocks.append(self._add_group(group, field, maps))
        self.correlation = block_diag(*blocks)
        mixing = block_diag(*map(square_root, blocks))
        mixing[np.abs(mixing) < 1e-12] = 0
        self.later_years = self._later_years(mixing)
        slices = [(one.linear_map, one.normals) for one in self.properties]
        self.fields = Gaussians(slices, mixing, self._krigings, self.dimension)

    def _later_years(self, mixing: Floats) -> LaterYears | None:
        period = self.systematic.dependencies.period
        names = [one.variable.name for one in self.properties]
        places = [i for i, name in enumerate(names) if period and name in period.variables]
        if not (period and period.years > 1 and places):
            return None
        for place, other in np.argwhere(self.correlation).tolist():
            if place in places and other not in places:
                raise InputError(
                    f"{names[place]} is yearly, and is correlated with {names[other]}, which is "
                    "not. Make both yearly, or write one as a formula of the other.",
                    "period",
                    "yearly",
                    code="unsupported",
                )
        normals = [self._take(f"later years of {names[i]}", period.years - 1) for i in places]
        years = Years(period.years, tuple(places))
        return LaterYears(years, normals, mixing[np.ix_(places, places)])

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
        sharing_a_field = (tuple(k for k in keys if fields[k] == fields[key]) for key in keys)
        for alike in dict.fromkeys(sharing_a_field):
            field, places = fields[alike[0]], [keys.index(key) for key in alike]
            observed = {
                i: self._observe(group, key, random[key])
                for i, key in enumerate(alike)
                if random[key].measurements and self._is_measured
            }
            nowhere = np.zeros((0, self.site.mesh.dim))
            points = np.concatenate([nowhere, *(one.points for one in observed.values())])
            with at(alike[0]):
                made = self._linear_map(field, group, points, source)
            if assumptions := with_defaults(made, LinearMap).assumptions():
                names = ", ".join(map(group.name, alike))
                self.assumptions += as_notices(assumptions, where=names)
            maps |= {key: self._shared(made, field, group, key, points) for key in alike}
            if observed:
                members, rho = [first + place for place in places], matrix[np.ix_(places, places)]
                with at(alike[min(observed)], "measurements"):
                    krigings.append(Kriging(members, rho, field, self._cells(group), observed))
        for key, given in random.items():
            with at(key):
                self._add_property(group, key, given, fields[key], maps[key])
        for kriging in krigings:
            name = self.properties[kriging.members[0]].variable.name
            self._krigings.append((kriging, self._take(f"noise of {name}", len(kriging.points))))
        return matrix

    def _observe(self, group: PropertyGroup, key: str, given: Property) -> Observations:
        assert group.elements is not None and given.measurements is not None
        low, high = group.part.valid_range(key, self.means[group.place])
        with at(key, "measurements"):
            found = observe(given, self.site.mesh, group.elements, (low, float(np.max(high))))
        text = f"{group.name(key)} is {found.note}. The value at the mean allows for them."
        self.assumptions.append(Notice("conditioned", text))
        self.assumptions += as_notices(readings_of(given.measurements).notes, "measurements")
        return found

    def _cells(self, group: PropertyGroup) -> FieldSupports:
        return FieldSupports(self.site.mesh.corners[group.elements])

    def _take(self, name: str, count: int) -> slice:
        normals = self._layout.take(name, count)
        self.dimension = max(self.dimension, normals.stop)
        return normals

    def _linear_map(
        self, field: FieldGenerator | None, group: PropertyGroup, points: Floats, source: MapSource
    ) -> LinearMap:
        """The map onto the group's elements, and then the points that were measured."""
        if field is None or group.elements is None:
            return ConstantMap((1 if group.elements is None else len(group.elements)) + len(points))
        with at("field"):
            return map_onto(field, self._cells(group).with_points(points), source)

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
        if len(swept) < 2 or field is None:
            return made
        supports = self._cells(group).with_points(points)
        shared = with_defaults(field, FieldGenerator).share_normals(made, supports, swept)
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
        normals = self._take(variable.name, made.dimension)
        measurements = given.measurements if self._is_measured else None
        self.properties.append(
            RandomProperty(variable, group, key, profile, made, normals, measurements)
        )

    def at_mean(self) -> HomogeneousSoil:
        means = tuple(one.variable.distribution.moments()[0] for one in self.properties)
        return HomogeneousSoil(means, conditioned=self.conditions_mean, is_mean=True)

    def gaussians(self, point: Point) -> list[Floats]:
        """Those of the first year."""
        if not isinstance(point, GivenFields):
            return self.fields.apply(self._normals(point))
        names = [one.variable.name for one in self.properties]
        is_whole = point.gaussians.keys() >= set(names)
        rest = {} if is_whole else dict(zip(names, self.gaussians(point.rest), strict=True))
        return [{**rest, **point.gaussians}[name] for name in names]

    def later_gaussians(self, point: Point) -> Floats:
        """The yearly variables' Gaussians in the years after the first, as (year, variable)."""
        if self.later_years is None or self._homogeneous(point):
            return np.zeros((0, 0))
        if not isinstance(point, GivenFields):
            drawn = replace(point, shift=None) if isinstance(point, ShiftedPoint) else point
            return self.later_years.gaussians(self._normals(drawn))
        names = [self.properties[i].variable.name for i in self.later_years.years.places]
        rest = zip(names, self.later_gaussians(point.rest).T, strict=True)
        return np.column_stack([point.later_years.get(name, own) for name, own in rest])

    def gaussians_in(self, point: Point, year: int) -> list[Floats]:
        first = self.gaussians(point)
        if self.later_years is None or not year:
            return first
        return self.later_years.in_year(first, self.later_gaussians(point)[year - 1])

    def as_given(self, point: Point, rest: Draw) -> GivenFields:
        """The same realisation, for another model. `rest` draws what only that one has."""
        names = [one.variable.name for one in self.properties]
        yearly = [names[i] for i in self.later_years.years.places] if self.later_years else []
        return GivenFields(
            dict(zip(names, self.gaussians(point), strict=True)),
            dict(zip(yearly, self.later_gaussians(point).T, strict=True)),
            rest,
        )

    def _normals(self, point: Point) -> Floats:
        if isinstance(point, HomogeneousSoil | GivenFields | RefinedPoint | InModelPoint):
            raise ValueError(f"a {type(point).__name__} point has no normals on this mesh.")
        if not isinstance(point, ShiftedPoint):
            return point.normals(self.dimension) if isinstance(point, Draw) else point
        normals = point.scale * point.draw.normals(self.dimension)
        if point.shift is None:
            return normals
        ends = np.cumsum([len(one.profile) for one in self.properties])
        return normals + self.by_normals(np.split(point.shift, ends[:-1]))

    def property_from(self, index: int, gaussians: Floats) -> Floats:
        """For many fields at once, with every other variable at its mean."""
        one = self.properties[index]
        limits = one.group.part.valid_range(one.key, self.means[one.group.place])
        found = np.clip(one.nominal(gaussians), *limits)
        return found if self.units[index] == 1 else found / self.units[index]

    @cached_property
    def units(self) -> list[float]:
        """A variable such as a bias is divided by its mean, to be comparable along a sweep."""
        return [
            one.variable.distribution.moments()[0]
            if self.systematic.is_relative(one.group.place, one.key)
            else 1.0
            for one in self.properties
        ]

    def _homogeneous(self, point: Point) -> HomogeneousSoil | None:
        """The homogeneous soil that a point stands for, if it stands for one."""
        return point if isinstance(point, HomogeneousSoil) else None

    def _homogeneous_gaussians(self, index: int, point: HomogeneousSoil) -> Floats:
        """With measurements, each element takes the value's quantile of its own distribution."""
        distribution = self.properties[index].variable.distribution
        gaussian = to_normal(distribution, np.array([point.values[index]]))
        if not self._is_conditioned(index, point):
            return gaussian
        mean, sd = self.conditional_moments(index)
        if not point.is_mean:
            return mean + sd * gaussian
        values = distribution.from_normal((mean + sd * _NODES[:, None]).ravel())
        return to_normal(distribution, _WEIGHTS @ values.reshape(len(_NODES), -1))

    def gaussians_of(self, soil: HomogeneousSoil) -> list[Floats]:
        """The fields that give a homogeneous soil."""
        each = enumerate(self.properties)
        return [self._homogeneous_gaussians(i, soil) + 0 * one.profile for i, one in each]

    def conditional_moments(self, index: int) -> tuple[Floats, Floats]:
        """The mean and sd of a measured variable's Gaussian field, in each of its elements."""
        return self.fields.conditioned[index]

    def _is_conditioned(self, index: int, point: HomogeneousSoil) -> bool:
        return point.conditioned and index in self.fields.conditioned

    def values(self, point: Point) -> tuple[AllValues, dict[str, int]]:
        """Every group's properties, within their ranges, and how many values were clipped."""
        if (soil := self._homogeneous(point)) is None:
            return self.values_from(self.gaussians(point))
        drawn = [
            one.nominal(self._homogeneous_gaussians(index, soil))
            if self._is_conditioned(index, soil)
            else one.profile * soil.values[index]
            for index, one in enumerate(self.properties)
        ]
        return self._finished(drawn, lambda index: self._homogeneous_gaussians(index, soil))

    def values_from(self, gaussians: Sequence[Floats]) -> tuple[AllValues, dict[str, int]]:
        """As `values`, from each variable's Gaussian field."""
        drawn = [one.nominal(own) for one, own in zip(self.properties, gaussians, strict=True)]
        return self._finished(drawn, gaussians.__getitem__)

    def _finished(
        self, drawn: Sequence[Floats], gaussians: Callable[[int], Floats]
    ) -> tuple[AllValues, dict[str, int]]:
        values = {place: dict(means) for place, means in self.means.items()}
        for one, own in zip(self.properties, drawn, strict=True):
            if not np.isfinite(own).all():
                message = "a drawn value is not finite. Check its distribution and field."
                raise InputError(message, *one.group.place, one.key)
            values[one.group.place][one.key] = own
        if self.systematic.targets:
            keys = [(one.group.place, one.key) for one in self.properties]
            self.systematic.act_on(values, lambda key: gaussians(keys.index(key)))
        return values, self._clip(values)

    def _clip(self, values: AllValues) -> dict[str, int]:
        clipped = {}
        for place, own in values.items():
            group = self.groups[place]
            for key, drawn in own.items():
                own[key] = np.clip(drawn, *group.part.valid_range(key, own))
                if count := np.count_nonzero(np.abs(own[key] - drawn) > 1e-9 * np.abs(drawn)):
                    clipped[group.name(key)] = int(count)
        return clipped

    def sample(self, point: Point, year: int = 0) -> Sample:
        if self._homogeneous(point):
            return self._sample(*self.values(point), None)
        return self.sample_from(self.gaussians_in(point, year))

    def sample_from(self, gaussians: list[Floats]) -> Sample:
        return self._sample(*self.values_from(gaussians), gaussians)

    def _sample(
        self, values: AllValues, clipped: dict[str, int], gaussians: list[Floats] | None
    ) -> Sample:
        systematic = {
            one.variable.name: float(values[one.group.place][one.key].mean())
            for one in (self.properties if self.systematic.groups else ())
            if one.variable.field is None
        }
        own = self.design_values(values)[1] if self.site.design.values else values
        realisation, scale = realisation_from(self.site, own), self.systematic.scale(values)
        return Sample(realisation, clipped, scale, systematic, values, gaussians)

    def design_values(self, at_mean: AllValues) -> tuple[AllValues, AllValues]:
        """The characteristic values in a verification, and the design values."""
        rules, found = self.site.design.values, {place: dict(own) for place, own in at_mean.items()}
        for (place, key), rule in rules.items():
            found[place][key] = rule.characteristic(at_mean[place][key], self.means[place][key])
        self._clip(found)
        factored = {place: dict(own) for place, own in found.items()}
        for (place, key), rule in rules.items():
            factored[place][key] = rule.design(found[place][key])
        return found, factored

    def realise(self, point: Point, year: int = 0) -> tuple[Realisation, Mapping[str, int]]:
        """The realisation at a point, and how many values of each property were clipped."""
        return self.sample(point, year)[:2]

    def mean_realisation(self) -> Realisation:
        return self.realise(self.at_mean())[0]

    def by_normals(self, gradient: Sequence[Floats]) -> Floats:
        """Carry a gradient by the Gaussian fields back to the standard normals."""
        return self.fields.transpose(gradient)


def _check_same_fields(
    pairs: Sequence[CrossCorrelation], fields: Mapping[str, FieldGenerator | None]
) -> None:
    for index, pair in enumerate(pairs):
        if pair.rho and fields[pair.between[0]] != fields[pair.between[1]]:
            message = f"{' and '.join(pair.between)} have different fields; give them the same one."
            raise InputError(message, "correlations", index, code="unsupported")


def same_quantiles(point: HomogeneousSoil, own: Sampler, other: Sampler) -> HomogeneousSoil:
    """A homogeneous soil of one sampler, for another that has some of its variables."""
    pairs = zip(own.properties, point.values, strict=True)
    known = {one.variable.name: (one.variable.distribution, value) for one, value in pairs}
    values = []
    for one in other.properties:
        (distribution, value), new = known[one.variable.name], one.variable.distribution
        if new != distribution:
            value = float(new.from_normal(to_normal(distribution, np.array([value])))[0])
        values.append(value)
    return replace(point, values=tuple(values))
