"""What a method sees of a study if it builds a cheap model of it, or solves it on other meshes."""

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
        """The property of variable `index`, within its range, from `gaussians` (..., element)."""

    def threshold_for(self, at_mean: float) -> float | None:
        """The threshold that the study would have, if its value `at_mean` were this."""

    def stand_in(self, kind: Literal["gradients", "coarse"]) -> Evaluate | None:
        """A function like `evaluate`, of another model with the same points, if there is one.

        Its solves are stored, but they are not among the result's outcomes.

        Parameters
        ----------
        kind
            "gradients" asks for the same study with a solver that gives them, and "coarse" for the
            same study on a mesh of twice the element size.
        """
