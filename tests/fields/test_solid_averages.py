"""Local averages over bricks, wedges and tetrahedra, against closed forms and other quadratures."""

from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import tplquad
from scipy.spatial.transform import Rotation

from helpers.solid_cells import box_covariances, boxes, jumbled, tetrahedra, wedges
from rfemkit.experimental import average_variances, cell_covariances
from rfemkit.plugin import FieldSupports, average_covariances
from rfemkit_plugins import Exact

SEPARABLE = ["separable_markov", "gaussian"]
SLICES = boxes([0, 2, 4, 7], [0, 1.5, 3], [0, 0.05, 0.6, 4, 24])
CUBES = boxes([0, 2, 4], [0, 2, 4], [0, 3, 6])
THETAS = [(5, 5, 5), (20, 1, 40), (0.3, 0.2, 0.1), (inf, 2, 9), (8, 3, inf), (1e3, 1e3, 1e3)]


def covariances(cells, theta, **field):
    return average_covariances(Exact(theta=theta, **field).correlation(), FieldSupports(cells))


def error(found, exact):
    sd = np.sqrt(np.diag(exact))
    return np.abs((found - exact) / np.outer(sd, sd)).max()


def joined(matrix, parts):
    """The covariances of the wholes, each of which has this many `parts` of equal volume."""
    return matrix.reshape(len(matrix) // parts, parts, -1, parts).mean((1, 3))


@pytest.mark.parametrize("name", SEPARABLE)
@pytest.mark.parametrize("theta", THETAS, ids=str)
def test_thin_and_long_slices_match_the_closed_form(name, theta):
    exact = box_covariances(name, theta, SLICES)
    assert error(covariances(SLICES, theta, covariance=name), exact) < 0.005
    assert error(joined(covariances(wedges(SLICES), theta, covariance=name), 2), exact) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("name", SEPARABLE)
@pytest.mark.parametrize("theta", [*THETAS, (1, 1, 1)], ids=str)
def test_tetrahedra_add_up_to_the_closed_form(name, theta):
    found = joined(covariances(tetrahedra(CUBES), theta, covariance=name), 6)
    assert error(found, box_covariances(name, theta, CUBES)) < (0.01 if min(theta) >= 1 else 0.03)


@pytest.mark.long
@pytest.mark.parametrize("theta", [(0.5, 0.5, 0.5), (20, 2, 10), (6, 6, 6)], ids=str)
def test_markov_matches_adaptive_quadrature(theta):
    found, sides = covariances(CUBES, theta), np.array([2, 2, 3]) / theta
    for other, offset in (0, (0, 0, 0)), (4, (0, 0, 1)), (3, (1, 1, 0)):

        def integrand(*u, offset=offset):
            lags = [(k + own) * side for k, own, side in zip(offset, u, sides, strict=True)]
            return np.prod([1 - abs(own) for own in u]) * np.exp(-2 * np.linalg.norm(lags))

        octants = np.indices((2, 2, 2)).reshape(3, -1).T
        ends = (np.column_stack([low - 1, low]).ravel() for low in octants)
        exact = sum(tplquad(integrand, *own, epsabs=1e-5 * found[0, 0])[0] for own in ends)
        assert abs(found[0, other] - exact) < 0.003 * found[0, 0]


@pytest.mark.parametrize("name", ["markov", {"type": "matern", "smoothness": 1.2}], ids=str)
def test_prisms_tetrahedra_and_a_grid_agree(name):
    """Three quadratures that have nothing in common but the correlation function."""
    theta = (9, 3, 14)
    prisms = covariances(CUBES, theta, covariance=name)
    assert error(joined(covariances(tetrahedra(CUBES), theta, covariance=name), 6), prisms) < 0.005
    correlation = Exact(theta=theta, covariance=name).correlation()
    on_grid = cell_covariances(correlation, np.array([2.0, 2, 3]), (2, 2, 2))
    assert on_grid.T.ravel() == pytest.approx(prisms[0], abs=0.003 * prisms[0, 0])


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_an_isotropic_field_is_the_same_however_the_cells_are_turned(seed):
    random = np.random.default_rng(seed)
    cells = boxes(*(np.cumsum(random.uniform(0.3, 3, n)) for n in (3, 2, 3)))
    cells, theta = np.concatenate([cells[:2], wedges(cells[2:])]), random.uniform(2, 30)
    turned = cells @ Rotation.from_rotvec(random.normal(size=3)).as_matrix() + 4e5
    assert error(covariances(turned, theta), covariances(cells, theta)) < 0.015


@pytest.mark.parametrize("cut", [np.copy, tetrahedra])
def test_dip_turns_the_bedding_about_z(cut):
    turned = cut(CUBES[::3]) @ Rotation.from_euler("z", 25, degrees=True).as_matrix().T
    found = covariances(turned, (12, 2, 5), dip=25, covariance="separable_markov")
    exact = box_covariances("separable_markov", (12, 2, 5), CUBES[::3])
    assert error(joined(found, len(turned) // 3), exact) < 0.01


@pytest.mark.parametrize("cells", [jumbled(CUBES, 0.2, 1), jumbled(tetrahedra(CUBES), 0.2, 1)[:9]])
def test_a_cell_far_larger_than_theta_has_the_variance_of_white_noise(cells):
    """Markov's correlation integrates to pi theta^3 in space."""
    supports = FieldSupports(cells)
    found = average_variances(Exact(theta=(0.002, 0.001, 0.003)).correlation(), supports)
    assert found == pytest.approx(np.pi * 6e-9 / supports.measures, rel=0.01)


@pytest.mark.long
@pytest.mark.parametrize("theta", [(4, 4, 4), (20, 1, 20)], ids=str)
def test_distorted_cells_match_plain_monte_carlo(theta):
    """Points are drawn in each tetrahedron by their barycentric coordinates."""
    cells, random = jumbled(tetrahedra(CUBES), 0.2, 2)[::5], np.random.default_rng(0)
    a, b = random.dirichlet(np.ones(4), (2, len(cells), 400_000)) @ cells[:, [0, 1, 2, 4]] / theta
    exact = np.array([np.exp(-2 * np.linalg.norm(own - b, axis=2)).mean(1) for own in a])
    assert error(covariances(cells, theta), exact) < 0.015


@pytest.mark.parametrize("cut", [np.copy, tetrahedra])
def test_an_infinite_theta_is_one_variable(cut):
    assert covariances(cut(CUBES), inf) == pytest.approx(1, abs=1e-9)


def test_z_takes_the_first_theta_if_it_has_none():
    assert np.array_equal(covariances(CUBES, (7, 2)), covariances(CUBES, (7, 2, 7)))
    assert np.array_equal(covariances(CUBES, 7), covariances(CUBES, (7, 7, 7)))
