"""The elastic settlement of rigid strip footings."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from rfemkit.fem import Collapse, Discretisation, Ground, Platen, SparseCholesky
from rfemkit.plugin import (
    Flag,
    Floats,
    InputError,
    Loading,
    ModelFactor,
    Outcome,
    Part,
    Positive,
    Realisation,
    Request,
    Site,
    Status,
    at,
)
from rfemkit_plugins import Footing, Limit, MohrCoulomb, Shansep


class Settlement(Part):
    """How far the study's footing sinks, or the worst of several. Past collapse, that is infinite.

    The footings move straight down, so each must have `free = false`.

    Parameters
    ----------
    pressure
        The mean pressure under every footing.
    threshold
        The settlement above which it fails, as a length.
    model_factor
        Multiplies the quantity, for the error of the model itself. It may be random.
    differential
        Makes the quantity the greatest difference between the settlements of two footings.
    """

    fails_below: ClassVar[bool] = False

    pressure: Positive
    threshold: Positive
    model_factor: ModelFactor = None
    differential: Flag | None = None

    @property
    def quantity(self) -> str:
        return "differential_settlement" if self.differential else "settlement"

    def failure_threshold(self, at_mean: float | None) -> float:
        return self.threshold

    def prepare(self, site: Site) -> "Prepared":
        footings = [load for load in site.loads if isinstance(load, Footing)]
        if not footings or len(footings) < len(site.loads):
            raise InputError("settlement needs a footing or several, and no other load.", "loads")
        if self.differential and len(footings) == 1:
            raise InputError("a differential settlement needs two footings. Add one.", "loads")
        return Prepared(site, footings, self)


class Prepared:
    """All that is the same in every realisation, built once in each worker."""

    assumptions = (
        "The soil is linear elastic, and has already settled under its weight and water.",
        "Each footing moves straight down. Past the bearing capacity, the settlement is infinite.",
    )

    def __init__(self, site: Site, footings: Sequence[Footing], analysis: Settlement) -> None:
        platens: list[Platen] = []
        for index, footing in enumerate(footings):
            with at("loads", index):
                platens.append(footing.platen(site.mesh))
                if any(np.isin(platens[-1].nodes, one.nodes).any() for one in platens[:-1]):
                    raise InputError("it touches another footing. Part them, or join them.", "x")
        self._nodes = np.array([one.nodes[0] for one in platens])  # any node can take the load
        self._body = Discretisation(site.mesh, platens)
        forces = np.array([[0, -analysis.pressure * one.width] for one in footings])
        self._load = self._body.nodal_force(self._nodes, forces)
        self._factor = SparseCholesky(self._body.pattern)
        self._site, self._analysis = site, analysis
        self._loading, self._engine = Loading(site, self._body), Limit().prepare(self._body)

    def check(self, realisation: Realisation) -> None:
        for name, layer in zip(self._site.materials, realisation.ground.layers, strict=True):
            if "young" not in layer.values:
                message = "settlement needs young in every material. Use one that has it."
                raise InputError(message, "materials", name)

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        return [self._outcome(one) for one in realisations]

    def vet(self, mean: Realisation, at_mean: Outcome) -> None:
        """rfemkit calls this, if it is there, before a run."""
        for name, material in self._site.materials.items():
            if isinstance(material, MohrCoulomb | Shansep) and "young" not in material.arguments():
                message = "missing; the settlement rests on it, so give the soil's own."
                raise InputError(message, "materials", name, "young")

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> list[str]:
        """rfemkit calls this, if it is there, for warnings."""
        found = []
        if at_mean.value == math.inf:
            pressure = self._analysis.pressure
            capacity = pressure * min(one.value for one in self._collapse(mean, Request()))
            found.append(
                f"With mean properties the footing collapses under {capacity:.4g}, "
                f"so under {pressure:g} it has no finite settlement. Lower the pressure."
            )
        return found

    def _collapse(self, realisation: Realisation, request: Request) -> list[Outcome]:
        """The factor on the footings' load at collapse, at each moment of the water."""
        problems = [
            Collapse(one.ground, "load", self._load, one.gravity + one.applied)
            for one in self._loading.apply_in_time(realisation)
        ]
        return self._engine.solve(problems, request)

    def _outcome(self, realisation: Realisation) -> Outcome:
        for verdict in self._collapse(realisation, Request("verdict", 1.0)):
            if (collapses := verdict.is_below(1.0)) is None:
                return Outcome(Status.UNRESOLVED, reason=verdict.reason)
            if collapses:
                return Outcome(Status.SOLVED, math.inf)
        sunk = self._settlement(realisation.ground)
        value = (
            np.ptp(sunk[self._nodes]) if self._analysis.differential else sunk[self._nodes].max()
        )
        return Outcome(Status.SOLVED, float(value), fields={"settlement": sunk})

    def _settlement(self, ground: Ground) -> Floats:
        """How far each node sinks."""
        poisson = ground.values("poisson")
        shear = ground.values("young") / (2 + 2 * poisson)
        self._factor.factorise(self._body.elastic_matrices(shear / (1 - 2 * poisson), shear))
        (moved,) = self._factor.solve(self._load)
        return -self._body.nodal(moved)[:, 1]
