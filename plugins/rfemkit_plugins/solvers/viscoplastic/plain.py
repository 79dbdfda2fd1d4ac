"""Plane-strain elasticity on scikit-fem's assembly, NumPy and SciPy: slow, and easy to copy."""

import numpy as np
import scipy.sparse as sp
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import ddot, div, sym_grad

from rfemkit.experimental import bases, with_centres
from rfemkit.fem import Discretisation, StressUpdate
from rfemkit.plugin import Floats


def stiffness(body: Discretisation, lame: Floats, shear: Floats) -> sp.csc_array:
    """The elastic matrix over the body's equations, without the spare ones."""
    form = skfem.BilinearForm(
        lambda u, v, w: w.lame * div(u) * div(v) + 2 * w.shear * ddot(sym_grad(u), sym_grad(v))
    )
    matrix = sp.csc_array((body.size, body.size))
    for elements, slots, scalar in bases(body.mesh):
        basis, nodes = (
            scalar.with_element(skfem.ElementVector(scalar.elem)),
            np.empty(scalar.N, int),
        )
        nodes[scalar.element_dofs] = with_centres(body.mesh)[elements][:, slots].T
        part = form.assemble(basis, lame=lame[elements, None], shear=shear[elements, None]).tocoo()
        equation = body.node_equations[nodes].ravel()
        matrix += sp.csc_array((part.data, (equation[part.row], equation[part.col])), matrix.shape)
    return matrix[: body.unknowns, : body.unknowns]


class PlainElasticity:
    def __init__(self, body: Discretisation, lame: Floats, shear: Floats) -> None:
        self._body, self._lame, self._shear = body, lame[:, None], shear[:, None]
        self._factor = splu(stiffness(body, lame, shear), "MMD_AT_PLUS_A")
        self._dx, self._dy = body.gradients.swapaxes(0, 1)  # each (element, node, point)
        self._updates: dict[int, StressUpdate] = {}  # by lane

    def respond(self, load: Floats) -> Floats:
        moved = np.zeros_like(load)
        moved[: self._body.unknowns] = self._factor.solve(load[: self._body.unknowns])
        return moved

    def set_update(self, lane: int, update: StressUpdate | None) -> None:
        self._updates.pop(lane, None)
        if update is not None:
            self._updates[lane] = update

    def displace(self, loads: Floats, plastic_strain: Floats, out: Floats) -> None:
        for lane in self._updates:
            relief = self._plastic_load(plastic_strain[..., lane])
            out[:, lane] = self.respond(loads[:, lane] + relief)

    def flow(self, displacement: Floats, plastic_strain: Floats) -> None:
        for lane, update in self._updates.items():
            own = plastic_strain[..., lane].copy()
            update(self._hooke(self._strain(displacement[:, lane]) - own), own)
            plastic_strain[..., lane] = own

    def largest(self, displacement: Floats, previous: Floats) -> Floats:
        return np.abs([displacement - previous, displacement]).max(1)

    def _strain(self, displacement: Floats) -> Floats:
        u, v = np.split(displacement[self._body.equations][:, :, None], 2, axis=1)
        ex, ey = (self._dx * u).sum(1), (self._dy * v).sum(1)
        return np.stack([ex, ey, (self._dy * u + self._dx * v).sum(1), 0 * ex], 1)

    def _plastic_load(self, plastic_strain: Floats) -> Floats:
        weighted = self._hooke(plastic_strain) * self._body.weights[:, None]
        sx, sy, txy, _ = weighted.swapaxes(0, 1)[:, :, None]
        forces = np.hstack([self._dx * sx + self._dy * txy, self._dy * sy + self._dx * txy]).sum(2)
        load = np.zeros(self._body.size)
        np.add.at(load, self._body.equations, forces)
        return load

    def _hooke(self, strain: Floats) -> Floats:
        ex, ey, gxy, ez = strain.swapaxes(0, 1)
        mean, twice = self._lame * (ex + ey + ez), 2 * self._shear
        return np.stack(
            [mean + twice * ex, mean + twice * ey, self._shear * gxy, mean + twice * ez], 1
        )
