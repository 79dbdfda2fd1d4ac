"""The bearing capacity of a strip footing."""

from typing import ClassVar

from rfemkit.fem import Platen
from rfemkit.plugin import InputError, Site, at
from rfemkit_plugins.analyses.base import CollapseAnalysis
from rfemkit_plugins.loads.footing import Footing


class BearingCapacity(CollapseAnalysis):
    """The mean pressure under the study's footing at collapse. Every other load stays as it is.

    Parameters
    ----------
    solver
        By default `limit`, or `viscoplastic` if a material's dilation is below its friction.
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
    """

    quantity: ClassVar[str] = "bearing_capacity"
    vary = "platen"

    def platen(self, site: Site) -> Platen:
        footings = [(i, load) for i, load in enumerate(site.loads) if isinstance(load, Footing)]
        if len(footings) != 1:
            message = f"bearing_capacity needs exactly one footing, and there are {len(footings)}."
            raise InputError(message, "loads")
        index, footing = footings[0]
        with at("loads", index):
            return footing.platen(site.mesh)

    def assumptions(self) -> list[str]:
        return ["The footing moves straight down: it cannot tilt or slide, as a free one might."]
