"""Drawings in DXF, through ezdxf."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from rfemkit.plugin import Drawing, Floats, InputError, Part, read_bytes

MAX_BYTES, MAX_ENTITIES, MAX_POINTS, MAX_NESTING = 20_000_000, 30_000, 500_000, 20
CURVES = {"LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "SOLID", "3DFACE"}
SAG = 1e-3  # how far a chord may lie from its curve, over the size of the entity
UNITS = {1: "inches", 2: "feet", 4: "mm", 5: "cm"}


class DxfReader(Part):
    """A DXF drawing of up to 20 MB and 30,000 entities, with its blocks exploded.

    It takes the lines, polylines, arcs, circles, splines and hatches of the model space.
    """

    file_suffixes: ClassVar[tuple[str, ...]] = (".dxf",)

    def read_drawing(self, path: Path) -> Drawing:
        import ezdxf  # it is slow to load

        if read_bytes(path, MAX_BYTES)[:4] in (b"AC10", b"AC21"):
            raise InputError(f"{path.name} is a DWG file. Save it as DXF.")
        logging.getLogger("ezdxf").setLevel(logging.CRITICAL)
        lines = _Lines()
        try:
            document = ezdxf.filemanagement.readfile(path)
            lines.add(document.modelspace(), "0", 0)
            unit = UNITS.get(document.units)
        except InputError:
            raise
        except Exception as error:  # ezdxf raises many kinds for a damaged file
            said = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(f"cannot read {path.name} as DXF ({said}). Export it again.") from None
        if not lines.layers:
            raise InputError(
                f"{path.name} has no lines in its model space. Draw the section there."
            )
        return Drawing(dict(lines.layers), lines.notes(unit))


class _Lines:
    def __init__(self) -> None:
        self.layers: dict[str, list[Floats]] = defaultdict(list)
        self._spellings: dict[str, str] = {}
        self._ignored: Counter[str] = Counter()
        self._entities = self._points = 0
        self._is_flat = True

    def add(self, entities: Iterable[Any], inherited: str, depth: int) -> None:
        """In a block, what is on layer 0 takes the layer on which the block is inserted."""
        for entity in entities:
            self._entities += 1
            if self._entities > MAX_ENTITIES or self._points > MAX_POINTS or depth > MAX_NESTING:
                raise InputError(
                    f"the drawing has over {MAX_ENTITIES:,} entities, {MAX_POINTS:,} points or "
                    f"{MAX_NESTING} blocks within each other, which are the limits. Export the "
                    "section alone."
                )
            kind = entity.dxftype()
            if kind not in CURVES | {"INSERT", "HATCH"} or _is_a_surface(entity):
                self._ignored[kind] += 1
                continue
            layer = inherited if entity.dxf.layer == "0" else entity.dxf.layer
            layer = self._spellings.setdefault(layer.casefold(), layer)
            if entity.dxf.invisible:
                self._ignored["invisible"] += 1
            elif kind == "INSERT":
                self._add_block(entity, layer, depth)
            else:
                for line in self._chords(entity):
                    self.layers[layer].append(line)

    def _add_block(self, insert: Any, layer: str, depth: int) -> None:
        if insert.mcount > 1:
            return self.add(insert.multi_insert(), layer, depth + 1)
        if (block := insert.block()) is None or block.block_record.is_xref:
            self._ignored["external or missing blocks"] += 1
            return None

        def skipped(entity: Any, reason: str) -> None:
            self._ignored[entity.dxftype()] += 1

        return self.add(insert.virtual_entities(skipped_entity_callback=skipped), layer, depth + 1)

    def _chords(self, entity: Any) -> Iterator[Floats]:
        """Paths allow for bulges and for mirrored blocks, as the bare vertices do not."""
        from ezdxf.path import from_hatch, make_path

        for path in from_hatch(entity) if entity.dxftype() == "HATCH" else [make_path(entity)]:
            corners = np.array([point.xyz for point in path.control_vertices()]).reshape(-1, 3)
            if not (np.abs(corners) < 1e12).all():
                raise InputError(
                    f"a {entity.dxftype()} on layer {entity.dxf.layer!r} has a coordinate that is "
                    "no number, or is vast. Correct it."
                )
            if not len(corners) or not (size := np.ptp(corners[:, :2], axis=0).max()):
                self._ignored["of no length"] += 1
                continue
            self._is_flat &= bool(np.ptp(corners[:, 2]) < 1e-3 * size)
            line = np.array([(point.x, point.y) for point in path.flattening(SAG * size)])
            self._points += len(line)
            yield line

    def notes(self, unit: str | None) -> list[str]:
        counts = ", ".join(f"{count} {kind}" for kind, count in self._ignored.most_common(12))
        found = {
            f"These entities of the drawing are ignored: {counts}.": counts,
            "Some lines of the drawing vary in z, which is ignored.": not self._is_flat,
            f"The drawing says that it is in {unit}. Only `scale` converts it.": unit,
        }
        return [sentence for sentence, applies in found.items() if applies]


def _is_a_surface(entity: Any) -> bool:
    return entity.dxftype() == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh)
