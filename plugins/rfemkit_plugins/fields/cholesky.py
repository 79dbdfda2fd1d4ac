"""A field from the exact covariances of the local averages."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dctn

from rfemkit.plugin import (
    Correlation,
    FieldSupports,
    Floats,
    InputError,
    average_covariances,
    square_root,
)
from rfemkit.roles import LinearMap
from rfemkit_plugins.fields.base import Stationary

MAX_SUPPORTS = 5000


@dataclass(frozen=True, eq=False)
class MatrixMap(LinearMap):
    matrix: Floats

    @property
    def dimension(self) -> int:  # type: ignore[override]
        return self.matrix.shape[1]

    def apply(self, normals: Floats) -> Floats:
        return self.matrix @ normals

    def transpose(self, weights: Floats) -> Floats:
        return weights @ self.matrix


def check_size(supports: FieldSupports, generator: str, instead: str) -> None:
    """Refuse too many supports for a generator that needs their whole covariance matrix."""
    if len(supports) > MAX_SUPPORTS:
        raise InputError(
            f"the {generator} generator takes at most {MAX_SUPPORTS:,} elements in a material, "
            f'and this has {len(supports):,}. Use type = "{instead}", or larger elements.',
            code="too_large",
        )


def _is_valid(correlation: Correlation) -> bool:
    """By Bochner's theorem: whether its spectrum in space is nowhere negative, on a lattice."""
    unit = Correlation(correlation.covariance, (1, 1))
    lags = np.meshgrid(*(np.linspace(0, unit.reach(axis), 33) for axis in range(3)))
    spectrum = dctn(unit.scaled(*lags), type=1)
    return bool(spectrum.min() > -1e-4 * spectrum.max())


class Cholesky(Stationary):
    """An exact field, from a square root of the covariance matrix of the element averages.

    It takes `theta`, `dip` and `covariance`, as every built-in generator does.
    """

    def linear_map(self, supports: FieldSupports) -> MatrixMap:
        check_size(supports, "cholesky", instead="circulant")
        covariance = average_covariances(self.correlation(), supports)
        root = square_root(covariance, keeps_trace=supports.dim == 3)
        # Dropping the negative eigenvalues that quadrature leaves adds a little variance.
        excess = np.einsum("ij,ij->i", root, root) / np.diag(covariance)
        if not (excess.max() < 1.05 if supports.dim == 2 else _is_valid(self.correlation())):
            raise InputError(
                f"{self.covariance!r} is not a valid covariance in {supports.dim} dimensions: its "
                "matrix is not positive semi-definite. Use another.",
                "covariance",
            )
        root /= np.sqrt(excess)[:, None]
        return MatrixMap(root)
