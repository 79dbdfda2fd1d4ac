"""An analysis that solves nothing, for tests of what surrounds one."""

import numpy as np

from rfemkit.plugin import Outcome, Part, Status


class MeanStrength(Part):
    """The factor is 1.47 times the geometric mean of cohesion, over 50: no mesh effects."""

    quantity: str = "factor"
    fails_below: bool = True
    assumptions: tuple = ()

    def failure_threshold(self, at_mean):
        return 1.0

    def prepare(self, site):
        return self

    def check(self, realisation):
        pass

    def solve(self, realisations, request):
        means = (np.exp(np.log(one.ground.values("cohesion")).mean()) for one in realisations)
        return [Outcome(Status.SOLVED, 1.47 * mean / 50) for mean in means]
