"""A collapse analysis set up for one site: from realisations to problems, and on to outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from rfemkit.fem import Collapse, Discretisation, Ground, Platen
from rfemkit.plugin import (
    Floats,
    InputError,
    LoadedGround,
    Loading,
    OfThisMesh,
    Outcome,
    Realisation,
    Request,
    Site,
    Solver,
)
from rfemkit_plugins.analyses import reviews
from rfemkit_plugins.analyses.skin import Skin
from rfemkit_plugins.solvers.limit import Limit
from rfemkit_plugins.solvers.viscoplastic import Viscoplastic

MESH_ERROR = OfThisMesh(
    "A mesh reads too strong, so the figures are this mesh's, pf errs low, and no interval allows "
    "for that. The multilevel method corrects for it, and `rfemkit check-mesh` measures it."
)


def chosen_solver(site: Site, given: Solver | None) -> Solver:
    return given or (Limit() if _is_associated(site) else Viscoplastic())


def _is_associated(site: Site) -> bool:
    return all(material.is_associated() for material in site.materials.values())


class PreparedCollapse:
    """`vary` says what the factor multiplies or divides, as in `Collapse`."""

    def __init__(
        self,
        site: Site,
        vary: Literal["strength", "load", "platen"],
        *,
        solver: Solver | None,
        platen: Platen | None,
        skin: Skin | None,
        assumptions: Sequence[str],
    ) -> None:
        self._site, self._vary, self._platen, self._skin = site, vary, platen, skin
        self._body = Discretisation(site.mesh, [self._platen] if self._platen else [])
        self._loading = Loading(site, self._body)
        solver = chosen_solver(site, solver)
        self._engine = solver.prepare(self._body)
        self._is_viscoplastic = isinstance(solver, Viscoplastic)
        self.assumptions = [solver.describe(_is_associated(site)), MESH_ERROR, *assumptions]
        self.assumptions += [self._skin.describe()] if self._skin else []

    def check(self, realisation: Realisation) -> None:
        if not self._problem(self._loaded(realisation)).live.any():
            what = "weight" if self._vary == "load" else "weight and no load"
            message = (
                f"the body has no {what}, so there is nothing to bring it down. Give unit_weight."
            )
            raise InputError(message, "materials")

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        loaded = [self._loaded(realisation) for realisation in realisations]
        outcomes = self._engine.solve([self._problem(one) for one in loaded], request)
        return [self._completed(*pair, request) for pair in zip(outcomes, loaded, strict=True)]

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> list[str]:
        site, loaded = self._site, self._loaded(mean)
        if self._platen:
            found = reviews.coarse_footing(site.mesh, self._platen)
        else:
            found = reviews.slivers(site, loaded.ground, at_mean, failed_areas)
        if self._is_viscoplastic:
            found += reviews.against_limit_solver(self._body, self._problem(loaded), at_mean)
        return [*found, *self._loading.warnings()]

    def _loaded(self, realisation: Realisation) -> LoadedGround:
        if self._skin:
            ground = self._skin.strengthen(realisation.ground, self._body.mesh)
            realisation = replace(realisation, ground=ground)
        return self._loading.apply(realisation)

    def _problem(self, loaded: LoadedGround) -> Collapse:
        ground, gravity, applied = loaded.ground, loaded.gravity, loaded.applied
        if self._vary == "strength":
            return Collapse(ground, "strength", gravity + applied, 0 * applied)
        if self._platen is None:
            return Collapse(ground, "load", gravity, applied)
        body, nodes = self._body, self._platen.nodes
        unit = self._ordinary_pressure(ground, gravity + applied, self._platen)
        total = unit * np.ptp(body.mesh.points[nodes, 0])
        live = body.nodal_force(nodes[:1], np.array([[0, -total]]))
        return Collapse(ground, "platen", live, gravity + applied, unit)

    def _ordinary_pressure(self, ground: Ground, dead: Floats, platen: Platen) -> float:
        """A pressure of the order of the answer: unconfined strength, plus mean overburden.

        The strength is the geometric mean of the typical element's and that under the platen, so
        that neither a crust nor bedrock sets it alone.
        """
        mesh, (intercept, pressure_coefficient) = self._body.mesh, ground.cones()
        unconfined = 2 * intercept[0] / np.maximum(1 + pressure_coefficient[0], 0.01)
        touching = np.isin(mesh.cells, platen.nodes).any(1)
        strength = np.sqrt(np.median(unconfined) * unconfined[touching].mean()) or unconfined.mean()
        return float(strength + np.abs(dead).sum() / mesh.size) or 1.0

    def _completed(self, outcome: Outcome, loaded: LoadedGround, request: Request) -> Outcome:
        """The solver's outcome, with the fields and derivatives that the analysis adds."""
        if request.want == "mechanism":
            outcome = replace(outcome, fields={**self._loading.fields(loaded), **outcome.fields})
        if (dual := outcome.dual) is None:
            return outcome
        derivatives = self._loading.derivatives(
            loaded,
            by_gravity=dual.dead if self._vary == "platen" else dual.live,
            by_applied=dual.live if self._vary == "strength" else dual.dead,
            by_soil=self._loading.by_cones(loaded, dual),
        )
        return replace(outcome, dual=None, derivatives=derivatives)
