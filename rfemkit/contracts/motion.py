"""The boundaries of a section that are random, and so move its mesh in each realisation."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rfemkit.contracts.randomness import Distributed, Uncertain
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fem.ground import Values
from rfemkit.mesh.plane import Mesh


class Expansion(NamedTuple):
    """A random field that is a sum of modes: as it was given, and the variables of its modes."""

    given: Distributed
    variables: Sequence[str]
    readings: int


class Motion(Uncertain):
    """Its properties are single numbers. It serves any mesh of the body, however refined.

    Attributes
    ----------
    theta_along
        In a solid, the shortest theta with which it varies along z.
    """

    theta_along: float = math.inf

    @abstractmethod
    def moves(self, mesh: Mesh, values: Values) -> Floats:
        """How far each corner of the `mesh`, as it was drawn, moves under one realisation."""

    def turned(self, mesh: Mesh, values: Values, moves: Floats) -> Mapping[str, Ints]:
        """By material, any elements that turn into it under those `moves`."""
        return {}

    def valid_range(self, name: str, values: Values) -> tuple[float, float]:
        return -np.inf, np.inf

    def expansions(self) -> Mapping[str, Expansion]:
        """By name. A result shows each in place of its variables."""
        return {}

    def bands(self) -> Mapping[str, Floats]:
        """For each boundary, rows of x and of its 5%, 50% and 95% levels."""
        return {}

    def vet_mesh(self, mesh: Mesh) -> None:
        """Raise InputError if this `mesh` has anything that it must not move."""

    def assumptions(self) -> Sequence[str]:
        """Sentences that a result should repeat."""
        return ()
