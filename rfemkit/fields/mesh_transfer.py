"""A study's realisations carried onto another mesh of the same section, finer or coarser."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np
import scipy.sparse as sp

from rfemkit.contracts.limit_state import HomogeneousSoil, Point, RefinedPoint
from rfemkit.contracts.property_groups import Place, material_elements, property_groups
from rfemkit.contracts.site import Material, Site
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError, at
from rfemkit.core.parts import Part
from rfemkit.fields.sampler import RandomProperty, Sampler
from rfemkit.fields.subdivision import Subdivision
from rfemkit.fields.systematic import Systematic
from rfemkit.fields.trends import group_means, variable_and_profile
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.polygons import locator
from rfemkit.mesh.refinement import NestedCells
from rfemkit.mesh.solid import Solid
from rfemkit.mesh.solid_refinement import NestedSolids
from rfemkit.study.property import random_properties

Nested = NestedCells | NestedSolids


class CarriedSampler(Sampler):
    """Takes its Gaussian fields from the study's own sampler. Trends follow the new mesh.

    `sources` names, for each new element, the old one whose given element values it takes.
    """

    gives_gradients = False

    def __init__(self, base: Sampler, mesh: Mesh, sources: Ints) -> None:
        self._base, self._sources, self.site = base, sources, _site_on(base.site, mesh, sources)
        self.conditions_mean, self.fields = base.conditions_mean, base.fields
        self.dimension, self.correlation = base.dimension, base.correlation
        self.later_years = base.later_years
        self.systematic = Systematic(self.site, base.systematic.dependencies)
        self.groups, self.means = property_groups(self.site) | self.systematic.groups, {}
        for place, group in self.groups.items():
            with at(*place):
                self.means[place] = group_means(group, mesh)
        self.properties = [self._carried(one) for one in base.properties]

    def conditional_moments(self, index: int) -> tuple[Floats, Floats]:
        old, new = self._base.properties[index].elements, self.properties[index].elements
        assert old is not None
        places = _places_among(old, self._sources[new])
        mean, sd = self._base.conditional_moments(index)
        return mean[places], sd[places]

    def later_gaussians(self, point: Point) -> Floats:
        return self._base.later_gaussians(point.point if isinstance(point, RefinedPoint) else point)

    def _carried(self, one: RandomProperty) -> RandomProperty:
        group, means = self.groups[one.group.place], self.means[one.group.place][one.key]
        profile = variable_and_profile(random_properties(group.part)[one.key], means)[1]
        return replace(one, group=group, profile=profile)


class CoarserSampler(CarriedSampler):
    """An element averages those of its material whose centroids it holds, or takes the nearest."""

    def __init__(self, base: Sampler, mesh: Mesh) -> None:
        fine, sources = base.site.mesh, np.zeros(len(mesh), int)
        new_elements = material_elements(replace(base.site, mesh=mesh))
        self._averaging: dict[Place, sp.csr_array] = {}
        for name, old in material_elements(base.site).items():
            new = new_elements[name]
            nearest = locator(fine.polygons[old])(mesh.centroids[new])
            holders = locator(mesh.polygons[new])(fine.centroids[old])
            empty = np.setdiff1d(np.arange(len(new)), holders)
            rows = np.append(holders, empty)
            columns = np.append(np.arange(len(old)), nearest[empty])
            areas = sp.csr_array((fine.areas[old][columns], (rows, columns)), (len(new), len(old)))
            self._averaging["materials", name] = sp.csr_array(areas / areas.sum(1)[:, None])
            sources[new] = old[nearest]
        super().__init__(base, mesh, sources)

    def gaussians(self, point: Point) -> list[Floats]:
        return [
            field if one.elements is None else self._averaging[one.group.place] @ field
            for one, field in zip(self.properties, self._base.gaussians(point), strict=True)
        ]


def nested_cells(mesh: Mesh | Solid) -> Nested:
    """A mesh's own elements, ready to be cut."""
    return NestedSolids.of(mesh) if isinstance(mesh, Solid) else NestedCells.of(mesh)


