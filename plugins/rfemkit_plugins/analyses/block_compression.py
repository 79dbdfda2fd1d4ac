"""The compressive strength of a block."""

from typing import ClassVar

import numpy as np

from rfemkit.experimental import Solid
from rfemkit.fem import Platen
from rfemkit.plugin import Flag, InputError, Site
from rfemkit_plugins import papers
from rfemkit_plugins.analyses.collapse.base import CollapseAnalysis
from rfemkit_plugins.analyses.collapse.load_paths import LoadPath, PressingPlaten


class BlockCompression(CollapseAnalysis):
    """The pressure at which a rigid platen, across the whole top, crushes the body.

    Parameters
    ----------
    rough
        If true, the soil sticks to the platen. The `block` geometry has the same key for its base.

    Its other keys, such as `solver`, `skin` and `within`, are described on `CollapseAnalysis`.
    """

    references = (papers.BLOCK,)

    quantity: ClassVar[str] = "compressive_strength"

    rough: Flag | None = None

    def load_path(self, site: Site) -> LoadPath:
        mesh = site.mesh
        top = np.unique(mesh.face_nodes(mesh.top)[1] if isinstance(mesh, Solid) else mesh.top)
        if np.ptp(mesh.points[top, 1]) > 1e-6 * mesh.size:
            message = "block_compression needs a body with a level top. Use the block geometry."
            raise InputError(message, "analysis", code="unsupported")
        return PressingPlaten(Platen(top, bool(self.rough)))
