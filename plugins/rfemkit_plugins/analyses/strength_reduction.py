"""The factor of safety."""

from typing import ClassVar

from rfemkit_plugins import papers
from rfemkit_plugins.analyses.base import CollapseAnalysis


class StrengthReduction(CollapseAnalysis):
    """The factor of safety: what divides strength at collapse, with every load left alone."""

    references = (papers.STRENGTH_REDUCTION,)

    quantity: ClassVar[str] = "factor_of_safety"
    default_threshold = 1.0
    vary = "strength"
