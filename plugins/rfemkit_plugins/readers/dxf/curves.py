"""Entities as chords. Where two entities follow the same curve, they get the same chords."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from ezdxf.lldxf.const import BOUNDARY_PATH_TEXTBOX, VTX_SPLINE_FRAME_CONTROL_POINT
from ezdxf.math import Bezier4P
from ezdxf.path import Command, Path, from_hatch_boundary_path, make_path
from scipy.spatial import KDTree

from rfemkit.plugin import Floats, InputError
from rfemkit_plugins.readers.text import check_limit

SAG = 1e-3  # how far a chord may lie from its curve, over the size of the entity
SAME_CURVE = 4e-4  # over a piece's length: a cubic and its samples are this close to their arc
SAME_DIRECTION = 0.1  # radians; an arc's direction turns by up to 0.05 between its samples
MAX_SPLITS = 50_000
SECTION_ALONE = "Export the section alone."
_T = np.linspace(0, 1, 33)[:, None]
_BERNSTEIN = np.hstack([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])


class _Piece(NamedTuple):
    """Straight lines through `points`. For a cubic Bezier curve, they are its chords."""

    points: Floats
    controls: Floats | None = None


Stroke = list[_Piece]


def paths_of(entity: Any, layer: str) -> Iterator[Path]:
    """Paths allow for bulges and for mirroring, as the bare vertices do not."""
    if entity.dxftype() == "HATCH":
        for rim in entity.paths:
            if not rim.path_type_flags & BOUNDARY_PATH_TEXTBOX:  # the room left round a label
                path = from_hatch_boundary_path(rim, entity.ocs(), entity.dxf.elevation.z)
                yield from path.sub_paths()
        return
    if entity.dxftype() == "POLYLINE" and entity.vertices:
        on_curve = [v for v in entity.vertices if not v.dxf.flags & VTX_SPLINE_FRAME_CONTROL_POINT]
        if not on_curve:
            raise InputError(
                f"a spline-fit polyline on layer {layer!r} has its control frame, and no points "
                "of its curve. Fit it again in CAD, or convert it to a spline."
            )
        entity.vertices[:] = on_curve
    yield make_path(entity)


def stroke_of(path: Path, size: float) -> Stroke:
    pieces, straight = [], [path.start]
    for command in path.commands():
        if command.type != Command.CURVE4_TO:
            straight.append(command.end)
            continue
        controls = straight[-1], command.ctrl1, command.ctrl2, command.end  # type: ignore[union-attr]
        chords = Bezier4P(controls).flattening(SAG * size)
        pieces += [_Piece(_plane(straight)), _Piece(_plane(chords), _plane(controls))]
        straight = [command.end]
    return [*pieces, _Piece(_plane(straight))]


def _plane(points: Any) -> Floats:
    return np.array([(point.x, point.y) for point in points])


def polylines(strokes: Sequence[Stroke]) -> list[Floats]:
    """Each stroke's points.

    Curves are split where another that runs along them ends. The spans that then coincide all take
    the chords of the finest, whichever way they run.
    """
    curves = [piece for stroke in strokes for piece in stroke if piece.controls is not None]
    shared = iter(_with_shared_chords(curves) if curves else ())
    lines = [[one.points if one.controls is None else next(shared) for one in s] for s in strokes]
    return [np.vstack([own[0][:1], *(points[1:] for points in own)]) for own in lines]


class _Span(NamedTuple):
    curve: int
    points: Floats
    middle: Floats
    tolerance: float


def _with_shared_chords(curves: Sequence[_Piece]) -> list[Floats]:
    controls = np.array([curve.controls for curve in curves])
    samples = _BERNSTEIN @ controls
    tolerances = SAME_CURVE * np.linalg.norm(np.diff(controls, axis=1), axis=2).sum(1)
    # Each end's position, then its direction: towards a point that is very near it on the curve.
    first, second, third = (controls[:, [k, 3 - k]] - controls[:, [0, 3]] for k in (1, 2, 3))
    ends = np.dstack([controls[:, [0, 3]], first + 1e-4 * second + 1e-8 * third])
    ends = np.unique(ends.reshape(-1, 4), axis=0)
    tree = KDTree(ends[:, :2])
    spans: list[_Span] = []
    for index, (curve, line, tolerance) in enumerate(zip(curves, samples, tolerances, strict=True)):
        cuts = _ends_along(line, tolerance, ends, tree)
        spans += _split(index, curve.points, line, cuts, tolerance)
        check_limit(len(spans) - index, MAX_SPLITS, "curves that end on each other", SECTION_ALONE)
    found: list[list[Floats]] = [[curve.points[:1]] for curve in curves]
    for span, inner in zip(spans, _finest_of_each(spans), strict=True):
        found[span.curve] += [inner, span.points[-1:]]
    return [np.vstack(own) for own in found]


def _ends_along(line: Floats, tolerance: float, ends: Floats, tree: KDTree) -> Floats:
    """Where those `ends` are that lie on a curve's samples, `line`, and run in its direction."""
    steps = np.diff(line, axis=0)
    lengths = np.hypot(*steps.T)
    near = tree.query_ball_point(line[:-1] + steps / 2, lengths / 2 + tolerance)
    step = np.repeat(range(len(near)), [len(own) for own in near])
    found, ahead = ends[np.concatenate(near).astype(int)], steps[step]

    def across(vectors: Floats) -> Floats:
        return np.abs(vectors[:, 0] * ahead[:, 1] - vectors[:, 1] * ahead[:, 0])

    is_on = across(found[:, :2] - line[step]) <= tolerance * lengths[step]
    is_along = across(found[:, 2:]) < SAME_DIRECTION * np.hypot(*found[:, 2:].T) * lengths[step]
    is_inside = np.linalg.norm(found[:, None, :2] - line[[0, -1]], axis=2).min(1) > tolerance
    return found[is_on & is_along & is_inside, :2]


