"""pf against a load, and the annual pf by two routes."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gumbel_r

import rfemkit as rf
from helpers.lognormal_laws import CLAY_BLOCK, law
from helpers.studies import changed, lognormal, multilevel, run, slope


def over(study, key, values):
    return run(changed(study, sweep=[{"keys": [key], "values": values}]))


def test_a_curve_integrates_to_the_exact_annual_pf():
    scale = 6 * np.sqrt(6) / np.pi
    flood = gumbel_r(45 - np.euler_gamma * scale, scale)
    exact = quad(lambda load: flood.pdf(load) * law(100, [0.2]).cdf(load), 20, 250)[0]
    annual = {"distribution": "gumbel", "mean": 45, "sd": 6}
    study = changed(CLAY_BLOCK, method="form")
    curve = over(study, "analysis.threshold", list(range(35, 111, 5)))
    assert curve.total_pf(annual) == pytest.approx(exact, rel=0.03)
    with pytest.raises(rf.InputError, match="above 50"):
        over(study, "analysis.threshold", [30, 40, 50]).total_pf(annual)


@pytest.mark.long
def test_a_random_earthquake_agrees_with_its_curve_which_has_a_logarithmic_axis():
    annual = {"distribution": "gumbel", "mean": 0.06, "sd": 0.03}
    study = slope(
        5,
        parameters={"shaking": annual},
        soil={"cohesion": lognormal(75, 0.25)},
        field={"theta": 20},
        loads=[{"type": "seismic", "direction": "right", "kh": "= shaking"}],
        method=multilevel(refine=False),
    )
    curve = over(study, "parameters.shaking", [0.02, 0.06, 0.1, 0.15, 0.22, 0.3])
    low, high = run(study).pf_interval
    assert low < curve.total_pf(annual) < high
    (axes,) = [one for one in curve.plot().axes if one.get_yscale() == "log"]
    (beside,) = axes.child_axes
    assert "beta" in beside.get_ylabel() and len(beside.get_yticks()) > 3
