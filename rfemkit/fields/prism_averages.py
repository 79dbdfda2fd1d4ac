"""Covariances of a field's averages over prisms along z, such as an extruded section's elements.

The correlation is written as a short sum of products, by cross approximation (Bebendorf 2000):

    rho(x, y, z) = sum over m of rho(x, y, z_m) w_m(z)

So each covariance is a sum of plane ones, between the prisms' faces when they are z_m apart, times
averages of w_m over the prisms' lengths. A separable correlation has one term, and `markov` about
ten. Each face and each length is integrated once, however many prisms share it.
"""

import numpy as np

from rfemkit.contracts.correlation import Correlation, first_of_each
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fields.plane_averages import Aside, paired_polygons, plane_covariances, sharp_pairs
from rfemkit.linalg.compiled import kernel

TOLERANCE = 1e-5  # of the sum of products, as a share of the correlation's range
SAMPLES = 24, 24, 60  # of the lags along each axis, among which the terms are chosen
SPANS_AT_ONCE = 200


def paired_prisms(correlation: Correlation, a: Floats, b: Floats) -> Floats:
    """The covariance of each of `a` with the same of `b`, which it touches."""
    pairs = np.hstack([a, b])
    terms = _Terms(correlation, a, np.ptp(pairs, axis=1).max(0))
    faces = pairs[:, np.r_[:4, 8:12], :2]
    one, kind_of = first_of_each(faces - faces[:, :1])
    across = [paired_polygons(plane, faces[one, :4], faces[one, 4:]) for plane in terms.planes]
    along = terms.along(a[:, ::4, 2], b[:, ::4, 2])
    return np.asarray((np.array(across)[:, kind_of] * along).sum(0))


def prism_covariances(correlation: Correlation, a: Floats, b: Floats, upper_only: bool) -> Floats:
    """Between two sets of prisms in the field's axes. With `upper_only`, they are the same."""
    both = np.concatenate([a, b])
    terms = _Terms(correlation, both, np.ptp(both, axis=(0, 1)))
    (a_faces, a_face_of), (a_spans, a_span_of) = _parts(a)
    (b_faces, b_face_of), (b_spans, b_span_of) = _parts(b)
    along = terms.along(np.repeat(a_spans, len(b_spans), 0), np.tile(b_spans, (len(a_spans), 1)))
    # Every term takes the same quadrature, so that its error is not magnified as they cancel.
    sharp = sharp_pairs(correlation, a_faces, b_faces, upper_only)
    matrix = np.zeros((len(a), len(b)))
    for plane, weights in zip(terms.planes, along, strict=True):
        across = plane_covariances(plane, a_faces, b_faces, upper_only, sharp)
        if upper_only:
            across = np.triu(across) + np.triu(across, 1).T
        weights = np.ascontiguousarray(weights.reshape(len(a_spans), -1))
        _add_products(across, a_face_of, b_face_of, weights, a_span_of, b_span_of, matrix)
    return matrix


def _parts(prisms: Floats) -> tuple[tuple[Floats, Ints], tuple[Floats, Ints]]:
    """The distinct faces, with each prism's; and likewise their least and greatest z."""
    faces, spans = prisms[:, :4, :2], prisms[:, ::4, 2]
    (one_face, face_of), (one_span, span_of) = first_of_each(faces), first_of_each(spans)
    return (faces[one_face], face_of), (spans[one_span], span_of)


@kernel
def _add_products(
    first: Floats, a: Ints, b: Ints, second: Floats, c: Ints, d: Ints, out: Floats
) -> None:
    for i in range(len(a)):
        for j in range(len(b)):
            out[i, j] += first[a[i], b[j]] * second[c[i], d[j]]


class _Terms:
    """The sum of products, for lags up to the `longest` along each axis."""

    def __init__(self, correlation: Correlation, prisms: Floats, longest: Floats) -> None:
        self._correlation = correlation
        longest = np.minimum(longest, [correlation.reach(axis) for axis in range(3)])
        shortest = 0.01 * np.minimum(np.median(np.ptp(prisms, axis=1), axis=0), longest / 10)
        x, y, z = (
            np.append(0, np.geomspace(*one)) for one in zip(shortest, longest, SAMPLES, strict=True)
        )
        x, y = (one.reshape(-1, 1) for one in np.meshgrid(x, y))
        table = correlation.at(x, y, z)
        rows, columns = _pivots(table)
        self._x, self._y, self._cross = x[rows, None], y[rows, None], table[np.ix_(rows, columns)]
        self.planes = [Aside.of(correlation, offset) for offset in z[columns].tolist()]

    def along(self, a: Floats, b: Floats) -> Floats:
        """(term, pair): the mean of w over the lags between two spans, each (pair, 2)."""
        one, kind_of = first_of_each(np.hstack([a, b]) - a[:, :1])
        chunks = np.array_split(one, len(one) // SPANS_AT_ONCE + 1)
        means = np.hstack([self._means(a[own], b[own]) for own in chunks])
        return np.asarray(np.linalg.solve(self._cross, means)[:, kind_of])

    def _means(self, a: Floats, b: Floats) -> Floats:
        """The lags' density is a trapezoid. The least rho is taken out, so a constant is exact."""
        corners = np.sort((a[:, :, None] - b[:, None]).reshape(-1, 4))
        low, high = corners[:, :1], corners[:, 3:]
        breaks = np.sort(np.hstack([corners, np.clip(0, low, high)]))
        lags, weights = self._correlation.lag_rule(2, breaks, 10)
        lengths = np.hstack([np.diff(a), np.diff(b)])
        common = np.clip(np.minimum(lags - low, high - lags), 0, lengths.min(1, keepdims=True))
        least = self._correlation.at(self._x, self._y, np.maximum(-low, high))
        rho = self._correlation.at(self._x, self._y, lags) - least
        return np.asarray(least[..., 0] + (rho * common * weights).sum(2) / lengths.prod(1))


def _pivots(table: Floats) -> tuple[list[int], list[int]]:
    """The rows and columns that Gaussian elimination takes, until what is left is negligible."""
    left, rows, columns = table.copy(), [], []
    while np.abs(left).max() > max(TOLERANCE * np.ptp(table), 1e-11):
        row, column = divmod(int(np.abs(left).argmax()), left.shape[1])
        left -= np.outer(left[:, column], left[row] / left[row, column])
        rows.append(row)
        columns.append(column)
    return rows, columns
