"""Plane sections through a solid, and the place at which they show the most."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.mesh.shapes import BRICK, FACES
from rfemkit.mesh.solid import Solid
from rfemkit.report.data.surfaces import (
    Simplices,
    face_triangles,
    material_borders,
    surface_lines,
)

X, Y, Z = range(3)
SHOWN = {X: [Z, Y], Y: [X, Z], Z: [X, Y]}  # across and up the page, in a section square to each
ASIDE = 1e-7  # of the body's size, so that a section never lies in a face
STATIONS = 101
NEARLY = 0.7  # of the greatest weight in any section


class Plane(NamedTuple):
    """Where the coordinate along an `axis` has this `position`."""

    axis: int
    position: float

    def trace(self, pieces: Simplices) -> Floats:
        """Where it meets some triangles, as segments in its own two coordinates."""
        return pieces.where_equal(*self).corners[..., SHOWN[self.axis]]

    def in_space(self, points: Floats) -> Floats:
        """From its own two coordinates to all three."""
        found = np.full((*points.shape[:-1], 3), self.position)
        found[..., SHOWN[self.axis]] = points
        return found


@dataclass(frozen=True, eq=False)
class Cut:
    """A flat picture of some of a solid's `elements`.

    `polygons` is (element, corner, 2), and one with fewer corners repeats its last. The body's
    `outline` and the `borders` between its materials are segments, shaped (segment, 2, 2).
    """

    elements: Ints
    polygons: Floats
    outline: Floats
    borders: Floats

    def only(self, chosen: Bools) -> "Cut":
        return replace(self, elements=self.elements[chosen], polygons=self.polygons[chosen])


def plane_through(mesh: Solid, axis: int, position: float) -> Plane:
    """It is moved a trace into the body. One that misses the body is refused."""
    low, high = mesh.corners[..., axis].min(), mesh.corners[..., axis].max()
    if not low <= position <= high:
        message = (
            f"got {position:g}; the solid's {'xyz'[axis]} runs from {low:.10g} to {high:.10g}."
        )
        raise InputError(message, "at")
    return Plane(axis, position + ASIDE * mesh.size * (1 if position < (low + high) / 2 else -1))


def cut_by(mesh: Solid, plane: Plane) -> Cut:
    """Each element's polygon joins the points at which the plane meets its edges, anticlockwise."""
    heights = mesh.corners[..., plane.axis] - plane.position
    elements = np.flatnonzero((heights < 0).any(1) & (heights >= 0).any(1))
    start, end = np.transpose(BRICK.edges)
    first, second = heights[elements][:, start], heights[elements][:, end]
    is_met, corners = (first < 0) != (second < 0), mesh.corners[elements][..., SHOWN[plane.axis]]
    shares = first / np.where(is_met, first - second, np.inf)
    points = corners[:, start] + shares[..., None] * (corners[:, end] - corners[:, start])
    counts = is_met.sum(1, keepdims=True)
    offsets = points - ((points * is_met[..., None]).sum(1) / counts)[:, None]
    order = np.argsort(np.where(is_met, np.arctan2(offsets[..., 1], offsets[..., 0]), np.inf), 1)
    order = np.take_along_axis(order, np.minimum(np.arange(counts.max(initial=3)), counts - 1), 1)
    faces = mesh.boundary[np.isin(mesh.boundary // FACES, elements)]
    return Cut(
        elements,
        np.take_along_axis(points, order[..., None], 1),
        plane.trace(face_triangles(mesh, faces)),
        plane.trace(material_borders(mesh)),
    )


def ground_from_above(mesh: Solid) -> Cut:
    """The ground in plan. Its outline includes every sharp edge, such as a crest or a toe."""
    lines, plan = surface_lines(mesh, mesh.boundary), mesh.points[:, SHOWN[Y]]
    on_top = mesh.face_nodes(mesh.top)[1]
    creases, borders = (plan[own[np.isin(own, on_top).all(1)]] for own in lines[1:])
    return Cut(mesh.top // FACES, plan[mesh.face_corners[mesh.top]], creases, borders)


def busiest_point(mesh: Solid, weights: Floats) -> Floats:
    """A point in round numbers, at which sections meet the most of some `weights` by volume.

    z is chosen first, then x within that section, and then y. A centroid would not serve, since it
    may lie between two slides.
    """
    weights = weights * mesh.volumes if weights.any() else mesh.volumes
    found = np.zeros(3)
    for axis in Z, X, Y:
        low, high = mesh.corners[..., axis].min(1), mesh.corners[..., axis].max(1)
        first, last = low[weights > 0].min(), high[weights > 0].max()
        step = 10 ** np.floor(np.log10((last - first) / 10))
        stations = np.linspace(first, last, 2 * STATIONS + 1)[1::2]
        stations = np.unique(np.clip(np.round(stations / step) * step, first, last))
        is_in = (low <= stations[:, None]) & (stations[:, None] < high)
        totals = is_in @ (weights / (high - low))
        best = np.flatnonzero(totals >= NEARLY * totals.max())
        middle = np.average(mesh.centroids[:, axis], weights=weights)
        chosen = best[np.abs(stations[best] - middle).argmin()]
        found[axis], weights = stations[chosen], weights * is_in[chosen] / (high - low)
    return found
