"""What CAD shows of a drawing's model space, layer by layer."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import shapely
from ezdxf.lldxf.encoding import decode_dxf_unicode, decode_mif_to_unicode
from ezdxf.math import Matrix44

from rfemkit.plugin import Drawing, Floats, InputError
from rfemkit_plugins.readers.dxf.clips import clip_of, cut_to
from rfemkit_plugins.readers.dxf.curves import SECTION_ALONE, Stroke, paths_of, polylines, stroke_of
from rfemkit_plugins.readers.text import check_limit, listed

MAX_ENTITIES, MAX_POINTS, MAX_NESTING = 30_000, 500_000, 20
LINES = {
    "LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "3DFACE",
    "HATCH",
}  # fmt: skip
UNITLESS, METRES = 0, 6
UNITS = {
    1: "inches", 2: "feet", 3: "miles", 4: "mm", 5: "cm", 7: "km", 10: "yards", 14: "dm",
    21: "US survey feet", 22: "US survey inches", 23: "US survey yards", 24: "US survey miles",
}  # fmt: skip


class _Placing(NamedTuple):
    """What the blocks round an entity do to it. `hidden` says why they hide it, if they do."""

    layer: str = "0"
    matrix: Matrix44 = Matrix44()
    clip: shapely.Geometry | None = None
    hidden: str = ""
    depth: int = 0


class ModelSpace:
    """Blocks are walked here: ezdxf's exploding drops the layer and clip of a sheared block."""

    def __init__(self, document: Any) -> None:
        self._unit = document.units
        self._table = {_unescaped(one.dxf.name).casefold(): one for one in document.layers}
        self._spellings: dict[str, str] = {}
        self._shown: list[tuple[str, shapely.Geometry | None, Stroke]] = []
        self._hidden: Counter[tuple[str, str]] = Counter()  # by layer and reason
        self._ignored: Counter[str] = Counter()
        self._entities = self._points = 0
        self._is_flat = True
        self._add(document.modelspace(), _Placing())

    def drawing(self) -> Drawing:
        groups: dict[tuple[str, shapely.Geometry | None], list[Floats]] = defaultdict(list)
        lines = polylines([stroke for *_, stroke in self._shown])
        for (layer, clip, _), line in zip(self._shown, lines, strict=True):
            groups[layer, clip].append(line)
        layers: dict[str, list[Floats]] = {}
        clipped = []
        for (layer, clip), own in groups.items():
            if clip is not None and not clip.covers(shapely.MultiLineString(own)):
                own = cut_to(clip, own)
                clipped.append(layer)
            layers.setdefault(layer, []).extend(own)
        layers |= {layer: [] for layer, _ in self._hidden if layer not in layers}
        return Drawing(layers, self._notes(clipped))

    def _add(self, entities: Iterable[Any], placing: _Placing) -> None:
        """In a block, what is on layer 0 takes the layer on which the block is inserted."""
        for entity in entities:
            self._entities += 1
            self._check_limits(placing.depth)
            kind = entity.dxftype()
            if kind not in LINES | {"INSERT"} or _is_a_surface(entity):
                self._ignored[kind] += 1
                continue
            layer = placing.layer if entity.dxf.layer == "0" else _unescaped(entity.dxf.layer)
            layer = self._spellings.setdefault(layer.casefold(), layer)
            hidden = placing.hidden or self._why_hidden(entity, layer)
            if kind == "INSERT":
                self._add_block(entity, placing._replace(layer=layer, hidden=hidden))
            elif hidden:
                self._hidden[layer, hidden] += 1
            else:
                self._add_lines(entity, layer, placing)

    def _check_limits(self, depth: int) -> None:
        check_limit(self._entities, MAX_ENTITIES, "entities", SECTION_ALONE)
        check_limit(self._points, MAX_POINTS, "points", SECTION_ALONE)
        check_limit(depth, MAX_NESTING, "blocks within each other", SECTION_ALONE)

    def _why_hidden(self, entity: Any, layer: str) -> str:
        """Freezing a block's layer hides all of it. Switching it off hides only that layer."""
        state, is_block = self._table.get(layer.casefold()), entity.dxftype() == "INSERT"
        if entity.dxf.invisible:
            return "invisible"
        if state is not None and state.is_frozen():
            return f"in a block on the frozen layer {layer}" if is_block else "frozen"
        return "off" if state is not None and state.is_off() and not is_block else ""

    def _add_block(self, insert: Any, placing: _Placing) -> None:
        if (block := insert.block()) is None or block.block_record.is_xref:
            self._ignored["external or missing blocks"] += 1
            return
        clip = None if placing.hidden else clip_of(insert, placing.matrix)
        if clip is not None:
            placing = placing._replace(clip=clip if placing.clip is None else clip & placing.clip)
        inside = placing._replace(depth=placing.depth + 1)
        if insert.mcount > 1:
            self._add(insert.multi_insert(), inside)
        else:
            entities = (one for one in block if one.dxftype() != "ATTDEF")
            self._add(entities, inside._replace(matrix=insert.matrix44() @ placing.matrix))

    def _add_lines(self, entity: Any, layer: str, placing: _Placing) -> None:
        for path in paths_of(entity, layer):
            path = path.transform(placing.matrix)
            corners = np.array([point.xyz for point in path.control_vertices()]).reshape(-1, 3)
            if not (np.abs(corners) < 1e12).all():
                raise InputError(
                    f"a {entity.dxftype()} on layer {layer!r} has a coordinate that is no number, "
                    "or is vast. Correct it."
                )
            if not len(corners) or not (size := np.ptp(corners[:, :2], axis=0).max()):
                self._ignored["of no length"] += 1
                continue
            self._is_flat &= bool(np.ptp(corners[:, 2]) < 1e-3 * size)
            stroke = stroke_of(path, size)
            self._points += sum(len(piece.points) - 1 for piece in stroke) + 1
            self._check_limits(placing.depth)
            self._shown.append((layer, placing.clip, stroke))

    def _notes(self, clipped: Iterable[str]) -> list[str]:
        notes = []
        if counts := ", ".join(f"{n} {kind}" for kind, n in self._ignored.most_common(12)):
            notes.append(f"These entities of the drawing are ignored: {counts}.")
        if hidden := [f"{n} on {layer} ({why})" for (layer, why), n in self._hidden.items()]:
            shown = listed(hidden, 100)
            notes.append(f"These entities are hidden in CAD, and are ignored: {shown}.")
        if names := list(dict.fromkeys(clipped)):
            notes.append(
                "The lines on these layers are cut to the clip of their block, as CAD shows them: "
                f"{listed(names, 100)}."
            )
        if not self._is_flat:
            notes.append("Some lines of the drawing vary in z, which is ignored.")
        if self._unit not in (UNITLESS, METRES):
            unit = UNITS.get(self._unit, f"a unit other than metres ($INSUNITS {self._unit})")
            notes.append(f"The drawing says that it is in {unit}. Only `scale` converts it.")
        return notes


def _unescaped(name: str) -> str:
    """Before R2007, a letter outside the file's code page is written as an escape."""
    return decode_mif_to_unicode(decode_dxf_unicode(name))


def _is_a_surface(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)
