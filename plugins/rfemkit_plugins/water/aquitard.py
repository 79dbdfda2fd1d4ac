"""Where the head in an aquitard comes from: the materials straight above it and below it."""

from typing import NamedTuple

import numpy as np

from rfemkit.fem import ABSENT, Mesh
from rfemkit.plugin import Bools, Floats, Ints, Probes

NO_ELEMENT = -1


class Neighbours(NamedTuple):
    """For some probes, the elements just above and below their aquitard, and the lower's share.

    There is NO_ELEMENT above the ground, and below the base.
    """

    probes: Ints
    above: Ints
    below: Ints
    share: Floats


def neighbours(mesh: Mesh, is_aquitard: Bools, probes: Probes) -> Neighbours:
    """Look up and down from each probe that is in an aquitard."""
    chosen = np.flatnonzero((probes.elements >= 0) & is_aquitard[probes.elements])
    points = probes.points[chosen]
    inside = _pulled_inside(mesh, points, probes.elements[chosen])
    ends, beyond = _outline(mesh, is_aquitard)
    is_top = ends[:, 0, 0] > ends[:, 1, 0]
    top, bottom = (
        np.flatnonzero(side)[_first_met(ends[side], inside, direction)]
        for side, direction in ((is_top, 1), (~is_top, -1))
    )
    high, low = _level(ends[top], points[:, 0]), _level(ends[bottom], points[:, 0])
    share = (high - points[:, 1]) / np.maximum(high - low, 1e-9 * mesh.size)
    return Neighbours(chosen, beyond[top], beyond[bottom], np.clip(share, -0.5, 1.5))


def _outline(mesh: Mesh, is_aquitard: Bools) -> tuple[Floats, Ints]:
    """The ends of the aquitards' upper and lower edges, and the element past each."""
    elements, middles = np.nonzero(mesh.cells[:, :4] != ABSENT)[0], mesh.edges[:, 2]
    other = np.bincount(middles, elements + 1).astype(int)[middles] - elements - 2
    ends = mesh.points[mesh.edges[:, :2]]
    chosen = is_aquitard[elements] & ((other == NO_ELEMENT) | ~is_aquitard[other])
    chosen &= ends[:, 0, 0] != ends[:, 1, 0]
    return ends[chosen], other[chosen]


def _pulled_inside(mesh: Mesh, points: Floats, elements: Ints) -> Floats:
    """Each point, moved towards its element's centroid until it is strictly inside."""
    sides = np.roll(mesh.polygons, -1, 1) - mesh.polygons
    outward = sides[..., ::-1] * [1, -1]
    room = ((mesh.polygons - mesh.centroids[:, None]) * outward).sum(2)
    outward /= np.where(room > 0, room, np.inf)[..., None]
    offsets = points - mesh.centroids[elements]
    reach = np.einsum("psa,pa->ps", outward[elements], offsets).max(1)
    return mesh.centroids[elements] + offsets * (0.999 / np.maximum(reach, 0.999))[:, None]


def _first_met(ends: Floats, points: Floats, direction: int) -> Ints:
    """The edge that a ray from each point meets first, going up (1) or down (-1)."""
    order = np.argsort(points[:, 0])
    spans = np.searchsorted(points[order, 0], np.sort(ends[..., 0], axis=1))
    nearest, found = np.full(len(points), np.inf), np.zeros(len(points), int)
    for edge, (first, last) in enumerate(spans):
        own = order[first:last]
        distance = direction * (_level(ends[edge], points[own, 0]) - points[own, 1])
        is_nearer = (distance >= 0) & (distance < nearest[own])
        nearest[own[is_nearer]], found[own[is_nearer]] = distance[is_nearer], edge
    return found


def _level(ends: Floats, x: Floats) -> Floats:
    start, run = ends[..., 0, :], ends[..., 1, :] - ends[..., 0, :]
    return start[..., 1] + (x - start[..., 0]) * run[..., 1] / run[..., 0]
