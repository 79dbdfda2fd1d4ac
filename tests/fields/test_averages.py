"""The short cuts in setting up a field change nothing but rounding."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from rfemkit.mesh.polygons import overlaps
from rfemkit.plugin import Correlation, FieldSupports, average_covariances, square_root
from rfemkit_plugins import Markov, Slope

LAGS = st.floats(0, 400) | st.just(np.inf)


@given(LAGS, LAGS)
def test_the_compiled_markov_is_numpys(x, y):
    found = Markov().correlation(np.full((2, 9), x), np.full((2, 9), y))
    assert found == pytest.approx(np.exp(-2 * np.sqrt(x * x + y * y)), rel=1e-15, abs=1e-300)


@given(st.integers(0, 1000))
def test_overlaps_are_shapelys(seed):
    random = np.random.default_rng(seed)
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    a, b = square + random.uniform(-0.2, 0.2, (2, 4, 2)) * random.integers(0, 2, (2, 1, 2))
    x, y = random.uniform(-1.2, 1.2, (2, 3))
    exact = [[(shapely.Polygon(a) & shapely.Polygon(np.add(b, [i, j]))).area for j in y] for i in x]
    assert overlaps(a[None], b[None], x[None], y[None])[0] == pytest.approx(
        np.array(exact), abs=1e-12
    )


@pytest.mark.parametrize(("theta", "dip"), [((10, 10), 0), ((30, 0.5), 0), ((8, 2), 25)])
def test_a_pair_of_cells_has_the_same_covariance_alone_as_in_a_mesh(theta, dip):
    correlation = Correlation(Markov(), theta, dip)
    cells = Slope(height=10, gradient=1.5, depth_ratio=1.5, element_size=2).mesh().polygons
    whole = average_covariances(correlation, FieldSupports(cells))
    for first in range(0, len(cells) - 30, 11):
        for second in first + 1, first + 4, first + 29:
            alone = average_covariances(correlation, FieldSupports(cells[[first, second]]))
            assert alone == pytest.approx(whole[np.ix_(*[[first, second]] * 2)], abs=1e-12)


@pytest.mark.parametrize("theta", [1, 5])
@pytest.mark.parametrize("angle", [10, 45, 70])
def test_a_sliver_that_lies_aslant_has_the_variance_of_a_line(theta, angle):
    """Vanmarcke's variance function of a Markov process, for a length of 1."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    sliver = np.array([[0, 0], [1, 0], [1, 0.003], [0, 0.003]]) @ [[cos, sin], [-sin, cos]]
    found = average_covariances(Correlation(Markov(), (theta, theta)), FieldSupports(sliver[None]))
    assert found[0, 0] == pytest.approx(theta**2 / 2 * (2 / theta + np.expm1(-2 / theta)), rel=0.01)


@pytest.mark.parametrize("least", [1e-3, 1e-7, 1e-9, 1e-11, 1e-13])
def test_the_root_is_choleskys_only_if_the_matrix_is_clear_of_singular(least):
    vectors = np.linalg.qr(np.random.default_rng(0).standard_normal((80, 80)))[0]
    matrix = vectors * np.append(np.ones(79), least) @ vectors.T
    root = square_root(matrix)
    assert root @ root.T == pytest.approx(matrix, abs=1e-12)
    assert np.array_equal(root, np.tril(root)) == (least > 1e-10)
