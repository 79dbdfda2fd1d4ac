"""The gravity multiplier."""

from typing import ClassVar

from rfemkit_plugins import papers
from rfemkit_plugins.analyses.base import CollapseAnalysis


class GravityIncrease(CollapseAnalysis):
    """What multiplies gravity at collapse, as in a centrifuge."""

    references = (papers.FOSM,)

    quantity: ClassVar[str] = "gravity_multiplier"
    default_threshold = 1.0
    vary = "load"

    def assumptions(self) -> list[str]:
        return ["Weight, water pressure and seismic force grow with gravity; surcharges do not."]
