"""Lines that a study takes from its geometry's drawing, written as { drawn = "LAYER" }."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from rfemkit.contracts.reader import Drawing
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, at
from rfemkit.core.nested import like, replaced
from rfemkit.core.parts import Part

MOST_LINES = 200
_FIRST = {"left": (1, 0), "right": (-1, 0), "bottom": (0, 1), "top": (0, -1)}


class _Drawn(Part):
    """The lines on a layer. `start` says which end of each comes first, as a bar's head must."""

    drawn: str
    start: Literal["left", "right", "top", "bottom"] | None = None


def is_drawn(table: object) -> bool:
    return isinstance(table, Mapping) and isinstance(table.get("drawn"), str)


def with_drawn_lines(tables: Mapping[str, Any], drawing: Drawing) -> dict[str, Any]:
    """The tables with points in place of layers. A structure is repeated for each of its lines."""
    found = {}
    for key, table in tables.items():
        with at(key):
            if key == "structures" and isinstance(table, list | tuple):
                found[key] = _structures(table, drawing)
            else:
                found[key] = replaced(table, is_drawn, lambda one: _only_line(one, drawing))
    return found


def _structures(tables: Any, drawing: Drawing) -> list[Any]:
    found = []
    for index, table in enumerate(tables):
        if not (isinstance(table, Mapping) and is_drawn(table.get("points"))):
            found.append(table)
            continue
        with at(index, "points"):
            if _Drawn(**table["points"]).start is None:
                remedy = 'Say at which end the head is: "left", "right", "top" or "bottom".'
                raise InputError(f"missing. {remedy}", "start", code="missing_key")
            found += [like(table, {**table, "points": p}) for p in _lines(table["points"], drawing)]
    return found


def _only_line(table: Mapping[str, Any], drawing: Drawing) -> list[list[float]]:
    if len(lines := _lines(table, drawing)) > 1:
        raise InputError(
            f"layer {table['drawn']!r} has {len(lines)} separate lines, and this takes one. "
            "Join them, or move the others to another layer."
        )
    return lines[0]


def _lines(table: Mapping[str, Any], drawing: Drawing) -> list[list[list[float]]]:
    """From the top down. Pieces that meet end to end are one line."""
    import shapely  # it is slow to load

    wanted = _Drawn(**table)
    with at("drawn"):
        pieces = [np.round(line, 6) for line in drawing.layers[drawing.layer_named(wanted.drawn)]]
    distinct = dict.fromkeys(shapely.normalize([shapely.LineString(line) for line in pieces]))
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(distinct))))
    if not 0 < len(merged) <= MOST_LINES:
        message = f"layer {wanted.drawn!r} has {len(merged):,} lines; give 1 to {MOST_LINES}."
        raise InputError(message, code="too_large" if len(merged) else "invalid_value")
    lines = [_started(shapely.get_coordinates(line), wanted.start) for line in merged]
    return [line.tolist() for line in sorted(lines, key=lambda one: (-one[0, 1], one[0, 0]))]


def _started(line: Floats, start: str | None) -> Floats:
    run = line[-1] - line[0]
    ahead = run @ _FIRST[start or "left"]
    if start and abs(ahead) < 0.02 * np.hypot(*run):
        x, y = line[0]
        message = f"neither end of the line at ({x:.10g}, {y:.10g}) is at the {start}."
        raise InputError(f"{message} Give another.", "start")
    return line if ahead >= 0 else line[::-1]


def check_same_drawing(old: Drawing, new: Drawing | None) -> None:
    """Lines are taken from the drawing once, so they would not follow a change of it."""
    lines = [[a.tolist() for own in one.layers.values() for a in own] for one in (old, new or old)]
    if lines[0] != lines[1]:
        raise InputError(
            "this changes the drawing, but the lines that were taken from the old one would stay. "
            "Write a study for each drawing.",
            code="unsupported",
        )
