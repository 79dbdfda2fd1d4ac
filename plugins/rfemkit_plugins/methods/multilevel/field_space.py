"""All the variables' Gaussian fields, joined into one vector.

The work is done here and not on the standard normals, of which a generator may take a million. With
fields G = centre + L z, a direction L' w in the normals moves the fields by L L' w, and a draw's
component along it is w . (G - centre).
"""

from itertools import pairwise

import numpy as np

from rfemkit.plugin import Floats, InputError, Point
from rfemkit_plugins.methods.multilevel.solves import Solves

MAX_VALUES = 60_000  # of all the random properties in one realisation
BLOCK_VALUES = 10_000_000


class FieldSpace:
    def __init__(self, solves: Solves) -> None:
        self._solves, self._limit_state = solves, solves.limit_state
        parts = self._limit_state.gaussians_at(np.zeros(self._limit_state.dimension))
        self.centre = np.concatenate(parts)
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self.slices = [slice(*pair) for pair in pairwise(ends)]
        if len(self.centre) > MAX_VALUES:
            raise InputError(
                f"multilevel takes at most {MAX_VALUES:,} random values in a realisation, and this "
                f"has {len(self.centre):,}. Use larger elements, or fewer fields."
            )

    def split(self, joined: Floats) -> list[Floats]:
        return [joined[..., own] for own in self.slices]

    def properties(self, fields: Floats) -> list[Floats]:
        """Each variable's property, for any number of joined fields."""
        return [self._limit_state.property_from(*pair) for pair in enumerate(self.split(fields))]

    def properties_at(self, point: Point) -> list[Floats]:
        return self.properties(np.concatenate(self._limit_state.gaussians_at(point)))

    def direction(self, pull: Floats) -> tuple[Floats, Floats]:
        """The pull, scaled to move the normals by one; and how far that moves the fields."""
        normals = self._limit_state.by_normals(self.split(pull))
        length = float(np.linalg.norm(normals))
        if not 1e-12 * np.abs(pull).sum() < length < np.inf:
            return np.zeros(len(pull)), np.zeros(len(pull))
        return pull / length, self._deviation(normals / length)

    def new_block(self, count: int) -> tuple[int, Floats]:
        """The index of the first of some fresh draws, and their fields less the centre."""
        count = min(count, max(BLOCK_VALUES // len(self.centre), 150))
        first = self._solves.new_stream()
        return first, np.array(
            [self._deviation(self._solves.draw(first + i)) for i in range(count)]
        )

    def _deviation(self, point: Point) -> Floats:
        return np.concatenate(self._limit_state.gaussians_at(point)) - self.centre
