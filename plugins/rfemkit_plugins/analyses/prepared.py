"""A collapse analysis set up for one site: from realisations to problems, and on to outcomes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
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
    Status,
    UnresolvedError,
    at,
)
from rfemkit_plugins.analyses import in_time, reviews
from rfemkit_plugins.analyses.skin import Skin
from rfemkit_plugins.analyses.within import Exclusion
from rfemkit_plugins.materials.mohr_coulomb import MohrCoulomb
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


def _has_failed(outcome: Outcome, request: Request) -> bool:
    threshold = request.threshold if request.want == "verdict" else None
    return threshold is not None and bool(outcome.is_below(threshold))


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
        exclusion: Exclusion | None,
        assumptions: Sequence[str],
    ) -> None:
        self._site, self._vary, self._platen, self._skin = site, vary, platen, skin
        self._exclusion, self._mean = exclusion, list[Realisation]()
        for name, material in site.materials.items():
            if isinstance(material, MohrCoulomb):
                with at("materials", name):
                    material.check_has_strength()
        self._body = Discretisation(site.mesh, [self._platen] if self._platen else [])
        self._loading = Loading(site, self._body)
        solver = chosen_solver(site, solver)
        self._engine = solver.prepare(self._body)
        self._is_viscoplastic = isinstance(solver, Viscoplastic)
        self._assumptions = [solver.describe(_is_associated(site)), MESH_ERROR, *assumptions]
        self._assumptions += [self._skin.describe()] if self._skin else []

    @cached_property
    def assumptions(self) -> list[str]:
        """To say what `within` excluded, the mean is solved once without it."""
        found = [*self._assumptions, *self._loading.assumptions()]
        if self._exclusion:
            unrestricted = self._solve(self._mean, Request(), None) or [Outcome(Status.UNRESOLVED)]
            found.append(self._exclusion.describe(unrestricted[0]))
        return found

    def check(self, realisation: Realisation) -> None:
        self._mean = [realisation]
        with suppress(UnresolvedError):  # its outcome will say so
            if not self._problem(self._loaded(realisation)[0]).live.any():
                what = "weight" if self._vary == "load" else "weight and no load"
                message = f"the body has no {what}, so there is nothing to bring it down."
                raise InputError(f"{message} Give unit_weight.", "materials")

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        return self._solve(realisations, request, self._exclusion)

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> list[str]:
        try:
            moments = self._loaded(mean)
        except UnresolvedError:
            return []
        timeline, site = at_mean.timeline, self._site
        loaded = moments[0 if timeline is None else int(timeline[:, 1].argmin())]
        if self._platen:
            found = reviews.coarse_footing(site.mesh, self._platen)
        else:
            found = reviews.slivers(site, loaded.ground, at_mean, failed_areas)
        if self._is_viscoplastic:
            problem = self._problem(loaded, self._exclusion)
            found += reviews.against_limit_solver(self._body, problem, at_mean)
        if timeline is not None:
            found += self._missed_moments(mean, loaded, timeline)
        found += self._exclusion.warnings(at_mean) if self._exclusion else []
        found += reviews.unused_suction(site, self._loading.water_reads)
        return [*found, *self._loading.warnings(mean)]

    def _solve(
        self, realisations: Sequence[Realisation], request: Request, exclusion: Exclusion | None
    ) -> list[Outcome]:
        """Moment by moment. For a verdict, a realisation that has failed is followed no further."""
        found, moments = dict[int, Outcome](), dict[int, list[LoadedGround]]()
        for index, realisation in enumerate(realisations):
            try:
                moments[index] = self._loaded(realisation)
            except UnresolvedError as error:
                found[index] = Outcome(Status.UNRESOLVED, reason=str(error))
        outcomes: dict[int, list[Outcome]] = {index: [] for index in moments}
        for turn in range(max(map(len, moments.values()), default=0)):
            due = [i for i, own in outcomes.items() if not (own and _has_failed(own[-1], request))]
            problems = [self._problem(moments[index][turn], exclusion) for index in due]
            for index, outcome in zip(due, self._engine.solve(problems, request), strict=True):
                outcomes[index].append(outcome)
        for index, own in outcomes.items():
            worst, outcome = len(own) - 1, own[-1]
            if not _has_failed(outcome, request):
                times = [one.time for one in moments[index]]
                worst, outcome = in_time.worst_of(times, own, fails_below=True)
            elif len(own) < len(moments[index]):  # its value, if it has one, may not be the worst
                outcome = Outcome(Status.BELOW, steps=outcome.steps)
            found[index] = self._completed(outcome, moments[index][worst], request)
        return [found[index] for index in range(len(realisations))]

    def _missed_moments(
        self, mean: Realisation, worst: LoadedGround, timeline: Floats
    ) -> list[str]:
        """The timeline has had any model factor applied, and other moments need it too."""

        def values_of(moments: list[LoadedGround]) -> Floats:
            problems = [self._problem(one, self._exclusion) for one in moments]
            return np.array([one.value for one in self._engine.solve(problems, Request())])

        if not 0 < (least := timeline[:, 1].min()) < np.inf:
            return []
        scale = least / values_of([worst])[0]
        return in_time.missed_moments(
            timeline, lambda times: scale * values_of(self._loaded(mean, times)), fails_below=True
        )

    def _loaded(
        self, realisation: Realisation, times: Sequence[float] | None = None
    ) -> list[LoadedGround]:
        if self._skin:
            ground = self._skin.strengthen(realisation.ground, self._body.mesh)
            realisation = replace(realisation, ground=ground)
        return self._loading.apply_in_time(realisation, times)

    def _problem(self, loaded: LoadedGround, exclusion: Exclusion | None = None) -> Collapse:
        problem = self._whole_problem(loaded)
        return exclusion.applied_to(problem) if exclusion else problem

    def _whole_problem(self, loaded: LoadedGround) -> Collapse:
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
            fields = {**self._loading.fields(loaded), **outcome.fields}
            fields |= {"excluded": 1.0 * self._exclusion.elements} if self._exclusion else {}
            outcome = replace(outcome, fields=fields, water=self._loading.picture(loaded))
        if (dual := outcome.dual) is None:
            return outcome
        derivatives = self._loading.derivatives(
            loaded,
            by_gravity=dual.dead if self._vary == "platen" else dual.live,
            by_applied=dual.live if self._vary == "strength" else dual.dead,
            by_soil=self._loading.by_cones(loaded, dual),
        )
        return replace(outcome, dual=None, derivatives=derivatives)
