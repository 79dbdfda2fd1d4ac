from math import inf

import numpy as np
import pytest
from scipy.stats import norm

import rfemkit as rf
from rfemkit.plugin import Outcome, Part, Status
from studies import changed, lognormal, monte_carlo, run, slope

CLAY = slope(5, soil={"cohesion": lognormal(50, 0.5)}, field={"theta": 10}, method=monte_carlo(8))
COV, THETA = "materials.soil.cohesion.cov", "field.theta"


def swept(study, **axes):
    keys = {"cov": COV, "theta": THETA}
    return run(changed(study, sweep=[rf.Axis(keys=[keys[k]], values=v) for k, v in axes.items()]))


def test_each_point_is_the_study_run_alone_with_the_same_random_numbers(tmp_path):
    sweep = swept(CLAY, theta=[10, inf], cov=[0.1, 0.2, 0.5])
    assert sweep.table("mean").shape == (2, 3) and sweep.settings[2] == {THETA: 10, COV: 0.5}
    assert np.array_equal(sweep.results[2].values, run(CLAY).values)
    assert np.corrcoef(sweep.results[0].values, sweep.results[1].values)[0, 1] > 0.99
    assert sweep.results[1].replay(3).outcome.value == sweep.results[1].values[3]
    assert len(sweep.plot(tmp_path / "sweep.png").axes[0].lines) == 2
    assert sweep.to_dict()["sweep"][5]["settings"][THETA] == "inf"
    assert "Critical cov" in sweep.summary()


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


def test_critical_cov_and_worst_case_where_they_are_known():
    """Averaging alone crosses theta = inf where the median just fails: cov = sqrt(1.47^2 - 1)."""
    study = changed(CLAY, analysis=MeanStrength(), method=monte_carlo(1500))
    sweep = swept(study, cov=[0.5, 0.9, 1.3, 2], theta=[inf, 3, 30])
    for row in sweep.critical_cov():
        assert row["interval"][0] < row["cov"] < row["interval"][1]
        assert row["cov"] == pytest.approx(1.077, abs=0.2)
    low, *_, high = sweep.worst_case_theta()
    assert (low["theta"], high["theta"], high["interval"]) == (inf, 3, [3, 3])
    assert low["pf"] == pytest.approx(
        norm.cdf((np.log(1.25) / 2 - np.log(1.47)) / np.log(1.25) ** 0.5), abs=0.04
    )


def test_findings_say_what_the_sweep_lacks():
    with pytest.raises(rf.InputError, match="needs inf"):
        swept(CLAY, theta=[5, 10], cov=[0.1, 0.2]).critical_cov()


def test_a_bad_point_is_refused_before_any_runs():
    with pytest.raises(rf.InputError, match=r"cov: got -1.*In the sweep"):
        swept(changed(CLAY, method__samples=10**6), cov=[0.1, -1])
