"""Where a search starts: at the elastic stress, in cones that are widened to hold it."""

import numpy as np

from rfemkit.fem import FACTOR_RANGE, Collapse, Discretisation, SparseCholesky, kernel
from rfemkit.fem.lanes import load, maximum, sqrt, store
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.algebra import get, hyperbolic, put

MODULI = np.array([20.0, 1.0, 1.0])  # nearly incompressible, so shear stress is small
LINK_MODULUS = 1.0


class ElasticBody:
    """It keeps its latest answer, since most studies have the same loads in every realisation."""

    def __init__(self, body: Discretisation) -> None:
        self._body, self._factor = body, SparseCholesky(body.pattern)
        matrices = body.elastic_matrices(*MODULI[:2])
        if body.links:
            moduli = np.zeros((len(body.links.weights), 6, 4))
            moduli[:, [0, 3, 5]] = LINK_MODULUS
            body.links.element_matrices(moduli, matrices)
        self._factor.factorise(matrices)
        self._latest: tuple[bytes, CarriedLoads] | None = None

    def carry(self, problem: Collapse) -> "CarriedLoads":
        key, body = problem.live.tobytes() + problem.dead.tobytes(), self._body
        if self._latest is None or self._latest[0] != key:
            moved = self._factor.solve(problem.live, problem.dead)
            stresses = [[body.strain(u) * MODULI[:, None] for u in moved]]
            if body.links:
                stresses.append([body.links.strain(u) * LINK_MODULUS for u in moved])
            self._latest = key, CarriedLoads(problem, stresses, body.weights / body.weights.sum())
        return self._latest[1]


class CarriedLoads:
    """The live and the dead load; and for each kind of point, the `stresses` that carry the two.

    All are in multiples of `unit`, the mean shear stress under the live load.
    """

    def __init__(self, problem: Collapse, stresses: list[list[Floats]], weights: Floats) -> None:
        _, s, t = stresses[0][0].swapaxes(0, 1)
        shares = weights * np.sqrt(s * s + t * t)
        self.unit = float(shares.sum())
        self.live, self.dead = problem.live / self.unit, problem.dead / self.unit
        self.stresses = [(live / self.unit, dead / self.unit) for live, dead in stresses]
        self._shares = shares.sum(1) / self.unit
        self._shear = self._shares / weights.sum(1)
        self._pressures = [stress[:, 0].mean(1) for stress in self.stresses[0]]

    def first_guess(self, problem: Collapse) -> float:
        """A little above the y at which four fifths of the elastic shear stress is within yield.

        A quantile, unlike a mean, is not misled by a layer of rock.
        """
        if problem.vary == "prop":
            return 1.0
        pressure = self._pressures[0 if problem.vary == "strength" else 1]
        intercept, coefficient = problem.ground.rough_cone(self.unit * np.minimum(pressure, -0.1))
        needed = self._shear / np.maximum(intercept / self.unit + coefficient * pressure, 1e-9)
        shares, order = self._shares, np.argsort(needed)
        if (added := problem.ground.added_strength) is not None:
            shares = np.where(added > 0, 1e-9 * shares, shares)
        within = np.cumsum(shares[order])
        y = 1.2 * needed[order[np.argmax(within >= 0.8 * within[-1])]]
        return min(max(float(y), 2 / FACTOR_RANGE[1]), 0.5 / FACTOR_RANGE[0])


@kernel
def widen(slack: Floats, least: float, sizes: Floats) -> None:
    """Raise each radius s0 to hold its shear well inside.

    `sizes` gets the greater of the true radius and the shear, plus `least`.
    """
    for k in range(slack.shape[0]):
        for e in range(slack.shape[1]):
            radius, s, t = get(slack, (k, e))
            shear = sqrt(s * s + t * t)
            store(sizes, (k, e), maximum(radius, shear) + least)
            store(slack, (k, e, 0), maximum(1.3 * shear + 0.2, radius))


@kernel
def central_flow(slack: Floats, emphasis: Floats, flow: Floats) -> None:
    """The flow on the central path: z = emphasis J s / (s' J s)."""
    for k in range(slack.shape[0]):
        for e in range(slack.shape[1]):
            s = get(slack, (k, e))
            size = load(emphasis, e) / hyperbolic(s, s)
            put(flow, (k, e), (size * s[0], 0.0 - size * s[1], 0.0 - size * s[2]))
