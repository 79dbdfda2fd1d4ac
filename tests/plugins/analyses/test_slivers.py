"""A sliver is set aside and reported, and a small slide that is real is the answer."""

import numpy as np
import pytest
from scipy.stats import norm

import rfemkit as rf
from helpers.studies import lognormal, run

SAND = rf.Study(
    geometry={"type": "slope", "height": 10, "gradient": 2, "depth_ratio": 1, "crest_width": 20},
    materials={"sand": {"unit_weight": 20, "cohesion": 0, "friction_angle": 36}},
    loads=[{"type": "surcharge", "x": [4, 12], "pressure": 70}],
    analysis="strength_reduction",
)
FACE_FACTOR = 2 * np.tan(np.radians(36))  # an infinite slope's


def test_a_sliver_at_a_loads_edge_is_set_aside_with_its_place():
    result = run(SAND)
    assert result.at_mean == pytest.approx(FACE_FACTOR, rel=0.02) and result.at_mean_interval
    sliver = result.details["slivers"][0]
    assert min(abs(sliver["x"] - 4), abs(sliver["x"] - 12)) < 0.7 and sliver["y"] > 9.3
    assert sliver["value"] < 0.98 * FACE_FACTOR and "A sliver of soil" in result.warnings[0]


def test_the_rest_still_gets_a_pf():
    soil = {"unit_weight": 20, "cohesion": 0, "tan_friction": lognormal(FACE_FACTOR / 2, 0.15)}
    result = run(SAND.with_settings({"materials.sand": soil, "method": "form"}))
    sd = np.sqrt(np.log1p(0.15**2))
    assert result.pf == pytest.approx(norm.cdf(sd / 2 - np.log(FACE_FACTOR) / sd), rel=0.25)


@pytest.mark.long
def test_a_verdict_sets_the_same_slivers_aside_as_a_value_does(needs_gmsh):
    ground = [[0, 10], [20, 10], [40, 0.5], [45, 0.5]]
    study = SAND.with_settings(
        {
            "geometry": {
                "type": "layers",
                "ground": ground,
                "base": 0,
                "layers": [{"material": "sand"}],
            },
            "materials.sand.friction_angle": lognormal(30, 0.1),
            "method": {"type": "monte_carlo", "samples": 12, "refine": False},
        }
    )
    values, verdicts = run(study), run(study.with_settings({"method.only_pf": True}))
    assert np.array_equal(values.failed, verdicts.failed)
    assert run(study.with_settings({"analysis.count_slivers": True})).pf > values.pf + 0.3


@pytest.mark.parametrize("width", [0.05, 0.6])
def test_a_narrow_loads_bearing_failure_is_the_answer(width):
    load = {"type": "surcharge", "x": [8, 8 + width], "pressure": 300}
    result = run(
        SAND.with_settings({"materials.sand": {"unit_weight": 20, "cohesion": 70}, "loads": [load]})
    )
    assert result.at_mean == pytest.approx((2 + np.pi) * 70 / 300, rel=0.015)
    assert "slivers" not in result.details and not result.warnings
