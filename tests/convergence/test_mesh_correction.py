"""Each failure mode has its own correction, and figures that disagree are not given."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import rfemkit as rf
from helpers.studies import lognormal, run, slope
from rfemkit.contracts.limit_state import Margin
from rfemkit.contracts.mesh_correction import MeshCorrection, ModeShift, likeness
from rfemkit.diagnostics.consistency import consistent
from rfemkit.mesh import sizing
from rfemkit.plugin import Estimate, Part
from rfemkit_plugins import FORM

STEP_FACTOR = 3.776 * 15 / (20 * 2)  # Martin's (2011) stability number, for the step alone
STEPPED = rf.Study(
    geometry={
        "type": "layers",
        "ground": [[0, 16], [20, 16], [40, 6], [72, 6], [72, 4], [84, 4]],
        "base": 0,
        "element_size": 8,
        "layers": [{"material": "stiff"}],
        "lenses": [{"material": "soft", "points": [[67, 6], [72, 6], [72, 4], [67, 4]]}],
    },
    materials={
        "stiff": {"unit_weight": 20, "cohesion": 49},
        "soft": {"unit_weight": 20, "cohesion": 15},
    },
    analysis="strength_reduction",
    tension_cutoff=False,
)


@pytest.fixture
def coarse_step(monkeypatch, needs_gmsh):
    """With so few elements in the step, the deep slide governs on the study's mesh."""
    monkeypatch.setattr(sizing, "UP_A_FACE", 1.5)


def test_a_mode_that_does_not_govern_on_the_first_meshes_is_found(coarse_step):
    result = run(STEPPED)
    assert result.slide["area"] > 100 and result.levels[0]["at_mean"] > 1.04 * STEP_FACTOR
    assert result.at_mean == pytest.approx(STEP_FACTOR, rel=0.015)
    assert result.example().outcome.slide.area < 4


def test_a_mode_that_hides_behind_another_in_every_realisation_is_counted(coarse_step):
    shared = {"materials.stiff.cohesion": "= 49 * k", "materials.soft.cohesion": "= 15 * k"}
    result = run(
        STEPPED.with_settings({"parameters.k": lognormal(1, 0.12), **shared, "method": "form"})
    )
    sd = np.sqrt(np.log1p(0.12**2))
    assert result.beta == pytest.approx(np.log(STEP_FACTOR) / sd - sd / 2, abs=0.15)


@pytest.mark.long
def test_two_modes_are_each_corrected_by_their_own_error(needs_gmsh):
    """The two soils are independent, so the series system's pf follows from each one's factor."""
    deep = run(STEPPED.with_settings({"materials.soft.cohesion": 49})).at_mean
    random = {
        "materials.stiff.cohesion": lognormal(49, 0.2),
        "materials.soft.cohesion": lognormal(15, 0.17),
    }
    result = run(STEPPED.with_settings(random))
    sds = np.sqrt(np.log1p(np.array([0.2, 0.17]) ** 2))
    exact = 1 - norm.cdf(np.log([deep, STEP_FACTOR]) / sds - sds / 2).prod()
    assert result.pf_interval[0] < exact < result.pf_interval[1] < 1.6 * result.pf_interval[0]
    small, large = sorted(result.details["mesh_correction"].values(), key=lambda one: one["area"])
    assert small["area"] < 4 < 100 < large["area"] and small["shift"] < large["shift"] - 0.02


BOXES = st.tuples(*[st.floats(0, 50)] * 2, *[st.floats(0.1, 50)] * 2, st.floats(0.1, 1)).map(
    lambda one: (one[0], one[1], one[0] + one[2], one[1] + one[3], one[2] * one[3] * one[4])
)


@given(BOXES, BOXES)
def test_likeness_is_symmetric_and_greatest_for_the_same_slide(first, second):
    assert 0 <= likeness(first, second) == likeness(second, first) <= 1 + 1e-9
    assert likeness(first, first) == pytest.approx(1)


def estimate(pf, quantile):
    return Estimate(pf, (pf / 1.3, pf * 1.3), 1.0, 1.5, 0.1, {"0.01": quantile, "0.5": 1.5})


def test_of_figures_that_contradict_each_other_only_the_safer_are_given():
    sound = estimate(1e-4, 1.19)
    assert consistent(sound, 1.0, True) is sound
    too_high = consistent(estimate(0.046, 1.19), 1.0, True)
    assert too_high.pf == 0.046 and too_high.quantiles is None and too_high.mean is None
    too_low = consistent(estimate(1e-4, 0.8), 1.0, True)
    assert (too_low.pf, too_low.pf_interval, too_low.beta) == (None,) * 3
    assert "1% quantile of 0.8" in too_low.warnings[0] and too_low.quantiles["0.01"] == 0.8
    assert consistent(Estimate(0.1, (0.2, 0.3)), 1.0, True).pf is None
    flow = Estimate(1e-4, (1e-5, 2e-4), quantiles={"0.95": 12.0})
    assert consistent(flow, 10.0, False).pf is None and consistent(flow, 20.0, False).pf == 1e-4


@pytest.mark.parametrize(("refine", "title"), [(True, "pf = "), (False, "pf on this mesh = ")])
def test_the_histogram_says_whether_its_pf_is_corrected(refine, title):
    method = {"type": "monte_carlo", "samples": 30, "refine": refine, "target_error": 0.5}
    figure = run(slope(5, soil={"cohesion": lognormal(40, 0.3)}, method=method)).plot()
    assert any(axes.get_title().startswith(title) for axes in figure.axes)


def test_a_slide_like_no_known_mode_takes_the_worst_correction():
    deep, step = (0, 0, 40, 20, 500), (67, 4, 72, 6, 3)
    modes = [ModeShift([deep], [0.0], [-0.03]), ModeShift([step], [0.0], [-0.2])]
    correction = MeshCorrection(Margin(1.0), modes, 0.3)
    shifts = [correction.shift(one, 0.1) for one in (deep, step, (100, 0, 110, 5, 30))]
    assert shifts == pytest.approx([-0.03, -0.2, -0.2])


def test_the_interval_of_pf_is_widened_for_the_discretisation_error():
    class Exact(Part):
        """FORM is exact for one lognormal strength, so it claims an interval of no width."""

        def run(self, limit_state):
            estimate = FORM().run(limit_state)
            return replace(estimate, pf_interval=(estimate.pf, estimate.pf))

    soil = {"cohesion": lognormal(50, 0.15)}
    result = run(slope(5, soil=soil).with_settings({"method": Exact()}))
    sd = np.sqrt(np.log1p(0.15**2))
    low, high = norm.sf(np.log(result.at_mean_interval[::-1]) / sd - sd / 2)
    assert result.pf_interval[0] < result.pf < result.pf_interval[1]
    assert 0.5 < np.ptp(result.pf_interval) / (high - low) < 10
