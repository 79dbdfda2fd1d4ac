"""The clip of a block (XCLIP), and what it leaves of the block's lines."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from ezdxf.math import Z_AXIS, BoundingBox2d, Matrix44
from ezdxf.xclip import XClip

from rfemkit.plugin import Floats, InputError
from rfemkit_plugins.geometries.polygons.linework import (
    MAX_POINTS,
    ROUNDING,
    SAME_POINT,
    Linework,
    enclosed,
    filled,
    size_of,
)
from rfemkit_plugins.geometries.polygons.tiling import rings_of


def clip_of(insert: Any, outer: Matrix44) -> shapely.Polygon | None:
    """What a block shows, in the drawing's coordinates. `outer` places the blocks round it."""
    xclip = XClip(insert)
    if (clip := xclip.get_spatial_filter()) is None or not xclip.is_clipping_enabled:
        return None
    corners = list(clip.boundary_vertices)
    if len(corners) == 2:  # a rectangle's, which may lie askew in the block
        corners = list(BoundingBox2d(corners).rect_vertices())
    matrix = clip.inverse_insert_matrix @ insert.matrix44() @ outer
    points = [(point.x, point.y) for point in matrix.transform_vertices(corners)]
    polygon = shapely.Polygon(points if len(points) > 2 else None)
    is_in_world_axes = (
        np.allclose(list(clip.transform_matrix), list(Matrix44()))
        and clip.dxf.origin.is_null
        and clip.dxf.extrusion.isclose(Z_AXIS)
    )
    faults = {
        "is inverted": xclip.is_inverted_clip,
        "has a front or back plane": clip.dxf.has_front_clipping_plane
        or clip.dxf.has_back_clipping_plane,
        "was drawn in a user coordinate system": not is_in_world_axes,
        "is on an array of blocks (MINSERT)": insert.mcount > 1,
        "crosses itself or has no area": polygon.is_empty or not polygon.is_valid,
    }
    for fault, applies in faults.items():
        if applies:
            raise InputError(
                f"the block {insert.dxf.name!r} has a clip (XCLIP) that {fault}, which is not "
                "read. Delete the clip and trim the lines instead; or if the block is no part of "
                "the section, freeze its layer."
            )
    return polygon


def cut_to(clip: shapely.Geometry, lines: Sequence[Floats]) -> list[Floats]:
    """What is left of one layer's lines. The clip's edge closes the outlines that it cuts."""
    outlines, others = _outlines_among(lines)
    close = SAME_POINT * size_of(lines)
    areas = filled(enclosed(outlines)[0]) if outlines else []
    kept = [
        ring
        for area in shapely.get_parts(shapely.MultiPolygon(areas) & clip)
        if area.area > close * area.length
        for ring in rings_of(area)
    ]
    wider = clip.buffer(close / 1000, join_style="mitre")  # so that a line along its edge stays
    for line in others:
        pieces = shapely.get_parts(shapely.LineString(line) & wider)
        kept += [shapely.get_coordinates(piece) for piece in pieces if piece.length > close]
    return kept


def _outlines_among(lines: Sequence[Floats]) -> tuple[list[Floats], list[Floats]]:
    """The closed outlines, also those of loose lines that meet at their ends; and the other lines.

    Lines that only cross, as anchors may, make no outline.
    """
    close, snap = SAME_POINT * size_of(lines), ROUNDING * size_of(lines)
    is_closed = [len(line) > 3 and np.hypot(*(line[0] - line[-1])) <= close for line in lines]
    outlines = [np.vstack([a[:-1], a[:1]]) for a, c in zip(lines, is_closed, strict=True) if c]
    loose = [line for line, closed in zip(lines, is_closed, strict=True) if not closed]
    if not 0 < sum(map(len, loose)) <= 2 * MAX_POINTS:
        return outlines, loose
    linework = Linework(loose, snap)
    edges = sorted({tuple(sorted(edge)) for path in linework.paths for edge in pairwise(path)})
    faces = shapely.polygonize([shapely.LineString(linework.points[[*edge]]) for edge in edges])
    rings = [ring for face in faces.geoms for ring in rings_of(face)]
    drawn = shapely.MultiLineString(rings).buffer(2 * snap)
    return outlines + rings, [one for one in loose if not drawn.covers(shapely.LineString(one))]
