"""The variance and covariance that a generator's map gives, beside those that it should."""

from typing import NamedTuple

import numpy as np

from rfemkit.contracts.correlation import Correlation, FieldSupports
from rfemkit.contracts.limit_state import Draw
from rfemkit.contracts.randomness import LinearMap
from rfemkit.core.arrays import Floats
from rfemkit.core.errors import InputError
from rfemkit.fields.averages import average_covariances, average_variances
from rfemkit.fields.sampler import Sampler

MOST_LAGS = 60
ELEMENTS = 12  # that are tested alone
PATCHES, PATCH_SIZE = 3, 25  # of neighbouring elements, that are tested together
DRAWS = 2000  # for a map that has no transpose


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
    along_z: CovarianceLine | None = None


def covariance_check(sampler: Sampler, variable: str | None) -> CovarianceCheck:
    """For the named variable, or the first that has a field. It is exact, from the linear map."""
    named = (one for one in sampler.properties if variable in (None, one.variable.name))
    chosen = next((one for one in named if one.variable.field), None)
    if chosen is None or chosen.variable.field is None:
        raise InputError(f"{variable or 'this study'} has no random field to draw.")
    cells, linear_map = sampler.site.mesh.corners[chosen.elements], chosen.linear_map
    target = chosen.variable.field.correlation()
    corners = target.to_axes(cells)
    centres = corners.mean(1)
    middle = np.abs(centres - centres.mean(0)).sum(1).argmin()
    count = len(linear_map.apply(np.zeros(linear_map.dimension)))  # it may go on to points
    achieved = linear_map.apply(linear_map.transpose(1.0 * (np.arange(count) == middle)))

    def line_along(axis: int) -> CovarianceLine:
        sideways = np.delete(corners - centres[middle], axis, 2)
        is_in_line = ((sideways.min(1) <= 0) & (sideways.max(1) > 0)).all(1)
        lags = centres[:, axis] - centres[middle, axis]
        line = np.flatnonzero(is_in_line & (lags >= 0))
        line = line[np.lexsort((line != middle, lags[line]))][:MOST_LAGS]
        exact = average_covariances(target, FieldSupports(cells[line]))[0]
        return CovarianceLine(lags[line], exact, achieved[line])

    return CovarianceCheck(chosen.variable.name, *map(line_along, range(cells.shape[2])))


def variance_ratios(
    linear_map: LinearMap, correlation: Correlation, cells: FieldSupports
) -> tuple[Floats, Floats]:
    """The map's variance over the exact one: in some cells, and averaged over patches of cells.

    A generator can get each cell right and still lose the correlation between them. That shows in
    the patches, and it is an average along a slip surface that decides failure.
    """
    count = len(linear_map.apply(np.zeros(linear_map.dimension)))  # it may go on to points
    chosen = np.unique(np.linspace(0, len(cells) - 1, ELEMENTS).astype(int))
    weights = [1.0 * (np.arange(count) == index) for index in chosen]
    exact = list(average_variances(correlation, FieldSupports(cells.corners[chosen])))
    centres = cells.corners.mean(1)
    for middle in np.linspace(0, len(cells) - 1, PATCHES + 2).astype(int)[1:-1]:
        patch = np.argsort(np.hypot.reduce(centres - centres[middle], 1))[:PATCH_SIZE]
        weights.append(1.0 * np.isin(np.arange(count), patch))
        exact.append(average_covariances(correlation, FieldSupports(cells.corners[patch])).sum())
    ratios = _variances(linear_map, np.array(weights)) / exact
    return ratios[: len(chosen)], ratios[len(chosen) :]


def _variances(linear_map: LinearMap, weights: Floats) -> Floats:
    """Of each row's weighted sum. With t = A' w, it is (w . A t)^2 / (t . t).

    That equals t . t, but holds even if `transpose` has missed a scaling that `apply` makes.
    """
    try:
        back = [linear_map.transpose(row) for row in weights]
    except (AttributeError, NotImplementedError):
        draws = (Draw(0, index).normals(linear_map.dimension) for index in range(DRAWS))
        return np.var([weights @ linear_map.apply(normals) for normals in draws], axis=0)
    pairs = zip(weights, back, strict=True)
    return np.array([(w @ linear_map.apply(t)) ** 2 / max(t @ t, 1e-300) for w, t in pairs])
