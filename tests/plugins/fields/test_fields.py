"""Local averages against their integrals, for every generator."""

from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import dblquad, quad
from scipy.special import erf

from rfemkit import InputError
from rfemkit.experimental import average_variances, cell_covariances, overlaps
from rfemkit.plugin import FieldSupports, Part, average_covariances
from rfemkit_plugins import LAS, Block, Cholesky, Circulant, Exact, Slope
from rfemkit_plugins.fields.grid import RegularGrid
from rfemkit_plugins.fields.las import GridSubdivision

GENERATORS = [Cholesky, Circulant, LAS]
COVARIANCES = ["markov", "separable_markov", "gaussian"]
THETAS = [0.001, 0.3, 1, 5, 100, 1e6, inf]
SQUARES = FieldSupports(Block(width=6, height=4, element_size=1).mesh().polygons)
SKEWED = FieldSupports(
    Slope(height=4, angle=35, crest_width=3.3, toe_width=2, element_size=1).mesh().polygons
)


def matrix_of(linear_map, count):
    return np.array([linear_map.transpose(row) for row in np.eye(count)])


def line_integral(name, length):
    """length^2 times the variance function of a line, in units of theta (Vanmarcke)."""
    length = np.abs(length)
    if name == "gaussian":
        return length * erf(np.sqrt(np.pi) * length) + np.expm1(-np.pi * length**2) / np.pi
    return length + np.expm1(-2 * length) / 2


def separable_covariance(name, theta, lags):
    """Between unit squares, in closed form."""
    found = 1.0
    for lag, scale in zip(np.moveaxis(lags, -1, 0), theta, strict=True):
        if scale < 1e4:
            second = sum(
                w * line_integral(name, (lag + k) / scale) for k, w in [(-1, 1), (0, -2), (1, 1)]
            )
            found = found * second * scale**2 / 2
    return found


@pytest.mark.parametrize("name", ["separable_markov", "gaussian"])
@pytest.mark.parametrize("theta", [*((t, t) for t in THETAS), (40, 0.2), (inf, 2), (0.05, 8)])
def test_covariances_of_squares_match_the_closed_form(name, theta):
    centres = SQUARES.polygons.mean(1)
    exact = separable_covariance(name, theta, centres[:, None] - centres) + np.zeros((24, 24))
    found = average_covariances(Exact(theta=theta, covariance=name).correlation(), SQUARES)
    assert np.abs(found - exact).max() < 0.004 * exact[0, 0]


@pytest.mark.parametrize("theta", [0.05, 1, 10])
@pytest.mark.parametrize("lag", [(0, 0), (1, 0), (1, 1), (3, 0)])
def test_markov_covariances_match_adaptive_quadrature(theta, lag):
    def integrand(y, x):
        return (1 - abs(x)) * (1 - abs(y)) * np.exp(-2 * np.hypot(x + lag[0], y + lag[1]) / theta)

    exact = sum(dblquad(integrand, x, x + 1, y, y + 1)[0] for x in (-1, 0) for y in (-1, 0))
    found = average_covariances(Exact(theta=theta).correlation(), SQUARES)
    assert abs(found[0, lag[0] + 6 * lag[1]] - exact) < 0.003 * found[0, 0]


@pytest.mark.parametrize("name", COVARIANCES)
def test_theta_is_the_integral_of_the_correlation(name):
    correlation = Exact(theta=[7, 2], covariance=name).correlation()
    assert 2 * quad(lambda x: correlation.at(x, 0.0), 0, inf)[0] == pytest.approx(7)
    assert 2 * quad(lambda y: correlation.at(0.0, y), 0, inf)[0] == pytest.approx(2)


def test_far_below_the_element_size_variance_is_the_correlation_area_over_the_elements():
    found = average_variances(Exact(theta=0.001).correlation(), SKEWED)
    assert found == pytest.approx(np.pi / 2 * 0.001**2 / SKEWED.areas, rel=0.01)


