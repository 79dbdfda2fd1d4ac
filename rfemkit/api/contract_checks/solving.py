"""The contracts of solvers, analyses and methods."""

import math
from statistics import NormalDist

from rfemkit.api.contract_checks.whole_study import (
    check_gradients,
    check_study,
    demand,
    result_of_trial,
    trial_study,
)
from rfemkit.api.study import Study


def check_solver(solver: object) -> None:
    """Check a `solver` on a block whose strength is known, and against `limit` on a slope."""
    block = trial_study(None, {
        "geometry": {"type": "block", "width": 1, "height": 1, "element_size": 0.5},
        "materials": {"soil": {"unit_weight": 0, "cohesion": 100, "friction_angle": 30}},
        "analysis": {"type": "block_compression", "solver": solver},
    })  # fmt: skip
    found, exact = result_of_trial(block).at_mean or math.nan, 200 * math.sqrt(3)
    demand(abs(found / exact - 1) < 0.02, f"a block of strength {exact:.4g} gives {found:.4g}")
    slope = trial_study(None, {"analysis.solver": solver})
    found = result_of_trial(slope).at_mean or math.nan
    limit = result_of_trial(trial_study(None, {})).at_mean or math.nan
    demand(abs(found / limit - 1) < 0.05, f"a slope whose factor is {limit:.3g} gives {found:.3g}")
    check_study(slope)
    check_gradients(slope)


def check_analysis(analysis: object, study: Study | None = None) -> None:
    """Check that an analysis answers each realisation alone, and that any derivatives are right.

    Parameters
    ----------
    analysis
        The analysis.
    study
        One with something random, to try it in. By default it is a slope of random clay.
    """
    trial = trial_study(study, {"analysis": analysis})
    name = trial.analysis.quantity
    demand(isinstance(name, str) and name, "quantity must be a name, such as factor_of_safety")
    demand(isinstance(trial.analysis.fails_below, bool), "fails_below must be True or False")
    check_study(trial)
    check_gradients(trial)


def check_method(method: object) -> None:
    """Check that a `method` repeats itself, and finds the known pf of a homogeneous clay slope.

    pf must lie within twice its interval's reach; or with no interval, beta within 0.3.
    """
    settings = {"method": method, "field.theta": math.inf, "analysis.safety_factor": 1.25}
    trial = trial_study(None, settings)
    result = result_of_trial(trial)
    same = result.to_dict() == result_of_trial(trial).to_dict()
    demand(same, "two runs differ: take all randomness from the seed or the normals")
    if result.pf is None:
        return
    spread = math.sqrt(math.log(1 + 0.3**2))  # the factor is in proportion to the strength
    beta = math.log(1.25) / spread - spread / 2
    exact, low, high = (NormalDist().cdf(-beta + shift) for shift in (0, -0.3, 0.3))
    if interval := result.pf_interval:
        demand(interval[0] <= result.pf <= interval[1], f"pf is outside its interval, {interval}")
        low, high = (exact + 2 * (result.pf - end) for end in reversed(interval))
    demand(low <= result.pf <= high, f"it gives {result.pf:.3g} for a pf of {exact:.3g}")
