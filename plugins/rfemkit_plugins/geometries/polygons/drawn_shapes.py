"""The soil in a drawing: the areas that the lines on each of its layers enclose."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import shapely
import tomlkit

from rfemkit.plugin import Drawing, Floats, InputError, at
from rfemkit_plugins.geometries.file_groups import spot
from rfemkit_plugins.geometries.polygons.linework import (
    MAX_POINTS,
    ROUNDING,
    Linework,
    check_point_count,
    enclosed,
    filled,
    size_of,
)
from rfemkit_plugins.geometries.polygons.tiling import Shape, rings_of

NEARLY_CLOSED = 0.2  # the distance between a loose line's ends, over its length


class DrawnShapes:
    """`shapes` are the soil and the holes, and `notes` say what else the drawing holds."""

    def __init__(
        self,
        drawing: Drawing,
        given: Mapping[str, str] | None,
        holes: Sequence[str],
        materials: Sequence[str],
        element_size: float | None,
        snap: float | None,
    ) -> None:
        self._drawing, self._snap, self.notes = drawing, snap, list(drawing.notes)
        with at("holes"):
            empty = dict.fromkeys(drawing.layer_named(name) for name in holes)
        with at("layers"):
            chosen = {drawing.layer_named(name): one for name, one in (given or {}).items()}
        with at("file"):
            candidates = [layer for layer in drawing.layers if layer not in empty]
            chosen = chosen or self._by_name(materials, candidates)
            self.shapes = [
                Shape(material, rings_of(area), element_size, ("file",), f"layer {layer!r}")
                for layer, material in (chosen | empty).items()
                for area in self._whole_areas(layer)
            ]
            others = [k for k, own in drawing.layers.items() if own and k not in chosen | empty]
            for layer in [] if given else others[:100]:
                self._check_not_soil(layer, chosen)
        if others:
            names = ", ".join(f"{layer} ({len(drawing.layers[layer])})" for layer in others[:20])
            more = ", and more" if len(others) > 20 else ""
            self.notes.append(
                "The lines on these layers of the drawing are not soil, and are ignored unless "
                f"`drawn` names them: {names}{more}."
            )

    def _by_name(self, materials: Sequence[str], layers: Sequence[str]) -> dict[str, str]:
        """With no layer of its name, a lone material takes the lone layer that has an area."""
        names = {_bare(material): material for material in materials}
        if found := {layer: names[_bare(layer)] for layer in layers if _bare(layer) in names}:
            return {self._drawing.layer_named(layer): one for layer, one in found.items()}
        hidden = [layer for layer in layers if not self._drawing.layers[layer]]
        layers = [layer for layer in layers if self._drawing.layers[layer]]
        closed = [layer for layer in layers[:100] if self._areas(layer)[0]]
        if closed and not materials:
            return {layer: layer for layer in closed}
        if len(closed) == len(materials) == 1:
            return {closed[0]: materials[0]}
        example = {[*closed, *layers, "CLAY"][0]: [*materials, "clay"][0]}
        unseen = f" These are hidden in CAD: {', '.join(hidden[:20])}." if hidden else ""
        shown, with_area = (", ".join(own[:20]) or "none" for own in (layers, closed))
        raise InputError(
            f"no layer has the name of a material. The layers are {shown}; those that enclose an "
            f"area are {with_area}.{unseen} Map them, as in {_as_layers(example)}."
        )

    def _areas(
        self, layer: str
    ) -> tuple[list[shapely.Polygon], list[shapely.LineString], list[str]]:
        lines = self._drawing.layers[layer]
        if sum(map(len, lines)) > 2 * MAX_POINTS:
            return [], [], []
        linework = Linework(lines, ROUNDING * size_of(lines) if self._snap is None else self._snap)
        faces, loose = enclosed(linework.lines())
        return filled(faces), loose, linework.notes()

    def _whole_areas(self, layer: str) -> list[shapely.Polygon]:
        with at(f"layer {layer!r}"):
            check_point_count(self._drawing.layers[layer])
        areas, loose, notes = self._areas(layer)
        for line in loose:
            ends: Floats = np.array(line.coords)[[0, -1]]
            gap = np.hypot(*(ends[1] - ends[0]))
            if not areas or gap < NEARLY_CLOSED * line.length or _bounds_more(line, areas):
                raise InputError(
                    f"the lines on layer {layer!r} do not close: they end loose at {spot(ends[0])} "
                    f"and {spot(ends[1])}, which are {gap:.3g} apart. Close them, or give a larger "
                    "snap. Each soil needs its whole outline on its own layer."
                )
        if not areas:
            raise InputError(f"the lines on layer {layer!r} enclose no area. Draw its outline.")
        if loose:
            where = spot(np.array(loose[0].coords[0]))
            notes.append(f"Lines that enclose nothing are ignored: {len(loose)}, as at {where}.")
        self.notes += [f"On layer {layer}: {note[0].lower()}{note[1:]}" for note in notes]
        return areas

    def _check_not_soil(self, layer: str, chosen: Mapping[str, str]) -> None:
        """An area within the soil, or against it, may be a soil whose material was forgotten."""
        soil = shapely.union_all([shape.polygon for shape in self.shapes])
        soil = shapely.union_all([shapely.Polygon(one.exterior) for one in shapely.get_parts(soil)])
        reach = ROUNDING * size_of([shapely.get_coordinates(soil)])
        for area in self._areas(layer)[0]:
            shared = area.intersection(soil).area
            is_within = 0.99 * area.area < shared < 0.99 * soil.area
            contact = area.boundary.intersection(soil.buffer(reach)).length
            if is_within or (shared < 0.01 * area.area and contact > 50 * reach):
                where = spot(shapely.get_coordinates(area.point_on_surface())[0].round(3))
                raise InputError(
                    f"layer {layer!r} has an area at {where} that looks like soil, and no material "
                    "has its name. Add that material, or list the layer in holes. If it is "
                    f"neither, name the layers that are soil: {_as_layers(chosen)}."
                )


def _bounds_more(line: shapely.LineString, areas: Sequence[shapely.Polygon]) -> bool:
    """Whether a loose line turns round some ground that the layer's areas leave out."""
    hull = line.convex_hull.difference(shapely.union_all(areas))
    return bool(hull.area > 0.02 * line.length**2)


def _as_layers(materials: Mapping[str, str]) -> str:
    """The key `layers`, to paste into a study."""
    pairs = (" = ".join(tomlkit.string(x).as_string() for x in pair) for pair in materials.items())
    return f"layers = {{ {', '.join(pairs)} }}"


def _bare(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.casefold())
