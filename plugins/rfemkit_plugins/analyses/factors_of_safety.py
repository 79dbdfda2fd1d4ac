"""The factor of safety on strength, and the one on gravity."""

from typing import ClassVar

from rfemkit.plugin import Site
from rfemkit_plugins import papers
from rfemkit_plugins.analyses.collapse.base import CollapseAnalysis
from rfemkit_plugins.analyses.collapse.load_paths import GrowingGravity, LoadPath


class StrengthReduction(CollapseAnalysis):
    """The factor of safety: what divides strength at collapse, with every load left alone.

    Parameters
    ----------
    threshold
        The factor below which the body fails. It is 1 by default.

    Its other keys, such as `solver`, `skin` and `within`, are described on `CollapseAnalysis`.
    """

    references = (papers.STRENGTH_REDUCTION,)

    quantity: ClassVar[str] = "factor_of_safety"
    fails_locally: ClassVar[bool] = True
    default_threshold = 1.0

    def load_path(self, site: Site) -> LoadPath:
        return LoadPath()


class GravityIncrease(CollapseAnalysis):
    """The multiple of gravity at which the body collapses, as in a centrifuge.

    Parameters
    ----------
    threshold
        The multiple below which the body fails. It is 1 by default.

    Its other keys, such as `solver`, `skin` and `within`, are described on `CollapseAnalysis`.
    """

    references = (papers.FOSM,)

    quantity: ClassVar[str] = "gravity_multiplier"
    fails_locally: ClassVar[bool] = True
    default_threshold = 1.0

    def load_path(self, site: Site) -> LoadPath:
        return GrowingGravity()
