"""Local refinement, held to the geometry that it must keep."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from rfemkit.fem import Discretisation
from rfemkit.mesh.refinement import NestedCells
from rfemkit_plugins import Block, Slope

SLOPE = Slope(height=10, gradient=1.5, depth_ratio=1.5, element_size=5).mesh()
LOW = SLOPE.centroids[:, 1] < 5
MESH = replace(
    SLOPE,
    regions={"top": np.flatnonzero(~LOW), "base": np.flatnonzero(LOW)},
    curves={"seam": SLOPE.edges_along(np.array([0.0, 5]), np.array([35.0, 5]))},
)


def cut_at_random(mesh, seed, share, times):
    cells, random = NestedCells.of(mesh), np.random.default_rng(seed)
    for _ in range(times):
        cells = cells.cut(cells.balanced(random.random(len(cells)) < share))
    return cells


@settings(max_examples=25, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6), share=st.floats(0.03, 0.6), times=st.integers(1, 4))
def test_any_cuts_give_a_conforming_mesh_of_the_same_section(seed, share, times):
    cells = cut_at_random(MESH, seed, share, times)
    fine, cell_of = cells.mesh()
    assert np.bincount(cells.roots[cell_of], fine.areas) == pytest.approx(MESH.areas)
    assert shapely.contains_xy(shapely.polygons(cells.polygons[cell_of]), *fine.centroids.T).all()
    assert fine.areas.min() > MESH.areas.min() / 4**times / 9
    # A hanging node would leave edges inside that belong to one element only.
    assert fine.length_of(fine.boundary) == pytest.approx(MESH.length_of(MESH.boundary))
    for held, coarse in zip(fine.supports, MESH.supports, strict=True):
        assert fine.length_of(held.edges) == pytest.approx(MESH.length_of(coarse.edges))
    assert fine.length_of(fine.curves["seam"]) == pytest.approx(35)
    assert (fine.points[fine.curves["seam"], 1] == 5).all()
    assert set(fine.regions["base"]) == set(np.flatnonzero(fine.centroids[:, 1] < 5))


def test_a_uniform_stress_leaves_no_force_on_any_inner_node():
    fine = cut_at_random(MESH, 1, 0.25, 3).mesh()[0]
    body = Discretisation(fine)
    force = body.nodal(body.force(np.ones((len(fine), 3, 4))))
    assert np.abs(np.delete(force, fine.boundary.ravel(), 0)).max() < 1e-10


def test_a_pin_stays_where_it_was():
    mesh = Block(width=2, height=1, element_size=0.5).mesh()
    fine = cut_at_random(mesh, 0, 0.5, 2).mesh()[0]
    pins = [i for i, held in enumerate(mesh.supports) if held.edges[0, 0] == held.edges[0, 1]]
    assert pins
    for i in pins:
        assert (fine.points[fine.supports[i].edges] == mesh.points[mesh.supports[i].edges]).all()
