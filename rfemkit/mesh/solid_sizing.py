"""The first mesh of an extruded solid: a coarse section, in slices that are thin where needed.

A solve costs about the square of the elements, and each halving multiplies them by about five. So
the first mesh has a few hundred, and finer ones along the mechanism do the rest.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from rfemkit.core.arrays import Floats
from rfemkit.mesh.extrusion import Extrusion
from rfemkit.mesh.grading import graded_towards
from rfemkit.mesh.plane import Mesh
from rfemkit.mesh.sizing import faces_of, fitted_to, load_features
from rfemkit.mesh.solid import check_solid_count

COARSER = 3.3  # than the elements of a plane study
IN_A_FIELD = 45  # elements in the section, at the most, for the sake of a short theta
UNDER_A_LOAD = 2  # the load's width over the size of the elements near its edges
BESIDE_A_LOAD = 9  # and over that of the one layer of elements at its edges
AT_A_FIXED_END = 0.3  # the first slice, in element sizes; a slide shears along that end
GROWTH = 4.5  # from one slice to the next
ALONG_THETA = 2  # slices
LONGEST = 0.3  # of the length


def element_size_for_solid(plane: float, thetas: Iterable[float], area: float) -> float:
    """For a section of this `area`, whose elements would have the size `plane` if it were plane."""
    return min([COARSER * plane, *(max(theta, np.sqrt(area / IN_A_FIELD)) for theta in thetas)])


def fitted_for_solid(section: Mesh, loads: Sequence[object]) -> Mesh:
    """The section, with its cells cut until they suit its faces and its loads."""
    faces = [one._replace(element_size=COARSER * one.element_size) for one in faces_of(section)]
    ends = [
        one._replace(element_size=one.scale / UNDER_A_LOAD) for one in load_features(section, loads)
    ]
    section = fitted_to(section, [*faces, *ends], {}, growth=GROWTH - 1)
    for point, width, _ in ends:
        section = graded_towards(section, np.array(point.coords[0]), width / BESIDE_A_LOAD)
    return section


def slice_stations(
    section: Mesh, extrusion: Extrusion, loads: Sequence[object], theta: float, refines: bool
) -> Floats:
    """The z between slices. They are thin at a fixed end, and at the ends of a load.

    A free end lets the body deform across the whole length, so its elements are about cubes.
    """
    length, size = extrusion.length, _typical_size(section)
    if extrusion.largest and not refines:
        longest = extrusion.largest
    else:
        longest = size if "free" in extrusion.ends else max(LONGEST * length, size)
        longest = min(longest, max(theta / ALONG_THETA, size), extrusion.largest or np.inf)
    if "free" in extrusion.ends:  # a single row of elements can deform with no strain at its points
        longest = min(longest, length / 2)
    first = AT_A_FIXED_END * min(size, length / 4)
    plans, finer = [getattr(load, "plan", lambda: None)() for load in loads], []
    if faces_of(section) or not (plans and all(plans)):  # or only the ground near a load can fail
        ends = zip((0, length), extrusion.ends, strict=True)
        finer += [(z, first) for z, end in ends if end == "fixed"]
    for load, plan in zip(loads, plans, strict=True):
        if plan:
            width = min(plan.far - plan.near, float(np.ptp(load.ends())))  # type: ignore[attr-defined]
            inner = [z for z in plan[:2] if 1e-6 * length < z < (1 - 1e-6) * length]
            finer += [(z, width / BESIDE_A_LOAD if refines else longest) for z in inner]
    check_solid_count(
        len(section) * length / longest, "element_size" if extrusion.largest else "length"
    )
    return graded_stations(length, longest, finer)


def _typical_size(section: Mesh) -> float:
    """That of the elements that cover most of the section as it was drawn."""
    left, right = section.drawn_span or (-np.inf, np.inf)
    areas = section.areas[(section.centroids[:, 0] > left) & (section.centroids[:, 0] < right)]
    return float(np.sqrt(np.quantile(areas, 0.5, weights=areas, method="inverted_cdf")))


def graded_stations(length: float, longest: float, finer: Sequence[tuple[float, float]]) -> Floats:
    """Stations from 0 to `length`, no further apart than the `longest`.

    `finer` holds places that must be stations, each with the thickness of the slices beside it.
    Away from those, each slice is up to GROWTH times as thick as the last.
    """
    places = np.unique([0, length, *(z for z, _ in finer)])
    places = places[np.append(True, np.diff(places) > 1e-6 * length)]
    found = [np.zeros(1)]
    for start, end in zip(places, [*places[1:-1], length], strict=False):
        z = start + (end - start) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
        sizes = np.full(len(z), longest, float)
        for place, first in (one for one in finer if one[1] < longest):
            sizes = np.minimum(sizes, np.log(GROWTH) * (first / (GROWTH - 1) + np.abs(z - place)))
        passed = np.append(0, np.cumsum(np.diff(z) * 2 / (sizes[1:] + sizes[:-1])))
        slices = np.linspace(0, passed[-1], max(int(np.ceil(passed[-1] - 1e-6)), 1) + 1)
        found.append(np.interp(slices[1:], passed, z))
    return np.concatenate(found)
