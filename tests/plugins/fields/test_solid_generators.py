"""Each generator's covariances in a solid, which are exact from its linear map."""

from math import inf

import numpy as np
import pytest

from helpers.solid_cells import box_covariances, boxes, jumbled, tetrahedra, wedges
from rfemkit import InputError
from rfemkit.experimental import average_variances
from rfemkit.fields.covariance_check import variance_ratios
from rfemkit.plugin import FieldSupports, Part, average_covariances
from rfemkit_plugins import LAS, Cholesky, Circulant, Exact, KarhunenLoeve
from rfemkit_plugins.fields.grid import RegularGrid
from rfemkit_plugins.fields.las import GridSubdivision

GRADED = boxes([0, 2, 4, 7], [0, 1.5, 3], [0, 0.7, 3, 8])
MESHES = {
    "prisms": np.concatenate([GRADED[::2], wedges(GRADED[1::2])]),
    "tetrahedra": jumbled(tetrahedra(boxes([0, 3, 6], [0, 3], [0, 3, 6])), 0.15, 0),
}
ALLOWED = {Cholesky: 0.02, Circulant: 0.03, LAS: 0.3}  # LAS is approximate


def covariance_of(linear_map, count):
    return np.array([linear_map.apply(linear_map.transpose(row)) for row in np.eye(count)])


@pytest.mark.long
@pytest.mark.parametrize("generator", ALLOWED)
@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize(
    "field",
    [
        {"theta": 4},
        {"theta": [12, 2, 6], "dip": 15},
        {"theta": [inf, 3, inf]},
        {"theta": [6, 3, 9], "covariance": "gaussian"},
        {"theta": 300},
    ],
    ids=str,
)
def test_each_generator_gives_the_covariances_of_the_averages(generator, mesh, field):
    supports, made = FieldSupports(MESHES[mesh]), generator(**field)
    exact = average_covariances(made.correlation(), supports)
    found, sd = covariance_of(made.linear_map(supports), len(supports)), np.sqrt(np.diag(exact))
    assert np.diag(found) == pytest.approx(np.diag(exact), rel=0.005)
    assert np.abs((found - exact) / np.outer(sd, sd)).max() < ALLOWED[generator]


@pytest.mark.parametrize("generator", [Cholesky, Circulant, LAS, KarhunenLoeve])
def test_the_bricks_of_a_small_block_have_the_closed_form(generator):
    cells, theta = boxes(range(5), range(4), range(4)), (1.5, 1, 2)
    whole = {"variance": 1} if generator is KarhunenLoeve else {}
    made = generator(theta=theta, covariance="separable_markov", **whole)
    exact = box_covariances("separable_markov", theta, cells)
    found = covariance_of(made.linear_map(FieldSupports(cells)), len(cells))
    assert found == pytest.approx(exact, abs=0.005 * exact[0, 0])


def test_las_subdivides_exact_parents_into_children_with_the_exact_covariances():
    """Within a family, and with the 27 parents about it. Its averages are kept exactly."""
    theta, shape = (6, 5, 7), (10, 10, 10)
    correlation = LAS(theta=theta, covariance="separable_markov").correlation()
    top, level = GridSubdivision(correlation, RegularGrid(np.ones(3), shape)).levels
    family = np.ravel_multi_index(np.indices((2, 2, 2)).reshape(3, -1) + 4, shape)
    around = np.ravel_multi_index(np.indices((3, 3, 3)).reshape(3, -1) + 2, (7, 7, 7))
    parents, noise = top.noise.toarray(), level.noise[family].toarray()
    children = level.estimate[family] @ parents
    small, large = (boxes(*[own] * 3) for own in ([4, 5, 6], [2, 4, 6, 8]))
    in_order = [own[np.lexsort(own[:, 0].T[::-1])] for own in (small, large)]
    exact = box_covariances("separable_markov", theta, np.concatenate(in_order))
    assert children @ children.T + noise @ noise.T == pytest.approx(exact[:8, :8], abs=1e-5)
    assert children @ parents[around].T == pytest.approx(exact[:8, 8:], abs=1e-5)
    assert children.mean(0) == pytest.approx(parents[around[13]], abs=1e-9)
    assert noise.sum(0) == pytest.approx(0, abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("generator, least", [(Exact, 0.98), (LAS, 0.75)])
@pytest.mark.parametrize("cut", [wedges, tetrahedra])
def test_a_hundred_thousand_elements(generator, least, cut):
    cells = boxes(np.arange(51), np.arange(21), np.linspace(0, 60, 51 if cut is wedges else 17))
    supports, made = FieldSupports(cut(cells)), generator(theta=[20, 4, 30])
    alone, patches = variance_ratios(made.linear_map(supports), made.correlation(), supports)
    assert len(supports) >= 96_000 and alone == pytest.approx(1, abs=0.005)
    assert least < patches.min() and patches.max() < 1.03


@pytest.mark.long
def test_errors_in_a_singular_matrix_add_no_variance_and_lose_no_correlation():
    cells, theta = boxes(range(0, 16, 3), range(0, 10, 3), range(0, 16, 3)), (inf, 1, inf)
    supports, made = FieldSupports(tetrahedra(cells)), Cholesky(theta=theta)
    root = made.linear_map(supports).matrix
    assert (root**2).sum(1) == pytest.approx(average_variances(made.correlation(), supports))
    exact = box_covariances("separable_markov", theta, cells)  # as it varies only with depth
    assert (root.mean(0) ** 2).sum() == pytest.approx(exact.mean(), rel=0.01)


@pytest.mark.parametrize("generator", [Cholesky, KarhunenLoeve])
def test_a_whole_matrix_is_refused_for_too_many_elements(generator):
    cells = np.tile(GRADED, (300, 1, 1))
    with pytest.raises(InputError, match="at most 5,000 elements"):
        generator(theta=5).linear_map(FieldSupports(cells))


class Circular(Part):
    """The overlap of two discs, which is valid in the plane and not in space."""

    def correlation(self, x, y):
        lag = np.minimum(np.hypot(x, y) * 8 / (3 * np.pi), 1)
        return (np.arccos(lag) - lag * np.sqrt(1 - lag**2)) * 2 / np.pi


def test_a_covariance_that_is_valid_only_in_the_plane_is_refused():
    field = Cholesky(theta=4, covariance=Circular())
    assert field.linear_map(FieldSupports(GRADED[:6, :4, :2])).dimension == 6
    with pytest.raises(InputError, match="not a valid covariance in 3 dimensions"):
        field.linear_map(FieldSupports(GRADED))


@pytest.mark.parametrize("theta", [[1, 2, 3, 4], [1, 2, 0], [1]])
def test_theta_is_one_two_or_three_positive_numbers(theta):
    with pytest.raises(InputError, match="three for x, y and z"):
        Exact(theta=theta)
