"""Covariances of a unit field's averages over the cells of a regular grid."""

import numpy as np
import scipy.sparse as sp

from rfemkit.contracts.correlation import Correlation
from rfemkit.core.arrays import Floats

# By dimension: the offsets that are integrated finely, and the points in each of their panels.
FINE_RULE = {2: (20, 12), 3: (4, 10)}


def cell_covariances(correlation: Correlation, cell: Floats, shape: tuple[int, ...]) -> Floats:
    """The covariances of a field's averages over the cells of a grid along its own axes.

    Parameters
    ----------
    correlation
        The field's correlation function. Its variance at a point is 1.
    cell
        A cell's side along each of two or three axes.
    shape
        The shape of the answer, whose entry [i, j] is between cells i along and j across apart.
    """
    (x, by_x), (y, by_y), *third = (
        _tent_rule(correlation, axis, cell[axis], count, *FINE_RULE[len(shape)])
        for axis, count in enumerate(shape)
    )
    if third:
        ((z, by_z),) = third
        strips = [
            (by_y @ correlation.at(lag, y[:, None], z) @ by_z.T).ravel() for lag in x[:, None]
        ]
    else:
        strips = [correlation.at(x[k : k + 256, None], y) @ by_y.T for k in range(0, len(x), 256)]
    return np.asarray(by_x @ np.vstack(strips)).reshape(shape)


def _tent_rule(
    correlation: Correlation, axis: int, size: float, count: int, fine: int, order: int
) -> tuple[Floats, sp.csr_array]:
    """Lags, and for each offset in cells, their weights under the tent that K is on one axis."""
    near = np.arange(min(count, fine))[:, None]
    lags, weights = correlation.lag_rule(axis, size * (near + np.array([-1.0, 0, 1])), order)
    weights = weights * (1 - np.abs(lags / size - near)) / size
    far = np.arange(len(near), count)[:, None] + np.sqrt(0.4) * np.array([-1, 0, 1])
    rows = [*weights, *[np.array([5, 14, 5]) / 24] * len(far)]  # Gauss's rule for a tent
    starts = np.concatenate([[0], np.cumsum([len(row) for row in rows])])
    matrix = sp.csr_array((np.concatenate(rows), np.arange(starts[-1]), starts))
    return np.concatenate([lags.ravel(), size * far.ravel()]), matrix
