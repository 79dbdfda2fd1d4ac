"""A rectangular block, for compression between platens."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from rfemkit.experimental import check_element_count, default_element_size
from rfemkit.fem import Mesh, Support
from rfemkit.plugin import Flag, MeshRequest, Positive
from rfemkit_plugins.geometries.base import BaseGeometry, Ends, chosen_size
from rfemkit_plugins.geometries.lattice import check_lengths, divide, lattice_cells, with_lines_at


class Block(BaseGeometry):
    """A rectangle on a rigid base, with the origin at its bottom left.

    Parameters
    ----------
    width, height
        The lengths of its sides.
    left_side
        A roller there makes it a line of symmetry, or a smooth wall.
    rough
        If true, the soil sticks to the base.

    Its other keys, `element_size`, `length` and `ends`, are described on `BaseGeometry`.
    """

    default_ends = "free"

    width: Positive
    height: Positive
    element_size: Positive | None = None
    left_side: Literal["free", "roller"] = "free"
    rough: Flag | None = None
    length: Positive | None = None
    ends: Ends | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.element_size:
            across, up = (max(1, side / self.element_size) for side in (self.width, self.height))
            check_element_count(across * up, "element_size")
        check_lengths(width=self.width, height=self.height)
        return self

    def mesh_for(self, request: MeshRequest) -> Mesh:
        """Mesh at the size that the request's fields need."""
        area = self.width * self.height
        own = default_element_size(area, min(self.width, self.height))
        size = chosen_size(self.element_size, request, own, area)
        x, y = divide(self.width, size), divide(self.height, size)
        x = with_lines_at(x, request.load_ends if request.refines else ())
        mesh = Mesh.from_corners(*lattice_cells(x, y))
        base = Support("base", "fixed" if self.rough else "roller", mesh.edges_on(1, 0))
        if self.left_side == "roller":
            left = Support("left", "roller", mesh.edges_on(0, 0), is_real=True)
            return replace(mesh, supports=(base, left))
        if self.rough:
            return replace(mesh, supports=(base,))
        # One node of the base is pinned, as an edge of no length, or the block could glide.
        middle = np.abs(mesh.points - [self.width / 2, 0]).sum(1).argmin()
        return replace(mesh, supports=(base, Support("pin", "fixed", np.full((1, 3), middle))))
