"""Collapse by a general cone solver, Clarabel, on a strain matrix built here."""

import clarabel
import numpy as np
import scipy.sparse as sp


def collapse_load(body, cones, live, dead):
    """The largest multiple of `live` that a stress within the cones carries, beside `dead`."""
    dx, dy = body.gradients.transpose(1, 0, 3, 2)
    rows = np.stack([np.dstack([dx, dy]), np.dstack([dx, -dy]), np.dstack([dy, dx])], 2)
    rows = rows * body.weights[..., None, None]
    columns = np.broadcast_to(body.equations[:, None, None], rows.shape)
    count = rows.size // 16
    balance = sp.csr_array((rows.ravel(), (columns.ravel(), np.repeat(np.arange(count), 16))))[
        : body.size - 1
    ]
    blocks, bounds = [[balance, -live[:-1, None]]], [dead[:-1]]
    for head, slope in zip(*cones, strict=True):
        one = np.ones(count // 3)
        blocks.append(
            [-sp.diags_array(np.column_stack([np.repeat(slope, 4), one, one]).ravel()), None]
        )
        bounds.append(np.column_stack([np.repeat(head, 4), 0 * one, 0 * one]).ravel())
    kinds = [clarabel.ZeroConeT(body.size - 1)] + [clarabel.SecondOrderConeT(3)] * (
        len(cones.head) * count // 3
    )
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    cost = np.append(np.zeros(count), -1)
    matrix, square = sp.csc_matrix(sp.block_array(blocks)), sp.csc_matrix((count + 1, count + 1))
    solution = clarabel.DefaultSolver(
        square, cost, matrix, np.concatenate(bounds), kinds, settings
    ).solve()
    assert "Solved" in str(solution.status)
    return solution.x[-1]
