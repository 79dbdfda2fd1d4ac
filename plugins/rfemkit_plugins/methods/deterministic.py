"""One analysis at mean properties, on the study's mesh or refined to a target."""

from typing import Annotated, cast

from pydantic import Field

from rfemkit.plugin import (
    BaseMethod,
    Estimate,
    LimitState,
    MeshLevels,
    NestedLimitState,
    Number,
)
from rfemkit_plugins.methods import refinement, survival


class Deterministic(BaseMethod):
    """One analysis with every property at its mean.

    Parameters
    ----------
    target_error
        Refines the mesh where the mechanism passes, and extrapolates, until `at_mean_interval`
        reaches no further than this share to either side. Without it, the study's mesh is used.
    """

    target_error: Annotated[Number, Field(ge=1e-3, le=0.5)] = 0.01

    @property
    def refines(self) -> bool:
        return self.refine

    @property
    def extendable(self) -> tuple[str, ...]:
        return ("target_error",)

    def run(self, limit_state: LimitState) -> Estimate:
        ignored = ["The deterministic method ignores all variation."] * bool(limit_state.variables)
        if survival.pasts_of(limit_state):
            ignored.append(
                "It gives no pf, so what the ground survived changes none of its figures."
            )
        if not self.refine:
            return Estimate(assumptions=ignored)
        stand_in = cast(NestedLimitState, limit_state).stand_in("gradients")
        levels = MeshLevels(limit_state, stand_in or limit_state.evaluate)
        refinement.refine_to(levels, self.target_error)
        found, steps = levels.at_mean(), levels.extrapolation()
        if found is None or steps is None:
            return Estimate(
                levels=levels.rows(), assumptions=ignored, warnings=[refinement.no_limit(levels)]
            )
        reached, warnings = refinement.half_width(levels), refinement.untested(levels)
        if reached > self.target_error:
            warnings.append(
                f"The mesh could not be refined further, so the interval reaches {reached:.2%} to "
                f"either side, and not the target of {self.target_error:.2%}."
            )
        return Estimate(
            at_mean=found[0],
            at_mean_interval=found[1],
            levels=levels.rows(),
            example=None
            if stand_in
            else ("Mean properties, on the finest mesh", levels.finest_point(0)),
            details={"order": steps.order},
            assumptions=[
                refinement.EXTRAPOLATED,
                *[refinement.BY_STAND_IN] * bool(stand_in),
                *ignored,
            ],
            warnings=warnings,
        )
