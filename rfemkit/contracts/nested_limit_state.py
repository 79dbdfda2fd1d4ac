"""What a method sees of a study if it needs other models of it, such as cheaper or earlier ones."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Protocol, TypeAlias

from rfemkit.contracts.limit_state import LimitState, Point
from rfemkit.core.arrays import Floats
from rfemkit.core.outcome import Outcome, Want

Evaluate: TypeAlias = Callable[[Sequence[Point], Want], list[Outcome]]


class NestedLimitState(LimitState, Protocol):
    """A limit state with the members that `multilevel` needs. The framework's has them all.

    It is provisional.
    """

    @property
    def memory(self) -> dict[str, Any]:
        """A place for what is learnt. Points of a sweep share it if only statistics differ."""

    def gaussians_at(self, point: Point) -> list[Floats]:
        """Each variable's Gaussian field at a `point`. It is affine in the standard normals."""

    def property_from(self, index: int, gaussians: Floats) -> Floats:
        """The property of variable `index`, within its range, from `gaussians` (..., element).

        Every other variable is at its mean. `Outcome.by_properties` is by these values.
        """

    def threshold_for(self, at_mean: float) -> float | None:
        """The threshold that the study would have, if its value `at_mean` were this."""

    def corrected(self, outcome: Outcome) -> Outcome:
        """An `outcome` from `memory`, as it would be under the present mesh correction."""

    def stand_in(self, kind: Literal["gradients", "coarse"]) -> Evaluate | None:
        """A function like `evaluate`, of another model with the same points, if there is one.

        Its solves are stored, but they are not among the result's outcomes.

        Parameters
        ----------
        kind
            "gradients" asks for the same study with a solver that gives them, and "coarse" for the
            same study on a mesh of twice the element size.
        """

    def pasts(self) -> Sequence[LimitState]:
        """The same ground under each entry of `survived`. They take this limit state's points.

        pf is to be that among the realisations that fail in none of them. If there are any, a
        method that evaluates without having asked for them is refused.
        """

    def in_model(self, values: Sequence[float]) -> "NestedLimitState | None":
        """The study with these `values` of the variables that reshape it; None if it is impossible.

        Its outcomes are among this limit state's, each as that of an `InModel` point.
        """
