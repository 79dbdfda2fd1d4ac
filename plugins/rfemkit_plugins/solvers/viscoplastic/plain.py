"""Plane-strain elasticity on scikit-fem's assembly, NumPy and SciPy alone: slow, and easy to
copy.
"""

import numpy as np
import scipy.sparse as sp
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import ddot, div, sym_grad

from rfemkit.fem import Discretisation, patches
from rfemkit.plugin import Floats


def stiffness(body: Discretisation, lame: Floats, shear: Floats) -> sp.csc_array:
    """The elastic matrix over the body's equations, without the spare one."""
    form = skfem.BilinearForm(
        lambda u, v, w: w.lame * div(u) * div(v) + 2 * w.shear * ddot(sym_grad(u), sym_grad(v))
    )
    matrix = sp.csc_array((body.size, body.size))
    for patch in patches(body.mesh):
        basis = patch.basis.with_element(skfem.ElementVector(patch.basis.elem))
        part = form.assemble(
            basis, lame=lame[patch.elements, None], shear=shear[patch.elements, None]
        ).tocoo()
        equation = body.node_equations[patch.nodes].ravel()
        matrix += sp.csc_array((part.data, (equation[part.row], equation[part.col])), matrix.shape)
    return matrix[:-1, :-1]


class PlainElasticity:
    compiled = False

    def __init__(self, body: Discretisation, lame: Floats, shear: Floats) -> None:
        self._body, self._lame, self._shear = body, lame[:, None], shear[:, None]
        self._factor = splu(stiffness(body, lame, shear), "MMD_AT_PLUS_A")
        self._dx, self._dy = body.gradients.swapaxes(0, 1)  # each (element, node, point)

    def solve(self, *loads: Floats) -> list[Floats]:
        return [np.append(self._factor.solve(load[:-1]), 0.0) for load in loads]

    def stress(self, displacement: Floats, plastic_strain: Floats) -> Floats:
        u, v = np.split(displacement[self._body.equations][:, :, None], 2, axis=1)
        ex, ey = (self._dx * u).sum(1), (self._dy * v).sum(1)
        strain = np.stack([ex, ey, (self._dy * u + self._dx * v).sum(1), 0 * ex], 1)
        return self._hooke(strain - plastic_strain)

    def plastic_load(self, plastic_strain: Floats) -> Floats:
        weighted = self._hooke(plastic_strain) * self._body.weights[:, None]
        sx, sy, txy, _ = weighted.swapaxes(0, 1)[:, :, None]
        forces = np.hstack([self._dx * sx + self._dy * txy, self._dy * sy + self._dx * txy]).sum(2)
        return np.bincount(self._body.equations.ravel(), forces.ravel(), self._body.size).astype(
            float
        )

    def _hooke(self, strain: Floats) -> Floats:
        ex, ey, gxy, ez = strain.swapaxes(0, 1)
        mean, twice = self._lame * (ex + ey + ez), 2 * self._shear
        return np.stack(
            [mean + twice * ex, mean + twice * ey, self._shear * gxy, mean + twice * ez], 1
        )
