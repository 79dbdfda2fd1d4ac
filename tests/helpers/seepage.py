"""Confined steady flow as a third party might add it: no file of rfemkit's is changed."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.sparse as sp
import skfem
from scipy.sparse.linalg import splu
from skfem.helpers import dot, grad

from rfemkit.plugin import MaybeRandom, UncertainPart
from rfemkit_plugins import MohrCoulomb


class Permeable(MohrCoulomb):
    conductivity: MaybeRandom = 1.0


class Seepage(UncertainPart):
    """The head is `base` along the base, and the ground's own level on the ground."""

    base: MaybeRandom
    unit_weight: float = 10
    adjoint: bool = True

    def prepare_pressure(self, site):
        return Flow(self, site.mesh)


class Flow:
    """Linear triangles between the corner nodes. An element takes the head of its first one."""

    soil_properties = ("conductivity",)

    def __init__(self, water, mesh):
        quads = np.flatnonzero(~mesh.is_triangle)
        corners = np.vstack([mesh.cells[:, :3], mesh.cells[quads][:, [0, 2, 3]]])
        self.water, self.element = water, np.append(np.arange(len(mesh)), quads)
        self.corners, self.points = corners, mesh.points[: corners.max() + 1]
        grid = skfem.MeshTri(*map(np.ascontiguousarray, (self.points.T, corners.T)))
        self.basis = skfem.Basis(grid, skfem.ElementTriP1())
        self.on_base = np.unique(mesh.edges_on(1, self.points[:, 1].min())[:, :2])
        self.free = np.setdiff1d(corners, [*self.on_base, *mesh.top[:, :2].ravel()])

    def solve(self, soil, values):
        form = skfem.BilinearForm(lambda u, v, w: w.k * dot(grad(u), grad(v)))
        rows = form.assemble(self.basis, k=soil["conductivity"][self.element, None])[self.free]
        factor, head = splu(rows[:, self.free].tocsc()), self.points[:, 1].copy()
        head[self.on_base], head[self.free] = values["base"][0], 0
        head[self.free] = factor.solve(-rows @ head)
        return (PressureWithAdjoint if self.water.adjoint else Pressure)(self, head, factor)

    @cache  # noqa: B019
    def interpolation(self, probes):
        """The matrix from the nodes' heads to the probes'. No water stands outside the soil."""
        planes = np.linalg.inv(np.insert(self.points[self.corners], 2, 1, axis=2))
        shares = np.einsum(
            "pi,pij->pj", np.insert(probes.points, 2, 1, axis=1), planes[probes.elements]
        )
        shares[probes.elements < 0] = 0
        starts = np.arange(0, shares.size + 1, 3)
        entries = shares.ravel(), self.corners[probes.elements].ravel(), starts
        return sp.csr_array(entries, shape=(len(shares), len(self.points)))


@dataclass
class Pressure:
    flow: Flow
    head: np.ndarray
    factor: object

    def __call__(self, probes):
        above_nodes = self.head - self.flow.points[:, 1]
        return self.flow.water.unit_weight * (self.flow.interpolation(probes) @ above_nodes)


class PressureWithAdjoint(Pressure):
    def by_soil(self, probes, weights):
        flow, adjoint = self.flow, np.zeros_like(self.head)
        by_head = flow.water.unit_weight * weights @ flow.interpolation(probes)
        adjoint[flow.free] = self.factor.solve(by_head[flow.free])
        fields = {"a": flow.basis.interpolate(adjoint), "h": flow.basis.interpolate(self.head)}
        form = skfem.Functional(lambda w: -dot(grad(w.a), grad(w.h)))
        return {"conductivity": np.bincount(flow.element, form.elemental(flow.basis, **fields))}
