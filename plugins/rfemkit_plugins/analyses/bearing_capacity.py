"""The bearing capacity of a strip footing."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from rfemkit.fem import Platen, held_directions
from rfemkit.plugin import InputError, Outcome, Realisation, Request, Site, at
from rfemkit_plugins.analyses.base import CollapseAnalysis
from rfemkit_plugins.analyses.drives import Drive, PressingPlaten
from rfemkit_plugins.analyses.free_footing import PressingFreely, shaking
from rfemkit_plugins.loads.footing import Footing
from rfemkit_plugins.solvers.limit import Limit

LOPSIDED = 0.15  # the mechanism's net sideways momentum, over its whole
PROP_MATTERS = 0.95  # a free footing's capacity, over a propped one's


class BearingCapacity(CollapseAnalysis):
    """The mean vertical pressure under the study's footing at collapse. Other loads stay as given.

    Parameters
    ----------
    solver
        It is `limit` by default.
    threshold
        The pressure that it must carry. With neither this nor `safety_factor`, there is no pf.
    safety_factor
        Sets the threshold instead, to the value at mean properties divided by this.
    skin
        Cohesion added near the ground, to look past shallow slides.
    within
        The least and greatest x, or a polygon, outside which the ground does not fail.
    model_factor
        Multiplies the quantity, for the error of the model itself. It may be random.
    count_slivers
        If true, a slide of any size is a failure. By default one that is far smaller than anything
        drawn is set aside, and reported.
    """

    quantity: ClassVar[str] = "bearing_capacity"
    vary = "platen"

    def platen(self, site: Site) -> Platen:
        index, footing = _footing_of(site)
        with at("loads", index):
            return footing.platen(site.mesh)

    def drive(self, site: Site) -> Drive:
        if not any(isinstance(load, Footing) and load.is_free for load in site.loads):
            return _PressingPropped(self, site)
        index, footing = _footing_of(site)
        with at("loads", index):
            return PressingFreely(site, index, footing)


def _footing_of(site: Site) -> tuple[int, Footing]:
    footings = [(i, load) for i, load in enumerate(site.loads) if isinstance(load, Footing)]
    if len(footings) != 1:
        message = f"bearing_capacity needs exactly one footing, and there are {len(footings)}."
        raise InputError(message, "loads")
    return footings[0]


class _PressingPropped(PressingPlaten):
    assumptions = (
        "The footing moves straight down: it cannot tilt or slide, as a free one might.",
    )

    def __init__(self, analysis: BearingCapacity, site: Site) -> None:
        super().__init__(analysis.platen(site), site)
        self._analysis, self._site = analysis, site

    def warnings(self, mean: Realisation, at_mean: Outcome) -> list[str]:
        found = super().warnings(mean, at_mean)
        if self._may_lean(mean, at_mean) and (share := self._free_share(mean)) < PROP_MATTERS:
            found.append(
                f"The prop that keeps the footing from sliding and tilting carries much of this: "
                f"with mean properties, a free one carries {share:.0%} as much. Unless the "
                "structure above truly holds it so, give the footing free = true."
            )
        return found

    def _may_lean(self, mean: Realisation, at_mean: Outcome) -> bool:
        """A prop carries nothing if the soil is pushed both ways alike. Half a footing needs it."""
        mesh, mechanism = self._site.mesh, at_mean.mechanism
        if mechanism is None or held_directions(mesh)[self.nodes].any():
            return False
        momentum = mesh.areas * mechanism.velocity[mesh.cells[:, 4], 0]
        is_lopsided = abs(momentum.sum()) > LOPSIDED * np.abs(momentum).sum()
        return bool(is_lopsided or shaking(self._site, mean))

    def _free_share(self, mean: Realisation) -> float:
        """A smooth footing is taken to be rough where it would otherwise slide away."""
        site, loads = self._site, list(self._site.loads)
        if sum(isinstance(load, Footing) for load in loads) != 1:
            return 1.0
        index, footing = _footing_of(site)
        slopes = np.ptp(site.mesh.points[self.nodes, 1]) > 1e-6 * footing.width
        rough = bool(footing.rough or slopes or shaking(site, mean))
        loads[index] = footing.model_copy(update={"free": True, "rough": rough})
        analysis = self._analysis.model_copy(update={"solver": Limit()})
        propped, free = (
            analysis.prepare(one).solve([mean], Request())[0].value
            for one in (site, replace(site, loads=loads))
        )
        return free / propped if 0 < propped < np.inf else 1.0
