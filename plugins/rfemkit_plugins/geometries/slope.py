"""A simple slope on a foundation layer, meshed as rectangular cells cut by the face."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rfemkit.fem import ABSENT, Mesh, Support, check_element_count
from rfemkit.plugin import Floats, NotNegative, Number, Part, Positive
from rfemkit_plugins.geometries.lattice import check_lengths, divide, lattice_cells


class Slope(Part):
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
        The width of level ground behind the crest, and beyond the toe. Each is twice the height by
        default.
    element_size
        The length of an element's side to aim for.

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
    element_size: Positive

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("gradient", "angle")
        crest, run, toe, foundation = (length / self.element_size for length in self._lengths())
        rows = max(1, self.height / self.element_size)
        count = (crest + run / 2 + 1) * rows + (crest + run + toe) * max(foundation, foundation > 0)
        check_element_count(count, "element_size")
        widths = {"crest_width": self.crest_width, "toe_width": self.toe_width if toe else None}
        check_lengths(height=self.height, **{key: width for key, width in widths.items() if width})
        return self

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

    def mesh(self, load_ends: Sequence[float] = ()) -> Mesh:
        crest, run, toe, foundation = self._lengths()
        rise = divide(self.height, self.element_size)
        face = _face_columns(run / self.height, len(rise) - 1)
        x = np.concatenate([
            divide(crest, self.element_size)[:-1],
            crest + run * face,
            crest + run + divide(toe, self.element_size)[1:],
        ])  # fmt: skip
        y = np.concatenate([divide(foundation, self.element_size)[:-1], foundation + rise])
        mesh = _cut(x, y, crest, run, foundation)
        sides = [mesh.edges_on(0, 0), *([mesh.edges_on(0, x[-1])] if foundation else [])]
        base = Support("base", "fixed", mesh.edges_on(1, 0))
        return replace(mesh, supports=(base, Support("sides", "roller", np.vstack(sides))))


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
