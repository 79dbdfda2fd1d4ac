"""The elastic settlement of a rigid strip footing."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from rfemkit.fem import Discretisation, Ground, SparseCholesky
from rfemkit.plugin import InputError, Outcome, Part, Positive, Realisation, Request, Site, Status
from rfemkit_plugins import Footing


class Settlement(Part):
    """How far the study's footing sinks under `pressure`. It fails above `threshold`."""

    quantity: ClassVar[str] = "settlement"
    fails_below: ClassVar[bool] = False

    pressure: Positive
    threshold: Positive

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
    )

    def __init__(self, site: Site, footing: Footing, pressure: float) -> None:
        platen = footing.platen(site.mesh)
        self._node = platen.nodes[:1]  # its nodes move as one, so any of them can take the load
        self._body = Discretisation(site.mesh, [platen])
        self._load = self._body.nodal_force(self._node, np.array([[0, -pressure * footing.width]]))
        self._factor = SparseCholesky(self._body.pattern)

    def check(self, realisation: Realisation) -> None:
        if not realisation.ground.values("young").all():
            raise InputError("settlement needs young in every material.", "materials")

    def solve(self, realisations: Sequence[Realisation], request: Request) -> list[Outcome]:
        return [Outcome(Status.SOLVED, self._settlement(one.ground)) for one in realisations]

    def _settlement(self, ground: Ground) -> float:
        poisson = ground.values("poisson")
        shear = ground.values("young") / (2 + 2 * poisson)
        self._factor.factorise(self._body.elastic_matrices(shear / (1 - 2 * poisson), shear))
        (moved,) = self._factor.solve(self._load)
        return -float(self._body.nodal(moved)[self._node[0], 1])
