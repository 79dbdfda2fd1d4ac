"""The factor of safety."""

from typing import ClassVar

import numpy as np

from rfemkit.fem import Collapse, Discretisation, Ground
from rfemkit.plugin import Site
from rfemkit_plugins.analyses.base import CollapseAnalysis
from rfemkit_plugins.analyses.loading import Forces


class StrengthReduction(CollapseAnalysis):
    """The factor of safety: what divides strength at collapse, with every load left alone."""

    quantity: ClassVar[str] = "factor_of_safety"
    default_threshold: ClassVar[float | None] = 1.0

    def problem(self, site: Site, body: Discretisation, ground: Ground, forces: Forces) -> Collapse:
        return Collapse(ground, "strength", forces.gravity + forces.applied, np.zeros(body.size))
