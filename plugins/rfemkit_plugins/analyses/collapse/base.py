"""What the collapse analyses share: their solver, their threshold, and what they look past."""

import math
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from rfemkit.fem import Mesh, Platen
from rfemkit.plugin import Bools, Flag, InputError, ModelFactor, Part, Positive, Site, filled_by
from rfemkit.roles import Analysis, Solver
from rfemkit_plugins.analyses.collapse.excluded_ground import Exclusion, Skin, Within
from rfemkit_plugins.analyses.collapse.load_paths import GrowingGravity, LoadPath, PressingPlaten
from rfemkit_plugins.analyses.collapse.prepared import PreparedCollapse
from rfemkit_plugins.analyses.collapse.solver_choice import chosen_solver
from rfemkit_plugins.loads.strips import Footing
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb
from rfemkit_plugins.solvers.limit import Limit
from rfemkit_plugins.solvers.viscoplastic import Viscoplastic


def alternatives(site: Site, has_within: bool, has_skin: bool) -> dict[str, dict[str, object]]:
    tension = "if the soil carried tension" if site.tension_cutoff else "if the soil could crack"
    found: dict[str, dict[str, object]] = {tension: {"tension_cutoff": not site.tension_cutoff}}
    frictional = {
        f'materials."{name}".dilation_angle': one.is_associated()
        for name, one in site.materials.items()
        if isinstance(one, MohrCoulomb) and not one.is_zero("friction_angle")
    }
    if frictional and all(frictional.values()):
        found["with no dilation"] = dict.fromkeys(frictional, 0)
    elif frictional:
        found["with full dilation"] = dict.fromkeys(frictional)
    for index, load in enumerate(site.loads):
        if isinstance(load, Footing):
            phrase = "if the footing were propped" if load.free else "if the footing were free"
            found[phrase] = {f"loads.{index}.free": not load.free}
    if has_within:
        found["if any ground could fail"] = {"analysis.within": None}
    if has_skin:
        found["without the skin"] = {"analysis.skin": None}
    return found


class CollapseAnalysis(Part, Analysis):
    """The arguments and the threshold that the analyses of collapse share."""

    fails_below: ClassVar[bool] = True
    takes_structures: ClassVar[bool] = True
    default_threshold: ClassVar[float | None] = None
    vary: ClassVar[Literal["strength", "load", "platen"]]

    solver: Annotated[Solver, filled_by("solver")] | None = None
    threshold: Positive | None = None
    safety_factor: Positive | None = None
    skin: Skin | None = None
    within: Within = None
    model_factor: ModelFactor = None
    count_slivers: Flag = False

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        if self.threshold is not None:
            self.one_of("threshold", "safety_factor")
        return self

    def failure_threshold(self, at_mean: float | None) -> float | None:
        if self.safety_factor is None:
            return self.threshold or self.default_threshold
        if at_mean is not None and not 0 < at_mean < math.inf:
            message = f"the value at mean properties is {at_mean}, so give a threshold instead."
            raise InputError(message, "safety_factor")
        return None if at_mean is None else at_mean / self.safety_factor

    def prepare(self, site: Site) -> PreparedCollapse:
        return PreparedCollapse(
            site,
            self.load_path(site),
            solver=self.solver,
            skin=self.skin,
            exclusion=Exclusion(self.within, site.mesh) if self.within else None,
            assumptions=self.assumptions(),
            count_slivers=self.count_slivers,
        )

    def excluded_elements(self, mesh: Mesh) -> Bools:
        return Exclusion(self.within, mesh).elements if self.within else np.zeros(len(mesh), bool)

    def stand_in(self, site: Site) -> Self | None:
        """The limit solver gives the gradients that the viscoplastic one lacks."""
        if not isinstance(chosen_solver(site, self.load_path(site), self.solver), Viscoplastic):
            return None
        return self.model_copy(update={"solver": Limit()})

    def alternatives(self, site: Site) -> dict[str, dict[str, object]]:
        """The choices of model that an engineer might have made otherwise."""
        return alternatives(
            site, has_within=self.within is not None, has_skin=self.skin is not None
        )

    def load_path(self, site: Site) -> LoadPath:
        """How the body is brought to collapse."""
        if platen := self.platen(site):
            return PressingPlaten(platen, site)
        return LoadPath() if self.vary == "strength" else GrowingGravity()

    def platen(self, site: Site) -> Platen | None:
        """What presses on the body, if that is the load that grows."""
        for index, load in enumerate(site.loads):
            if isinstance(load, Footing):
                message = "a footing needs bearing_capacity. For a known pressure, use a surcharge."
                raise InputError(message, "loads", index)
        return None

    def assumptions(self) -> list[str]:
        return []
