"""Conditioning by kriging the residual, on readings that lie on the section or off it.

    G(elements) += C(elements, points) (C(points, points) + noise^2)^-1 (data - G(points) - noise z)

One draw gives G on the elements and at the points. The covariances are the exact integrals,
whatever the generator. The result is still linear in the standard normals, so it has a transpose.

In a solid, the generator draws at the readings themselves. In a plane study it draws only on the
section, and readings off that are a regression on values that it does draw, plus a remainder:

    G(readings) = W' G(anchors) + r,      W = C(anchors, anchors)^-1 C(anchors, readings)

The anchors are the readings' places on the section, and the elements. That is exact if they are all
the elements. On a large mesh they are an even share, since what is off the section varies smoothly
along it. The remainder joins the noise.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from rfemkit.contracts.correlation import Correlation, Covariance, FieldSupports
from rfemkit.contracts.randomness import FieldGenerator
from rfemkit.core.arrays import Floats, Ints
from rfemkit.core.errors import InputError
from rfemkit.fields.averages import average_covariances, covariances_between
from rfemkit.fields.observations import Observations
from rfemkit.fields.plane_averages import Aside

MOST_ELEMENTS = 1200  # among the anchors
RIDGE = 1e-4  # it keeps the weights small, where the anchors nearly repeat each other
OVERSHOOT = 3.0  # in standard deviations: how far the kriged mean may lie beyond every reading
_TOO_ROUGH = (
    "it is too small for these readings. Neighbours differ by more than this field and noise "
    "allow, so the field would swing wildly to pass through them. Give a larger relative_error, "
    "or a shorter theta or a rougher covariance: `rfemkit fit` estimates them."
)


@dataclass(frozen=True)
class _AlikeInPlan(Covariance):
    """A plane study takes any covariance by the distance in plan, as a fit does."""

    inner: Covariance

    def correlation(self, x: Floats, y: Floats) -> Floats:
        return self.inner.correlation(x, y)


def _correlation_of(field: FieldGenerator, cells: FieldSupports) -> Correlation:
    own = field.correlation()
    return own if cells.dim == 3 else replace(own, covariance=_AlikeInPlan(own.covariance))


def between_points(correlation: Correlation, a: Floats, b: Floats) -> Floats:
    """For rows of (x, y, offset)."""
    along, across = np.moveaxis(correlation.to_axes(a[:, None, :2] - b[:, :2]), 2, 0)
    return correlation.at(along, across, a[:, None, 2] - b[:, 2])


def _between_cells_and_points(
    correlation: Correlation, cells: FieldSupports, points: Floats
) -> Floats:
    """Between averages over the cells, and rows of (x, y, offset)."""
    spots = cells.with_points(points[:, : cells.dim]).corners[len(cells) :]
    if cells.dim == 3:
        return covariances_between(correlation, cells, FieldSupports(spots))
    found = np.zeros((len(cells), len(points)))
    for offset in np.unique(np.abs(points[:, 2])).tolist():
        own = np.abs(points[:, 2]) == offset
        found[:, own] = covariances_between(
            Aside.of(correlation, offset), cells, FieldSupports(spots[own])
        )
    return found


def _regression(
    correlation: Correlation, cells: FieldSupports, points: Floats, to_cells: Floats
) -> tuple[Ints, Floats, Floats]:
    """The anchors' places among cells and then points; W; and the remainder's covariance."""
    chosen = np.sort(np.random.default_rng(0).permutation(len(cells))[:MOST_ELEMENTS])
    some, on_section = FieldSupports(cells.polygons[chosen]), points * [1, 1, 0]
    cross = _between_cells_and_points(correlation, some, on_section)
    among = np.block([
        [average_covariances(correlation, some), cross],
        [cross.T, between_points(correlation, on_section, on_section)],
    ])  # fmt: skip
    to_readings = np.vstack([to_cells[chosen], between_points(correlation, on_section, points)])
    values, vectors = np.linalg.eigh(among)
    weights = vectors @ (vectors.T @ to_readings / (np.maximum(values, 0) + RIDGE)[:, None])
    remainder = between_points(correlation, points, points) - weights.T @ among @ weights
    return np.append(chosen, len(cells) + np.arange(len(points))), weights, remainder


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
        self.members, self.rho, self._cells = members, rho, cells
        self._correlation = None if field is None else _correlation_of(field, cells)
        data = list(observed.values())
        self.points = np.concatenate([np.zeros((0, cells.dim)), *(one.points for one in data)])
        offsets = np.concatenate([np.zeros(0), *(one.offsets for one in data)])
        self._places = np.column_stack([self.points, offsets])[:, :3]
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
            mean = self._to_cells @ (rho[member, self._measured] * self._weigh(self._data))
            if np.abs(mean).max() > np.abs(self._data).max() + OVERSHOOT:
                raise InputError(_TOO_ROUGH, "relative_error")
        self._anchors: Ints | None = None
        if self._correlation and offsets.any():
            self._anchors, self._weights, remainder = _regression(
                self._correlation, cells, self._places, self._to_cells
            )
            values, vectors = np.linalg.eigh(remainder * crossed + np.diag(self.noise**2))
            self._noise_root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T

    def _with_cells(self, points: Floats) -> Floats:
        if self._correlation is None or not len(points):
            return np.ones((len(self._cells), len(points)))
        return _between_cells_and_points(self._correlation, self._cells, points)

    def _between(self, a: Floats, b: Floats) -> Floats:
        if self._correlation is None:
            return np.ones((len(a), len(b)))
        return between_points(self._correlation, a, b)

    def _weigh(self, values: Floats) -> Floats:
        return cho_solve(self._factor, values, check_finite=False)

    def apply(self, fields: list[Floats], noise_normals: Floats) -> list[Floats]:
        """From each member's draw on cells and points, to its conditioned one on cells."""
        count = len(self._cells)
        each = np.arange(len(self._data))
        if self._anchors is None:
            drawn = np.array(fields)[self._measured, count + each]
            noise = self.noise * noise_normals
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
        by_member = np.array(gradients) @ self._to_cells * self.rho[:, self._measured]
        return self._weigh(by_member.sum(0))

    def bears_on(self, member: int) -> bool:
        return bool(self.rho[member, self._measured].any())

    def moments(self, member: int) -> tuple[Floats, Floats]:
        """Each cell's conditional mean, and the share of a unit sd that the data leave."""
        cross = self._to_cells * self.rho[member, self._measured]
        explained = (cross * self._weigh(cross.T).T).sum(1)
        return cross @ self._weigh(self._data), np.sqrt(np.maximum(1 - explained, 0))

    def explained(self, sums: Callable[[int, Floats], Floats]) -> Floats:
        """How much the data take from the variances of some weighted sums of the members' fields.

        `sums` gives one variable's part of them as (row, sum), from rows of values in the cells.
        """
        each = zip(self.members, self.rho[:, self._measured], strict=True)
        cross = np.sum([rho[:, None] * sums(index, self._to_cells.T) for index, rho in each], 0)
        return np.asarray((cross * self._weigh(cross)).sum(0))

    def misfit(self) -> float:
        """Chi-squared of the data per reading: near 1 if the field and the noise describe them."""
        return float(self._data @ self._weigh(self._data)) / len(self._data)

    def gain(self, gradients: list[Floats], member: int, points: Floats, noise: float) -> float:
        """The fall in the variance of sum(gradient . field), if a member were measured here too."""
        points = np.column_stack([points, np.zeros(len(points))])[:, :3]
        to_data = self._between(points, self._places) * self.rho[member, self._measured]
        shared = self.rho[member] @ np.array(gradients) @ self._with_cells(points)
        shared -= to_data @ self._by_data(gradients)
        spread = self._between(points, points) - to_data @ self._weigh(to_data.T)
        return float(
            shared @ np.linalg.solve(spread + (noise**2 + 1e-8) * np.eye(len(points)), shared)
        )
