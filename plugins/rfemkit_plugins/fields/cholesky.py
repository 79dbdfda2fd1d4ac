"""A field from the exact covariances of the local averages."""

from dataclasses import dataclass

import numpy as np

from rfemkit.plugin import FieldSupports, Floats, InputError, average_covariances, square_root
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


class Cholesky(Stationary):
    """An exact field, from a square root of the covariance matrix of the element averages.

    It takes `theta`, `dip` and `covariance`, as every built-in generator does.
    """

    def linear_map(self, supports: FieldSupports) -> MatrixMap:
        check_size(supports, "cholesky", instead="circulant")
        covariance = average_covariances(self.correlation(), supports)
        root = square_root(covariance)
        # Dropping the negative eigenvalues that quadrature leaves adds a little variance.
        excess = np.einsum("ij,ij->i", root, root) / np.diag(covariance)
        if not excess.max() < 1.05:
            raise InputError(
                f"{self.covariance!r} is not a valid covariance in {supports.dim} dimensions: its "
                "matrix is not positive semi-definite. Use another.",
                "covariance",
            )
        root /= np.sqrt(excess)[:, None]
        return MatrixMap(root)
