"""Nested sampling: the parameters that change the mesh or a field, and draws that share them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from rfemkit.experimental import InModelPoint
from rfemkit.plugin import Draw, Floats, Ints, LimitState, square_root

STREAM = 5 * 10**12  # the first index of the draws that give the models


class RemeshingParameters:
    """From independent standard normals, one for each such parameter, to their values."""

    def __init__(self, limit_state: LimitState) -> None:
        places = [i for i, variable in enumerate(limit_state.variables) if variable.reshapes]
        self.variables = [limit_state.variables[i] for i in places]
        if places:
            self._mixing = square_root(limit_state.correlation[np.ix_(places, places)])

    def __len__(self) -> int:
        return len(self.variables)

    def at(self, normals: Floats) -> tuple[float, ...]:
        pairs = zip(self.variables, (self._mixing @ normals)[:, None], strict=True)
        return tuple(float(one.distribution.from_normal(gaussian)[0]) for one, gaussian in pairs)


@dataclass(frozen=True)
class GroupedDraws(Sequence[InModelPoint]):
    """A seeded sample, in which each run of `per_model` draws has one model."""

    parameters: RemeshingParameters
    seed: int
    per_model: int
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, which: Any) -> Any:
        chosen = range(self.size)[which]
        if isinstance(chosen, range):
            return [self[index] for index in chosen]
        normals = Draw(self.seed, STREAM + chosen // self.per_model).normals(len(self.parameters))
        return InModelPoint(self.parameters.at(normals), Draw(self.seed, chosen))


def sampling_efficiency(failed: Floats, groups: Ints) -> float:
    """A grouped sample's effective size over its size, which is the inverse of its design effect.

    It is the binomial variance over that between the groups, times (1.96 / Student's t)^2 (Korn and
    Graubard 1998). With under two failing groups that cannot be judged, and a group counts once.
    """
    known = ~np.isnan(failed)
    sizes, failures = np.bincount(groups, known), np.bincount(groups, np.nan_to_num(failed))
    least = len(sizes) / len(failed)
    if min(np.count_nonzero(failures), np.count_nonzero(sizes - failures)) < 2:
        return least
    pf = failures.sum() / sizes.sum()
    between = ((failures - pf * sizes) ** 2).sum() * len(sizes) / (len(sizes) - 1)
    efficiency = min(pf * (1 - pf) * sizes.sum() / max(between, 1e-300), 1)
    return float(max(efficiency * (1.96 / stdtrit(len(sizes) - 1, 0.975)) ** 2, least))
