"""The factor of safety on strength, and the one on gravity."""

from typing import ClassVar

from rfemkit_plugins import papers
from rfemkit_plugins.analyses.collapse.base import CollapseAnalysis


class StrengthReduction(CollapseAnalysis):
    """The factor of safety: what divides strength at collapse, with every load left alone.

    Parameters
    ----------
    solver
        It is `limit` by default.
    threshold
        The factor below which the body fails. It is 1 by default.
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

    references = (papers.STRENGTH_REDUCTION,)

    quantity: ClassVar[str] = "factor_of_safety"
    default_threshold = 1.0
    vary = "strength"


class GravityIncrease(CollapseAnalysis):
    """The multiple of gravity at which the body collapses, as in a centrifuge.

    Parameters
    ----------
    solver
        It is `limit` by default.
    threshold
        The multiple below which the body fails. It is 1 by default.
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

    references = (papers.FOSM,)

    quantity: ClassVar[str] = "gravity_multiplier"
    default_threshold = 1.0
    vary = "load"

    def assumptions(self) -> list[str]:
        return ["Weight, water pressure and seismic force grow with gravity; surcharges do not."]
