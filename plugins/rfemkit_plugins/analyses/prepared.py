"""A collapse analysis set up for one site: from realisations to problems, and on to outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rfemkit.fem import Collapse, Discretisation, Ground, Platen
from rfemkit.plugin import (
    Floats,
    InputError,
    Outcome,
    Realisation,
    Request,
    Site,
)
from rfemkit_plugins.analyses import reviews
from rfemkit_plugins.analyses.derivatives import property_derivatives
from rfemkit_plugins.analyses.loading import Forces, Loading
from rfemkit_plugins.solvers.limit import Limit
from rfemkit_plugins.solvers.viscoplastic import Viscoplastic
from rfemkit_plugins.water.table import WaterTable

if TYPE_CHECKING:
    from rfemkit_plugins.analyses.base import CollapseAnalysis

MESH_ERROR = (
    "A mesh reads too strong, so pf errs low, and no interval allows for that. "
    "`rfemkit check-mesh` measures it."
)


class Prepared:
    def __init__(self, analysis: "CollapseAnalysis", site: Site) -> None:
        self._site, self._vary, self._skin = site, analysis.vary, analysis.skin
        self._platen = analysis.platen(site)
        self._body = Discretisation(site.mesh, [self._platen] if self._platen else [])
        self._loading = Loading(site, self._body)
        associated = all(material.is_associated() for material in site.materials.values())
        solver = analysis.solver or (Limit() if associated else Viscoplastic())
        self._engine = solver.prepare(self._body)
        self._is_viscoplastic = isinstance(solver, Viscoplastic)
        self.assumptions = [solver.describe(associated), MESH_ERROR, *analysis.assumptions()]
        self.assumptions += [self._skin.describe()] if self._skin else []

    def check(self, realisation: Realisation) -> None:
        if not self._problem(self._with_skin(realisation)).live.any():
            what = "weight" if self._vary == "load" else "weight and no load"
            message = (
                f"the body has no {what}, so there is nothing to bring it down. Give unit_weight."
            )
            raise InputError(message, "materials")

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        realisations = [self._with_skin(realisation) for realisation in realisations]
        outcomes = self._engine.solve([self._problem(one) for one in realisations], request)
        return [self._with_derivatives(*pair) for pair in zip(outcomes, realisations, strict=True)]

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> list[str]:
        site, mean = self._site, self._with_skin(mean)
        if self._platen:
            found = reviews.coarse_footing(site.mesh, self._platen)
        else:
            found = reviews.slivers(site, mean, at_mean, failed_areas)
        if self._is_viscoplastic:
            found += reviews.against_limit_solver(self._body, self._problem(mean), at_mean)
        if isinstance(site.water, WaterTable):
            found += site.water.ponding_warnings(site.mesh)
        return found

    def _with_skin(self, realisation: Realisation) -> Realisation:
        if self._skin is None:
            return realisation
        return replace(
            realisation, ground=self._skin.strengthen(realisation.ground, self._body.mesh)
        )

    def _problem(self, realisation: Realisation) -> Collapse:
        ground, (gravity, applied) = realisation.ground, self._loading.forces(realisation)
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
        mesh, (head, slope) = self._body.mesh, ground.cones()
        unconfined = 2 * head[0] / np.maximum(1 + slope[0], 0.01)
        touching = np.isin(mesh.cells, platen.nodes).any(1)
        strength = np.sqrt(np.median(unconfined) * unconfined[touching].mean()) or unconfined.mean()
        return float(strength + np.abs(dead).sum() / mesh.size) or 1.0

    def _with_derivatives(self, outcome: Outcome, realisation: Realisation) -> Outcome:
        dual = outcome.dual
        if dual is None:
            return outcome
        by_forces = Forces(
            gravity=dual.dead if self._vary == "platen" else dual.live,
            applied=dual.live if self._vary == "strength" else dual.dead,
        )
        derivatives = property_derivatives(self._site, realisation, self._loading, dual, by_forces)
        return replace(outcome, dual=None, derivatives=derivatives)
