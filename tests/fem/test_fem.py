import sys
from importlib import import_module
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.linalg import spsolve

from rfemkit.experimental import BATCH
from rfemkit.fem import Discretisation, Platen, SparseCholesky
from rfemkit.fem.bases import patches
from rfemkit.linalg.pattern import order_equations
from rfemkit.mesh.polygons import locator
from rfemkit_plugins import Block, Slope
from rfemkit_plugins.geometries.file_cells import _check_conforming
from rfemkit_plugins.solvers.viscoplastic.plain import stiffness

MIXED = Slope(height=10, angle=33, depth_ratio=1.4, element_size=1.7).mesh()


def test_the_published_slope_has_910_elements():
    mesh = Slope(height=10, gradient=2, element_size=1).mesh()
    assert (len(mesh), mesh.is_triangle.sum()) == (910, 10)


@settings(max_examples=60)
@given(st.floats(3, 90), st.sampled_from([1, 1.05, 2]), st.floats(0.9, 15), st.floats(-3, 3))
def test_any_slope_is_tiled_exactly(angle, depth_ratio, size, power):
    unit = 10**power
    mesh = Slope(
        height=10 * unit, angle=angle, depth_ratio=depth_ratio, element_size=size * unit
    ).mesh()
    run = 10 / np.tan(np.radians(angle))
    assert mesh.areas.min() > 0
    assert mesh.areas.sum() / unit**2 == pytest.approx(
        200 + 5 * run + (depth_ratio - 1) * 10 * (40 + run)
    )
    _check_conforming(mesh)


def test_a_vertical_face_on_a_firm_base_is_free():
    mesh = Slope(height=10, angle=90, depth_ratio=1, element_size=2).mesh()
    assert mesh.points[mesh.supports[1].edges, 0].max() == 0


@pytest.mark.parametrize("tied", [False, True])
def test_kernels_solve_the_matrix_that_scikit_fem_assembles(tied):
    random = np.random.default_rng(0)
    body = Discretisation(MIXED, [Platen(np.unique(MIXED.top[:3]))] if tied else [])
    lame, shear = random.lognormal(0, 2, (2, len(MIXED)))
    loads = random.standard_normal((5, body.size)) * (np.arange(body.size) < body.unknowns)
    factor = SparseCholesky(body.pattern)
    factor.factorise(body.elastic_matrices(lame + shear, shear))
    for load, found in zip(loads, factor.solve(*loads), strict=True):
        exact = spsolve(stiffness(body, lame, shear), load[: body.unknowns])
        assert found[: body.unknowns] == pytest.approx(exact, abs=1e-8 * np.abs(exact).max())
        stress = body.strain(found) * np.stack([lame + shear, shear, shear], 1)[..., None]
        assert body.force(stress) == pytest.approx(load, abs=1e-7)


@settings(max_examples=25)
@given(st.floats(10, 90), st.floats(1.1, 30), st.integers(0, 2**32 - 1))
def test_both_solves_balance_their_loads_on_any_mesh(angle, size, seed):
    random = np.random.default_rng(seed)
    body = Discretisation(Slope(height=10, angle=angle, element_size=size).mesh())
    bulk, shear = random.lognormal(0, 1, (2, len(body.mesh)))
    loads = random.standard_normal((BATCH, body.size)) * (np.arange(body.size) < body.unknowns)
    factor, batch = SparseCholesky(body.pattern), loads.T.copy()
    factor.factorise(body.elastic_matrices(bulk, shear))
    factor.solve_batch(batch)
    for load, found in zip([*loads, *loads], [*batch.T.copy(), *factor.solve(*loads)], strict=True):
        stress = body.strain(found) * np.stack([bulk, shear, shear], 1)[..., None]
        assert body.force(stress) == pytest.approx(load, abs=1e-8)


def test_arrays_of_the_wrong_shape_never_reach_a_kernel():
    body = Discretisation(MIXED)
    factor = SparseCholesky(body.pattern)
    calls = body.strain, body.force, body.element_matrices, factor.factorise, factor.solve
    for call in *calls, factor.solve_batch:
        with pytest.raises(ValueError, match="give one of shape"):
            call(np.zeros(3))


def test_a_pivot_that_is_not_positive_is_dropped_without_nan():
    body = Discretisation(MIXED)
    factor = SparseCholesky(body.pattern)
    factor.factorise(body.elastic_matrices(0.0, 0.0))
    assert not factor.solve(np.ones(body.size))[0].any()


def test_a_confined_column_has_hydrostatic_stress():
    mesh = Block(width=2, height=3, element_size=0.7, left_side="roller").mesh()
    body = Discretisation(mesh)
    weight = body.body_force(np.full(len(mesh), -20.0), axis=1)
    stress = np.zeros((len(mesh), 3, 4))
    stress[:, 1] = 10 * (3 - body.points[..., 1])  # sx = 0 and sy = -20 x depth
    stress[:, 0] = -stress[:, 1]
    assert body.force(stress) == pytest.approx(weight, abs=1e-10)


@pytest.mark.parametrize("subdivisions", [1, 4])
def test_quadrature_gives_the_areas_and_centroids(subdivisions):
    for patch in patches(MIXED, subdivisions):
        assert patch.weights.sum(1) == pytest.approx(MIXED.areas[patch.elements])
        moments = (patch.weights[..., None] * patch.points).sum(1)
        assert moments == pytest.approx((MIXED.areas[:, None] * MIXED.centroids)[patch.elements])


def test_a_kernel_is_compiled_again_when_a_helper_in_another_file_changes(tmp_path, monkeypatch):
    header = "from rfemkit.experimental import inlined, kernel\n"
    (tmp_path / "a_kernel.py").write_text(
        f"{header}from a_helper import size\n@kernel\ndef twice(): return 2 * size()"
    )
    monkeypatch.syspath_prepend(tmp_path)
    for size, cached in (1, False), (1, True), (10, False):
        (tmp_path / "a_helper.py").write_text(f"{header}@inlined\ndef size(): return {size}")
        twice = import_module("a_kernel").twice
        assert (twice(), bool(twice.stats.cache_hits)) == (2 * size, cached)
        del sys.modules["a_kernel"], sys.modules["a_helper"]


def test_the_sparse_solver_takes_bricks_with_three_unknowns_a_node():
    corners = np.array(list(product(range(5), range(4), range(3))))
    nodes = (corners[:, None] + list(product([0, 1], repeat=3))) @ [20, 4, 1]
    unknowns = np.maximum((3 * nodes[..., None] + np.arange(3)).reshape(-1, 24) - 60, -1)
    equation, pattern = order_equations(unknowns, corners + 0.5)
    random = np.random.default_rng(0)
    roots = random.standard_normal((len(corners), 24, 24))
    matrices, count = roots @ roots.swapaxes(1, 2), len(equation) - 1
    whole = np.zeros((pattern.size, pattern.size))
    np.add.at(whole, (equation[unknowns][:, :, None], equation[unknowns][:, None]), matrices)
    load, solver = np.sin(np.pi**2 * np.arange(pattern.size)), SparseCholesky(pattern)
    solver.factorise(matrices)
    exact = np.linalg.solve(whole[:count, :count], load[:count])
    assert solver.solve(load)[0] == pytest.approx(
        np.pad(exact, (0, pattern.size - count)), abs=1e-12
    )


def test_each_quadrature_point_is_located_in_its_own_element():
    points = Discretisation(MIXED).points
    found = locator(MIXED.polygons)(points.reshape(-1, 2))
    assert np.array_equal(found, np.repeat(np.arange(len(MIXED)), 4))
