"""Conditioning by kriging the residual.

    G(elements) += C(elements, points) (C(points, points) + noise^2)^-1 (data - G(points) - noise z)

One draw gives G on the elements and at the points. The covariances are the exact integrals,
whatever the generator. The result is still linear in the standard normals, so it has a transpose.
If some points lie off the section, `off_section` gives G there, and its remainder joins the noise.
"""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from rfemkit.contracts.field_supports import FieldSupports
from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.sampling.observations import Observations
from rfemkit.sampling.off_section import between_points, regression, with_cells

OVERSHOOT = 3.0  # in standard deviations: how far the kriged mean may lie beyond every reading
_TOO_ROUGH = (
    "it is too small for these readings. Neighbours differ by more than this field and noise "
    "allow, so the field would swing wildly to pass through them. Give a larger relative_error, "
    "or a shorter theta or a rougher covariance: `rfemkit fit` estimates them."
)


class Kriging:
    """For the variables of one material that share a field. `members` are their places among all.

    `rho` is their cross-correlation, and `observed` holds the data of some, by place in `members`.
    """

    def __init__(
        self,
        members: list[int],
        rho: Floats,
        field: FieldGenerator | None,
        cells: FieldSupports,
        observed: Mapping[int, Observations],
    ) -> None:
        self.members, self.rho, self._field, self._cells = members, rho, field, cells
        data = list(observed.values())
        self.points = np.concatenate([np.zeros((0, 2)), *(one.points for one in data)])
        offsets = np.concatenate([np.zeros(0), *(one.offsets for one in data)])
        self._places = np.column_stack([self.points, offsets])
        self._data = np.concatenate([np.zeros(0), *(one.gaussians for one in data)])
        self.noise = np.concatenate([np.zeros(0), *(one.noise for one in data)])
        self._measured = np.repeat(list(observed), [len(one.points) for one in data]).astype(int)
        self._to_cells = self._with_cells(self._places)
        crossed = rho[np.ix_(self._measured, self._measured)]
        between = self._between(self._places, self._places) * crossed
        try:
            self._factor = cho_factor(between + np.diag(self.noise**2 + 1e-8))
        except np.linalg.LinAlgError:
            raise InputError(_TOO_ROUGH, "relative_error") from None
        for member in observed:
            if np.abs(self._mean(member)).max() > np.abs(self._data).max() + OVERSHOOT:
                raise InputError(_TOO_ROUGH, "relative_error")
        self._anchors: Ints | None = None
        if field is not None and offsets.any():
            self._anchors, self._weights, remainder = regression(
                field.correlation(), cells, self._places, self._to_cells
            )
            values, vectors = np.linalg.eigh(remainder * crossed + np.diag(self.noise**2))
            self._noise_root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T

    def _mean(self, member: int) -> Floats:
        return self._to_cells @ (self.rho[member, self._measured] * self._weigh(self._data))

    def _with_cells(self, points: Floats) -> Floats:
        if self._field is None or not len(points):
            return np.ones((len(self._cells), len(points)))
        return with_cells(self._field.correlation(), self._cells, points)

    def _between(self, a: Floats, b: Floats) -> Floats:
        if self._field is None:
            return np.ones((len(a), len(b)))
        return between_points(self._field.correlation(), a, b)

    def _weigh(self, values: Floats) -> Floats:
        return cho_solve(self._factor, values, check_finite=False)

    def apply(self, fields: list[Floats], noise_normals: Floats) -> list[Floats]:
        """From each member's draw on cells and points, to its conditioned one on cells."""
        count = len(self._cells)
        each = np.arange(len(self._data))
        if self._anchors is None:
            drawn, noise = (
                np.array(fields)[self._measured, count + each],
                self.noise * noise_normals,
            )
        else:
            drawn = (np.array(fields)[:, self._anchors] @ self._weights)[self._measured, each]
            noise = self._noise_root @ noise_normals
        weights = self._weigh(self._data - drawn - noise)
        return [
            field[:count] + self._to_cells @ (rho[self._measured] * weights)
            for field, rho in zip(fields, self.rho, strict=True)
        ]

    def transpose(self, gradients: list[Floats]) -> tuple[list[Floats], Floats]:
        by_data = self._by_data(gradients)
        own = [-by_data * (self._measured == member) for member in range(len(gradients))]
        if self._anchors is None:
            return list(map(np.append, gradients, own)), -self.noise * by_data
        fields = [np.append(gradient, 0 * by_data) for gradient in gradients]
        for field, by_own in zip(fields, own, strict=True):
            field[self._anchors] += self._weights @ by_own
        return fields, -self._noise_root @ by_data

    def _by_data(self, gradients: list[Floats]) -> Floats:
        return self._weigh(
            (np.array(gradients) @ self._to_cells * self.rho[:, self._measured]).sum(0)
        )

    def bears_on(self, member: int) -> bool:
        return bool(self.rho[member, self._measured].any())

    def moments(self, member: int) -> tuple[Floats, Floats]:
        """Each cell's conditional mean, and the share of a unit sd that the data leave."""
        cross = self._to_cells * self.rho[member, self._measured]
        explained = (cross * self._weigh(cross.T).T).sum(1)
        return cross @ self._weigh(self._data), np.sqrt(np.maximum(1 - explained, 0))

    def misfit(self) -> float:
        """Chi-squared of the data per reading: near 1 if the field and the noise describe them."""
        return float(self._data @ self._weigh(self._data)) / len(self._data)

    def gain(self, gradients: list[Floats], member: int, points: Floats, noise: float) -> float:
        """The fall in the variance of sum(gradient . field), if a member were measured here too."""
        points = np.column_stack([points, np.zeros(len(points))])
        to_data = self._between(points, self._places) * self.rho[member, self._measured]
        shared = self.rho[member] @ np.array(gradients) @ self._with_cells(points)
        shared -= to_data @ self._by_data(gradients)
        spread = self._between(points, points) - to_data @ self._weigh(to_data.T)
        return float(
            shared @ np.linalg.solve(spread + (noise**2 + 1e-8) * np.eye(len(points)), shared)
        )
