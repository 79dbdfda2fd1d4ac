"""The later years of a period: their normals, and which of them can be the worst."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.limit_state import Years
from rfemkit.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class LaterYears:
    """`normals` holds each yearly variable's, and `mixing` correlates those of one year."""

    years: Years
    normals: Sequence[slice]
    mixing: Floats

    def gaussians(self, normals: Floats) -> Floats:
        """Shaped (year, yearly variable)."""
        return np.column_stack([normals[own] for own in self.normals]) @ self.mixing.T

    def in_year(self, fields: Sequence[Floats], gaussians: Floats) -> list[Floats]:
        """Every variable's field, with the yearly ones at these `gaussians`."""
        own = dict(zip(self.years.places, gaussians[:, None], strict=True))
        return [own.get(index, field) for index, field in enumerate(fields)]


def distinct_years(gaussians: Floats) -> Ints:
    """The places of the rows that differ, with the highest first."""
    first = np.unique(gaussians, axis=0, return_index=True)[1]
    return first[np.argsort(-gaussians[first].sum(1), kind="stable")]


def extreme_years(gaussians: Floats) -> Ints:
    """Those of the distinct years that no others enclose.

    Each way of failing is taken to need more of some variables, and less of the rest. So a year
    cannot be the worst if another lies beyond it in each such direction. With one variable, that
    leaves the highest year and the lowest.
    """
    years = distinct_years(gaussians)
    rows, count = gaussians[years], gaussians.shape[1]
    if count == 1:
        return np.unique(years[[0, -1]]) if len(years) == 1 else years[[0, -1]]
    orthants = sum((rows[:, None, k] < rows[:, k]) << k for k in range(count))
    is_met = np.zeros((len(rows), 2**count), bool)
    own, other = np.nonzero(~np.eye(len(rows), dtype=bool))
    is_met[own, np.asarray(orthants)[own, other]] = True
    return years[~is_met.all(1)]
