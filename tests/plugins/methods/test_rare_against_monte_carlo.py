"""Both rare-event methods against a long plain Monte Carlo run, on real mechanisms."""

import numpy as np
import pytest

from helpers.studies import TWO_SLIDES, changed, lognormal, monte_carlo, slope

FRICTIONAL = slope(
    2,
    geometry__depth_ratio=1.4,
    geometry__crest_width=12,
    geometry__toe_width=8,
    soil={"cohesion": lognormal(10, 0.3), "friction_angle": lognormal(20, 0.2)},
    field={"theta": [30, 6]},
)


def log_error(result):
    return np.log(result.pf_interval[1] / result.pf_interval[0]) / 2


@pytest.mark.long
@pytest.mark.parametrize("study", [FRICTIONAL, TWO_SLIDES], ids=["frictional", "two_slides"])
def test_both_methods_agree_with_counting(study):
    methods = monte_carlo(40_000, only_pf=True), "importance_sampling", "subset_simulation"
    counted, *others = results = [changed(study, method=m).run(progress=False) for m in methods]
    for result in results:
        print(
            result.study["method"]["type"],
            result.pf,
            result.pf_interval,
            result.solves,
            result.details,
        )
    assert 1e-3 < counted.pf < 1e-2
    for result in others:
        assert abs(np.log(result.pf / counted.pf)) < np.hypot(log_error(result), log_error(counted))
