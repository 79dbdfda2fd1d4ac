"""A section drawn out along z into a solid."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import shapely

from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.mesh.plane import ABSENT, Mesh
from rfemkit.mesh.shapes import FACES
from rfemkit.mesh.solid import FaceSupport, Solid, check_solid_count

End = Literal["fixed", "smooth", "free"]
NEAREST = 0.1  # of a circle's radius


class Extrusion(NamedTuple):
    """How a section becomes a solid.

    Attributes
    ----------
    length
        It runs from z = 0 to this.
    ends
        How each end is held, from z = 0: "fixed", "smooth" or "free".
    largest
        The greatest length of an element, if one was given.
    """

    length: float
    ends: tuple[End, End]
    largest: float | None = None


class Plan(NamedTuple):
    """The least and greatest z of a load, and whether it is a circle between those and its ends."""

    near: float
    far: float
    is_round: bool = False


def extruded(
    section: Mesh, stations: Floats, ends: tuple[End, End], are_real: bool = True
) -> Solid:
    """The solid between some rising `stations` of z. Its elements run slice by slice.

    Fixed ends are true walls if they `are_real`, and otherwise only where the ground was cut off.
    """
    count, slices = len(section), len(stations) - 1
    check_solid_count(count * slices, "element_size")
    points = np.column_stack(
        [np.tile(section.points, (slices + 1, 1)), np.repeat(stations, len(section.points))]
    )
    near = section.cells[:, :4] + len(section.points) * np.arange(slices)[:, None, None]
    corners = np.concatenate([near, near + len(section.points)], 2)
    corners[:, section.is_triangle] = corners[:, section.is_triangle][..., [0, 1, 2, 4, 5, 6, 3, 7]]
    corners[:, section.is_triangle, 6:] = ABSENT
    solid = Solid.from_corners(points, corners.reshape(-1, 8))
    _follow_curves(solid, section, slices)

    def in_every_slice(numbers: Ints, each: int) -> Ints:
        return (numbers + each * count * np.arange(slices)[:, None]).ravel()

    supports, pins = [], []
    for held in section.supports:
        if (held.edges[:, 0] == held.edges[:, 1]).all():
            pins += [(*section.points[held.edges[0, 0]], z, 0) for z in stations[[0, -1]]]
            continue
        element, side = np.nonzero(np.isin(section.cells[:, 4:], held.edges[:, 2]))
        faces = in_every_slice(FACES * element + side, FACES)
        supports.append(FaceSupport(held.name, held.kind, faces, held.is_real))
    near_end = FACES * np.arange(count) + 4 - section.is_triangle
    far_end = near_end + 1 + FACES * count * (slices - 1)
    names = ("ends", "ends") if ends[0] == ends[1] else ("near end", "far end")
    for name, end, faces in zip(names, ends, (near_end, far_end), strict=True):
        if end != "free":
            kind: Literal["fixed", "roller"] = "fixed" if end == "fixed" else "roller"
            supports.append(FaceSupport(name, kind, faces, are_real or end == "smooth"))
    if ends == ("free", "free") and all(held.kind == "roller" for held in supports):
        lowest = section.points[np.lexsort(section.points.T)[0]]
        pins.append((*lowest, stations[slices // 2], 2))
    return replace(
        solid,
        regions={name: in_every_slice(own, 1) for name, own in section.regions.items()},
        supports=tuple(supports),
        notes=section.notes,
        section=section,
        pins=np.reshape(pins, (-1, 4)).astype(float),
    )


def in_equal_slices(section: Mesh, count: int, step: float) -> Solid:
    """Between fixed ends."""
    return extruded(section, step * np.arange(count + 1), ("fixed", "fixed"))


def _follow_curves(solid: Solid, section: Mesh, slices: int) -> None:
    """Move the middle nodes to the section's own, which may lie off the straight line."""
    for sides, first in (4, 8), (3, 6):
        own = section.is_triangle == (sides == 3)
        nodes = solid.cells.reshape(slices, len(section), -1)[:, own, first : first + 2 * sides]
        solid.points[nodes, :2] = section.points[np.tile(section.cells[own, 4 : 4 + sides], 2)]


def rounded(solid: Solid, x: Sequence[float], plan: Plan) -> Solid:
    """The solid with its nodes moved in plan, so that the square of `x` and `plan` is a circle.

    The move fades away from the square, and is nothing at any boundary that it would displace.
    """
    assert solid.section is not None
    low, high = np.array([min(x), plan.near]), np.array([max(x), plan.far])
    radius, section = (high - low) / 2, solid.section
    places = (solid.points[:, ::2] - (low + high) / 2) / radius
    on_square = np.clip(places, -1, 1)
    moves = radius * on_square * (np.sqrt(1 - on_square[:, ::-1] ** 2 / 2) - 1)

    sloping = shapely.MultiLineString(list(_sloping_edges(section)))
    ends = np.array([min(x), max(x)])
    clear = sloping.distance(shapely.linestrings(ends, section.ground_level(ends)))
    room = min(plan.near, solid.points[:, 2].max() - plan.far, radius[0])
    if min(clear, room) < NEAREST * radius[0]:
        raise InputError(
            f"a circle needs level ground, and must be {NEAREST / 2:.0%} of its diameter clear of "
            "any slope, side or end, and of any layer that dips. Move it, or make it a rectangle.",
            "shape",
            code="unsupported",
        )
    beyond = np.maximum(np.abs(places) - 1, 0) * radius / [radius[0], room]
    moves *= np.prod(np.maximum(1 - beyond, 0), axis=1, keepdims=True)
    apart = shapely.distance(shapely.points(solid.points[:, :2]), sloping)
    moves[:, 0] *= np.minimum(apart / min(clear, radius[0]), 1)
    return replace(solid, points=solid.points + np.insert(moves, 1, 0, axis=1))


def _sloping_edges(section: Mesh) -> Floats:
    """The ends of those edges of the outline, and of each material's, that are not level."""
    regions = section.regions.values() or [np.arange(len(section))]
    outlines = [Mesh(section.points, section.cells[own]).boundary for own in regions]
    ends = section.points[np.vstack(outlines)[:, :2]]
    return ends[np.ptp(ends[..., 1], axis=1) > 1e-7 * section.size]
