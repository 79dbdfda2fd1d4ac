"""The square root of a covariance matrix, chosen so that rounding cannot change a realisation."""

import numpy as np
from scipy.linalg.lapack import dpocon, dpotrf

from rfemkit.core.arrays import Floats

NEARLY_SINGULAR = 1e-10  # the least eigenvalue, as a share of the largest variance


def square_root(covariance: Floats, keeps_trace: bool = False) -> Floats:
    """A matrix R with R R' = `covariance`, which is symmetric and positive semi-definite.

    It is Cholesky's factor if the matrix is well clear of singular, and otherwise the symmetric
    root. A smooth field, a very long theta or a perfect cross-correlation makes it singular.

    Parameters
    ----------
    covariance
        The matrix.
    keeps_trace
        Random errors in a singular matrix give it small eigenvalues of both signs. If this is true,
        the positive ones give up as much as the negative ones held, so that no variance is added.
    """
    margin = NEARLY_SINGULAR * np.diag(covariance).max(initial=0)
    factor = _cholesky(covariance, 0)
    if factor is not None and (
        _least_eigenvalue(factor) > 1e3 * margin or _cholesky(covariance, -margin) is not None
    ):
        return factor
    return _symmetric_root(covariance, keeps_trace)


def _cholesky(covariance: Floats, shift: float) -> Floats | None:
    """The factor of covariance + shift I, or None if that is not positive definite."""
    shifted = np.array(covariance, float)
    shifted[np.diag_indices_from(shifted)] += shift
    upper, failed = dpotrf(shifted.T, overwrite_a=True)
    return None if failed else upper.T


def _least_eigenvalue(factor: Floats) -> float:
    """1 / |(R R')^-1|, by LAPACK's estimate. It is seldom over three times too large."""
    return float(dpocon(factor.T, 1.0)[0]) if len(factor) else np.inf


def _symmetric_root(covariance: Floats, keeps_trace: bool) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    if keeps_trace:  # all are lowered alike, so that the root does not hang on near ties
        lowering = (np.cumsum(values[::-1]) - values.sum()) / np.arange(1, len(values) + 1)
        values = np.where(values > 0, values - max(lowering.max(), 0), 0)
    kept = values > 1e-12 * max(values[-1], 0)
    return (vectors[:, kept] * np.sqrt(values[kept])) @ vectors[:, kept].T
