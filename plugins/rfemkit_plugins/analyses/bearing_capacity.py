"""The bearing capacity of a strip footing."""

from typing import ClassVar

from rfemkit.fem import Platen
from rfemkit.plugin import InputError, Site, at
from rfemkit_plugins.analyses.base import CollapseAnalysis
from rfemkit_plugins.analyses.drives import Drive, PressingPlaten
from rfemkit_plugins.analyses.free_footing import PressingFreely
from rfemkit_plugins.loads.footing import Footing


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
        if not any(isinstance(load, Footing) and load.free for load in site.loads):
            return _PressingPropped(self.platen(site), site)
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
