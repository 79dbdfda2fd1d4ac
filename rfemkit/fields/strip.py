"""The fields along a long solid, drawn on a strip of its slices."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from rfemkit.contracts.correlation import FieldSupports
from rfemkit.contracts.randomness import FieldGenerator, LinearMap
from rfemkit.contracts.reach import Reach
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, at
from rfemkit.core.notices import Notice
from rfemkit.fields.lattice_map import LatticeMap
from rfemkit.fields.linear_maps import fresh_map
from rfemkit.fields.observations import MAX_POINTS
from rfemkit.fields.sampler import RandomProperty, Sampler
from rfemkit.mesh.extrusion import in_equal_slices
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.solid import MAX_SOLID_ELEMENTS, Solid
from rfemkit.site_data.measurements import readings_of
from rfemkit.study.property import drawn_properties

THETAS, WINDOWS = 4, 4  # the least that plain ground in a strip spans, of each
MOST_PLAIN = 400  # slices
MOST_PRODUCTS = 60_000_000  # of readings and the elements that they bear on


def theta_along(one: RandomProperty) -> float:
    field = one.variable.field
    return math.inf if field is None else float(field.correlation().scales(3)[2])


class Strip(Reach):
    """It is made from the sampler of a `window`, and has a `sampler` of its own."""

    def __init__(self, window: Sampler, field: FieldGenerator | None) -> None:
        mesh: Any = window.site.mesh
        assert isinstance(mesh, Solid) and mesh.section and mesh.window
        self.length, ends, self.step = mesh.window
        self.is_smooth = ends[0] == "smooth", ends[1] == "smooth"
        self.window, self.total = len(mesh) // len(mesh.section), round(self.length / self.step)
        self.names = [one.variable.name for one in window.properties]
        thetas = [theta_along(one) for one in window.properties]
        self.is_local = [theta < math.inf for theta in thetas]
        longest = max(filter(math.isfinite, thetas), default=0)
        self._wanted = max(
            int(THETAS * longest / self.step) + 2 * self.window, WINDOWS * self.window
        )
        plain = max(min(self._wanted, MOST_PLAIN), 2 * self.window)
        soundings = list(_soundings_of(window))
        sounded = math.ceil(max([0, *(one.last for one in soundings)]) / self.step)
        self.slices, self.tail = min(sounded + plain, self.total), plain // 2
        self._check_size(soundings, len(mesh.section))
        solid = in_equal_slices(mesh.section, self.slices, self.step)
        site = replace(window.site, mesh=cast(Mesh, solid))
        maps = partial(_lattice_map, self.slices)
        self.sampler = Sampler(site, field, None, window.systematic.dependencies, maps)
        self.dimension, self.is_measured = (
            self.sampler.dimension,
            bool(self.sampler.fields.krigings),
        )

    def _check_size(self, soundings: Sequence["_Soundings"], each: int) -> None:
        products = sum(one.products for one in soundings) // self.window
        most = min(MAX_SOLID_ELEMENTS // each, MOST_PRODUCTS // max(products, 1))
        if self.slices > most:
            raise InputError(
                f"the fields must be drawn along {self.slices * self.step:.6g} of this solid at "
                f"once, to take in its soundings, and the limit here is {most * self.step:.4g}. "
                "Split it into shorter reaches, whose pf add up to a safe figure; or thin the "
                "readings.",
                "geometry",
                "length",
                code="too_large",
            )

    def assumptions(self) -> list[Notice]:
        text = (
            f"The solid is solved in windows of {self.window * self.step:.4g}, whose mechanisms "
            "are slid along all of it. The pictures show one window. The fields along it are "
            "exact, whatever their generator. The section, the water, the loads and every variable "
            "without a field along z are the same all along."
        )
        found = [Notice("windows", text), *self.sampler.assumptions]
        if self.slices < min(self._wanted, self.total):
            text = (
                f"The fields are taken to be independent past {self.tail * self.step:.4g} along z, "
                "which is short of their theta. So pf errs high."
            )
            found.append(Notice("short_strip", text))
        return found

    def gaussians(self, normals: Floats) -> list[Floats]:
        return self._by_slice(self.sampler.fields.apply(normals))

    def later_years(self, normals: Floats) -> Floats:
        return self.sampler.later_gaussians(normals)

    def gaussians_of_mean(self) -> list[Floats]:
        return self._by_slice(self.sampler.gaussians_of(self.sampler.at_mean()))

    def _by_slice(self, fields: Sequence[Floats]) -> list[Floats]:
        each = zip(self.sampler.properties, fields, strict=True)
        return [own.reshape(1 if one.elements is None else self.slices, -1) for one, own in each]

    def by_normals(self, weights: Sequence[Floats]) -> Floats:
        return self.sampler.by_normals([one.ravel() for one in weights])

    def property_from(self, index: int, gaussians: Floats) -> Floats:
        joined = gaussians.reshape(*gaussians.shape[:-2], -1)
        return self.sampler.property_from(index, joined).reshape(gaussians.shape)

    def variances(self, weights: Sequence[Floats]) -> Floats:
        """Before the soundings, it is the same wherever the window is clear of the ends."""
        starts = self.starts
        alike = np.where((starts >= 0) & (starts <= self.slices - self.window), 0, starts)
        each = list(zip(*weights, strict=True))
        prior = {
            start: [self._prior_variance(one, start) for one in each]
            for start in np.unique(alike).tolist()
        }
        found = np.array([prior[start] for start in alike.tolist()])

        def sums(index: int, values: Floats) -> Floats:
            rows = values.reshape(len(values), self.slices, -1)
            return np.array([self.slid(row, weights[index]).ravel() for row in rows])

        for kriging, _ in self.sampler.fields.krigings:
            if self.is_local[kriging.members[0]]:
                found -= kriging.explained(sums).reshape(found.shape)
        return np.maximum(found, 0)

    def _prior_variance(self, weights: Sequence[Floats], start: int) -> float:
        fields = self.sampler.fields
        points = {i: len(kriging.points) for kriging, _ in fields.krigings for i in kriging.members}
        placed = [
            self.placed(own, start).ravel() if is_local else 0 * one.profile
            for own, is_local, one in zip(
                weights, self.is_local, self.sampler.properties, strict=True
            )
        ]
        padded = [np.pad(own, (0, points.get(index, 0))) for index, own in enumerate(placed)]
        normals = replace(fields, krigings=()).transpose(padded)
        return float(normals @ normals)


class _Soundings(NamedTuple):
    """One property's greatest z, and its readings times its elements in a window."""

    last: float
    products: int


def _soundings_of(window: Sampler) -> Iterator[_Soundings]:
    for group in window.groups.values():
        for key, given in drawn_properties(group.part).items():
            if group.elements is not None and given.measurements:
                with at(*group.place, key, "measurements"):
                    z = readings_of(given.measurements).z()
                yield _Soundings(float(z.max()), len(group.elements) * min(len(z), MAX_POINTS))


def _lattice_map(slices: int, field: FieldGenerator, supports: FieldSupports) -> LinearMap:
    """A field that does not vary along z is asked for on the section."""
    if supports.dim == 2:
        return fresh_map(field, supports)
    return LatticeMap(field.correlation(), supports, slices)
