"""A section as a ground line, and the tops of the layers under it."""

from dataclasses import replace
from typing import Annotated, ClassVar, Self

import numpy as np
import shapely
from pydantic import Field, PlainValidator, PrivateAttr, model_validator

from rfemkit import Measurements, Property
from rfemkit.experimental import Frame, as_given, check_limit, readings_of
from rfemkit.fem import Mesh
from rfemkit.plugin import (
    Floats,
    InputError,
    MeshRequest,
    NotNegative,
    Number,
    Part,
    Positive,
    at,
)
from rfemkit_plugins.arguments import Line, validator_of
from rfemkit_plugins.geometries.base import BaseGeometry, Ends
from rfemkit_plugins.geometries.boundaries.checks import check_request
from rfemkit_plugins.geometries.boundaries.field import BoundaryField, Found
from rfemkit_plugins.geometries.boundaries.motion import LayerMotion
from rfemkit_plugins.geometries.boundaries.tops import Top, Tops
from rfemkit_plugins.geometries.file_groups import spot
from rfemkit_plugins.geometries.polygons.linework import (
    ROUNDING,
    Linework,
    check_point_count,
    enclosed,
    size_of,
)
from rfemkit_plugins.geometries.polygons.polygon_mesh import mesh_shapes
from rfemkit_plugins.geometries.polygons.tiling import Shape, rings_of
from rfemkit_plugins.geometries.section import Corners, Regions, holes_of, shapes_of
from rfemkit_plugins.geometries.supports import GivenSupports

MOST_BOREHOLES = 200
Borehole = Annotated[tuple[Number, ...], Field(min_length=2, max_length=3)]

_as_line, _as_level = validator_of(Line), validator_of(Number | None)


def _line_or_level(given: object) -> object:
    return _as_line(given) if isinstance(given, list | tuple | np.ndarray) else _as_level(given)


def _along_section(given: object) -> float | Property | None:
    found = None if given is None else as_given(given)
    if not isinstance(found, float | Property | None):
        raise InputError("give one number, or a distribution. To vary its mean, draw the top.")
    return found


def _mean(given: float | Property | None) -> float:
    return given.distribution.moments()[0] if isinstance(given, Property) else given or 0.0


AlongSection = Annotated[float | Property | None, PlainValidator(_along_section)]


class Stratum(Part):
    """One layer of `Layers`, which reaches down to the next.

    Parameters
    ----------
    material
        The name of one of the study's materials.
    top
        An elevation, or a line of (x, y) across the whole section. The first layer has none.
    shift
        How far that top is raised. It may be random, and may have a `field` and `measurements`.
    thickness
        Likewise, its own thickness, in place of the next layer's `top`.
    boreholes
        Up to 200 rows of x, any z, and what was found there: the level of its top if that has a
        random shift, or else its random thickness.
    borehole_error
        Their standard error, and that of any measurements. By default it is a tenth of the sd.
    element_size
        The size of its own elements, if it differs from the section's.
    """

    material: str
    top: Annotated[Line | Number | None, PlainValidator(_line_or_level)] = None
    element_size: Positive | None = None
    shift: AlongSection = None
    thickness: AlongSection = None
    boreholes: Annotated[tuple[Borehole, ...], Field(min_length=1)] | None = None
    borehole_error: Positive | None = None

    @model_validator(mode="after")
    def _check_boreholes(self) -> Self:
        if self.thickness is not None and not _mean(self.thickness) > 0:
            raise InputError(
                f"it is {_mean(self.thickness):g} on average; give more than 0.", "thickness"
            )
        if self.boreholes and not any(
            isinstance(one, Property) for one in (self.shift, self.thickness)
        ):
            raise InputError(
                "they narrow a random shift or thickness, and this layer has neither. Give one.",
                "boreholes",
            )
        return self

    def random(self, key: str, name: str, top: Floats, length: float) -> BoundaryField | None:
        """Its shift or its thickness if that is random, given its drawn `top`."""
        if not isinstance(given := getattr(self, key), Property):
            return None
        error = self.borehole_error or given.distribution.moments()[1] / 10
        rows: list[Floats] = [np.zeros((0, 4))]  # of x, z, the value and its standard error
        if self.boreholes and (key == "shift" or not isinstance(self.shift, Property)):
            x, z, found = self._boreholes(length)
            values = found + (_mean(given) - np.interp(x, *top.T) if key == "shift" else 0)
            rows.append(np.column_stack([x, z, values, 0 * x + error]))
        with at(key):
            if given.measurements:
                with at("measurements"):
                    rows.append(_measured(given.measurements, error, length))
            table = np.vstack(rows)
            check_limit(len(table), MOST_BOREHOLES, "boreholes and measurements", "Give fewer.")
            known = Found(table[:, :2], *table[:, 2:].T)
            return BoundaryField(f"{name}.{key}", given, top[[0, -1], 0], length, known)

    def _boreholes(self, length: float) -> Floats:
        """Their x, their z and what they found. In a plane section, z is 0 unless it is given."""
        for index, row in enumerate(self.boreholes or ()):
            if length and len(row) < 3:
                message = f"got {list(row)}; in a solid, give its x, its z and what it found."
                raise InputError(message, "boreholes", index)
        return np.array([(x, sum(z), found) for x, *z, found in self.boreholes or ()]).T


