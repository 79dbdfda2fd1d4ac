"""A simple slope on a foundation layer, meshed as rectangular cells cut by the face."""

import math
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rfemkit.experimental import ABSENT, CLEAR, Frame, check_element_count, default_element_size
from rfemkit.fem import Mesh, Support
from rfemkit.plugin import Floats, MeshRequest, NotNegative, Number, Positive
from rfemkit_plugins.geometries.base import BaseGeometry, Ends, chosen_size
from rfemkit_plugins.geometries.lattice import (
    check_lengths,
    divide,
    growing,
    lattice_cells,
    with_lines_at,
)

ROWS = 5  # of elements up the face, by default, if the mesh then has no more than CHEAP
CHEAP = 600


class Slope(BaseGeometry):
    """A simple slope, with its crest on the left and the origin at the bottom left.

    The base is fixed and the sides are on rollers. It needs no gmsh.

    Parameters
    ----------
    height
        The height from the toe to the crest.
    gradient
        The face's run per unit rise, so 2 is 2 horizontal to 1 vertical. Give this or `angle`.
    angle
        The face's angle from the horizontal, in degrees.
    depth_ratio
        The depth of the firm base below the crest, in heights. At 1 there is no foundation.
    crest_width, toe_width
        The width of level ground behind the crest, and beyond the toe. One that is left out is
        drawn as twice the height, and a run adds ground beyond that until the answer stops moving.
    remesh
        Whether a random parameter in it meshes each draw anew, even where one mesh could stretch.

    Its other keys, `element_size`, `length` and `ends`, are described on `BaseGeometry`.

    Examples
    --------
    >>> len(Slope(height=10, gradient=2, element_size=1).mesh())
    910
    """

    height: Positive
    gradient: NotNegative | None = None
    angle: Annotated[Number, Field(gt=0, le=90)] | None = None
    depth_ratio: Annotated[Number, Field(ge=1)] = 2
    crest_width: Positive | None = None
    toe_width: Positive | None = None
    element_size: Positive | None = None
    length: Positive | None = None
    ends: Ends | None = None
    remesh: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("gradient", "angle")
        crest, run, toe, foundation = self._lengths()
        if size := self.element_size:
            rows, deeper = max(1, self.height / size), max(foundation / size, foundation > 0)
            count = ((crest + run / 2) / size + 1) * rows + (crest + run + toe) / size * deeper
            check_element_count(count, "element_size")
        widths = {"crest_width": self.crest_width, "toe_width": self.toe_width if toe else None}
        check_lengths(height=self.height, **{key: width for key, width in widths.items() if width})
        return self

    @property
    def has_open_sides(self) -> bool:
        return self.crest_width is None or self.toe_width is None

    def frame(self) -> Frame | None:
        """Its levels are those of the ground, of the toe and of the base."""
        crest, run, toe, foundation = self._lengths()
        if self.remesh or type(self).mesh_for is not Slope.mesh_for:
            return None
        x = np.cumsum([0, crest, run or CLEAR * crest, toe])
        ground = foundation + self.height * np.array([1, 1, 0, 0])
        kept = 4 if toe else 3 if run else 2
        return Frame(x[:kept], np.array([ground, 0 * x + foundation, 0 * x])[:, :kept])

    def _lengths(self) -> tuple[float, float, float, float]:
        """The widths of crest, face and toe, and the thickness of the foundation."""
        if self.angle is None:
            run = self.height * (self.gradient or 0)
        else:
            run = self.height / math.tan(math.radians(self.angle))
        foundation = (self.depth_ratio - 1) * self.height
        run, foundation = (x if x > 1e-6 * self.height else 0 for x in (run, foundation))
        toe = (self.toe_width or 2 * self.height) if foundation else 0
        return self.crest_width or 2 * self.height, run, toe, foundation

    def mesh_for(self, request: MeshRequest) -> Mesh:
        """Mesh as the request asks, with columns that end where loads on level ground do."""
        crest, run, toe, foundation = self._lengths()
        size, ends = self._size(request), request.load_ends if request.refines else ()
        rise = divide(self.height, size)
        face = _face_columns(run / self.height, len(rise) - 1)
        drawn = np.concatenate([
            with_lines_at(divide(crest, size), ends)[:-1],
            crest + run * face,
            with_lines_at(crest + run + divide(toe, size), ends)[1:],
        ])  # fmt: skip
        left, right = self._added_ground(request, size, drawn[-1])
        x = np.concatenate([-left[::-1], drawn, drawn[-1] + right])
        y = np.concatenate([divide(foundation, size)[:-1], foundation + rise])
        check_element_count(len(x) * len(y) / 2, "element_size")
        mesh = _cut(x, y, crest, run, foundation)
        held = [(x[0], len(left) > 0), *([(x[-1], len(right) > 0)] if foundation else [])]
        supports = [Support("base", "fixed", mesh.edges_on(1, 0))]
        for is_far in dict.fromkeys(is_far for _, is_far in held):
            edges = np.vstack([mesh.edges_on(0, place) for place, own in held if own == is_far])
            supports.append(Support("sides", "roller", edges, is_real=is_far))
        if len(x) == len(drawn):
            return replace(mesh, supports=tuple(supports))
        note = f"Level ground was added at the sides, to span x = {x[0]:.4g} to {x[-1]:.4g}."
        return replace(mesh, supports=tuple(supports), notes=(note,), drawn_span=(0.0, drawn[-1]))

    def _size(self, request: MeshRequest) -> float:
        crest, run, toe, foundation = self._lengths()
        area = (crest + run / 2) * self.height + (crest + run + toe) * foundation
        own = default_element_size(area, self.height + foundation)
        own = min(own, max(self.height / ROWS, math.sqrt(area / CHEAP)))
        return chosen_size(self.element_size, request, own, area)

    def _added_ground(self, request: MeshRequest, size: float, end: float) -> list[Floats]:
        """The columns beyond each side. A side that a load reaches stays where it is."""
        depth, has_toe = self.depth_ratio * self.height, self._lengths()[2] > 0
        ends = np.array(request.load_ends)
        left = self.crest_width is None and (ends > 1e-6 * end).all()
        right = self.toe_width is None and has_toe and (ends < 0.999999 * end).all()
        width = depth * (2**request.widening - 1)
        columns = growing(size, width, depth) if width else np.zeros(0)
        return [columns if is_open else np.zeros(0) for is_open in (left, right)]


