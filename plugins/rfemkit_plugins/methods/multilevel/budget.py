"""The solves of one run: where they were made, and how many more may be."""

from collections.abc import Sequence

from rfemkit.experimental import Want
from rfemkit.plugin import Draw, Floats, InputError, LimitState, Notice, Outcome, Point
from rfemkit_plugins.methods.shared.preconditions import is_higher_mode, require_threshold

STREAM = 10**9  # draws


class SolveBudget:
    """A run may make `most` solves to reach its `target` error.

    A realisation fails if its margin is below `level`. `points` lists the solves of the study's own
    analysis. Those of a low-fidelity model or of a past condition count too, as `unlisted`. Each
    mode of a boundary adds to the cost of a gradient.
    """

    def __init__(self, limit_state: LimitState, seed: int, most: int, target: float) -> None:
        self.limit_state, self.seed, self.most, self.target = limit_state, seed, most, target
        self.margin = limit_state.margin
        self.level = float(self.margin.of(require_threshold(limit_state)))
        self.points: list[Point] = []
        self.unlisted = self._streams = 0
        self.has_dear_gradients = any(is_higher_mode(one.name) for one in limit_state.variables)
        self.low_fidelity = limit_state.variant("gradients")

    @property
    def left(self) -> int:
        return self.most - 1 - len(self.points) - self.unlisted

    def new_stream(self) -> int:
        """The first index of a run of draws that nothing else uses."""
        self._streams += 1
        return self._streams * STREAM

    def draw(self, index: int) -> Draw:
        return Draw(self.seed, int(index))

    def solve(self, points: Sequence[Point], want: Want = "gradient") -> list[Outcome]:
        """The study's own analysis."""
        self._require(len(points))
        self.points += points
        return self.limit_state.evaluate(points, want) if points else []

    def solve_with_gradients(self, points: Sequence[Point]) -> list[Outcome]:
        """The low-fidelity model with gradients, if the study has one; or else its own analysis."""
        if self.low_fidelity is None:
            return self.solve(points)
        self._require(len(points))
        self.unlisted += len(points)
        return self.low_fidelity.evaluate(points, "gradient") if points else []

    def margins(self, outcomes: Sequence[Outcome]) -> Floats:
        return self.margin.of([outcome.value for outcome in outcomes])

    def _require(self, count: int) -> None:
        if count > self.left:
            raise InputError(
                f"got {self.most}, which ran out before there was a first estimate. Give "
                f"{2 * self.most} or more.",
                "max_solves",
            )


def out_of_solves(when: str, target: float) -> Notice:
    text = f"The solves ran out {when}, and not the target of {target:.0%}."
    return Notice("target_error_not_reached", text, "Raise max_solves.")
