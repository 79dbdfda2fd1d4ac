"""Uplift of a blanket by the water in the aquifer below it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from rfemkit.experimental import (
    Solid,
    VerticalStresses,
    as_notices,
    probes_on_top,
    suggest,
)
from rfemkit.plugin import (
    Floats,
    InputError,
    ModelFactor,
    Notice,
    Number,
    Outcome,
    Positive,
    Probes,
    Realisation,
    Request,
    Site,
    Status,
)
from rfemkit.roles import Analysis, PreparedAnalysis
from rfemkit_plugins.analyses import critical_time
from rfemkit_plugins.analyses.base import BaseAnalysis, SolvesNearby

RESOLUTION = 1e-4  # of the ratio; it allows for a bend in the water between two places
_WITHOUT_STRENGTH = Notice(
    "uplift_by_weight",
    "The blanket resists by its weight and that of any water on it. Its strength, the loads and "
    "the structures are left out. Uplift is one condition of piping, and is no breach by itself.",
)


class BlanketUplift(BaseAnalysis, Analysis):
    """The least ratio of total stress to pore pressure, on top of an aquifer.

    Parameters
    ----------
    aquifer
        Its material. Where it has no other ground on it, there is nothing to lift.
    within
        The least and greatest x to consider, such as the land behind a levee.
    threshold
        The ratio below which the blanket lifts. It is 1 by default.
    safety_factor
        Sets the threshold instead, to the value at mean properties divided by this.
    model_factor
        Multiplies the ratio, for the error of the model itself. It may be random.
    """

    quantity: ClassVar[str] = "uplift_factor"
    fails_below: ClassVar[bool] = True
    fails_locally: ClassVar[bool] = True
    takes_solids: ClassVar[bool] = True
    default_threshold = 1.0

    aquifer: str
    within: tuple[Number, Number] | None = None
    threshold: Positive | None = None
    safety_factor: Positive | None = None
    model_factor: ModelFactor = None

    @model_validator(mode="after")
    def _check_within(self) -> Self:
        if self.within and self.within[0] >= self.within[1]:
            raise InputError(f"got {list(self.within)}; give the lesser x first.", "within")
        return self

    def prepare(self, site: Site) -> PreparedAnalysis:
        if self.aquifer not in site.materials:
            message = f"{self.aquifer!r} is no material. {suggest(self.aquifer, site.materials)}"
            raise InputError(message, "analysis", "aquifer", code="unknown_name")
        if site.water is None:
            message = "missing; only water can lift a blanket. Give the aquifer's head."
            raise InputError(message, "water", code="missing_key")
        for name, material in site.materials.items():
            if "unit_weight" not in material.properties():
                message = "missing; it is weight that holds a blanket down."
                raise InputError(message, "materials", name, "unit_weight", code="missing_key")
        if isinstance(site.mesh, Solid) and site.mesh.section is None:
            message = "blanket_uplift needs a section. Give a plane one, or extrude it by a length."
            raise InputError(message, "geometry", code="unsupported")
        probes = probes_on_top(site, self.aquifer, self.within)
        if not len(probes.points):
            where = " between x = {:g} and {:g}".format(*self.within) if self.within else ""
            message = f"no other ground lies on {self.aquifer}{where}, so nothing can lift."
            raise InputError(message, "analysis", "within" if self.within else "aquifer")
        return _PreparedUplift(site, probes)


class _PreparedUplift(SolvesNearby):
    def __init__(self, site: Site, probes: Probes) -> None:
        self._mesh, self._probes = site.mesh, probes
        self._stresses = VerticalStresses(site, probes)
        self.depends_on_mesh = self._stresses.depends_on_mesh
        self.assumptions = [_WITHOUT_STRENGTH, *as_notices(self._stresses.assumptions())]

    def check(self, realisation: Realisation) -> None:
        """Any ground under any water has a ratio."""

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        return [self._solve(one, request) for one in realisations]

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> Sequence[str]:
        return self._stresses.warnings(mean)

    def _solve(self, realisation: Realisation, request: Request) -> Outcome:
        moments = self._stresses.read(realisation)
        ratios = [_ratios(one["vertical_stress"], one["pore_pressure"]) for one in moments.values()]
        outcomes = [_least_of(own) for own in ratios]
        worst, outcome = critical_time.worst_of(list(moments), outcomes, fails_below=True)
        if request.want == "mechanism":
            return replace(outcome, fields={"uplift_factor": self._by_element(ratios[worst])})
        if request.want != "gradient" or outcome.status is not Status.SOLVED:
            return outcome
        time, stresses = list(moments.items())[worst]
        place = int(ratios[worst].argmin())
        by_stress = np.eye(1, len(ratios[worst]), place)[0] / stresses["pore_pressure"][place]
        by_stresses = {"vertical_stress": by_stress, "pore_pressure": -outcome.value * by_stress}
        return replace(
            outcome, derivatives=self._stresses.derivatives(realisation, time, by_stresses)
        )

    def _by_element(self, ratios: Floats) -> Floats:
        """The least ratio in each of the aquifer's top elements, and NaN in all others."""
        found = np.full(len(self._mesh), np.nan)
        np.fmin.at(found, self._probes.elements, np.where(np.isinf(ratios), np.nan, ratios))
        return found


def _ratios(stress: Floats, pressure: Floats) -> Floats:
    return np.divide(stress, pressure, out=np.full(len(stress), np.inf), where=pressure > 0)


def _least_of(ratios: Floats) -> Outcome:
    least = float(ratios.min())
    if np.isinf(least):
        return Outcome.no_collapse()
    return Outcome(Status.SOLVED, least, RESOLUTION * least)
