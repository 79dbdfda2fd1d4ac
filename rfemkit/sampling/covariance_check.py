"""The covariance that a generator's map gives, beside the one that it should."""

from typing import NamedTuple

import numpy as np

from rfemkit.contracts.field_supports import FieldSupports
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.sampling.averages import average_covariances
from rfemkit.sampling.sampler import Sampler

MOST_LAGS = 60


class CovarianceLine(NamedTuple):
    """The covariances between a central element and those in line with it."""

    lags: Floats
    target: Floats
    achieved: Floats


class CovarianceCheck(NamedTuple):
    """One variable's covariances along and across the bedding, before any conditioning."""

    variable: str
    along: CovarianceLine
    across: CovarianceLine


def covariance_check(sampler: Sampler, variable: str | None) -> CovarianceCheck:
    """For the named variable, or the first that has a field. It is exact, from the linear map."""
    named = (one for one in sampler.properties if variable in (None, one.variable.name))
    chosen = next((one for one in named if one.variable.field), None)
    if chosen is None or chosen.variable.field is None:
        raise InputError(f"{variable or 'this study'} has no random field to draw.")
    polygons, linear_map = sampler.site.mesh.polygons[chosen.elements], chosen.linear_map
    target = chosen.variable.field.correlation()
    corners = target.to_axes(polygons)
    centres = corners.mean(1)
    middle = np.abs(centres - centres.mean(0)).sum(1).argmin()
    count = len(linear_map.apply(np.zeros(linear_map.dimension)))  # it may go on to points
    achieved = linear_map.apply(linear_map.transpose(1.0 * (np.arange(count) == middle)))

    def line_along(axis: int) -> CovarianceLine:
        sideways = corners[..., 1 - axis] - centres[middle, 1 - axis]
        lags = centres[:, axis] - centres[middle, axis]
        line = np.flatnonzero((sideways.min(1) <= 0) & (sideways.max(1) > 0) & (lags >= 0))
        line = line[np.argsort(lags[line])][:MOST_LAGS]
        exact = average_covariances(target, FieldSupports(polygons[line]))[0]
        return CovarianceLine(lags[line], exact, achieved[line])

    return CovarianceCheck(chosen.variable.name, line_along(0), line_along(1))
