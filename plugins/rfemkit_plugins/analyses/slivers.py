"""Telling a small slide from a sliver, and setting a sliver aside.

Soil with no cohesion truly fails at the edge of any load and at any steep outcrop, in a slide that
shrinks with the elements and hides every other. It is held by the least cohesion that serves, in
its own elements alone, so a real slide that passes through them gains next to nothing.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sp
import shapely
from scipy.sparse.csgraph import connected_components

from rfemkit.fem import (
    ABSENT,
    Collapse,
    Discretisation,
    Mesh,
    Slide,
    Sliver,
    faces_of,
    load_features,
)
from rfemkit.plugin import Bools, Floats, LoadedGround, Outcome, Request, Site, Status

AREA, LENGTH = 0.005, 0.3  # a sliver's limits, in terms of the smallest thing drawn beside it
FIRST_COHESION = 0.15  # of the stress that loads the sliver
GROWTH = 2.5  # of that cohesion, each time that it proves too little
MOST_TRIES = 10
DISTINCT = 0.02  # the share by which a sliver is weaker than the slide that it hides
MOST_LISTED = 3


class SliverGuard:
    """Solves problems on one mesh, again and again until no sliver governs."""

    def __init__(self, site: Site, fails_below: bool) -> None:
        self._site, self._mesh, self._sign = site, site.mesh, 1 if fails_below else -1

    def solved(
        self,
        solve: Callable[[Collapse, Request], Outcome],
        stress: Callable[[Bools], float],
        problem: Collapse,
        request: Request,
        first: Outcome,
    ) -> Outcome:
        """The outcome without slivers. `stress` gives the stress that loads some elements."""
        if not self._may_have_slivers:
            return first
        if first.status is (Status.BELOW if self._sign > 0 else Status.ABOVE):
            first = solve(problem, request := replace(request, want="value"))
        outcome, cohesion, found = first, np.zeros(len(self._mesh)), list[Sliver]()
        kept = problem.ground.added_strength
        while outcome.mechanism and self._is_sliver(slide := outcome.mechanism.slide):
            if len(found) == MOST_TRIES:
                break
            found.append(self._record(slide, outcome.value))
            zone = self._with_neighbours(slide.elements)
            more = max(
                FIRST_COHESION * stress(slide.elements), GROWTH * cohesion[slide.elements].min()
            )
            cohesion = np.maximum(cohesion, more * zone)
            added = cohesion if kept is None else cohesion + kept
            held = replace(problem, ground=replace(problem.ground, added_strength=added))
            outcome = solve(
                held, replace(request, want="value") if request.want == "verdict" else request
            )
        if not found or self._sign * (outcome.value - first.value) < DISTINCT * abs(first.value):
            return first  # ground that is as weak all along a face is no sliver
        return replace(outcome, slivers=_one_for_each_place(found))

    @cached_property
    def _may_have_slivers(self) -> bool:
        return bool((self._mesh.areas < AREA * self._scales**2).any())

    @cached_property
    def _scales(self) -> Floats:
        """For each element: the least height or width of what is drawn there, or near it."""
        mesh, features = self._mesh, faces_of(self._mesh)
        whole = max((one.scale for one in features), default=float(np.ptp(mesh.points[:, 1])))
        scales, centres = np.minimum(_body_sizes(mesh), whole), shapely.points(mesh.centroids)
        for shape, scale, _ in [*features, *load_features(mesh, self._site.loads)]:
            is_near = shapely.dwithin(centres, shape, scale)
            scales[is_near] = np.minimum(scales[is_near], scale)
        return scales

    def _is_sliver(self, slide: Slide) -> bool:
        scale = self._scales[slide.elements].min()
        length = np.hypot(*np.ptp(self._mesh.centroids[slide.elements], axis=0))
        return bool(slide.area < AREA * scale**2 and length < LENGTH * scale)

    def _with_neighbours(self, elements: Bools) -> Bools:
        corners = self._mesh.cells[:, :4]
        return np.asarray((np.isin(corners, corners[elements]) & (corners != ABSENT)).any(1))

    def _record(self, slide: Slide, value: float) -> Sliver:
        areas, centroids = self._mesh.areas[slide.elements], self._mesh.centroids[slide.elements]
        x, y = np.average(centroids, axis=0, weights=areas).tolist()
        return Sliver(x, y, slide.area, value)


def stress_on(body: Discretisation, loaded: LoadedGround, elements: Bools) -> float:
    """The force on a patch of elements over its length, which is the scale of the stress in it."""
    equations = np.unique(body.equations[elements])
    force = np.abs(loaded.gravity + loaded.applied)[equations[equations < body.unknowns]].sum()
    return float(force / np.hypot(*np.ptp(body.mesh.polygons[elements].reshape(-1, 2), axis=0)))


def _body_sizes(mesh: Mesh) -> Floats:
    """For each element, the length of the connected body of one material that it lies in."""
    sizes = np.full(len(mesh), mesh.size)
    for elements in mesh.regions.values():
        rows, slots = np.nonzero(mesh.cells[elements, 4:] != ABSENT)
        touches = sp.csr_array((np.ones(len(rows)), (rows, mesh.cells[elements][rows, 4 + slots])))
        count, body = connected_components(touches @ touches.T)
        for own in (elements[body == index] for index in range(count)):
            sizes[own] = np.ptp(mesh.polygons[own].reshape(-1, 2), axis=0).max()
    return sizes


def _one_for_each_place(found: list[Sliver]) -> list[Sliver]:
    """The first at each place, which is the weakest."""
    reach, kept = 4 * np.sqrt(max(one.area for one in found)), list[Sliver]()
    for one in found:
        if all(np.hypot(one.x - other.x, one.y - other.y) > reach for other in kept):
            kept.append(one)
    return kept[:MOST_LISTED]
