"""What the collapse analyses share: a solver, a threshold, and the way from loads to outcomes."""

import math
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

from pydantic import model_validator

from rfemkit.fem import Collapse, Discretisation, Ground, Platen
from rfemkit.plugin import (
    InputError,
    Outcome,
    Part,
    Positive,
    Realisation,
    Request,
    Site,
    Solver,
    filled_by,
)
from rfemkit_plugins.analyses.loading import Forces, Loading
from rfemkit_plugins.solvers.limit import Limit


class CollapseAnalysis(Part):
    """Fails below `threshold`, or below the value at mean properties over `safety_factor`."""

    fails_below: ClassVar[bool] = True
    default_threshold: ClassVar[float | None] = None

    solver: Annotated[Solver, filled_by("solver")] | None = None
    threshold: Positive | None = None
    safety_factor: Positive | None = None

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

    def prepare(self, site: Site) -> "Prepared":
        return Prepared(self, site)

    def platens(self, site: Site) -> list[Platen]:
        return []

    def problem(self, site: Site, body: Discretisation, ground: Ground, forces: Forces) -> Collapse:
        raise NotImplementedError(f"{type(self).__name__} must say what grows until collapse")


class Prepared:
    def __init__(self, analysis: CollapseAnalysis, site: Site) -> None:
        self._analysis, self._site = analysis, site
        self._body = Discretisation(site.mesh, analysis.platens(site))
        self._loading = Loading(site, self._body)
        associated = all(material.is_associated() for material in site.materials.values())
        solver = analysis.solver or Limit()
        self._engine = solver.prepare(self._body)
        self.assumptions = [solver.describe(associated)]

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        problems = [
            self._analysis.problem(self._site, self._body, one.ground, self._loading.forces(one))
            for one in realisations
        ]
        return self._engine.solve(problems, request)
