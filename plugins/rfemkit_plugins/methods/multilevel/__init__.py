"""The multilevel method: importance sampling of a surrogate, which true solves then correct."""

from typing import Annotated, cast

import numpy as np
from pydantic import Field

from rfemkit.experimental import BaseMethod, NestedLimitState, ShiftedPoint
from rfemkit.plugin import Estimate, LimitState, Number, Whole
from rfemkit_plugins.methods.multilevel.budget import Solves
from rfemkit_plugins.methods.multilevel.coarse_surrogate import CoarseMesh
from rfemkit_plugins.methods.multilevel.control_variate import Estimator, rough_estimate
from rfemkit_plugins.methods.multilevel.estimate import estimate_of
from rfemkit_plugins.methods.multilevel.mechanism_surrogate import StoredMechanisms
from rfemkit_plugins.methods.multilevel.nested_sampling import OverModels
from rfemkit_plugins.methods.multilevel.reliability_updating import Survivors
from rfemkit_plugins.methods.multilevel.surrogate import CheapModel
from rfemkit_plugins.methods.shared import preconditions
from rfemkit_plugins.methods.shared.nested_sampling import Reshaping
from rfemkit_plugins.methods.shared.reliability_updating import pasts_of

FIRST_CHECKS, FIRST_CHECKS_IN_A_SWEEP = 50, 25
ROUGH_ERROR = 0.25


class Multilevel(BaseMethod):
    """pf and the quantity's statistics, for any pf from 0.9 to 1e-9.

    Parameters
    ----------
    target_error
        The standard error of the sampling to aim for, as a share of pf. Finer meshes are added
        while the doubt about the mesh is larger than this.
    seed
        The same seed gives the same result, on any number of workers.
    max_solves
        The most solves that it may make on the study's mesh, once the mesh's error is known. If
        they run out, it says what error was reached.
    refine
        Whether to correct for the mesh. If false, the figures are those of the study's one mesh.
    """

    target_error: Annotated[Number, Field(ge=0.005, le=0.5)] = 0.1
    seed: Annotated[Whole, Field(ge=0)] = 0
    max_solves: Annotated[Whole, Field(ge=100, le=100_000)] = 3000

    @property
    def extendable(self) -> tuple[str, ...]:
        return "target_error", "max_solves"

    def rough(self) -> "Multilevel | None":
        loose = {"refine": False, "target_error": max(self.target_error, ROUGH_ERROR)}
        return self.model_copy(update=loose) if self.refine else None

    def pilot(self, limit_state: LimitState) -> Estimate:
        """Learn the surrogate, which takes solves near failure. The run itself inherits it."""
        preconditions.require_variables(limit_state)
        preconditions.require_threshold(limit_state)
        nested = cast(NestedLimitState, limit_state)
        if reshaping := Reshaping(limit_state):
            OverModels(nested, reshaping, self._run_loosely, self)  # which refuses what it must
            nested = nested.in_model(reshaping.at(np.zeros(len(reshaping)))) or nested
        pasts_of(nested)
        solves = Solves(nested, self.seed, self.max_solves)
        return rough_estimate(solves, *self._surrogate(solves))

    def run(self, limit_state: LimitState) -> Estimate:
        preconditions.require_variables(limit_state)
        preconditions.require_threshold(limit_state)
        nested = cast(NestedLimitState, limit_state)
        if not (reshaping := Reshaping(limit_state)):
            return self._in_one_model(nested)
        return OverModels(nested, reshaping, self._run_loosely, self).estimate()

    def _run_loosely(self, member: NestedLimitState, seed: int, most: int) -> Estimate:
        """One model of several, whose errors average out."""
        options = {
            "seed": seed,
            "max_solves": most,
            "target_error": min(2 * self.target_error, 0.5),
        }
        return self.model_copy(update=options)._in_one_model(member)

    def _in_one_model(self, limit_state: NestedLimitState) -> Estimate:
        pasts, solves = pasts_of(limit_state), Solves(limit_state, self.seed, self.max_solves)
        estimator = Estimator(solves, *self._surrogate(solves), self.target_error)
        estimator.run(FIRST_CHECKS_IN_A_SWEEP if "checked" in limit_state.memory else FIRST_CHECKS)
        limit_state.memory["checked"] = True
        survivors = Survivors(solves, estimator, pasts, self.target_error) if pasts else None
        return estimate_of(solves, estimator, self.target_error, survivors)

    def _surrogate(self, solves: Solves) -> tuple[CheapModel, float]:
        """The surrogate, and the margin below which a body fails."""
        level = float(solves.margin.of(preconditions.require_threshold(solves.limit_state)))
        mechanisms, why = self._mechanisms(solves)
        if mechanisms and mechanisms.start(level):
            return mechanisms, level
        return CoarseMesh(solves, self.target_error, why, level), level

    def _mechanisms(self, solves: Solves) -> tuple[StoredMechanisms | None, str]:
        """An empty library, if the analysis has gradients; and why it may not serve."""
        (outcome,) = solves.smooth([centre := ShiftedPoint(solves.draw(0), 0.0)])
        if outcome.missing_gradients:
            return None, f"there is no gradient by {', '.join(outcome.missing_gradients)}"
        if outcome.by_properties is None and abs(solves.margin.of(outcome.value)) < float("inf"):
            return None, "this analysis or solver gives no gradients"
        jumps = "the quantity jumps where the body fails, and its gradients do not show where"
        return StoredMechanisms(solves, self.target_error, centre, outcome), jumps
