"""Extrapolation over nested meshes, against series and collapse loads that are known exactly."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers.studies import changed, factor, lognormal, run, slope
from rfemkit import InputError
from rfemkit.convergence import mesh_levels
from rfemkit.convergence.richardson import NOTHING_RANDOM, ROUGH_SOIL, extrapolate

CUT = slope(
    2,
    geometry__height=6,
    geometry__gradient=0,
    geometry__depth_ratio=1,
    geometry__crest_width=12,
    soil={"cohesion": 30},
)
CUT_FACTOR = 3.776 * 30 / (20 * 6)  # Martin's (2011) stability number for a vertical cut
PRANDTL = slope(
    geometry={"type": "slope", "height": 1, "gradient": 0, "crest_width": 8, "element_size": 0.5},
    soil={"unit_weight": 0, "cohesion": 100},
    loads=[{"type": "footing", "x": [0, 1], "free": False}],
    analysis="bearing_capacity",
)
SAND = slope(
    2.5,
    geometry__depth_ratio=1,
    soil={"cohesion": 0, "friction_angle": 40},
    loads=[{"type": "surcharge", "x": [5, 15], "pressure": 200}],
    analysis__count_slivers=True,
)


def refined(study, target):
    return run(
        changed(study, method={"type": "deterministic", "target_error": target, "refine": True})
    )


@settings(max_examples=50, derandomize=True, deadline=None)
@given(first=st.floats(-0.3, 0.3), ratio=st.floats(0.2, 0.64), levels=st.integers(2, 5))
def test_the_interval_holds_the_sum_of_a_geometric_series(first, ratio, levels):
    found = extrapolate(first * ratio ** np.arange(levels)[None], 1e-6, NOTHING_RANDOM)
    assert (
        found.total - found.uncertainty[0]
        <= first / (1 - ratio)
        <= found.total + found.uncertainty[1]
    )
    assert 2 / 3 - 1e-9 <= found.order <= 1 and not found.is_slow


def test_steps_that_do_not_shrink_are_told_from_those_that_are_only_noisy():
    assert extrapolate(np.array([[-0.1, -0.1, -0.095]]), 1e-4, NOTHING_RANDOM).has_stalled
    random = np.random.default_rng(0)
    samples = np.array([-0.0234, -0.0151]) + [0.0066, 0.0039] * random.standard_normal((300, 6, 2))
    samples[:, 3:, 1] = np.nan
    found, truth = [extrapolate(steps, 3e-4, ROUGH_SOIL) for steps in samples], -0.0234 / (1 - 0.64)
    assert sum(one.has_stalled for one in found) <= 2
    held = [abs(one.total - truth) < np.hypot(2 * one.error, max(one.uncertainty)) for one in found]
    assert np.mean(held) >= 0.93 and np.mean([one.total for one in found]) == pytest.approx(
        truth, rel=0.06
    )


@pytest.mark.parametrize("study, exact", [(CUT, CUT_FACTOR), (PRANDTL, 100 * (2 + np.pi))])
def test_adaptive_refinement_reaches_an_exact_answer(study, exact):
    result = refined(study, 0.01)
    low, high = result.at_mean_interval
    assert low <= exact <= high <= low * 1.0201
    assert factor(study) > result.levels[0]["at_mean"] > high
    assert result.levels[-1]["elements"] < result.elements * 4 ** (len(result.levels) - 1) / 2
    assert result.replay().outcome.value == result.levels[0]["at_mean"]
    assert len(result.example().mesh) == result.levels[-1]["elements"]
    assert "errs low" not in str(result) and "reads too strong" not in str(result)


def test_the_loosest_solver_does_not_spoil_the_interval():
    """A tolerance bounds the error from above, so the two factors need not differ by any margin."""
    loose = changed(CUT, analysis__solver={"type": "limit", "tolerance": 0.005})
    assert 0 < abs(factor(loose) / factor(CUT) - 1) < 0.005 + 0.0015
    assert refined(loose, 0.01).at_mean_interval == refined(CUT, 0.01).at_mean_interval


def test_a_sliver_that_is_counted_gets_no_corrected_figure():
    result = refined(SAND, 0.01)
    assert result.at_mean_interval is None and result.at_mean == result.levels[-1]["at_mean"]
    assert result.at_mean < 0.8 * factor(SAND)
    assert "do not converge" in result.warnings[-1] and "not converged" in str(result)


def test_the_size_limit_is_met_with_a_warning_or_a_refusal(monkeypatch):
    monkeypatch.setattr(mesh_levels, "MAX_ELEMENTS", 700)
    result = refined(CUT, 0.001)
    assert "could not be refined further" in result.warnings[-1]
    assert result.at_mean_interval[0] < CUT_FACTOR < result.at_mean_interval[1]
    with pytest.raises(InputError, match="start from larger elements"):
        refined(slope(2.5), 0.01)


def test_the_mesh_check_extrapolates_with_the_order_that_it_finds():
    uniform = changed(CUT, geometry__element_size=1).check_mesh(workers=1, progress=False)
    assert uniform.converged_at_mean == pytest.approx(CUT_FACTOR, rel=0.01)
    study = slope(5, soil={"cohesion": lognormal(50, 0.5)}, field={"theta": 20})
    check = study.check_mesh(12, workers=1, progress=False)
    assert check.at_mean[1] == pytest.approx(factor(slope(2.5)), rel=0.005)
    assert check.mean_shift < -3 * check.shift_error and check.order < 0.9
    assert check.converged_mean < check.mean[0] + 2 * check.mean_shift
    assert check.converged_fitted_pf > check.fitted_pf[1] > check.fitted_pf[0]
