"""A field from the leading terms of its Karhunen-Loeve expansion."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from rfemkit.plugin import (
    FieldSupports,
    Floats,
    InputError,
    Notice,
    Number,
    Whole,
    average_covariances,
    square_root,
)
from rfemkit_plugins import papers
from rfemkit_plugins.fields.base import Stationary
from rfemkit_plugins.fields.cholesky import MatrixMap, check_size

DEFAULT_VARIANCE = 0.95
LEAST_KEPT = 0.85  # of the variance, below which a run is refused
UNEVENNESS = 1e-3  # of the weights, so that no symmetry leaves two eigenvalues equal
LEAST_IN_A_CELL = 1e-3  # of its variance; below that there is nothing to scale up


@dataclass(frozen=True, eq=False)
class Expansion(MatrixMap):
    """The first `terms` columns are the modes, and any others serve measured points.

    `kept` is the share of the variance that the terms had before the rest was restored.
    """

    terms: int
    kept: float

    def assumptions(self) -> list[Notice]:
        said = f"its Karhunen-Loeve expansion has {self.terms} terms, which hold "
        if self.kept > 0.9995:
            return [Notice("truncated_expansion", f"{said}all of the variance.")]
        said += (
            f"{self.kept:.1%} of the variance. Each element is scaled up to restore the other "
            f"{1 - self.kept:.1%}, so the field is smoother than the soil, and averages over many "
            f"elements have about {1 / self.kept - 1:.0%} too much variance."
        )
        found = [Notice("truncated_expansion", said)]
        if self.dimension > self.terms:
            said = "near its measurements, it is less sure than the exact generator."
            found.append(Notice("truncated_conditioning", said))
        return found

    def vet_map(self) -> None:
        if self.kept < LEAST_KEPT:
            raise InputError(
                f"its {self.terms} terms hold only {self.kept:.0%} of the variance, so pf would "
                f"not be that of the soil described. Keep enough terms for {LEAST_KEPT:.0%}, or "
                'use type = "exact".'
            )


class KarhunenLoeve(Stationary):
    """A field from few standard normals: the leading eigenvectors of the elements' covariance.

    The variance that is cut is restored, by scaling each element up, and the result reports it.
    It takes `theta`, `dip` and `covariance`, as every built-in generator does.

    Parameters
    ----------
    variance
        The least share of the element averages' variance that the terms hold, by default 0.95.
    terms
        Their number in each material, in place of `variance`.

    Examples
    --------
    >>> KarhunenLoeve(theta=10, terms=50).terms
    50
    """

    references = (papers.KARHUNEN_LOEVE,)

    variance: Annotated[Number, Field(gt=0, le=1)] | None = None
    terms: Annotated[Whole, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check_truncation(self) -> Self:
        if self.terms is not None:
            self.one_of("terms", "variance")
        return self

    def linear_map(self, supports: FieldSupports) -> Expansion:
        check_size(supports, "karhunen_loeve", instead="exact")
        covariance, cells = average_covariances(self.correlation(), supports), supports.are_cells
        modes, shares = _modes(covariance, cells, supports.measures[cells])
        wanted = np.searchsorted(shares, (self.variance or DEFAULT_VARIANCE) - 1e-9) + 1
        count = min(self.terms or int(wanted), len(shares))
        modes = modes[:, :count]
        held = (modes**2).sum(1) / np.diag(covariance)
        if held[cells].min() < LEAST_IN_A_CELL:
            raise InputError(
                f"{count} terms leave some elements with no variance to restore. Keep more.",
                "terms" if self.terms else "variance",
            )
        # A measured point takes what the terms lack from normals of its own.
        own = np.zeros((len(supports), np.count_nonzero(~cells)))
        if own.size:
            own[~cells] = square_root(
                covariance[np.ix_(~cells, ~cells)] - modes[~cells] @ modes[~cells].T
            )
        scaled = modes / np.sqrt(np.where(cells, held, 1))[:, None]
        return Expansion(np.hstack([scaled, own]), count, float(shares[count - 1]))


def _modes(covariance: Floats, cells: np.ndarray, areas: Floats) -> tuple[Floats, Floats]:
    """The modes at every support, largest first, and the share of the variance up to each.

    With the areas as weights W, the eigenpairs (l, v) of W^1/2 C W^1/2 give the modes
    C W^1/2 v / sqrt(l). That is Nystrom's formula, which reaches the measured points too.
    """
    uneven = np.sin(np.arange(len(areas)) ** 2 + 1.0)
    roots = np.sqrt(areas * (1 + UNEVENNESS * uneven))
    values, vectors = np.linalg.eigh(roots[:, None] * covariance[np.ix_(cells, cells)] * roots)
    real = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    values, vectors = values[real], vectors[:, real]
    vectors *= np.where((1 + uneven) @ vectors < 0, -1, 1)  # a library may give either sign
    modes = covariance[:, cells] @ (roots[:, None] * vectors / np.sqrt(values))
    return modes, np.cumsum(values) / values.sum()
