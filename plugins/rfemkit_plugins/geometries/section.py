"""Any section, as polygons or as a drawing."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from rfemkit.experimental import reader_for
from rfemkit.fem import Mesh
from rfemkit.plugin import (
    Drawing,
    InputError,
    InputFile,
    MeshRequest,
    NotNegative,
    Part,
    Positive,
    at,
)
from rfemkit_plugins.arguments import Points
from rfemkit_plugins.geometries.base import BaseGeometry, Ends
from rfemkit_plugins.geometries.polygons.drawn_shapes import DrawnShapes
from rfemkit_plugins.geometries.polygons.polygon_mesh import mesh_shapes
from rfemkit_plugins.geometries.polygons.tiling import Shape
from rfemkit_plugins.geometries.supports import GivenSupports

Corners = Annotated[Points, Field(min_length=3)]


class Region(Part):
    """A polygon of one material, in a `Section`.

    Parameters
    ----------
    material
        The name of one of the study's materials.
    points
        The polygon's corners as (x, y), in either direction.
    element_size
        The size of its own elements, if it differs from the section's.
    """

    material: str
    points: Corners
    element_size: Positive | None = None


Regions = Annotated[tuple[Region, ...], Field(min_length=1, max_length=200)]


def shapes_of(regions: Sequence[Region], key: str, element_size: float | None) -> list[Shape]:
    return [
        Shape(
            region.material,
            [np.array(region.points)],
            region.element_size or element_size,
            (key, index, "points"),
            f"{key}.{index} ({region.material})",
        )
        for index, region in enumerate(regions)
    ]


def holes_of(holes: Sequence[Corners | str] | None, element_size: float | None) -> list[Shape]:
    """The holes that are given as polygons, and not as layers of a drawing."""
    return [
        Shape(None, [np.array(points)], element_size, ("holes", index), f"hole {index}")
        for index, points in enumerate(holes or ())
        if not isinstance(points, str)
    ]


class Section(BaseGeometry):
    """Polygons that tile a section, or a drawing of them, meshed by gmsh, mostly in quadrilaterals.

    The mesh is refined where a load ends, and where seepage crowds round the end of a line.

    Parameters
    ----------
    regions
        The polygons, which must leave no gap. One that lies wholly within larger ones is a lens,
        and is cut out of them. No others may overlap.
    supports
        Where the boundary is held, by name. Each is a table of `kind` ("fixed" or "roller") and
        `points`. By default the base is fixed, and the sides are on rollers.
    file
        A DXF drawing, in place of `regions`. Each soil's outline is on the layer of its name.
    layers
        The material of each of the drawing's layers that is soil, if their names differ.
    scale
        What multiplies the drawing's coordinates, such as 0.001 from mm to m.
    holes
        Empty spaces inside the soil, each a polygon or the name of a layer of the drawing.
    snap
        How far a corner may miss its neighbour. By default it is 0.03% of the section's size.

    Its other keys, `element_size`, `length` and `ends`, are described on `BaseGeometry`.
    """

    libraries: ClassVar[tuple[str, ...]] = ("gmsh",)

    element_size: Positive | None = None
    regions: Regions | None = None
    supports: GivenSupports | None = None
    file: InputFile | None = None
    layers: dict[str, str] | None = None
    scale: Positive | None = None
    holes: tuple[Corners | str, ...] | None = None
    snap: NotNegative | None = None
    length: Positive | None = None
    ends: Ends | None = None

    _drawing: Drawing | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.one_of("regions", "file")
        named = {"layers": self.layers, "scale": self.scale, "holes": self._hole_layers()}
        for key, given in named.items():
            if given and not self.file:
                raise InputError("it refers to a drawing, and there is no file. Remove it.", key)
        return self

    def drawing(self) -> Drawing | None:
        """The lines of the `file`, to scale."""
        if self.file and self._drawing is None:
            with at("file"):
                layers, notes = reader_for(self.file, "read_drawing").read_drawing(self.file)
            scaled = {k: [(self.scale or 1) * line for line in own] for k, own in layers.items()}
            self._drawing = Drawing(scaled, notes)
        return self._drawing

    def mesh_for(self, request: MeshRequest) -> Mesh:
        """Mesh with nodes at the request's points, and with edges along its lines."""
        size, holes = self.element_size, holes_of(self.holes, self.element_size)
        if (drawing := self.drawing()) is None:
            shapes = shapes_of(self.regions or (), "regions", size)
            return mesh_shapes([*shapes, *holes], request, self.supports, self.snap, "regions")
        drawn = DrawnShapes(
            drawing, self.layers, self._hole_layers(), request.materials, size, self.snap
        )
        try:
            return mesh_shapes(
                [*drawn.shapes, *holes], request, self.supports, self.snap, "file", drawn.notes
            )
        except InputError as error:
            if error.place != ("element_size",) or self.scale:
                raise
            remedy = "If the drawing is in mm, give scale = 0.001."
            raise error.reworded(f"{error.message} {remedy}") from None

    def _hole_layers(self) -> list[str]:
        return [hole for hole in self.holes or () if isinstance(hole, str)]
