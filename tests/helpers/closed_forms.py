"""Limit states with a known pf, for methods alone: no mesh and no solver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import quad
from scipy.stats import chi2, norm

from rfemkit.contracts.limit_state import Margin
from rfemkit.plugin import Draw, Outcome, Status, Variable
from rfemkit_plugins import Normal


@dataclass
class ClosedForm:
    """`function` takes standard normals to a value and its gradient."""

    function: Any
    pf: float
    dimension: int = 1000
    threshold: float = 0.0
    fails_below: bool = True
    solves: int = 0
    variables = (Variable("z", Normal(mean=0, sd=1), None, (-np.inf, np.inf)),)

    def expect(self, count):
        pass

    @property
    def margin(self):
        return Margin(1 if self.fails_below else -1, None if self.threshold > 0 else 1.0)

    def pasts(self):
        return ()

    def period(self):
        return None

    def by_normals(self, gradient):
        return gradient[0]

    def evaluate(self, points, want="value"):
        self.solves += len(points)
        return [
            self._outcome(p.normals(self.dimension) if isinstance(p, Draw) else p) for p in points
        ]

    def _outcome(self, normals):
        value, gradient = self.function(normals)
        if np.isnan(value):
            return Outcome(Status.UNRESOLVED)
        return Outcome(Status.SOLVED, value, gradient=None if gradient is None else [gradient])


DIAGONAL = np.ones(1000) / np.sqrt(1000)
ACROSS = DIAGONAL * (-1) ** np.arange(1000)


def plane(beta=4.75):
    return ClosedForm(lambda z: (beta - z @ DIAGONAL, -DIAGONAL), norm.sf(beta))


def two_planes(steepness=1):
    """The second is as likely as the first, which hides it near the origin if it is steeper."""

    def function(z):
        first, second = 4.9 - z @ DIAGONAL, steepness * (4.9 - z @ ACROSS)
        return (first, -DIAGONAL) if first < second else (second, -steepness * ACROSS)

    return ClosedForm(function, 1 - norm.cdf(4.9) ** 2)


def curved(beta=5.4, bend=0.06, axes=20):
    """A paraboloid that bends towards the origin in twenty directions."""

    def function(z):
        gradient = np.zeros(1000)
        gradient[0], gradient[1 : axes + 1] = -1, -bend * z[1 : axes + 1]
        return beta - z[0] - bend / 2 * z[1 : axes + 1] @ z[1 : axes + 1], gradient

    pf = quad(lambda r: norm.sf(beta - bend / 2 * r) * chi2.pdf(r, axes), 0, 200, epsabs=0)[0]
    return ClosedForm(function, pf)
