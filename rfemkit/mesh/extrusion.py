"""A section drawn out along z into a solid, in slices that are thinner where they need to be."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from rfemkit.core.arrays import Floats, Ints
from rfemkit.mesh.plane import ABSENT, Mesh
from rfemkit.mesh.shapes import FACES
from rfemkit.mesh.solid import FaceSupport, Solid, check_solid_count

End = Literal["fixed", "smooth", "free"]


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


def extruded(section: Mesh, stations: Floats, ends: tuple[End, End]) -> Solid:
    """The solid between some rising `stations` of z. Its elements run slice by slice."""
    count, slices = len(section), len(stations) - 1
    check_solid_count(count * slices, "element_size")
    points = np.column_stack([np.tile(section.points, (slices + 1, 1)), np.repeat(stations, len(section.points))])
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
            supports.append(FaceSupport(name, "fixed" if end == "fixed" else "roller", faces, True))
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


def _follow_curves(solid: Solid, section: Mesh, slices: int) -> None:
    """Move the middle nodes to the section's own, which may lie off the straight line."""
    for sides, first in (4, 8), (3, 6):
        own = section.is_triangle == (sides == 3)
        nodes = solid.cells.reshape(slices, len(section), -1)[:, own, first : first + 2 * sides]
        solid.points[nodes, :2] = section.points[np.tile(section.cells[own, 4 : 4 + sides], 2)]


def graded_stations(length: float, size: float, finer: Sequence[tuple[float, float]], growth: float) -> Floats:
    """Stations from 0 to `length`, no further apart than `size`.

    `finer` holds places that must be stations, each with the thickness of the slices beside it.
    Away from those, each slice is up to `growth` times as thick as the last.
    """
    places = np.unique([0, length, *(z for z, _ in finer)])
    places = places[np.append(True, np.diff(places) > 1e-6 * length)]
    check_solid_count(length / size, "length")
    found = [np.zeros(1)]
    for start, end in zip(places, [*places[1:-1], length], strict=False):
        z, sizes = np.linspace(start, end, 4001), np.full(4001, size)
        for place, first in finer:
            sizes = np.minimum(sizes, np.log(growth) * (first / (growth - 1) + np.abs(z - place)))
        passed = np.append(0, np.cumsum(np.diff(z) * 2 / (sizes[1:] + sizes[:-1])))
        slices = np.linspace(0, passed[-1], max(int(np.ceil(passed[-1] - 1e-6)), 1) + 1)
        found.append(np.interp(slices[1:], passed, z))
    return np.concatenate(found)
