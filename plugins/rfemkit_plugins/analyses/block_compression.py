"""The compressive strength of a block."""

from typing import ClassVar

import numpy as np

from rfemkit.fem import Platen
from rfemkit.plugin import Flag, InputError, Site
from rfemkit_plugins import papers
from rfemkit_plugins.analyses.collapse.base import CollapseAnalysis


class BlockCompression(CollapseAnalysis):
    """The pressure at which a rigid platen, across the whole top, crushes the body.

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
    rough
        If true, the soil sticks to the platen. The `block` geometry has the same key for its base.
    """

    references = (papers.BLOCK,)

    quantity: ClassVar[str] = "compressive_strength"
    vary = "platen"

    rough: Flag | None = None

    def platen(self, site: Site) -> Platen:
        super().platen(site)
        mesh = site.mesh
        if np.ptp(mesh.points[mesh.top, 1]) > 1e-6 * mesh.size:
            message = "block_compression needs a body with a level top. Use the block geometry."
            raise InputError(message, "analysis")
        return Platen(np.unique(mesh.top), bool(self.rough))
