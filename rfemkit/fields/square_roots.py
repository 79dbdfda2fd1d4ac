"""The square root of a covariance matrix, chosen so that rounding cannot change a realisation."""

import numpy as np
from scipy.linalg.lapack import dpocon, dpotrf

from rfemkit.core.arrays import Floats

NEARLY_SINGULAR = 1e-10  # the least eigenvalue, as a share of the largest variance


def square_root(covariance: Floats) -> Floats:
    """A matrix R with R R' = `covariance`, which is symmetric and positive semi-definite.

    It is Cholesky's factor if the matrix is well clear of singular, and otherwise the symmetric
    root. A smooth field, a very long theta or a perfect cross-correlation makes it singular.
    """
    margin = NEARLY_SINGULAR * np.diag(covariance).max(initial=0)
    factor = _cholesky(covariance, 0)
    if factor is not None and (
        _least_eigenvalue(factor) > 1e3 * margin or _cholesky(covariance, -margin) is not None
    ):
        return factor
    return _symmetric_root(covariance)


def _cholesky(covariance: Floats, shift: float) -> Floats | None:
    """The factor of covariance + shift I, or None if that is not positive definite."""
    shifted = np.array(covariance, float)
    shifted[np.diag_indices_from(shifted)] += shift
    upper, failed = dpotrf(shifted.T, overwrite_a=True)
    return None if failed else upper.T


def _least_eigenvalue(factor: Floats) -> float:
    """1 / |(R R')^-1|, by LAPACK's estimate. It is seldom over three times too large."""
    return float(dpocon(factor.T, 1.0)[0]) if len(factor) else np.inf


def _symmetric_root(covariance: Floats) -> Floats:
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-12 * max(values[-1], 0)
    return (vectors[:, kept] * np.sqrt(values[kept])) @ vectors[:, kept].T