def _face_columns(gradient: float, rows: int) -> Floats:
    """Column lines across the face, from 0 to 1, placed so that the face runs through nodes.

    A gentle face takes a whole number of columns per row, and a steep one of rows per column. Then
    every cut cell is a triangle or a trapezium, and none is a sliver.
    """
    if gradient == 0:
        return np.zeros(1)
    if gradient >= 1:
        return np.linspace(0, 1, rows * round(gradient) + 1)
    columns = max(1, round(rows * gradient))
    return np.round(np.linspace(0, rows, columns + 1)) / rows


def _cut(x: Floats, y: Floats, crest: float, run: float, foundation: float) -> Mesh:
    """Keep the cells under the ground, and move their corners that are in the air onto the face."""
    points, cells = lattice_cells(x, y)
    height, close = y[-1] - foundation, 1e-9 * min(np.diff(x).min(), np.diff(y).min())
    face_x = crest + run * (y[-1] - points[:, 1]) / height
    above_toe = points[:, 1] > foundation + close
    beyond = points[:, 0] - face_x
    cells = cells[~above_toe[cells[:, 3]] | (beyond[cells[:, 0]] < -1e3 * close)]
    in_air = above_toe & (beyond > 1e3 * close)
    if run >= height:
        points[in_air, 1] = y[-1] - (points[in_air, 0] - crest) * height / run
    else:
        points[in_air, 0] = face_x[in_air]
    # Corners that were moved onto one another become one node, and their cells triangles.
    column, row = np.arange(len(points)) % len(x), np.arange(len(points)) // len(x)
    step = len(x) if run >= height else 1
    movable = np.flatnonzero(in_air & (row > 0) & (column > 0))
    merged = movable[np.abs(points[movable] - points[movable - step]).max(1) <= 1e3 * close]
    node = np.arange(len(points))
    node[merged] -= step
    cells = node[cells]
    repeated = cells == np.roll(cells, 1, axis=1)
    cells = np.take_along_axis(cells, np.argsort(repeated, axis=1, kind="stable"), 1)
    cells[repeated.any(1), 3] = ABSENT
    return Mesh.from_corners(points, cells)
