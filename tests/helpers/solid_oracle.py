"""A solid's collapse by a general cone solver, Clarabel, on scikit-fem's own basis."""

import clarabel
import numpy as np
import scipy.linalg
import scipy.sparse as sp
import skfem

PAIRS = (0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)  # Clarabel's order of a symmetric matrix
DIAGONAL = np.array([1.0, 0, 1, 0, 0, 1])
ROOTS = np.where(DIAGONAL, 1, np.sqrt(2))
SKFEM_CORNERS = [0, 3, 1, 4, 2, 7, 5, 6]  # from VTK's, and mirrored, as scikit-fem allows


def collapse_gravity(solid, is_held, unit_weight, cohesion, friction, tension):
    """The multiple of gravity that a solid of straight bricks carries.

    `is_held` gives, from coordinates shaped (3, n), whether each is held along each axis. The
    unknowns at each point are its stress, and bounds on its greatest and least principal values.
    """
    used, corners = np.unique(solid.corner_nodes[:, SKFEM_CORNERS], return_inverse=True)
    mesh = skfem.MeshHex(solid.points[used].T.copy(), corners.reshape(-1, 8).T.copy())
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementHexS2()), intorder=3)
    weight = skfem.LinearForm(lambda v, _: -unit_weight * v[1]).assemble(basis)
    axes = np.zeros(basis.N, int)
    for axis, own in enumerate(basis.split_indices()):
        axes[own] = axis
    free = ~is_held(basis.doflocs)[axes, np.arange(basis.N)]

    count, unit = basis.dx.size, np.mean(cohesion)
    balance = sp.vstack([_equilibrium(basis)[free], _linear_mean_stress(basis)])
    loads = np.append(weight[free] / unit, np.zeros(balance.shape[0] - free.sum()))
    sine, cosine = np.sin(np.radians(friction)), np.cos(np.radians(friction))
    each = sp.eye_array(count)
    above = np.column_stack([np.diag(ROOTS), -DIAGONAL, 0 * DIAGONAL])
    below = np.column_stack([-np.diag(ROOTS), 0 * DIAGONAL, DIAGONAL])
    envelope = [[0] * 6 + [1 + sine, sine - 1], [0] * 6 + [1, 0]]
    limits = np.column_stack([2 * cosine * np.repeat(cohesion, 8), np.full(count, tension)]) / unit
    matrix = sp.block_array([
        [balance, -loads[:, None]],
        [sp.kron(each, envelope), None],
        [sp.kron(each, np.vstack([above, below])), None],
    ])  # fmt: skip
    bounds = np.concatenate([0 * loads, limits.ravel(), np.zeros(12 * count)])
    cones = [clarabel.ZeroConeT(len(loads)), clarabel.NonnegativeConeT(2 * count)]
    cones += [clarabel.PSDTriangleConeT(3)] * (2 * count)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_rel = settings.tol_gap_abs = settings.tol_feas = 1e-6
    settings.static_regularization_constant = 1e-7
    cost = np.append(np.zeros(8 * count), -1)
    problem = sp.csc_matrix((len(cost), len(cost))), cost, sp.csc_matrix(matrix), bounds, cones
    solution = clarabel.DefaultSolver(*problem, settings).solve()
    assert "Solved" in str(solution.status), str(solution.status)
    return solution.x[-1]


def _equilibrium(basis):
    rows, columns, entries = [], [], []
    for dofs, (function,) in zip(basis.element_dofs, basis.basis, strict=True):
        for part, (i, j) in enumerate(PAIRS):
            strain = function.grad[i, j] + (function.grad[j, i] if i != j else 0)
            rows.append(np.repeat(dofs, 8))
            columns.append(8 * np.arange(basis.dx.size) + part)
            entries.append((strain * basis.dx).ravel())
    places = np.concatenate(rows), np.concatenate(columns)
    return sp.csr_array((np.concatenate(entries), places), (basis.N, 8 * basis.dx.size))


def _linear_mean_stress(basis):
    """In each brick, the mean stress is bilinear in the section, plus a multiple of z."""
    blocks = []
    for x, y, z in np.swapaxes(basis.global_coordinates(), 0, 1):
        in_section = np.isclose(x[:, None], x) & np.isclose(y[:, None], y)
        others = scipy.linalg.null_space(np.vstack([in_section, z - z.mean()])).T
        blocks.append(np.kron(others, [*DIAGONAL, 0, 0]))
    return sp.block_diag(blocks)
