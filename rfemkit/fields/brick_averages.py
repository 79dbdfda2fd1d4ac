"""Covariances of a field's averages over bricks, wedges and tetrahedra of any shape.

Pairs across which rho is smooth take 2x2x2 Gauss points in each cell. The others take Sobol points,
more of them the rougher rho is across the pair. Those lie at all heights, so they also resolve a
field that is thinly bedded. Their weights are adjusted to be exact for quadratics. The two cells of
a pair take different points, or the cusp of rho at no lag would be overweighted.
"""

import numpy as np

from rfemkit.contracts.correlation import Correlation, first_of_each
from rfemkit.core.arrays import Floats, Ints
from rfemkit.fields.affine_variances import affine_variances
from rfemkit.linalg.compiled import kernel
from rfemkit.mesh.bricks import brick_points, scattered_points, sobol_points

COUNTS = 8, 32, 64, 128, 256  # of the points in a cell; the first are Gauss's
ROUGHEST = 0.2, 1.6, 13, 100  # for each count, so that a covariance seldom errs by 1% of a variance
AGAINST_A_POINT = 16  # times as many points in a cell, when the other stands for a point
LAGS_AT_ONCE = 2**15  # few enough to stay in the processor's cache
POINTS_AT_ONCE = 2**18

Rule = tuple[Floats, Floats]  # points in units of theta, (cell, axis, point), and their weights


def brick_variances(correlation: Correlation, bricks: Floats) -> Floats:
    """A distorted cell takes points, unless it is so large that only its volume matters."""
    one, kind_of = first_of_each(bricks - bricks[:, :1])
    cells = bricks[one]
    variances, swelling = affine_variances(correlation, cells)
    is_large = variances < 0.02
    variances[is_large] *= swelling[is_large]
    own = np.flatnonzero((np.abs(swelling - 1) > 0.002) & ~is_large)
    variances[own] = _by_levels(correlation, cells, cells, own, own, 3 + (variances[own] < 0.5))
    return variances[kind_of]


def paired_bricks(correlation: Correlation, a: Floats, b: Floats) -> Floats:
    """The covariance of each of `a` with the same of `b`, which it touches, to a few per cent."""
    each, is_own = np.arange(len(a)), (a == b).all((1, 2))
    found = _by_levels(correlation, a, b, each, each, np.ones(len(a), int))
    found[is_own] = brick_variances(correlation, a[is_own])
    return found


