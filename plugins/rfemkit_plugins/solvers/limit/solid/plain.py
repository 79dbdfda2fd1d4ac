"""The semidefinite cones in plain NumPy. The compiled kernels have the same names and arguments.

Arrays are (group, 6, point), as xx, yy, zz, xy, yz and zx. Strains and sources have engineering
shears, and the rest are tensors. A pair has the cone of s I + q first, and then that of s I - q.
"""

import numpy as np

from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.directions import CENTRAL

Unknowns = tuple[Floats, Floats, Floats]  # the circle (p, s, t), q, and the pair of Z

ROWS, COLUMNS = [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]
ONE, DOUBLED = (
    np.array([[1.0], [1], [1], [0], [0], [0]]),
    np.array([[1.0], [1], [1], [2], [2], [2]]),
)


def _matrices(tensors: Floats) -> Floats:
    """From (..., 6, point) to (..., point, 3, 3)."""
    return np.moveaxis(tensors, -2, -1)[..., [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]


def _tensors(matrices: Floats) -> Floats:
    """The symmetric part, in the arrays' layout."""
    return np.moveaxis(matrices[..., ROWS, COLUMNS] + matrices[..., COLUMNS, ROWS], -1, -2) / 2


def _slacks(circle: Floats, deviator: Floats) -> Floats:
    return _matrices(circle[:, 1:2] * ONE + np.array([deviator, -deviator]))


def _times(moduli: Floats, vectors: Floats) -> Floats:
    return np.einsum("gijp,gjp->gip", moduli, vectors)


def _reach(inverses: Floats, steps: Floats) -> float:
    """How far the matrices with these inverses can go along the steps, and stay positive."""
    root = np.linalg.cholesky(_matrices(inverses))
    return float(1 / max(-np.linalg.eigvalsh(root.mT @ steps @ root).min(), 1e-12))


def central_stretches(circle: Floats, deviator: Floats, centres: Floats, out: Floats) -> None:
    out[:] = centres[:, None] * _tensors(np.linalg.inv(_slacks(circle, deviator)))


def residuals(weights: Floats, x: Unknowns, error: Floats, plane: Floats) -> tuple[float, float]:
    """`error` comes in as the strain, and gains Z+ - Z-. `plane` gets the strain of the circle.

    Returns the gap, and how far the error could move the objective.
    """
    circle, deviator, stretches = x
    plane[:, 0], plane[:, 1], plane[:, 2] = error[:, :3].sum(1), stretches[:, :, :3].sum((0, 2)), 0
    error += DOUBLED * (stretches[0] - stretches[1])
    products = (_slacks(circle, deviator) * _matrices(stretches)).sum((0, 3, 4))
    return (weights * products).sum(), (weights * np.abs((error * deviator).sum(1))).sum()


def scale(
    x: Unknowns, inverses: Floats, compliance: Floats, lever: Floats, diagonal: Floats
) -> None:
    """The inverses of the slacks and of Z; M; the lever; and in `diagonal`, the stiffness on s."""
    stretches, over_slacks = _matrices(x[2]), np.linalg.inv(_slacks(*x[:2]))
    inverses[:] = _tensors(np.concatenate([over_slacks, np.linalg.inv(stretches)]))
    units = _matrices(np.eye(6)[..., None])
    operators = np.stack([DOUBLED * _tensors(stretches @ one @ over_slacks) for one in units], 3)
    compliance[:] = np.moveaxis(np.linalg.inv(np.moveaxis(operators.sum(0), -1, 1)), 1, -1)
    pressed = operators[:, :, :, :3].sum(3)
    lever[:] = _times(compliance, pressed[0] - pressed[1])
    steps = ONE + np.array([-lever, lever])
    diagonal[:, 1] = np.einsum("sgip,sgijp,sgjp->gp", steps, operators, steps)


def moduli(compliance: Floats, lever: Floats, of_plane: Floats, out: Floats) -> None:
    """D = M + T' (the plane's D) T, where T takes a strain to the circle's."""
    rows = np.stack([np.broadcast_to(ONE, lever.shape), -lever], 1)
    out[:] = compliance + np.einsum(
        "gaip,gabp,gbjp->gijp", rows, of_plane[:, [[0, 1], [1, 3]]], rows
    )


def sources(
    lever: Floats, aim: Floats, error: Floats, of_plane: Floats, out: Floats, reduced: Floats
) -> None:
    """The source of dq; and the plane's flow error, with what eliminating q adds to it."""
    out[:], reduced[:] = error + DOUBLED * (aim[0] - aim[1]), of_plane
    reduced[:, 1] += aim[:, :, :3].sum((0, 2)) - (lever * out).sum(1)


def locked_stress(
    compliance: Floats, lever: Floats, source: Floats, circle: Floats, out: Floats
) -> None:
    out[:] = _times(compliance, source) - lever * circle[:, 1:2] + ONE * circle[:, :1]


def plane_strain(lever: Floats, strain: Floats, out: Floats) -> None:
    out[:, 0], out[:, 1], out[:, 2] = strain[:, :3].sum(1), -(lever * strain).sum(1), 0


def complete_step(
    compliance: Floats,
    lever: Floats,
    source: Floats,
    inverses: Floats,
    stretches: Floats,
    aim: Floats,
    step: Unknowns,
) -> tuple[float, float]:
    """dq and dZ, from the circle's step. Returns how far the slacks and Z can go along them.

    Near the optimum, M is so ill-conditioned that dZ would miss the strain. One round of iterative
    refinement mends that.
    """
    circle, deviator, change = step
    z, over_slacks = _matrices(stretches), _matrices(inverses[:2])
    deviator[:] = _times(compliance, source) - lever * circle[:, 1:2]
    pulls = _tensors(z @ _slacks(circle, deviator) @ over_slacks)
    more = _times(compliance, source - DOUBLED * (pulls[0] - pulls[1]))
    deviator += more
    change[:] = aim - pulls - _tensors(z @ _matrices(np.array([more, -more])) @ over_slacks)
    return _reach(inverses[:2], _slacks(circle, deviator)), _reach(inverses[2:], _matrices(change))


def corrected_aim(
    inverses: Floats, stretches: Floats, step: Unknowns, centres: Floats, trust: float, out: Floats
) -> None:
    """Mehrotra's aim: for Z S = centre I, less `trust` times the predictor's own dZ dS."""
    out[:] = centres[:, None] * inverses[:2] - stretches
    if trust:
        out -= trust * _tensors(_matrices(step[2]) @ _slacks(*step[:2]) @ _matrices(inverses[:2]))


def recentre_aim(
    x: Unknowns, step: Unknowns, lengths: tuple[float, float], centres: Floats, aim: Floats
) -> None:
    """Gondzio's corrector, on the eigenvalues of Z S after a step of these lengths.

    That product is made symmetric in the axes in which the present S is the identity.
    """
    slacks, centres = _slacks(*x[:2]), centres[..., None]
    product = _matrices(x[2] + lengths[1] * step[2]) @ (slacks + lengths[0] * _slacks(*step[:2]))
    root = np.linalg.cholesky(slacks)
    back = np.linalg.inv(root).mT
    values, vectors = np.linalg.eigh(_matrices(_tensors(root.mT @ product @ back)))
    low, high = CENTRAL[0] * centres, CENTRAL[1] * centres
    changes, vectors = np.maximum(np.clip(values, low, high) - values, -high), back @ vectors
    aim += _tensors(vectors * changes[..., None, :] @ vectors.mT)