class Cut:
    """One step of refinement, from some `cells` to those of `result`."""

    def __init__(self, base: Sampler, cells: Nested, chosen: Bools) -> None:
        self._base, self._cells, self._chosen = base, cells, chosen
        self.result, self.count = cells.cut(chosen), int(chosen.sum())
        self._subdivisions: dict[int, Subdivision] = {}  # variables that share a map share one

    def apply(self, fields: Sequence[Floats | None], normals: Floats) -> list[Floats | None]:
        """Each soil variable's field in every new cell. `normals`: (variable, cut cell, detail)."""
        return [
            None if field is None else self._divided(one, field, own)
            for one, field, own in zip(self._base.properties, fields, normals, strict=True)
        ]

    def _divided(self, one: RandomProperty, field: Floats, normals: Floats) -> Floats:
        assert one.elements is not None
        chosen, inside = self._chosen, np.isin(self._cells.roots, one.elements)
        parts = np.repeat(field[chosen, None], 2**self._cells.base.dim, axis=1)
        if one.variable.field is not None and (own := inside[chosen]).any():
            if (key := id(one.linear_map)) not in self._subdivisions:
                correlation, cells = one.variable.field.correlation(), self._cells
                corners = cells.corners if isinstance(cells, NestedSolids) else cells.polygons
                self._subdivisions[key] = Subdivision(correlation, corners[inside], chosen[inside])
            parts[own] = self._subdivisions[key].parts(field[inside], normals[own])
        return np.append(field[~chosen], parts)


class FinerSampler(CarriedSampler):
    """Takes each `RefinedPoint` with these cuts. A cell's elements share its value."""

    def __init__(self, base: Sampler, cuts: Sequence[Cut]) -> None:
        self._cuts = cuts
        self.cells = cuts[-1].result if cuts else nested_cells(base.site.mesh)
        mesh, self.cell_of = self.cells.mesh()
        super().__init__(base, cast(Mesh, mesh), self.cells.roots[self.cell_of])

    def _homogeneous(self, point: Point) -> HomogeneousSoil | None:
        return super()._homogeneous(point.point if isinstance(point, RefinedPoint) else point)

    def gaussians(self, point: Point) -> list[Floats]:
        assert isinstance(point, RefinedPoint)
        base, coarse = self._base, self._base.gaussians(point.point)
        fields = [self._everywhere(*pair) for pair in zip(base.properties, coarse, strict=True)]
        for step, cut in enumerate(self._cuts):
            random = np.random.default_rng([point.detail.seed, point.detail.index, step])
            normals = random.standard_normal((len(fields), cut.count, 2**base.site.mesh.dim - 1))
            fields = cut.apply(fields, np.tensordot(base.fields.mixing, normals, 1))
        return [
            own if field is None else field[self.cell_of[one.elements]]
            for one, field, own in zip(self.properties, fields, coarse, strict=True)
        ]

    def _everywhere(self, one: RandomProperty, field: Floats) -> Floats | None:
        """A soil variable's field, with zeros in the other materials."""
        if one.elements is None:
            return None
        return np.bincount(one.elements, field, len(self._base.site.mesh)).astype(float)


def _places_among(elements: Ints, wanted: Ints) -> Ints:
    """Where each of the `wanted` elements comes in a material's list of its `elements`."""
    places = np.zeros(elements.max(initial=0) + 1, int)
    places[elements] = np.arange(len(elements))
    return places[wanted]


def _site_on(site: Site, mesh: Mesh, sources: Ints) -> Site:
    moved, materials = replace(site, mesh=mesh), {}
    old, new = material_elements(site), material_elements(moved)
    for name, material in site.materials.items():
        places = _places_among(old[name], sources[new[name]])
        with at("materials", name):
            materials[name] = _with_element_values(material, places)
    return replace(moved, materials=materials)


def _with_element_values(material: Material, places: Ints) -> Material:
    given = material.properties()
    arrays = {key: own[places] for key, own in given.items() if isinstance(own, np.ndarray)}
    if not arrays:
        return material
    if not isinstance(material, Part) or not arrays.keys() <= material.arguments().keys():
        message = "element values of this material fit one mesh only. Keep to the study's mesh."
        raise InputError(message, next(iter(arrays)), code="unsupported")
    return material.model_copy(update=arrays)
