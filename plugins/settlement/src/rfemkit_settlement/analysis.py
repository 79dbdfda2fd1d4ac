"""The elastic settlement of a rigid strip footing."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from rfemkit.fem import Discretisation, Ground, SparseCholesky
from rfemkit.plugin import (
    Floats,
    InputError,
    ModelFactor,
    Outcome,
    Part,
    Positive,
    Realisation,
    Request,
    Site,
    Status,
)
from rfemkit_plugins import BearingCapacity, Footing, Limit, MohrCoulomb


class Settlement(Part):
    """How far the study's footing sinks. Past its bearing capacity, that is infinite.

    Parameters
    ----------
    pressure
        The mean pressure under the footing.
    threshold
        The settlement above which it fails, as a length.
    model_factor
        Multiplies the quantity, for the error of the model itself. It may be random.
    """

    quantity: ClassVar[str] = "settlement"
    fails_below: ClassVar[bool] = False

    pressure: Positive
    threshold: Positive
    model_factor: ModelFactor = None

    def failure_threshold(self, at_mean: float | None) -> float:
        return self.threshold

    def prepare(self, site: Site) -> "Prepared":
        if len(site.loads) != 1 or not isinstance(site.loads[0], Footing):
            raise InputError("settlement needs one footing, and no other load.", "loads")
        return Prepared(site, site.loads[0], self.pressure)


class Prepared:
    """All that is the same in every realisation, built once in each worker."""

    assumptions = (
        "The soil is linear elastic, and has already settled under its weight and water.",
        "Where the footing's pressure exceeds its bearing capacity, the settlement is infinite.",
    )

    def __init__(self, site: Site, footing: Footing, pressure: float) -> None:
        platen = footing.platen(site.mesh)
        self._node = platen.nodes[:1]  # its nodes move as one, so any of them can take the load
        self._body = Discretisation(site.mesh, [platen])
        self._load = self._body.nodal_force(self._node, np.array([[0, -pressure * footing.width]]))
        self._factor = SparseCholesky(self._body.pattern)
        self._site, self._pressure = site, pressure
        self._collapse = BearingCapacity(solver=Limit()).prepare(site)

    def check(self, realisation: Realisation) -> None:
        if not realisation.ground.values("young").all():
            raise InputError("settlement needs young in every material.", "materials")

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        verdicts = self._collapse.solve(realisations, Request("verdict", self._pressure))
        return [self._outcome(*pair) for pair in zip(realisations, verdicts, strict=True)]

    def review(self, mean: Realisation, at_mean: Outcome, failed_areas: Floats) -> list[str]:
        """rfemkit calls this, if it is there, for warnings."""
        found = [
            f"materials.{name}.young is not given, so the settlement rests on the default of "
            f"{material.young:g}, which is no soil's in particular. Give the soil's own."
            for name, material in self._site.materials.items()
            if isinstance(material, MohrCoulomb) and "young" not in material.arguments()
        ]
        if at_mean.value == math.inf:
            (capacity,) = self._collapse.solve([mean], Request())
            found.append(
                f"With mean properties the footing collapses under {capacity.value:.4g}, "
                f"so under {self._pressure:g} it has no finite settlement. Lower the pressure."
            )
        return found

    def _outcome(self, realisation: Realisation, verdict: Outcome) -> Outcome:
        collapses = verdict.is_below(self._pressure)
        if collapses is None:
            return Outcome(Status.UNRESOLVED, reason=verdict.reason)
        if collapses:
            return Outcome(Status.SOLVED, math.inf)
        sunk = self._settlement(realisation.ground)
        return Outcome(Status.SOLVED, float(sunk[self._node[0]]), fields={"settlement": sunk})

    def _settlement(self, ground: Ground) -> Floats:
        """How far each node sinks."""
        poisson = ground.values("poisson")
        shear = ground.values("young") / (2 + 2 * poisson)
        self._factor.factorise(self._body.elastic_matrices(shear / (1 - 2 * poisson), shear))
        (moved,) = self._factor.solve(self._load)
        return -self._body.nodal(moved)[:, 1]
