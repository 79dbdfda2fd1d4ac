"""A mean that grows with depth."""

from typing import Annotated, Literal

import numpy as np
from pydantic import ValidatorFunctionWrapHandler, WrapValidator

from rfemkit.experimental import ground_over
from rfemkit.fem import Mesh
from rfemkit.plugin import Floats, InputError, Number, Part
from rfemkit.roles import Trend
from rfemkit_plugins import papers


def _datum(given: object, check: ValidatorFunctionWrapHandler) -> object:
    try:
        return check(given)
    except ValueError:
        raise InputError(f'got {given!r}; give "crest", "surface" or an elevation.') from None


class DepthTrend(Part, Trend):
    """A mean of `mean + gradient * depth` at each element's centroid, with a constant cov.

    Parameters
    ----------
    gradient
        The rise of the mean per unit depth, such as kPa/m.
    datum
        Where depth is measured from: the section's highest point (`crest`), the ground overhead
        (`surface`), or an elevation.
    mean_depth
        The depth at which the property has its `mean`, if that is not 0.
    between
        Two depths, outside which the mean changes no further, such as the ends of a record.
    """

    references = (papers.TREND,)

    gradient: Number
    datum: Annotated[Literal["crest", "surface"] | Number, WrapValidator(_datum)]
    mean_depth: Number | None = None
    between: tuple[Number, Number] | None = None

    def means(self, mean: float, mesh: Mesh, points: Floats) -> Floats:
        y = points[:, 1]
        depths: Floats
        if self.datum == "surface":
            depths = ground_over(mesh, points) - y
        else:
            depths = (np.max(mesh.points[:, 1]) if self.datum == "crest" else self.datum) - y
        if self.between is not None:
            depths = np.clip(depths, min(self.between), max(self.between))
        return mean + self.gradient * (depths - (self.mean_depth or 0))
