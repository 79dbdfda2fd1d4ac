"""The same ground as a study's, under other conditions, such as those that it survived."""

import operator
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.contracts.limit_state import Draw, GivenFields, HomogeneousSoil, Point, ShiftedPoint
from rfemkit.contracts.property_groups import GEOMETRY
from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.contracts.site import Site
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.fields.linear_maps import no_map
from rfemkit.fields.other_section import CarriedField
from rfemkit.fields.sampler import RandomProperty, Sampler, same_quantiles
from rfemkit.mesh.polygons import contains
from rfemkit.study.parameter_dependencies import ParameterDependencies
from rfemkit.study.property import drawn_properties
from rfemkit.study.settings import describe


class CaseSampler(Sampler):
    """It takes the points of the `base` sampler, and each variable has the same Gaussian field."""

    def __init__(
        self,
        base: Sampler,
        site: Site,
        field: FieldGenerator | None,
        dependencies: ParameterDependencies,
    ) -> None:
        super().__init__(site, field, dependencies=dependencies, maps=no_map)
        self._base = base
        self.properties = self._under_present_names()
        now = {one.variable.name: index for index, one in enumerate(base.properties)}
        for one in self.properties:
            name = one.variable.name
            if name not in now:
                message = f"it makes {name} random, which is fixed now. Give it a number."
                raise InputError(message, code="unsupported")
            own = base.properties[now[name]]
            then, today = ((v.variable.field, describe(v.measurements)) for v in (one, own))
            if then != today:
                message = f"it changes the field or measurements of {name}. Leave those."
                raise InputError(message, code="unsupported")
        self._sources = [now[one.variable.name] for one in self.properties]
        if not np.allclose(self.correlation, base.correlation[np.ix_(*[self._sources] * 2)]):
            message = "it changes a correlation, so it is not the same soil. Leave that."
            raise InputError(message, code="unsupported")

    def _under_present_names(self) -> list[RandomProperty]:
        return self.properties

    def at_mean(self) -> HomogeneousSoil:
        return self._base.at_mean()

    def gaussians(self, point: Point) -> list[Floats]:
        fields = self._base.gaussians(point)
        return [fields[index] for index in self._sources]

    def _homogeneous(self, point: Point) -> HomogeneousSoil | None:
        soil = super()._homogeneous(point)
        return same_quantiles(soil, self._base, self) if soil else None

    def gradient_by_base(self, gradient: Sequence[Floats]) -> list[Floats]:
        """A gradient by this sampler's Gaussian fields, as one by those of the base."""
        found: list[Floats] = [np.zeros(len(one.profile)) for one in self._base.properties]
        for index, (source, own) in enumerate(zip(self._sources, gradient, strict=True)):
            found[source] += self._by_source(index, own)
        return found

    def _by_source(self, index: int, gradient: Floats) -> Floats:
        if self.properties[index].variable.field:
            return gradient
        count = len(self._base.properties[self._sources[index]].profile)
        return np.full(count, gradient.sum() / count)


class SlideSampler(CaseSampler):
    """The ground as it was when it failed. On another mesh, each field is a `CarriedField`."""

    def __init__(
        self,
        base: Sampler,
        site: Site,
        field: FieldGenerator | None,
        dependencies: ParameterDependencies,
        is_equality: bool,
    ) -> None:
        super().__init__(base, site, field, dependencies)
        self.is_equality = is_equality
        self._carried: dict[int, CarriedField] = {}  # by variable
        made: dict[int, CarriedField] = {}  # variables that share a map share one
        for index, one in enumerate(self.properties if site.mesh is not base.site.mesh else ()):
            now = base.properties[self._sources[index]]
            self._check_can_be_carried(one, now)
            if one.variable.field is None:
                continue
            if id(now.linear_map) not in made:
                cells = base._cells(now.group), self._cells(one.group)
                made[id(now.linear_map)] = CarriedField(one.variable.field.correlation(), *cells)
            self._carried[index] = made[id(now.linear_map)]

    def _under_present_names(self) -> list[RandomProperty]:
        """A berm's layer renumbers those below it, so random boundaries are paired in order."""
        then, now = (
            [one.variable.name for one in own.properties if one.group.place == GEOMETRY]
            for own in (self, self._base)
        )
        if not then:
            return self.properties
        ends, present = (np.sort(own.site.mesh.points[:, 0])[[0, -1]] for own in (self, self._base))
        if (waves := [name for name in then if ".mode_" in name]) and not np.allclose(
            ends, present
        ):
            raise InputError(
                f"it changes the ends of the section, along which {waves[0].partition('.mode_')[0]}"
                " varies. Draw both grounds between the same two x.",
                code="unsupported",
            )
        unnumbered = ([re.sub(r"\.\d+\.", ".", name) for name in own] for own in (then, now))
        names = dict(zip(then, now, strict=True)) if operator.eq(*unnumbered) else {}
        return [
            replace(one, variable=replace(one.variable, name=names[one.variable.name]))
            if one.variable.name in names
            else one
            for one in self.properties
        ]

    def _check_can_be_carried(self, one: RandomProperty, now: RandomProperty) -> None:
        name = one.variable.name
        if one.variable.field and one.measurements:
            message = (
                f"the field of {name} cannot be carried to another with its measurements. Remove "
                "those, or keep the geometry and model a berm as a surcharge."
            )
        elif self._has_another_trend(one, now):
            message = (
                f"the trend of {name} follows the ground, so the repair would change the mean of "
                "soil that it leaves in place. Give the trend's datum as an elevation."
            )
        else:
            return
        raise InputError(f"it changes the geometry, and {message}", code="unsupported")

    def _has_another_trend(self, one: RandomProperty, now: RandomProperty) -> bool:
        """Whether one trend gives another mean on each mesh, anywhere that both have the soil."""
        given, today = (drawn_properties(own.group.part)[own.key] for own in (one, now))
        if given.trend is None or describe(given.trend) != describe(today.trend):
            return False
        meshes, mean = (self.site.mesh, self._base.site.mesh), given.distribution.moments()[0]
        points = meshes[0].centroids[one.elements]
        points = points[contains(meshes[1].polygons[now.elements], points)]
        then, present = (given.trend.means(mean, mesh, points) for mesh in meshes)
        return not np.allclose(then, present, rtol=0.01)

    def gaussians(self, point: Point) -> list[Floats]:
        fields = super().gaussians(point)
        remainders = self._remainders(point) if self._carried else []
        return [
            self._carried[index].apply(own, remainders[index])
            if index in self._carried
            else np.resize(own, len(one.profile))
            for index, (one, own) in enumerate(zip(self.properties, fields, strict=True))
        ]

    def _remainders(self, point: Point) -> list[Floats]:
        """For each variable, the cross-correlated normals of what the base does not draw."""
        scale, draw = (point.scale, point.draw) if isinstance(point, ShiftedPoint) else (1, point)
        draw = draw.rest if isinstance(draw, GivenFields) else draw
        if not isinstance(draw, Draw):
            raise ValueError("on another geometry, a field needs a draw, and not bare normals.")
        random = np.random.default_rng([draw.seed, draw.index, 0x511DE])
        sizes = [len(one.profile) for one in self.properties]
        mixed = self.fields.mixing @ random.standard_normal((len(sizes), max(sizes)))
        return [scale * row[:size] for row, size in zip(mixed, sizes, strict=True)]

    def _by_source(self, index: int, gradient: Floats) -> Floats:
        if index in self._carried:
            return self._carried[index].transpose(gradient)
        return super()._by_source(index, gradient)
