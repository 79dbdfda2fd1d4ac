"""Lines that a study takes from its geometry's drawing, written as { drawn = "LAYER" }."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from rfemkit.contracts.reader import Drawing
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError, at
from rfemkit.core.parts import Part
from rfemkit.study.settings import like

MOST_LINES = 200
_FIRST = {"left": (1, 0), "right": (-1, 0), "bottom": (0, 1), "top": (0, -1)}


class Drawn(Part):
    """The lines on a layer. `start` says which end of each comes first, as a bar's head must."""

    drawn: str
    start: Literal["left", "right", "top", "bottom"] | None = None


def has_drawn_lines(table: object) -> bool:
    if isinstance(table, Mapping):
        return _is_drawn(table) or any(map(has_drawn_lines, table.values()))
    return isinstance(table, list | tuple) and any(map(has_drawn_lines, table))


def _is_drawn(table: object) -> bool:
    return isinstance(table, Mapping) and isinstance(table.get("drawn"), str)


def with_drawn_lines(tables: Mapping[str, Any], drawing: Drawing) -> dict[str, Any]:
    """The tables with points in place of layers. A structure is repeated for each of its lines."""
    found = {}
    for key, table in tables.items():
        with at(key):
            is_list = key == "structures" and isinstance(table, list | tuple)
            found[key] = _structures(table, drawing) if is_list else _resolved(table, drawing)
    return found


def _structures(tables: Any, drawing: Drawing) -> list[Any]:
    found = []
    for index, table in enumerate(tables):
        if not (isinstance(table, Mapping) and _is_drawn(table.get("points"))):
            found.append(table)
            continue
        with at(index, "points"):
            if Drawn(**table["points"]).start is None:
                raise InputError(
                    'missing. Say at which end the head is: "left", "right", "top" or "bottom".',
                    "start",
                )
            found += [like(table, {**table, "points": p}) for p in _lines(table["points"], drawing)]
    return found


def _resolved(table: Any, drawing: Drawing) -> Any:
    if not has_drawn_lines(table):
        return table
    if _is_drawn(table):
        lines = _lines(table, drawing)
        if len(lines) > 1:
            raise InputError(
                f"layer {table['drawn']!r} has {len(lines)} separate lines, and this takes one. "
                "Join them, or move the others to another layer."
            )
        return lines[0]
    found: dict[Any, Any] = {}
    for key, item in table.items() if isinstance(table, Mapping) else enumerate(table):
        with at(key):
            found[key] = _resolved(item, drawing)
    return like(table, found) if isinstance(table, Mapping) else list(found.values())


def _lines(table: Mapping[str, Any], drawing: Drawing) -> list[list[list[float]]]:
    """From the top down. Pieces that meet end to end are one line."""
    import shapely  # it is slow to load

    wanted = Drawn(**table)
    with at("drawn"):
        pieces = [np.round(line, 6) for line in drawing.layers[drawing.layer_named(wanted.drawn)]]
    distinct = dict.fromkeys(shapely.normalize([shapely.LineString(line) for line in pieces]))
    merged = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(distinct))))
    if not 0 < len(merged) <= MOST_LINES:
        raise InputError(
            f"layer {wanted.drawn!r} has {len(merged):,} lines; give 1 to {MOST_LINES}."
        )
    lines = [_started(shapely.get_coordinates(line), wanted.start) for line in merged]
    return [line.tolist() for line in sorted(lines, key=lambda one: (-one[0, 1], one[0, 0]))]


def _started(line: Floats, start: str | None) -> Floats:
    run = line[-1] - line[0]
    ahead = run @ _FIRST[start or "left"]
    if start and abs(ahead) < 0.02 * np.hypot(*run):
        x, y = line[0]
        raise InputError(
            f"neither end of the line at ({x:.10g}, {y:.10g}) is at the {start}. Give another.",
            "start",
        )
    return line if ahead >= 0 else line[::-1]


def check_same_drawing(old: Drawing, new: Drawing | None) -> None:
    """Lines are taken from the drawing once, so they would not follow a change of it."""
    lines = [[a.tolist() for own in one.layers.values() for a in own] for one in (old, new or old)]
    if lines[0] != lines[1]:
        raise InputError(
            "this changes the drawing, but the lines that were taken from the old one would stay. "
            "Write a study for each drawing."
        )
