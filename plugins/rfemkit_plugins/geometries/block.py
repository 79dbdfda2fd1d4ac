"""A rectangular block, for compression between platens."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from rfemkit.fem import Mesh, Support, check_element_count
from rfemkit.plugin import Flag, Part, Positive
from rfemkit_plugins.geometries.lattice import check_lengths, divide, lattice_cells


class Block(Part):
    """A rectangle on a rigid base, with the origin at its bottom left.

    Parameters
    ----------
    width, height
        The lengths of its sides.
    element_size
        The length of an element's side to aim for.
    left_side
        A roller there makes it a line of symmetry, or a smooth wall.
    rough
        If true, the soil sticks to the base.
    """

    width: Positive
    height: Positive
    element_size: Positive
    left_side: Literal["free", "roller"] = "free"
    rough: Flag | None = None

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        across, up = (max(1, side / self.element_size) for side in (self.width, self.height))
        check_element_count(across * up, "element_size")
        check_lengths(width=self.width, height=self.height)
        return self

    def mesh(self, load_ends: Sequence[float] = ()) -> Mesh:
        x, y = divide(self.width, self.element_size), divide(self.height, self.element_size)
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
