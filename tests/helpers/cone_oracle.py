"""Collapse by a general cone solver, Clarabel, on a strain matrix built here."""

import clarabel
import numpy as np
import scipy.sparse as sp


def equilibrium_matrix(body):
    """B' W: from (p, s, t) at each point to the force on each unknown."""
    dx, dy = body.gradients.transpose(1, 0, 3, 2)
    rows = np.stack([np.dstack([dx, dy]), np.dstack([dx, -dy]), np.dstack([dy, dx])], 2)
    rows = rows * body.weights[..., None, None]
    equations = np.broadcast_to(body.equations[:, None, None], rows.shape).ravel()
    stresses = np.repeat(np.arange(rows.size // 16), 16)
    return sp.csr_array((rows.ravel(), (equations, stresses)))[: body.unknowns]


def collapse_load(body, cones, live, dead, gap=1e-6):
    """The largest multiple of `live` that a stress within the cones carries, beside `dead`."""
    balance, unit = equilibrium_matrix(body), cones.intercept[0].mean()
    count, one = balance.shape[1], np.ones(balance.shape[1] // 3)
    blocks = [[balance, -live[: body.unknowns, None] / unit]]
    bounds = [dead[: body.unknowns] / unit]
    kinds = [clarabel.ZeroConeT(body.unknowns)]
    for intercept, pressure_coefficient in zip(*cones, strict=True):
        to_cone = np.column_stack([np.repeat(pressure_coefficient, 4), one, one]).ravel()
        blocks.append([-sp.diags_array(to_cone), None])
        bounds.append(np.column_stack([np.repeat(intercept / unit, 4), 0 * one, 0 * one]).ravel())
        kinds += [clarabel.SecondOrderConeT(3)] * len(one)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_rel = settings.tol_gap_abs = gap
    settings.static_regularization_constant = 1e-7  # without friction, no cone holds the pressure
    cost = np.append(np.zeros(count), -1)
    matrix, square = sp.csc_matrix(sp.block_array(blocks)), sp.csc_matrix((count + 1, count + 1))
    problem = square, cost, matrix, np.concatenate(bounds), kinds
    solution = clarabel.DefaultSolver(*problem, settings).solve()
    assert "Solved" in str(solution.status), str(solution.status)
    return solution.x[-1]
