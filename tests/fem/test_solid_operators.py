"""A solid's operators: exact for linear motions, and consistent with each other, on any mesh."""

from dataclasses import replace

import numpy as np
import pytest
import skfem

from helpers.solids import bank
from rfemkit.experimental import FaceSupport, Solid, SolidDiscretisation
from rfemkit.fem import SparseCholesky
from rfemkit.mesh.solid_refinement import NestedSolids


def tetrahedra():
    cube = skfem.MeshTet.init_tensor(*[np.linspace(0, 2, 3)] * 3)
    corners = cube.t.T.copy()
    is_inverted = np.linalg.det(cube.p.T[corners[:, 1:]] - cube.p.T[corners[:, :1]]) < 0
    corners[is_inverted] = corners[is_inverted][:, [1, 0, 2, 3]]
    solid = Solid.from_corners(cube.p.T, np.pad(corners, [(0, 0), (0, 4)], constant_values=-1))
    base = solid.boundary[solid.face_normals(solid.boundary)[:, 1] < 0]
    return replace(solid, supports=(FaceSupport("base", "fixed", base),))


def cut_at_random(solid, seed):
    random, cells = np.random.default_rng(seed), NestedSolids.of(solid)
    for share in 0.15, 0.03:
        cells = cells.cut(cells.balanced(random.random(len(cells)) < share))
    return cells.mesh()[0]


@pytest.fixture(params=["extruded", "tetrahedra"], scope="module")
def solid(request):
    return tetrahedra() if request.param == "tetrahedra" else bank().mesh()


@pytest.mark.parametrize("seed", range(2))
def test_a_uniform_stress_is_in_equilibrium_across_hanging_nodes(solid, seed):
    mesh = cut_at_random(solid, seed)
    assert mesh.volumes.sum() == pytest.approx(solid.volumes.sum())
    body = SolidDiscretisation(replace(mesh, supports=()))
    stress = np.random.default_rng(seed).normal(size=(6, 1)) * np.ones((len(body.weights), 6, 4))
    forces, on_boundary = body.nodal(body.force(stress)), mesh.face_nodes(mesh.boundary)[1]
    inside = (mesh.refinement.ties.diagonal() > 0.5) & ~np.isin(range(len(forces)), on_boundary)
    assert inside.any() and np.abs(forces[inside]).max() < 1e-10 * np.abs(forces).max()


def test_hanging_nodes_follow_any_linear_motion(solid):
    mesh = cut_at_random(solid, 0)
    assert mesh.refinement.ties @ mesh.points == pytest.approx(mesh.points, abs=1e-9)


def test_the_matrices_are_those_of_the_strain_and_the_force(solid):
    body, random = SolidDiscretisation(cut_at_random(solid, 1)), np.random.default_rng(1)
    roots = random.normal(size=(len(body.weights), 6, 9, 4))
    moduli = np.einsum("gikp,gjkp->gijp", roots, roots)
    load, factor = body.force(roots[:, :, 0].copy()), SparseCholesky(body.pattern)
    factor.factorise(body.element_matrices(np.ascontiguousarray(moduli)))
    (moved,) = factor.solve(load)
    stress = np.einsum("gijp,gjp->gip", moduli, body.strain(moved))
    assert body.force(np.ascontiguousarray(stress)) == pytest.approx(load, abs=1e-7)


def test_gravity_is_the_load_that_scikit_fem_assembles():
    mesh = replace(tetrahedra(), supports=())
    body, cube = SolidDiscretisation(mesh), skfem.MeshTet.init_tensor(*[np.linspace(0, 2, 3)] * 3)
    basis = skfem.Basis(cube, skfem.ElementTetCCR(), intorder=6)
    expected = skfem.LinearForm(lambda v, _: v).assemble(basis)
    found = body.nodal(body.body_force(np.ones(len(mesh)), 1))[:, 1]
    for power in range(3):
        moments = found @ mesh.points**power
        assert moments == pytest.approx(basis.doflocs**power @ expected)
