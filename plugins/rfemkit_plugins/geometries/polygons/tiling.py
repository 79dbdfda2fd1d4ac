"""Polygons as people give them, made to tile a section: snapped, with lenses and holes cut out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import shapely

from rfemkit.plugin import Floats, InputError
from rfemkit_plugins.geometries.file_groups import spot
from rfemkit_plugins.geometries.polygons.linework import Linework, check_point_count, size_of

NEAR_MISS = 0.01  # of the section's size
REMEDY = "Give neighbours the same points where they meet."


@dataclass(frozen=True, eq=False)
class Shape:
    """A polygon of one material, or with none, a hole. `rings` are its outline, then its islands.

    `place` is the keys that lead to it, and `name` is what a message calls it. One that
    `is_host` gives way to any lens, even a larger one.
    """

    material: str | None
    rings: Sequence[Floats]
    element_size: float | None
    place: tuple[str | int, ...]
    name: str
    is_host: bool = False

    @property
    def polygon(self) -> shapely.Polygon:
        return shapely.Polygon(self.rings[0], self.rings[1:])


def rings_of(polygon: shapely.Polygon) -> list[Floats]:
    return [np.array(ring.coords) for ring in [polygon.exterior, *polygon.interiors]]


def tiles(shapes: Sequence[Shape], snap: float, straighten: bool) -> tuple[list[Shape], list[str]]:
    """The pieces of soil, which neither overlap nor leave a gap; and notes on what was done."""
    rings = [np.vstack([ring, ring[:1]]) for shape in shapes for ring in shape.rings]
    check_point_count(ring[:-1] for ring in rings)
    _check_simple(shapes)
    linework = Linework(rings, snap)
    if straighten:
        linework.straighten_sides()
    lines = iter(linework.lines())
    shapes = [replace(one, rings=list(islice(lines, len(one.rings)))) for one in shapes]
    _check_simple(shapes)
    soil, holes = ([one for one in shapes if (one.material is None) == h] for h in (False, True))
    soil, notes = _with_lenses_cut_out(soil, linework.close)
    _check_overlaps(soil, linework.close, size_of(rings))
    narrowest = 0.01 * min(one.element_size or size_of(rings) / 50 for one in shapes)
    _check_gaps([*soil, *holes], narrowest, linework.close, size_of(rings))
    soil = _with_holes_cut_out(soil, holes, linework.close)
    notes += [f"{hole.name.capitalize()} is empty, with no lining to hold it." for hole in holes]
    return soil, [*linework.notes(), *notes]


def _check_simple(shapes: Sequence[Shape]) -> None:
    for shape in shapes:
        if any(len(np.unique(ring, axis=0)) < 3 for ring in shape.rings):
            raise InputError("give at least three different points.", *shape.place)
        if (reason := shapely.is_valid_reason(shape.polygon)) != "Valid Geometry":
            where = np.array(reason[reason.index("[") + 1 : -1].split(), float)
            message = f"the outline crosses itself at {spot(where)}. List its points in order."
            raise InputError(message, *shape.place)


def _cut(shape: Shape, others: Sequence[shapely.Polygon], close: float) -> list[Shape]:
    if not others:
        return [shape]
    left = shapely.get_parts(shape.polygon.difference(shapely.union_all(others)))
    return [replace(shape, rings=rings_of(one)) for one in left if one.area > close * one.length]


def _with_lenses_cut_out(shapes: Sequence[Shape], close: float) -> tuple[list[Shape], list[str]]:
    """A lens is a shape that lies wholly within larger ones."""
    polygons = [shape.polygon for shape in shapes]
    lenses: list[list[shapely.Polygon]] = [[] for _ in shapes]
    notes = []
    for shape, own in zip(shapes, polygons, strict=True):
        hosts = [
            index
            for index in np.flatnonzero(shapely.intersects(own, polygons)).tolist()
            if not shape.is_host
            and (shapes[index].is_host or polygons[index].area > 1.001 * own.area)
            and own.intersection(polygons[index]).area > close**2
        ]
        outside = own.difference(shapely.union_all([polygons[index] for index in hosts]))
        if hosts and outside.area < close * own.length:
            names = " and ".join(dict.fromkeys(str(shapes[index].material) for index in hosts))
            notes.append(
                f"The {shape.material} at {_inside(own)} is a lens, and is cut out of the {names}."
            )
            for index in hosts:
                lenses[index].append(own)
    pieces = [_cut(shape, own, close) for shape, own in zip(shapes, lenses, strict=True)]
    for shape, own in zip(shapes, pieces, strict=True):
        if not own and not shape.is_host:
            raise InputError(f"smaller shapes cover all of {shape.name}. Remove it.", *shape.place)
    return [piece for own in pieces for piece in own], notes


def _with_holes_cut_out(soil: Sequence[Shape], holes: Sequence[Shape], close: float) -> list[Shape]:
    whole = shapely.union_all([one.polygon for one in [*soil, *holes]])
    for hole in holes:
        if hole.polygon.dwithin(whole.exterior, close):
            where = shapely.get_coordinates(shapely.shortest_line(hole.polygon, whole.exterior))[0]
            raise InputError(
                f"it reaches the section's outline at {spot(where)}, and a hole must lie inside. "
                "Draw a ditch as part of the outline.",
                *hole.place,
            )
    return [piece for one in soil for piece in _cut(one, [h.polygon for h in holes], close)]


def _check_overlaps(shapes: Sequence[Shape], close: float, size: float) -> None:
    polygons = [shape.polygon for shape in shapes]
    for i, j in sorted(shapely.STRtree(polygons).query(polygons, "intersects").T.tolist()):
        if i < j and (shared := polygons[i].intersection(polygons[j])).area > close**2:
            corner, depth = max(
                (_deepest_corner(polygons[a], polygons[b]) for a, b in ((i, j), (j, i))),
                key=lambda found: found[1],
            )
            cause = (
                f" The corner {spot(corner)} is {depth:.2g} too far in." if depth > close else ""
            )
            raise InputError(
                f"{shapes[i].name} and {shapes[j].name} overlap at {_inside(shared)}.{cause} "
                f"{_remedy(depth, size)}"
            )


def _deepest_corner(polygon: shapely.Polygon, other: shapely.Polygon) -> tuple[Floats, float]:
    corners = shapely.get_coordinates(polygon)
    depths = shapely.distance(shapely.points(corners), other.boundary)
    depths *= shapely.contains_xy(other, *corners.T)
    return corners[depths.argmax()], float(depths.max())


def _check_gaps(shapes: Sequence[Shape], narrowest: float, close: float, size: float) -> None:
    union = shapely.union_all([shape.polygon for shape in shapes])
    if union.geom_type != "Polygon":
        largest, *others = sorted(union.geoms, key=lambda piece: -piece.area)
        corner, miss = _nearest_miss(largest, min(others, key=largest.distance), close, size)
        cause = f": that corner misses its neighbour by {miss:.2g}" if miss > close else ""
        raise InputError(f"a gap at {spot(corner)} parts the section{cause}. {_remedy(miss, size)}")
    grown = shapely.Polygon(union.exterior).buffer(narrowest, join_style="mitre")
    missing = grown.buffer(-narrowest - close, join_style="mitre").difference(union)
    if missing.area > narrowest * close:
        gap = max(shapely.get_parts(missing), key=lambda piece: piece.area)
        width = 4 * gap.area / gap.length
        remedy = _remedy(width, size)
        if width > NEAR_MISS * size:
            remedy += " If it is meant to be empty, list it in holes."
        raise InputError(f"there is a gap at {_inside(gap)}, about {width:.2g} wide. {remedy}")


def _nearest_miss(
    first: shapely.Polygon, second: shapely.Polygon, close: float, size: float
) -> tuple[Floats, float]:
    """The corner that most nearly meets the other piece; or if none does, their nearest place."""
    corners = [shapely.get_coordinates(one) for one in (second, first)]
    pairs = zip(corners, (first, second), strict=True)
    misses = np.concatenate([shapely.distance(shapely.points(own), other) for own, other in pairs])
    misses[misses <= close] = np.inf
    if misses.min() < 5 * NEAR_MISS * size:
        return np.vstack(corners)[misses.argmin()], float(misses.min())
    return shapely.get_coordinates(shapely.shortest_line(second, first))[0], first.distance(second)


def _remedy(miss: float, size: float) -> str:
    if 1e-6 * size < miss < NEAR_MISS * size:
        return f"{REMEDY} If that is only rounding, give snap = {1.5 * miss:.2g}."
    return REMEDY


def _inside(shape: shapely.Geometry) -> str:
    largest = max(shapely.get_parts(shape), key=lambda piece: piece.area)
    return spot(shapely.get_coordinates(largest.point_on_surface())[0].round(4))
