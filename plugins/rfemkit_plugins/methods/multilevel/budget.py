"""The solves of one run: where they were made, and how many more may be."""

from collections.abc import Sequence
from typing import Literal

from rfemkit.experimental import MeshLevels, NestedLimitState
from rfemkit.plugin import Draw, InputError, Outcome, Point

Want = Literal["verdict", "value", "gradient", "mechanism"]
STREAM = 10**9  # draws


class Solves:
    """Those by a stand-in with gradients count towards the limit, but are not listed."""

    def __init__(self, limit_state: NestedLimitState, seed: int, most: int) -> None:
        self.limit_state, self.seed, self.most = limit_state, seed, most
        self.margin = MeshLevels(limit_state, limit_state.evaluate).margin
        self.points: list[Point] = []
        self.by_stand_in = 0
        self._stand_in = limit_state.stand_in("gradients")
        self._streams = 0

    @property
    def has_stand_in(self) -> bool:
        return self._stand_in is not None

    @property
    def left(self) -> int:
        return self.most - 1 - len(self.points) - self.by_stand_in

    def new_stream(self) -> int:
        """The first index of a run of draws that nothing else uses."""
        self._streams += 1
        return self._streams * STREAM

    def draw(self, index: int) -> Draw:
        return Draw(self.seed, int(index))

    def true(self, points: Sequence[Point], want: Want = "gradient") -> list[Outcome]:
        """The study's own analysis."""
        self._require(len(points))
        self.points += points
        return self.limit_state.evaluate(points, want) if points else []

    def smooth(self, points: Sequence[Point], want: Want = "gradient") -> list[Outcome]:
        """The stand-in with gradients, if the study has one; or else its own analysis."""
        if self._stand_in is None:
            return self.true(points, want)
        self._require(len(points))
        self.by_stand_in += len(points)
        return self._stand_in(points, want) if points else []

    def _require(self, count: int) -> None:
        if count > self.left:
            raise InputError(
                f"got {self.most}, which ran out before there was a first estimate. Give "
                f"{2 * self.most} or more.",
                "max_solves",
            )
