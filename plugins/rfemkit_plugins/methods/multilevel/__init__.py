"""The multilevel method: a cheap model as a control variate, and nested meshes for the rest."""

from typing import Annotated, cast

from pydantic import Field

from rfemkit.plugin import (
    Estimate,
    Flag,
    LimitState,
    NestedLimitState,
    Number,
    Part,
    Shifted,
    Whole,
)
from rfemkit_plugins.methods import preconditions
from rfemkit_plugins.methods.multilevel.coarse_mesh import CoarseMesh
from rfemkit_plugins.methods.multilevel.estimator import Estimator
from rfemkit_plugins.methods.multilevel.findings import estimate_of
from rfemkit_plugins.methods.multilevel.mesh_error import MeshError
from rfemkit_plugins.methods.multilevel.over_models import OverModels
from rfemkit_plugins.methods.multilevel.screen import CheapModel
from rfemkit_plugins.methods.multilevel.solves import Solves
from rfemkit_plugins.methods.multilevel.stored_mechanisms import StoredMechanisms
from rfemkit_plugins.methods.multilevel.survivors import Survivors
from rfemkit_plugins.methods.outer_loop import Reshaping
from rfemkit_plugins.methods.survival import pasts_of

FIRST_CHECKS, FIRST_CHECKS_IN_A_SWEEP = 50, 25
ROUGH_ERROR = 0.25


class Multilevel(Part):
    """pf and the quantity's statistics, free of the mesh's error, for any pf from 0.9 to 1e-9.

    Parameters
    ----------
    target_error
        The standard error of the sampling to aim for, as a share of pf. Finer meshes are added
        while the doubt about the mesh is larger than this.
    seed
        The same seed gives the same result, on any number of workers.
    max_solves
        The most solves that it may use. If they run out, it says what error was reached.
    refine
        If false, it keeps to the study's mesh, and pf is that mesh's.
    """

    target_error: Annotated[Number, Field(ge=0.005, le=0.5)] = 0.1
    seed: Annotated[Whole, Field(ge=0)] = 0
    max_solves: Annotated[Whole, Field(ge=100, le=100_000)] = 3000
    refine: Flag = True

    @property
    def refines(self) -> bool:
        return self.refine

    @property
    def extendable(self) -> tuple[str, ...]:
        return "target_error", "max_solves"

    def rough(self) -> "Multilevel | None":
        loose = {"refine": False, "target_error": max(self.target_error, ROUGH_ERROR)}
        return self.model_copy(update=loose) if self.refine else None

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
        threshold, pasts = preconditions.require_threshold(limit_state), pasts_of(limit_state)
        solves = Solves(limit_state, self.seed, self.max_solves)
        is_first = "mechanisms" not in solves.limit_state.memory
        mechanisms, why = self._mechanisms(solves)
        mesh = MeshError(solves) if self.refine else None
        level = float(mesh.levels().mean() if mesh else solves.margin.of(threshold))
        model: CheapModel
        if mechanisms and mechanisms.start(level):
            model = mechanisms
        else:
            model = CoarseMesh(solves, self.target_error, why, level)
        estimator = Estimator(solves, model, mesh, level, self.target_error)
        estimator.run(FIRST_CHECKS if is_first else FIRST_CHECKS_IN_A_SWEEP)
        survivors = Survivors(solves, estimator, pasts, self.target_error) if pasts else None
        return estimate_of(solves, estimator, self.target_error, survivors)

    def _mechanisms(self, solves: Solves) -> tuple[StoredMechanisms | None, str]:
        """An empty library, if the analysis has gradients; and why it may not serve."""
        (outcome,) = solves.smooth([centre := Shifted(solves.draw(0), 0.0)])
        if outcome.missing_gradients:
            return None, f"there is no gradient by {', '.join(outcome.missing_gradients)}"
        if outcome.by_properties is None and abs(solves.margin.of(outcome.value)) < float("inf"):
            return None, "this analysis or solver gives no gradients"
        jumps = "the quantity jumps where the body fails, and its gradients do not show where"
        return StoredMechanisms(solves, self.target_error, centre, outcome), jumps
