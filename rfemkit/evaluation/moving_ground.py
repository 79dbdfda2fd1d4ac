"""An analysis of a body whose boundaries are random. Each realisation moves the one mesh."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.spatial import KDTree

from rfemkit.contracts.analysis import Analysis, PreparedAnalysis
from rfemkit.contracts.motion import Motion
from rfemkit.contracts.property_groups import material_elements, property_groups
from rfemkit.contracts.site import Material, Realisation, Site
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError, UnresolvedError, at
from rfemkit.core.outcome import Outcome, Request
from rfemkit.core.roles import with_defaults
from rfemkit.fem.ground import Ground, Layer, Values
from rfemkit.fields.trends import element_means, varies_by_place
from rfemkit.mesh.node_motion import movable_nodes, moved_mesh
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.polygons import locator
from rfemkit.mesh.solid import Solid
from rfemkit.study.property import random_properties

STEP = 1e-4  # of a standard deviation


class MovedSoil(NamedTuple):
    """One material after a move.

    `sources` gives, for each of its elements, the place among its drawn ones that it has the values
    of. `factors` gives what has multiplied those of any property that varies by place.
    """

    layer: Layer
    sources: Ints
    factors: Values

    def carried_back(self, derivatives: Values, count: int) -> Values:
        """From derivatives by its values, those by the values of its `count` drawn elements."""
        return {
            name: 1.0 * np.bincount(self.sources, one * self.factors.get(name, 1), count)
            for name, one in derivatives.items()
        }


class MovedGround(NamedTuple):
    site: Site
    realisation: Realisation
    soils: Sequence[MovedSoil]


def moved_ground(site: Site, realisation: Realisation, mesh: Mesh | None = None) -> MovedGround:
    """The site and the soil in one realisation, whose `mesh` may be known."""
    assert site.motion is not None
    mesh = mesh or _moved(site.mesh, site.motion, realisation.motion)
    moved = replace(site, mesh=mesh, motion=None)
    each = site.materials.values(), realisation.ground.layers, material_elements(moved).values()
    soils = [_moved_soil(*one, site.mesh, mesh) for one in zip(*each, strict=True)]
    ground = Ground(tuple(one.layer for one in soils))
    return MovedGround(moved, replace(realisation, ground=ground, motion={}), soils)


def _moved(mesh: Mesh, motion: Motion, values: Values) -> Mesh:
    moves = motion.moves(mesh, values)
    found = moved_mesh(mesh, moves, motion.turned(mesh, values, moves))
    if not isinstance(solid := cast(Mesh | Solid, found), Solid) or solid.section is None:
        return found
    section, refinement = _moved(solid.section, motion, values), solid.refinement
    if refinement:
        anchors = refinement.anchors.copy()
        anchors[:, :2] = section.centroids[locator(solid.section.polygons)(anchors[:, :2])]
        refinement = refinement._replace(anchors=anchors)
    is_prismatic = motion.theta_along == np.inf
    return cast(
        Mesh, replace(solid, section=section, refinement=refinement, is_prismatic=is_prismatic)
    )


def _moved_soil(
    material: Material, layer: Layer, elements: Ints, drawn: Mesh, moved: Mesh
) -> MovedSoil:
    """A field moves with its elements, and one that changes material takes the nearest's value.

    A trend, or any other mean that is given by place, stays where it is.
    """
    sources = np.arange(len(elements))
    if not np.array_equal(elements, layer.elements):
        sources = KDTree(drawn.centroids[layer.elements]).query(drawn.centroids[elements])[1]
    values, factors = {name: one[sources] for name, one in layer.values.items()}, {}
    for name, given in material.properties().items():
        if varies_by_place(given):
            was = element_means(given, drawn, layer.elements)[sources]
            now = element_means(given, moved, elements)
            factors[name] = np.divide(now, was, out=0 * now, where=was != 0)
            own = np.where(was != 0, values[name] * factors[name], now)
            values[name] = np.clip(own, *material.valid_range(name, values))
    return MovedSoil(replace(layer, elements=elements, values=values), sources, factors)


@contextmanager
def _in_a_draw() -> Iterator[None]:
    """A draw that the analysis refuses, though it took the mean, is unresolved."""
    try:
        yield
    except InputError as error:
        raise UnresolvedError(f"with its boundaries as they are in this draw, {error}") from None


class MovingAnalysis(PreparedAnalysis):
    """It prepares the `analysis` anew for each realisation, and keeps that of the mean."""

    def __init__(self, analysis: Analysis, site: Site, mean: Realisation) -> None:
        assert site.motion is not None
        self._analysis, self._site, self._motion, self._mean = analysis, site, site.motion, mean
        self._sds = {
            k: one.distribution.moments()[1] for k, one in random_properties(site.motion).items()
        }

    @property
    def depends_on_mesh(self) -> bool:  # type: ignore[override]
        return self._at_mean.depends_on_mesh

    @cached_property
    def _at_mean(self) -> PreparedAnalysis:
        site, mean, _ = moved_ground(self._site, self._mean)
        (prepared := self._analysis.prepare(site)).check(mean)
        return with_defaults(prepared, PreparedAnalysis)

    @cached_property
    def assumptions(self) -> Sequence[str]:  # type: ignore[override]
        return [*self._at_mean.assumptions, *self._motion.assumptions()]

    def check(self, realisation: Realisation) -> None:
        """The `realisation` is the mean, which is checked as its mesh is prepared."""
        with at("geometry"):
            self._motion.vet_mesh(getattr(self._site.mesh, "section", self._site.mesh))
        _ = self._at_mean

    def vet(self, mean: Realisation, at_mean: Outcome) -> None:
        self._at_mean.vet(self._moved(mean), at_mean)

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> Sequence[str]:
        return self._at_mean.review(self._moved(mean), at_mean, failed_areas)

    def uplift_margins(self, realisation: Realisation) -> tuple[Floats, Floats] | None:
        with _in_a_draw():
            moved = moved_ground(self._site, realisation)
            return self._prepared(realisation, moved).uplift_margins(moved.realisation)

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        with _in_a_draw():
            return [self._solve(one, request) for one in realisations]

    def _moved(self, realisation: Realisation) -> Realisation:
        return moved_ground(self._site, realisation).realisation

    def _prepared(self, realisation: Realisation, moved: MovedGround) -> PreparedAnalysis:
        if all((one == self._mean.motion[name]).all() for name, one in realisation.motion.items()):
            return self._at_mean
        return with_defaults(self._analysis.prepare(moved.site), PreparedAnalysis)

    def _solve(self, realisation: Realisation, request: Request) -> Outcome:
        moved = moved_ground(self._site, realisation)
        prepared = self._prepared(realisation, moved)
        if request.want != "gradient":
            return prepared.solve([moved.realisation], request)[0]
        outcome, changes = prepared.solve_with_changes(
            moved.realisation, request, self._nearby(realisation, moved.site.mesh)
        )
        if outcome.derivatives is None:
            return outcome
        count = len(property_groups(moved.site))
        found: list[Values] = [*outcome.derivatives, *[{}] * count][:count]
        for number, (layer, soil) in enumerate(
            zip(realisation.ground.layers, moved.soils, strict=True)
        ):
            found[number] = soil.carried_back(found[number], len(layer.elements))
        pairs = zip(self._sds.items(), changes or (), strict=False)
        by_motion = {name: np.array([change / (STEP * sd)]) for (name, sd), change in pairs}
        return replace(outcome, derivatives=[*found, by_motion])

    def _nearby(self, realisation: Realisation, mesh: Mesh) -> Iterator[tuple[object, Realisation]]:
        """One for each variable. Every element keeps its material."""
        own = realisation.motion
        nudge = _nudging(mesh, self._motion, own)
        for name, sd in self._sds.items():
            near = moved_ground(
                self._site, realisation, nudge({**own, name: own[name] + STEP * sd})
            )
            yield self._analysis.prepare(near.site), near.realisation


def _nudging(mesh: Mesh, motion: Motion, own: Values) -> Callable[[Values], Mesh]:
    """It gives a moved mesh as it goes on from its `own` values to some that are near."""
    drawn, section = mesh.at_rest, getattr(mesh, "section", None)
    assert drawn is not None
    start, of_section = motion.moves(drawn, own), section and _nudging(section, motion, own)

    def nudged(near: Values) -> Mesh:
        found = mesh.moved(
            mesh.points + movable_nodes(drawn).followed(motion.moves(drawn, near) - start)
        )
        return replace(cast(Any, found), section=of_section(near)) if of_section else found

    return nudged
