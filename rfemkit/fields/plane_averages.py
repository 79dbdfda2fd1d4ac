"""Variances and covariances of a unit field's averages over polygons.

    cov(A, B) = integral of rho(lag) K(lag) dlag / (|A| |B|)

where K(lag) is the area common to A and B moved by the lag. This form holds for any shape and for
theta far below the cells' size. Pairs across which rho is smooth take 2x2 Gauss points in each
cell. Two slender cells that lie aslant take many Gauss points, since their K is a narrow ridge.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfemkit.contracts.correlation import Correlation
from rfemkit.core.arrays import Bools, Floats, Ints
from rfemkit.mesh.polygons import gauss_points, overlaps, polygon_areas

PAIRS_AT_ONCE = 400
LAGS_AT_ONCE = 2**15  # few enough to stay in the processor's cache
SHARP_FALL = 0.02  # of rho across a cell; Gauss points err by about a twentieth of such a fall
IN_LINE = 0.45  # the gap on one axis, as a share of the larger cell's size
SLENDER = 0.2  # the share of its bounding box that such a cell fills, at the most


@dataclass(frozen=True)
class Aside(Correlation):
    """The correlation between the section and a plane that is parallel to it."""

    offset: float = 0.0

    @classmethod
    def of(cls, correlation: Correlation, offset: float) -> Correlation:
        own = cls(correlation.covariance, correlation.theta, correlation.dip, offset)
        return own if offset else correlation

    def at(self, along: Floats, across: Floats, aside: Floats | float | None = None) -> Floats:
        return super().at(along, across, self.offset)


def plane_covariances(
    correlation: Correlation,
    a: Floats,
    b: Floats,
    upper_only: bool,
    sharp: tuple[Ints, Ints] | None = None,
) -> Floats:
    """Between polygons in the field's axes, with their `sharp_pairs` if those are known.

    With `upper_only`, what stands below the diagonal means nothing.
    """
    matrix = _by_gauss_points(correlation, a, b, upper_only)
    i, j = sharp or sharp_pairs(correlation, a, b, upper_only)
    with_point = polygon_areas(b)[j] < 1e-5 * polygon_areas(a)[i]
    for chosen, rule in (~with_point, paired_polygons), (with_point, _at_points):
        if chosen.any():
            matrix[i[chosen], j[chosen]] = rule(correlation, a[i[chosen]], b[j[chosen]])
    return matrix


def _by_gauss_points(correlation: Correlation, a: Floats, b: Floats, upper_only: bool) -> Floats:
    """The sum of w w' rho(p - p'), over the 2x2 Gauss points p of a and p' of b."""
    (a_points, a_weights), (b_points, b_weights) = gauss_points(a, 2), gauss_points(b, 2)
    from_a = a_points.reshape(-1, 2).T.copy()[:, :, None, None]
    to_b = b_points.T.copy()[:, None]  # (axis, 1, point, cell)
    by_point, matrix = b_weights.T.copy(), np.zeros((len(a), len(b)))
    for rows, columns in _strips(len(a), len(b), LAGS_AT_ONCE // 16, upper_only):
        rho = correlation.at(*(from_a[:, 4 * rows.start : 4 * rows.stop] - to_b[..., columns]))
        inner = a_weights[rows, None] @ rho.reshape(len(rho) // 4, 4, -1)
        matrix[rows, columns] = (inner.reshape(len(inner), 4, -1) * by_point[:, columns]).sum(1)
    return matrix


def _strips(rows: int, columns: int, size: int, upper_only: bool) -> Iterator[tuple[slice, slice]]:
    """Blocks of about `size` entries, which cover a matrix or its upper triangle."""
    start = 0
    while start < rows and columns:
        first = start * upper_only
        end = start + max(1, size // (columns - first))
        yield slice(start, end), slice(first, None)
        start = end


def _at_points(correlation: Correlation, cells: Floats, spots: Floats) -> Floats:
    """Between cells and points, for which K would have jumps, by 12x12 Gauss points."""
    found = []
    for start in range(0, len(cells), PAIRS_AT_ONCE):
        chunk = slice(start, start + PAIRS_AT_ONCE)
        points, weights = gauss_points(cells[chunk], 12)
        lags = points - spots[chunk].mean(1, keepdims=True)
        found.append((weights * correlation.at(lags[..., 0], lags[..., 1])).sum(1))
    return np.concatenate(found)


def sharp_pairs(
    correlation: Correlation, a: Floats, b: Floats, upper_only: bool
) -> tuple[Ints, Ints]:
    """The pairs that touch, or lie nearly in line on an axis along which rho falls fast."""
    a_box, b_box = _boxes(a), _boxes(b)
    i, j = _pairs_in_line(a_box, b_box, upper_only)
    (gap_x, gap_y), (size_x, size_y) = _gap_and_size(a_box.take(i, -1), b_box.take(j, -1))
    nearest = correlation.at(gap_x, gap_y)
    close_x, close_y = gap_x < IN_LINE * size_x, gap_y < IN_LINE * size_y
    falls_x = nearest - correlation.at(gap_x + size_x, gap_y) > SHARP_FALL
    falls_y = nearest - correlation.at(gap_x, gap_y + size_y) > SHARP_FALL
    sharp = (close_x & close_y) | (close_x & falls_x) | (close_y & falls_y)
    return i[sharp], j[sharp]


def _boxes(cells: Floats) -> Floats:
    """Each cell's bounding box, as (end, axis, cell)."""
    corners = cells.transpose(1, 2, 0).copy()
    return np.array([corners.min(0), corners.max(0)])


def _pairs_in_line(a_box: Floats, b_box: Floats, upper_only: bool) -> Ints:
    """Those of which one box, once widened by IN_LINE of its size, meets the other on an axis."""
    a_wide, b_wide = (box + IN_LINE * (box - box[::-1]) for box in (a_box, b_box))
    found = [np.zeros((2, 0), np.int64)]
    for rows, columns in _strips(a_box.shape[-1], b_box.shape[-1], 4 * LAGS_AT_ONCE, upper_only):
        meet = _meet(a_wide[..., rows], b_box[..., columns])
        meet |= _meet(a_box[..., rows], b_wide[..., columns])
        found.append(np.add(np.nonzero(meet[0] | meet[1]), [[rows.start], [columns.start]]))
    pairs = np.hstack(found)
    return pairs[:, pairs[0] <= pairs[1]] if upper_only else pairs


def _meet(a_box: Floats, b_box: Floats) -> Bools:
    """(axis, a, b): whether two boxes overlap on that axis."""
    (a_low, a_high), (b_low, b_high) = a_box[..., None], b_box[:, :, None]
    return (a_low <= b_high) & (b_low <= a_high)


def _gap_and_size(a_box: Floats, b_box: Floats) -> tuple[Floats, Floats]:
    """On each axis, the gap between two boxes and the larger's size."""
    (a_low, a_high), (b_low, b_high) = a_box, b_box
    gap = np.maximum(np.maximum(a_low - b_high, b_low - a_high), 0)
    return gap, np.maximum(a_high - a_low, b_high - b_low)


def paired_polygons(correlation: Correlation, a: Floats, b: Floats) -> Floats:
    """The covariance of each of `a` with the same of `b`, by their overlap.

    A grid repeats a few pairs of shapes all over, and each is integrated once.
    """
    chosen, kinds = _distinct(np.hstack([a, b]) - a[:, :1])
    a, b, found = a[chosen], b[chosen], np.zeros(len(chosen))
    (a_low, a_high), (b_low, b_high) = _boxes(a), _boxes(b)
    low, high = (a_low - b_high).T, (a_high - b_low).T
    spans_zero = ((low < 0) & (high > 0)) @ np.array([1, 2])
    is_slender = _are_slender(a, b)
    is_long = ((high - low) > correlation.scales(2)).any(1)
    for order, alike in (5, is_slender & ~is_long), (12, is_slender & is_long):
        for own in _in_parts(alike, LAGS_AT_ONCE // order**4):
            found[own] = _between_slender(correlation, a[own], b[own], order)
    for case in range(4):
        for own in _in_parts((spans_zero == case) & ~is_slender, PAIRS_AT_ONCE):
            found[own] = _integrate(correlation, a[own], b[own], low[own], high[own])
    return found[kinds]


def _in_parts(chosen: Bools, size: int) -> list[Ints]:
    places = np.flatnonzero(chosen)
    return [places[start : start + size] for start in range(0, len(places), size)]


def _are_slender(a: Floats, b: Floats) -> Bools:
    """Whether neither of a pair fills much of the larger one's bounding box."""
    boxes = np.maximum(*(np.ptp(cells, axis=1).prod(1) for cells in (a, b)))
    return np.maximum(polygon_areas(a), polygon_areas(b)) < SLENDER * boxes


def _between_slender(correlation: Correlation, a: Floats, b: Floats, order: int) -> Floats:
    """The two rules differ, so that no pair of points falls on the cusp of rho."""
    (a_points, a_weights), (b_points, b_weights) = (
        gauss_points(a, order),
        gauss_points(b, order - 1),
    )
    lags = a_points[:, :, None] - b_points[:, None]
    rho = correlation.at(lags[..., 0], lags[..., 1])
    return np.asarray(a_weights[:, None] @ rho @ b_weights[..., None])[:, 0, 0]


def _distinct(shapes: Floats) -> tuple[Ints, Ints]:
    """The first of each kind among shapes that differ only by rounding, and each one's kind."""
    rounded = np.rint(shapes / (1e-12 * np.abs(shapes).max())).astype(np.int64)
    keys = rounded.reshape(len(shapes), -1).view(f"V{rounded[0].nbytes}").ravel()
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def _integrate(correlation: Correlation, a: Floats, b: Floats, low: Floats, high: Floats) -> Floats:
    """Over the lags from `low` to `high`, at which a and b may overlap.

    The least rho is taken out first, as K's integral is known: a constant rho is then exact.
    """
    (x, by_x), (y, by_y) = (
        correlation.lag_rule(axis, _breaks(low[:, axis], high[:, axis]), 6) for axis in (0, 1)
    )
    rho = correlation.at(x[:, :, None], y[:, None])
    least = correlation.at(*np.maximum(-low, high).T)
    integrand = overlaps(a, b, x, y)
    integrand *= rho - least[:, None, None]
    integral = (by_x[:, None] @ integrand @ by_y[:, :, None])[:, 0, 0]
    return least + integral / (polygon_areas(a) * polygon_areas(b))


def _breaks(low: Floats, high: Floats) -> Floats:
    """The ends of the panels. K has its peak about midway, and rho has a cusp at no lag."""
    cusp = [np.clip(0, low, high)] if ((low < 0) & (high > 0)).any() else []
    return np.sort(np.stack([low, (low + high) / 2, high, *cusp], -1))