def brick_covariances(correlation: Correlation, a: Floats, b: Floats, upper_only: bool) -> Floats:
    """Between two sets of cells in the field's axes. With `upper_only`, they are the same."""
    a_variances = brick_variances(correlation, a)
    b_variances = a_variances if upper_only else brick_variances(correlation, b)
    a_rule, b_rule = _rule(correlation, a, 8, 0), _rule(correlation, b, 8, 1)
    a_boxes, b_boxes = _boxes(a_rule), _boxes(b_rule)
    matrix, sharp = np.zeros((len(a), len(b))), []
    for rows in np.array_split(np.arange(len(a)), len(a) * len(b) // LAGS_AT_ONCE + 1):
        i, j = np.nonzero((np.arange(len(b)) > rows[:, None]) | (not upper_only))
        i = rows[i]
        scale = np.sqrt(a_variances[i] * b_variances[j])
        levels = _levels(correlation, a_boxes[:, i], b_boxes[:, j], scale)
        smooth = i[levels == 0], j[levels == 0]
        matrix[smooth] = _sums(correlation, a_rule, b_rule, *smooth)
        sharp.append(np.array([i, j, levels])[:, levels > 0])
    i, j, levels = np.hstack(sharp)
    matrix[i, j] = _by_levels(correlation, a, b, i, j, levels)
    if upper_only:
        np.fill_diagonal(matrix, a_variances)
    return matrix


def _boxes(rule: Rule) -> Floats:
    """(2, cell, axis): the centre and the sides of the box with each cell's mean and variances."""
    points, weights = rule
    centres = (points * weights[:, None]).sum(2)
    return np.array(
        [centres, np.sqrt(12 * ((points - centres[..., None]) ** 2 * weights[:, None]).sum(2))]
    )


def _levels(correlation: Correlation, a: Floats, b: Floats, scale: Floats) -> Ints:
    """For each pair of boxes, its place in COUNTS; or -1 if its covariance is negligible.

    The roughness is the share of rho's cusp that the boxes feel, and its curvature across them.
    A separable rho also has a crease along each axis, which boxes in line feel at any distance.
    """
    gaps = np.maximum(np.abs(a[0] - b[0]) - (a[1] + b[1]) / 2, 0)
    sides = np.maximum(a[1], b[1])
    size, gap = (np.sqrt(np.einsum("pk,pk->p", one, one)) for one in (sides, gaps))
    nearest, closeness = correlation.scaled(*gaps.T), size / (size + 3 * gap + 1e-300)
    roughness = np.minimum(0.4 * size * closeness**3 + 0.04 * size**4, size) * nearest
    crease = (nearest - correlation.scaled(*np.where(gaps > 0, gaps, 0.01 * sides).T)) / 0.01
    roughness = np.maximum(roughness, 0.4 * crease * (gap > 0))
    levels = np.searchsorted(ROUGHEST, roughness / np.sqrt(scale))
    return np.where(nearest < 1e-6 * scale, -1, levels)


def _by_levels(
    correlation: Correlation, a: Floats, b: Floats, i: Ints, j: Ints, levels: Ints
) -> Floats:
    """The covariance of each a[i] with b[j]."""
    found = np.zeros(len(i))
    a_sides, b_sides = (np.ptp(cells, axis=1).max(1) for cells in (a, b))
    kinds = 2 * levels + (b_sides[j] < 1e-3 * a_sides[i])
    for kind in np.unique(kinds):
        count, pairs = COUNTS[kind // 2], np.flatnonzero(kinds == kind)
        counts = (AGAINST_A_POINT * count, 8) if kind % 2 else (count, count)
        a_batch, b_batch = (POINTS_AT_ONCE // own for own in counts)
        batches = i[pairs] // a_batch * len(b) + j[pairs] // b_batch
        for batch in np.unique(batches):
            own = pairs[batches == batch]
            (first, i_of), (second, j_of) = (np.unique(k[own], return_inverse=True) for k in (i, j))
            a_rule = _rule(correlation, a[first], counts[0], 0)
            b_rule = _rule(correlation, b[second], counts[1], 1)
            found[own] = _sums(correlation, a_rule, b_rule, i_of, j_of)
    return found


def _rule(correlation: Correlation, cells: Floats, count: int, side: int) -> Rule:
    """`count` points in each cell, for the first or the second `side` of a pair."""
    points, weights = brick_points(cells, 2)
    weights /= weights.sum(1, keepdims=True)
    if count > 8:
        points, weights = scattered_points(cells, sobol_points(count)[:, 3 * side : 3 * side + 3])
        weights = _exact_for_quadratics(cells, points, weights)
    return np.ascontiguousarray((points / correlation.scales(3)).swapaxes(1, 2)), weights


def _exact_for_quadratics(cells: Floats, points: Floats, weights: Floats) -> Floats:
    """The nearest weights that give each cell's own moments, up to the second."""
    gauss, volumes = brick_points(cells, 3)
    centres, sides = cells.mean(1, keepdims=True), np.ptp(cells, axis=1, keepdims=True)

    def monomials(where: Floats) -> Floats:
        linear = np.insert((where - centres) / sides, 0, 1, axis=2).swapaxes(1, 2)
        first, second = np.triu_indices(4)
        return linear[:, first] * linear[:, second]

    own = monomials(points)
    exact = monomials(gauss) @ (volumes / volumes.sum(1, keepdims=True))[..., None]
    gram = own * weights[:, None] @ own.swapaxes(1, 2) + 1e-15 * np.eye(10)
    return np.asarray(weights * (np.linalg.solve(gram, exact).swapaxes(1, 2) @ own)[:, 0])


def _sums(correlation: Correlation, a: Rule, b: Rule, i: Ints, j: Ints) -> Floats:
    """The sum of w w' rho(p - p'), over the points p of each a[i] and p' of b[j]."""
    (a_points, a_weights), (b_points, b_weights) = a, b
    shape, found = (a_weights.shape[1], b_weights.shape[1]), np.zeros(len(i))
    step = max(LAGS_AT_ONCE // (shape[0] * shape[1]), 1)
    space = np.empty((3, step, *shape))
    for start in range(0, len(i), step):
        first, second = i[start : start + step], j[start : start + step]
        _lags(a_points, b_points, first, second, space)
        rho = correlation.scaled(*space[:, : len(first)])
        _weigh(np.ascontiguousarray(rho), a_weights, b_weights, first, second, found[start:])
    return found


@kernel
def _lags(a: Floats, b: Floats, i: Ints, j: Ints, out: Floats) -> None:
    for axis in range(3):
        for n in range(len(i)):
            for p in range(a.shape[2]):
                here, there, row = a[i[n], axis, p], b[j[n], axis], out[axis, n, p]
                for q in range(len(there)):
                    row[q] = abs(here - there[q])


@kernel
def _weigh(rho: Floats, a: Floats, b: Floats, i: Ints, j: Ints, out: Floats) -> None:
    for n in range(len(i)):
        for p in range(a.shape[1]):
            inner = 0.0
            for q in range(b.shape[1]):
                inner += rho[n, p, q] * b[j[n], q]
            out[n] += a[i[n], p] * inner
