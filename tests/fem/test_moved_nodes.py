"""A mesh whose nodes move: it never folds, and it solves as a new mesh in that place does."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rfemkit as rf
from helpers.studies import slope
from rfemkit.fem import Discretisation
from rfemkit.fem.bases import patches
from rfemkit.mesh.extrusion import in_equal_slices
from rfemkit.mesh.node_motion import movable_nodes, moved_mesh
from rfemkit.mesh.solid_refinement import NestedSolids

MESH = slope(element_size=2.5).mesh()
SOLID = in_equal_slices(slope(element_size=5).mesh(), 3, 5.0)


def inner_moves(mesh, seed, size):
    """Random rises of the nodes that are well inside the section."""
    x, y = mesh.points[:, :2].T
    is_inside = (y > 1) & (y < MESH.ground_level(x) - 1)
    moves = np.zeros(mesh.points.shape)
    moves[:, 1] = is_inside * np.random.default_rng(seed).normal(0, size, len(x))
    return moves


@pytest.mark.parametrize("subdivisions", [1, 4])
def test_a_moved_mesh_has_the_quadrature_that_scikit_fem_gives_a_new_one(subdivisions):
    x, y = MESH.points.T
    moved = MESH.moved(np.column_stack([x + 0.3 * y, y * (1 + 0.2 * np.sin(x / 10))]))
    new = replace(moved, at_rest=None)
    for carried, own in zip(patches(moved, subdivisions), patches(new, subdivisions), strict=True):
        assert carried.points == pytest.approx(own.points, abs=1e-9)
        assert carried.weights == pytest.approx(own.weights)
        if own.gradients is not None:
            assert carried.gradients == pytest.approx(own.gradients, abs=1e-9)


def test_moved_meshes_share_the_order_of_their_equations():
    first, second = (Discretisation(MESH.moved(scale * MESH.points)) for scale in (2, 3))
    assert first.pattern is second.pattern


@given(st.integers(0, 1000), st.sampled_from([MESH, SOLID]))
@settings(max_examples=6, deadline=None)
def test_moves_that_would_fold_it_are_eased_and_keep_the_outline(seed, mesh):
    moved = moved_mesh(mesh, moves := inner_moves(mesh, seed, 2.0), {})
    assert moved.measures.min() > 0 and moved.measures.sum() == pytest.approx(mesh.measures.sum())
    corners = np.unique(mesh.corner_nodes)
    is_as_asked = np.isclose(moved.points, mesh.points + moves).all(1)[corners]
    assert is_as_asked.mean() > 0.5


def test_a_node_that_hangs_stays_on_the_face_that_it_hangs_on():
    cells = NestedSolids.of(SOLID)
    for _ in range(2):
        cells = cells.cut(cells.balanced(np.arange(len(cells)) % 41 == 0))
    mesh = cells.mesh()[0]
    moves = movable_nodes(mesh).followed(inner_moves(mesh, 0, 0.1))
    assert np.abs(moves).max() > 0.1
    assert mesh.refinement.ties @ moves == pytest.approx(moves, abs=1e-9)


def test_an_element_that_turns_inside_out_is_refused():
    with pytest.raises(rf.InputError, match="turns inside out"):
        MESH.moved(MESH.points * [-1, 1])
