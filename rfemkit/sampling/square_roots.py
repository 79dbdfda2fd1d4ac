"""The square root of a covariance matrix, chosen so that rounding cannot change a realisation."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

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
    released = _RELEASED.get()
    if released is not None and _cholesky(covariance, margin) is not None:
        return released.root(covariance, margin)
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


@dataclass
class ReleasedRoots:
    """The roots behind a store in format 1, which took Cholesky's factor whenever it could.

    For a nearly singular matrix, rounding decided that. Such matrices are counted in `met`, and
    those whose numbers are in `switched` get the root that this machine would not have taken.
    """

    switched: Collection[int] = ()
    met: int = 0

    def root(self, covariance: Floats, margin: float) -> Floats:
        factor, switch = _cholesky(covariance, 0), self.met in self.switched
        self.met += 1
        if (factor is None) != switch:
            return _symmetric_root(covariance)
        shifts = iter(margin * 10.0 ** np.arange(-6, 1))
        while factor is None:
            factor = _cholesky(covariance, next(shifts))
        return factor


_RELEASED: ContextVar[ReleasedRoots | None] = ContextVar("released_roots", default=None)


@contextmanager
def taking(roots: ReleasedRoots) -> Iterator[None]:
    """Inside, `square_root` leaves nearly singular matrices to `roots`."""
    token = _RELEASED.set(roots)
    try:
        yield
    finally:
        _RELEASED.reset(token)
