"""The elastic stresses that carry a problem's loads, from which the search starts."""

import numpy as np

from rfemkit.experimental import FACTOR_RANGE, SolidDiscretisation
from rfemkit.fem import Collapse, SparseCholesky
from rfemkit.plugin import Floats
from rfemkit_plugins.solvers.limit.points import Body
from rfemkit_plugins.solvers.limit.solid.points import TRACE, circle_of

MODULI = np.array([20.0, 1.0, 1.0])  # nearly incompressible, so shear stress is small
SOLID_MODULI = 19 * np.outer(TRACE, TRACE) + np.diag(1 + TRACE)  # the same, in plane strain
LINK_MODULUS = 1.0


class ElasticBody:
    """It keeps its latest answer, since most studies have the same loads in every realisation."""

    def __init__(self, body: Body) -> None:
        self._body, self._factor = body, SparseCholesky(body.pattern)
        if isinstance(body, SolidDiscretisation):
            matrices = body.element_matrices(
                np.tile(SOLID_MODULI[..., None], (len(body.weights), 1, 1, 4))
            )
        else:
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
            stresses = [[self._stress(body.strain(u)) for u in moved]]
            if body.links:
                stresses.append([body.links.strain(u) * LINK_MODULUS for u in moved])
            self._latest = key, CarriedLoads(problem, stresses, body.weights / body.weights.sum())
        return self._latest[1]

    def _stress(self, strain: Floats) -> Floats:
        return SOLID_MODULI @ strain if strain.shape[1] == 6 else strain * MODULI[:, None]


class CarriedLoads:
    """The live and the dead load; and for each kind of point, the `stresses` that carry the two.

    All are in multiples of `unit`, the mean shear stress under the live load.
    """

    def __init__(self, problem: Collapse, stresses: list[list[Floats]], weights: Floats) -> None:
        circles = [circle_of(one) if one.shape[1] == 6 else one for one in stresses[0]]
        _, s, t = circles[0].swapaxes(0, 1)
        shares = weights * np.sqrt(s * s + t * t)
        self.unit = float(shares.sum())
        self.live, self.dead = problem.live / self.unit, problem.dead / self.unit
        self.stresses = [(live / self.unit, dead / self.unit) for live, dead in stresses]
        self._shares = shares.sum(1) / self.unit
        self._shear = self._shares / weights.sum(1)
        self.pressures = [one[:, 0] / self.unit for one in circles]
        self._pressures = [one.mean(1) for one in self.pressures]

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