@pytest.mark.parametrize("theta, dip", [(0.7, 0), ((6, 0.5), 0), ((6, 0.5), 30), ((3, 1), -70)])
@pytest.mark.long
def test_covariances_of_any_shape_match_random_pairs_of_points(theta, dip):
    random, chosen = np.random.default_rng(0), SKEWED.polygons[-12:]
    clouds = []
    for polygon in chosen:
        points = random.uniform(polygon.min(0), polygon.max(0), (400_000, 2))
        edges, offsets = np.roll(polygon, -1, 0) - polygon, points[:, None] - polygon
        inside = (edges[:, 0] * offsets[..., 1] >= edges[:, 1] * offsets[..., 0]).all(1)
        clouds.append(points[inside][:120_000] @ [1, 1j] * np.exp(-1j * np.radians(dip)))
    along, across = np.broadcast_to(theta, 2)
    lags = [[a[1:] - b[:-1] for b in clouds] for a in clouds]
    exact = [
        [np.exp(-2 * np.hypot(d.real / along, d.imag / across)).mean() for d in row] for row in lags
    ]
    found = average_covariances(Exact(theta=theta, dip=dip).correlation(), FieldSupports(chosen))
    assert np.abs(found - exact).max() < 0.005


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("supports", [SQUARES, SKEWED], ids=["squares", "skewed"])
@pytest.mark.parametrize(
    "field",
    [
        *({"theta": theta} for theta in THETAS),
        {"theta": (20, 1.5), "covariance": "separable_markov"},
        {"theta": (10, 2), "dip": 25},
        {"theta": (inf, 3)},
        {"theta": 8, "covariance": "gaussian"},
        {"theta": 300, "covariance": "gaussian"},
    ],
    ids=str,
)
def test_generators_have_the_exact_covariance_and_their_transpose(generator, supports, field):
    linear_map = generator(**field).linear_map(supports)
    exact = average_covariances(Exact(**field).correlation(), supports)
    matrix = matrix_of(linear_map, len(supports))
    normals = np.random.default_rng(0).standard_normal(linear_map.dimension)
    assert linear_map.apply(normals) == pytest.approx(matrix @ normals, abs=1e-9)
    found, sd = matrix @ matrix.T, np.sqrt(np.diag(exact))
    assert np.diag(found) == pytest.approx(np.diag(exact), rel=0.005)
    share = supports.areas / supports.areas.sum()
    if np.min(field["theta"]) >= 1:
        allowed = {Cholesky: 0.01, Circulant: 0.06, LAS: 0.2}[generator]  # LAS is approximate
        assert np.abs((found - exact) / np.outer(sd, sd)).max() < allowed
        # Variance that is restored as noise adds a little to that of large areas: the safe side.
        assert 0.98 < (share @ found @ share) / (share @ exact @ share) < 1.05


@pytest.mark.parametrize("shape, theta", [((60, 20), 10), ((37, 53), (30, 2)), ((1, 700), 5)])
def test_las_children_average_to_their_parents(shape, theta):
    cells = GridSubdivision(LAS(theta=theta).correlation(), RegularGrid(np.ones(2), shape))
    finest = cells.levels[-1]
    assert len(cells.levels) > 1 and finest.estimate.shape[0] == np.prod(shape)
    # Cells of one family draw on the same normals. Summed, all that is left is the parent.
    family = finest.noise.indices[finest.noise.indptr[:-1]]
    size = np.bincount(family).max()
    for first in np.flatnonzero(np.bincount(family) == size)[::7]:
        members = np.flatnonzero(family == first)
        assert np.abs(finest.noise[members].sum(0)).max() < 1e-12
        weights = np.sort(finest.estimate[members].sum(0)) / size
        assert weights[-1] == pytest.approx(1) and np.abs(weights[:-1]).max() < 1e-9


def test_las_honours_neighbours_across_parent_boundaries():
    supports = FieldSupports(Block(width=60, height=20, element_size=1).mesh().polygons)
    linear_map = LAS(theta=10).linear_map(supports)
    rows = np.array([linear_map.transpose(np.eye(1200)[600 + i]) for i in range(60)])
    exact = average_covariances(LAS(theta=10).correlation(), FieldSupports(supports.polygons[:60]))
    # Splitting each parent with no regard to its neighbours would give their own covariance.
    cousins = cell_covariances(LAS(theta=10).correlation(), np.full(2, 4.0), (2, 1))[1, 0]
    assert np.diag(rows @ rows.T, 1).min() > (cousins + exact[0, 1]) / 2
    assert np.diag(rows @ rows.T, 8) == pytest.approx(exact[0, 8], abs=0.03)


@pytest.mark.parametrize("generator", [Cholesky, Circulant])
def test_points_share_a_draw_with_cells(generator):
    supports = SQUARES.with_points(np.array([[0.5, 0.5], [3.5, 0.5]]))
    matrix = matrix_of(generator(theta=4, covariance="separable_markov").linear_map(supports), 26)
    found = matrix @ matrix.T
    assert found[24, 24] == pytest.approx(1, abs=0.001)
    assert found[24, 25] == pytest.approx(np.exp(-1.5), abs=0.03)
    assert found[24, 0] == pytest.approx((4 * -np.expm1(-0.25)) ** 2, abs=0.03)


@settings(max_examples=50)
@given(st.floats(-2, 2), st.floats(-2, 2), st.floats(0.1, 3), st.floats(0, 6.3))
def test_overlap_of_rectangles_is_unchanged_by_turning(x, y, width, angle):
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]])
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    shift = np.array([x, y]) @ turn
    found = overlaps(
        [square @ turn], [square * [width, 1] @ turn], shift[None, :1], shift[None, 1:]
    )
    exact = max(0, min(1, x + width) - max(0, x)) * max(0, 1 - abs(y))
    assert found.item() == pytest.approx(exact, abs=1e-9)


def test_a_function_that_is_no_covariance_is_refused():
    class Box(Part):
        def correlation(self, x, y):
            return 1.0 * (np.maximum(x, y) < 0.5)

    with pytest.raises(InputError, match="not a valid covariance"):
        Cholesky(theta=4, covariance=Box()).linear_map(SQUARES)
