"""The boundaries of a section that are random, and so move its mesh in each realisation."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rfemkit.contracts.randomness import Uncertain
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.ground import Values
from rfemkit.mesh.plane import Mesh


class MovedNodes(NamedTuple):
    """How far each corner node moves; and by material, any elements that turn into it."""

    moves: Floats
    turned: Mapping[str, Ints]


class Motion(Uncertain):
    """Its properties are single numbers. It serves any mesh of the body, however refined.

    Attributes
    ----------
    theta_along
        In a solid, the shortest theta with which it varies along z.
    """

    theta_along: float = math.inf

    @abstractmethod
    def moved(self, mesh: Mesh, values: Values) -> MovedNodes:
        """The `mesh`, as it was drawn, under one realisation's `values`."""

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return -np.inf, np.inf

    def bands(self) -> Mapping[str, Floats]:
        """For each boundary, rows of x and of its 5%, 50% and 95% levels."""
        return {}

    def vet_mesh(self, mesh: Mesh) -> None:
        """Raise InputError if this `mesh` has anything that it must not move."""

    def assumptions(self) -> Sequence[str]:
        """Sentences that a result should repeat."""
        return ()