def _measured(measurements: Measurements, error: float, length: float) -> Floats:
    """Rows of x, z, the value and its standard error. A reading's own level plays no part."""
    read = readings_of(measurements)
    read.check_placed()
    x, values = read.table[:, 0], read.table[:, 2]
    errors = np.hypot(error, (measurements.relative_error or 0) * values)
    return np.column_stack([x, read.z() if length else read.offsets, values, errors])


class Layers(BaseGeometry):
    """A section drawn as a ground line and the tops of its layers, and meshed as a `section` is.

    A top may rise above the ground, or above an earlier top. The layers over it then pinch out.

    Parameters
    ----------
    ground
        The ground's points as (x, y), from one side to the other. It may have vertical steps.
    base
        The elevation of the firm base.
    layers
        The layers from the top down.
    lenses
        Polygons of other soil, which are cut out of the layers.
    holes
        Polygons that are empty, inside the soil.
    supports
        As in `section`.
    snap
        How far a point may miss another line. By default it is 0.03% of the section's size.
    remesh
        Whether a random parameter in it meshes each draw anew, even where one mesh could stretch.

    Its other keys, `element_size`, `length` and `ends`, are described on `BaseGeometry`.
    """

    libraries: ClassVar[tuple[str, ...]] = ("gmsh",)

    ground: Line
    base: Number
    element_size: Positive | None = None
    layers: Annotated[tuple[Stratum, ...], Field(min_length=1, max_length=50)]
    lenses: Regions | None = None
    holes: tuple[Corners, ...] | None = None
    supports: GivenSupports | None = None
    snap: NotNegative | None = None
    length: Positive | None = None
    ends: Ends | None = None
    remesh: bool | None = None

    _motion: LayerMotion | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_lines(self) -> Self:
        if (tops := self._tops()).fields:
            self._motion = LayerMotion(tops, self.length or 0)
        return self

    def motion(self) -> LayerMotion | None:
        """How its random shifts and thicknesses move the mesh, if it has any."""
        return self._motion

    def frame(self) -> Frame | None:
        """Lenses, holes and supports have places of their own, so it has none with those."""
        is_more = self.lenses or self.holes or self.supports or self._motion
        is_own = type(self).mesh_for is Layers.mesh_for
        return self._tops().frame() if is_own and not (is_more or self.remesh) else None

    def mesh_for(self, request: MeshRequest) -> Mesh:
        """Mesh with nodes at the request's points, and with edges along its lines."""
        lines, veneers = self._lines(), self._motion.veneers if self._motion else None
        lenses = shapes_of(self.lenses or (), "lenses", self.element_size)
        if veneers is None or not veneers.are_needed:
            return self._meshed(lines, lenses, request)
        check_request(veneers, request)
        self._strata(lines[0], lines[1:])  # which refuses a layer that is drawn nowhere
        lenses = [replace(one, rings=[*map(veneers.to_mesh, one.rings)]) for one in lenses]
        request = replace(request, lines={**request.lines, **veneers.edges_to_mesh()})
        roomy = [lines[0], *veneers.lines_to_mesh()]
        return veneers.flattened(self._meshed(roomy, lenses, request))

    def _meshed(self, lines: list[Floats], lenses: list[Shape], request: MeshRequest) -> Mesh:
        linework = Linework(lines, self._snap(lines[0]))
        outline, *tops = linework.lines()
        shapes = [*self._strata(outline, tops), *lenses, *holes_of(self.holes, self.element_size)]
        return mesh_shapes(shapes, request, self.supports, self.snap, "layers", linework.notes())

    def _tops(self) -> Tops:
        (outline, *lines), length, tops = self._lines(), self.length or 0, list[Top]()
        thickness, hangs = None, False
        for index, (layer, line) in enumerate(
            zip(self.layers, [outline[:-3], *lines], strict=True)
        ):
            with at("layers", index):
                shift = layer.random("shift", f"layers.{index}", line, length)
                tops.append(Top(layer.material, line, shift, thickness, hangs))
                thickness = layer.random("thickness", f"layers.{index}", line, length)
            hangs = layer.thickness is not None
        return Tops(tops, self.base)

    def _snap(self, outline: Floats) -> float:
        return ROUNDING * size_of([outline]) if self.snap is None else self.snap

    def _lines(self) -> list[Floats]:
        """The section's outline, then each top at its mean."""
        with at("ground"):
            ground = _from_the_left(np.array(self.ground))
        lowest, (left, right) = ground[ground[:, 1].argmin()], ground[[0, -1], 0]
        inner = ground[(ground[:, 0] > left) & (ground[:, 0] < right)]
        touches_base = (inner[:, 1] <= self.base).any() or ground[:, 1].max() <= self.base
        if lowest[1] < self.base or touches_base:
            message = f"got {self.base:g}, and the ground falls to {spot(lowest)}."
            raise InputError(f"{message} Give a lower base.", "base")
        lines = [np.vstack([ground, [[right, self.base], [left, self.base]], ground[:1]])]
        for index, layer in enumerate(self.layers):
            self._check_keys(index)
            if layer.top is not None:
                with at("layers", index, "top"):
                    line = _across(layer.top, left, right, self._snap(lines[0]))
            elif index:
                line = (lines[-1] if index > 1 else ground) - [
                    0,
                    _mean(self.layers[index - 1].thickness),
                ]
            lines += [line + np.array([0, _mean(layer.shift)])] if index else []
        with at("layers"):
            check_point_count(lines)
        return lines

    def _check_keys(self, index: int) -> None:
        layer, hangs = self.layers[index], bool(index and self.layers[index - 1].thickness)
        with at("layers", index):
            for key in ("top", "shift") if not index else ():
                if getattr(layer, key) is not None:
                    raise InputError("the first layer's top is the ground. Remove it.", key)
            if index and layer.top is None and not hangs:
                raise InputError("missing; give an elevation or a line.", "top", code="missing_key")
            if hangs and layer.top is not None:
                raise InputError(
                    "the thickness of the layer above sets it. Remove one of them.", "top"
                )
            if layer.thickness and index == len(self.layers) - 1:
                raise InputError(
                    "the last layer reaches the base. Remove it, or add a layer.", "thickness"
                )

    def _strata(self, outline: Floats, tops: list[Floats]) -> list[Shape]:
        """Each face belongs to the last layer whose top is above it."""
        body, faces = shapely.Polygon(outline), enclosed([outline, *tops])[0]
        owned: list[list[shapely.Polygon]] = [[] for _ in self.layers]
        for face in faces:
            if body.contains(point := face.point_on_surface()):
                is_under = [True, *(np.interp(point.x, *top.T) > point.y for top in tops)]
                owned[np.flatnonzero(is_under)[-1]].append(face)
        shapes = []
        for index, (layer, own) in enumerate(zip(self.layers, owned, strict=True)):
            if not own:
                raise InputError(
                    f"nothing is left of {layer.material!r}: it lies outside the section, or a "
                    "later layer's top is above its own. List the layers from the top down.",
                    "layers",
                    index,
                )
            size = layer.element_size or self.element_size
            name = f"layers.{index} ({layer.material})"
            shapes += [
                Shape(layer.material, rings_of(piece), size, ("layers", index), name, is_host=True)
                for piece in shapely.get_parts(shapely.union_all(own))
            ]
        return shapes


def _from_the_left(line: Floats) -> Floats:
    line = line[::-1] if line[0, 0] > line[-1, 0] else line
    if (back := np.flatnonzero(np.diff(line[:, 0]) < 0)).size:
        raise InputError(f"it turns back at {spot(line[back[0]])}. List its points in order of x.")
    if line[0, 0] == line[-1, 0]:
        raise InputError("it has no width. Give points as (x, y), from one side to the other.")
    return line


def _across(top: Line | float, left: float, right: float, snap: float) -> Floats:
    """A top, from exactly one side of the section to the other."""
    if isinstance(top, float):
        return np.array([[left, top], [right, top]])
    line = _from_the_left(np.array(top))
    if line[0, 0] > left + snap or line[-1, 0] < right - snap:
        raise InputError(
            f"it runs from x = {line[0, 0]:.10g} to {line[-1, 0]:.10g}, and the section from "
            f"{left:.10g} to {right:.10g}. Carry it right across, along the ground or another top."
        )
    inner = line[(line[:, 0] > left + snap) & (line[:, 0] < right - snap)]
    first, last = np.interp([left, right], *line.T)
    return np.vstack([[left, first], inner, [right, last]])
