"""Long solids whose pf is known, or can be counted by a plain run."""

from dataclasses import dataclass

import numpy as np

import rfemkit as rf
from helpers.studies import WIDTHS, lognormal, normal
from rfemkit.plugin import Outcome, Part, Status

INF = float("inf")
SMOOTH_THETA = 50 * np.pi**0.5  # the correlation is exp(-(lag / 50)^2)


class WeakestElement(Part):
    """The least cohesion anywhere, less any surcharge. It fails below 10."""

    quantity = property(lambda self: "least_margin")
    fails_below = takes_solids = fails_locally = property(lambda self: True)

    def failure_threshold(self, at_mean):
        return 10.0

    def prepare(self, site):
        return _Least()


@dataclass
class _Least:
    def check(self, realisation):
        pass

    def solve(self, realisations, request):
        return [self._outcome(one) for one in realisations]

    def _outcome(self, realisation):
        values = realisation.ground.values("cohesion")
        load = sum(float(one["pressure"][0]) for one in realisation.loads)
        derivatives = [{"cohesion": np.eye(1, len(values), values.argmin())[0]}]
        derivatives += [{"pressure": -np.ones(1)} for _ in realisation.loads]
        return Outcome(Status.SOLVED, values.min() - load, derivatives=derivatives)


def process(beta, length=1000, common=0.0, **settings):
    """A margin of unit variance and index `beta`, of which a share is `common` to the length."""
    cohesion = normal("= level" if common else 10 + beta, (1 - common) ** 0.5)
    study = rf.Study(
        geometry={"type": "block", "width": 4, "height": 4, "element_size": 4},
        materials={"soil": {"unit_weight": 0, "cohesion": cohesion}},
        parameters={"level": normal(10 + beta, common**0.5)} if common else None,
        field={"theta": [INF, INF, SMOOTH_THETA], "covariance": "gaussian"},
        analysis=WeakestElement(),
        method={"type": "multilevel", "refine": False, "target_error": 0.04},
    )
    return study.with_settings({"geometry.length": length, "geometry.ends": "fixed", **settings})


def bank(length, mean=44, **settings):
    """The clay slope on a coarse mesh, in slices of 10."""
    geometry = {"type": "slope", "height": 10, "gradient": 2, "depth_ratio": 1.5, **WIDTHS}
    study = rf.Study(
        geometry={**geometry, "element_size": 10, "length": length},
        materials={"soil": {"unit_weight": 20, "cohesion": lognormal(mean, 0.4)}},
        field={"theta": [20, 4, 20]},
        analysis="strength_reduction",
        tension_cutoff=False,
        method={"type": "multilevel", "refine": False},
    )
    return study.with_settings(settings)
