"""More centres for an importance density, by the cross-entropy method (Rubinstein, 1997).

Each is the weighted mean of the surrogate's failures that one mechanism governs. A draw's own field
is mostly noise in such a mean, so only its scalar variables count, beside the shift that it had.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfemkit.experimental import ShiftedPoint
from rfemkit.plugin import Floats, Ints
from rfemkit_plugins.methods.multilevel.importance_density import FieldSpace, MechanismDensity
from rfemkit_plugins.methods.multilevel.surrogate import SurrogateSample

ELITE = 0.03  # of the draws, which stand for failures if fewer fail
MOST_CENTRES, MOST_DRAWS = 8, 12  # and the draws that each is the mean of
SHARE = 0.5  # of the density, that the new centres take


class CrossEntropy:
    """`scalars` are the indices of the variables in which the margin is curved."""

    def __init__(self, space: FieldSpace, scalars: Sequence[int]) -> None:
        self._space, self._scalars = space, scalars

    def adapted(
        self, density: MechanismDensity, sample: SurrogateSample, level: float
    ) -> MechanismDensity:
        """The `density`, with centres where the margins of a `sample` are below the `level`."""
        margins, governing = sample.margins.ravel(), sample.governing.ravel()
        weights = sample.weights.ravel() * (
            margins <= max(level, float(np.quantile(margins, ELITE)))
        )
        totals = np.bincount(governing, weights)
        kept = np.argsort(-totals, stable=True)[: min(MOST_CENTRES, np.count_nonzero(totals))]
        means = [self._mean(sample, weights * (governing == one)) for one in kept]
        shifts, moves = np.swapaxes([*map(self._space.direction, means)], 0, 1)
        shares = np.sqrt(totals[kept])
        return replace(
            density,
            shifts=np.vstack([shifts, density.shifts]),
            moves=np.vstack([moves, density.moves]),
            distances=np.append((moves * means).sum(1), density.distances),
            shares=np.append(SHARE * shares / shares.sum(), (1 - SHARE) * density.shares),
        )

    def _mean(self, sample: SurrogateSample, weights: Floats) -> Floats:
        """As a shift."""
        chosen: Ints = np.argsort(-weights, stable=True)[
            : min(MOST_DRAWS, np.count_nonzero(weights))
        ]
        shifts = []
        for point in sample.points(chosen):
            assert isinstance(point, ShiftedPoint)
            shifts.append(self._space.with_own_scalars(point, self._scalars))
        return np.asarray(np.average(shifts, 0, weights[chosen]))