def _split(index: int, points: Floats, line: Floats, ends: Floats, tolerance: float) -> list[_Span]:
    """A curve's chords, cut at some `ends` that lie on its samples, `line`."""
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    curve, cuts, last = shapely.linestrings(line), {0.0: points[0]}, 0.0
    along = shapely.line_locate_point(curve, shapely.points(ends))
    for where, end in zip(np.sort(along), ends[np.argsort(along)], strict=True):
        if last + tolerance < where < lengths[-1] - tolerance:
            cuts[where], last = end, where

    def middle(low: float, high: float) -> Floats:
        return np.array([np.interp((low + high) / 2, lengths, column) for column in line.T])

    if len(cuts) == 1:
        return [_Span(index, points, middle(0, lengths[-1]), tolerance)]
    cuts[lengths[-1]] = points[-1]
    own = shapely.line_locate_point(curve, shapely.points(points))
    room = np.abs(np.gradient(own)) / 4  # a point that is nearer a cut would leave a tiny chord
    return [
        _Span(
            index,
            np.vstack([cuts[low], points[(low + room < own) & (own < high - room)], cuts[high]]),
            middle(low, high),
            tolerance,
        )
        for low, high in pairwise(cuts)
    ]


def _finest_of_each(spans: Sequence[_Span]) -> list[Floats]:
    """For each span, the inner points of the finest span that coincides with it."""
    tree = KDTree([span.middle for span in spans])
    found: dict[int, Floats] = {}
    for index in sorted(range(len(spans)), key=lambda i: -spans[i].tolerance):
        if index in found:
            continue
        span, directions = spans[index], {index: 1}
        for other in tree.query_ball_point(span.middle, 2 * span.tolerance, return_sorted=True):
            for direction in () if other in found or other == index else (-1, 1):
                misses = spans[other].points[[0, -1]][::direction] - span.points[[0, -1]]
                if np.hypot(*misses.T).max() <= span.tolerance:
                    directions[other] = direction
        finest = max(directions, key=lambda i: len(spans[i].points))
        inner = spans[finest].points[1:-1][:: directions[finest]]
        found |= {other: inner[::direction] for other, direction in directions.items()}
    return [found[index] for index in range(len(spans))]
