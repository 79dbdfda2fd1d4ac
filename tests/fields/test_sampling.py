from math import inf

import numpy as np
import pytest
from scipy import stats

from helpers.studies import changed, lognormal, monte_carlo, normal, run, slope
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw, Request
from rfemkit_plugins import Bounded, DepthTrend, Lognormal, Normal

GAUSSIAN = np.linspace(-3, 3, 13)


def draws(study, count):
    model = model_of(study)
    draws = (model.values_at(Draw(0, index)) for index in range(count))
    return np.array([list(values.values()) for values in draws]).swapaxes(0, 1)


def test_distributions_match_scipy():
    s = np.sqrt(np.log(1.25))
    exact = stats.lognorm(s, scale=50 / np.sqrt(1.25))
    assert Lognormal(mean=50, cov=0.5).from_normal(GAUSSIAN) == pytest.approx(
        exact.ppf(stats.norm.cdf(GAUSSIAN))
    )
    assert Lognormal(mean=50, sd=25).moments() == pytest.approx((exact.mean(), exact.std()))
    assert Normal(mean=-4, cov=0.5).from_normal(GAUSSIAN) == pytest.approx(-4 + 2 * GAUSSIAN)
    bounded, exact = (
        Bounded(low=20, high=80, location=1, scale=4),
        stats.johnsonsb(-0.25, np.pi / 4, 20, 60),
    )
    assert bounded.from_normal(GAUSSIAN) == pytest.approx(exact.ppf(stats.norm.cdf(GAUSSIAN)))
    assert bounded.moments() == pytest.approx((exact.mean(), exact.std()))


@pytest.mark.parametrize("rho", [-1, -0.5, 0, 0.7, 1])
def test_cross_correlation_is_between_the_gaussian_fields(rho):
    soil = {
        "cohesion": lognormal(20, 0.8),
        "tan_friction": normal(0.4, 0.05),
        "correlations": [{"between": ["tan_friction", "cohesion"], "rho": rho}],
    }
    cohesion, tan = draws(slope(5, soil=soil, field={"theta": 3}), 300)
    found = np.corrcoef(np.log(cohesion[:, :40]).ravel(), tan[:, :40].ravel())[0, 1]
    assert found == pytest.approx(rho, abs=0.03 if abs(rho) < 1 else 1e-9)


def test_a_lognormal_tends_to_its_median_as_theta_vanishes():
    (cohesion,) = draws(slope(soil={"cohesion": lognormal(50, 0.5)}, field={"theta": 1e-4}), 2)
    assert cohesion == pytest.approx(50 / np.sqrt(1.25), rel=1e-3)


@pytest.mark.parametrize("generator", ["las", "cholesky", "circulant"])
@pytest.mark.parametrize("mean, datum", [(15, "crest"), (0, "surface"), (5, 25.0)])
def test_a_trend_scales_the_mean_and_keeps_cov(generator, mean, datum):
    trend = {"gradient": 3, "datum": datum}
    study = slope(
        5,
        soil={"cohesion": lognormal(mean, 0.3, trend=trend)},
        field={"type": generator, "theta": 10},
    )
    x, y = study.mesh().centroids.T
    level = {"crest": 20, "surface": np.interp(x, [20, 40], [20, 10])}.get(datum, datum)
    stationary = draws(changed(study, soil={"cohesion": lognormal(1, 0.3)}), 3)
    assert draws(study, 3) == pytest.approx(stationary * (mean + 3 * (level - y)))


def test_a_property_may_have_its_own_field():
    soil = {"cohesion": lognormal(50, 0.5, field={"theta": inf}), "unit_weight": normal(20, 1)}
    weight, cohesion = draws(slope(soil=soil, field={"theta": 5}), 2)
    assert np.ptp(cohesion, axis=1).max() < 1e-4 and np.ptp(weight, axis=1).min() > 1


def test_clipping_is_counted():
    study = slope(
        5, soil={"cohesion": 30, "tan_friction": normal(0.1, 0.1)}, method=monte_carlo(40)
    )
    elements, result = len(study.mesh()), run(study)
    expected = sum(Draw(1, index).normals(1)[0] < -1 for index in range(40))
    assert result.clipped == {
        "soil.tan_friction": {"realisations": expected, "values": expected * elements}
    }
    assert any("clipped" in warning for warning in result.warnings)


def test_dilation_is_clipped_to_the_drawn_friction():
    model = model_of(slope(soil={"friction_angle": normal(20, 5), "dilation_angle": 18}))
    properties = model.properties(np.array([-2.0]))
    assert properties["dilation_angle"] == pytest.approx(10)


def test_element_values_follow_the_mesh():
    study = slope()
    weak_base = np.where(study.mesh().centroids[:, 1] < 2.5, 10.0, 50.0)
    result = run(changed(study, soil={"cohesion": weak_base}))
    assert result.at_mean < 0.8 * run(study).at_mean
    assert np.array_equal(result.replay().properties["cohesion"], weak_base)


LOADED = {
    "water": {"table": [[0, 16], [40, 11], [60, 11]], "unit_weight": 9.81, "shift": normal(0, 0.7)},
    "loads": [
        {"type": "surcharge", "x": [8, 19], "pressure": lognormal(30, 0.3)},
        {"type": "seismic", "kh": lognormal(0.05, 0.3), "direction": "right"},
    ],
}


@pytest.mark.parametrize("ratio", [False, True])
@pytest.mark.parametrize(
    "analysis, generator",
    [
        ("strength_reduction", "las"),
        ("gravity_increase", "circulant"),
        ("bearing_capacity", "cholesky"),
    ],
)
def test_gradients_match_finite_differences(analysis, generator, ratio):
    soil = {
        "unit_weight": normal(20, 2),
        "cohesion": lognormal(45, 0.3, trend={"gradient": 1, "datum": "surface"}),
        "friction_angle": {"distribution": "bounded", "low": 3, "high": 15, "scale": 3},
        "tensile_strength": lognormal(2, 0.5),
        "correlations": [{"between": ["cohesion", "friction_angle"], "rho": -0.4}],
    } | ({"pore_pressure_ratio": normal(0.3, 0.05)} if ratio else {})
    footing = [{"type": "footing", "x": [10, 15], "free": False}] * (analysis == "bearing_capacity")
    model = model_of(
        slope(
            soil=soil,
            field={"type": generator, "theta": [20, 8]},
            analysis={"type": analysis, "solver": {"type": "limit", "tolerance": 2e-4}},
            water=LOADED["water"] | {"ponding": True},
            bound_pore_pressure=False,
            loads=LOADED["loads"] + footing,
        )
    )
    normals = Draw(0, 0).normals(model.sampler.dimension)
    (outcome,) = model.evaluate([normals], Request("gradient", 1.0))
    gradient = model.sampler.by_normals(outcome.gradient)
    for source in model.sampler.properties:
        step = np.zeros_like(normals)
        step[source.normals] = gradient[source.normals]
        step *= 0.1 / max(np.linalg.norm(step), 1e-30)  # the water's load curves over more
        ahead, behind = model.evaluate([normals + step, normals - step], Request("value", 1.0))
        noise = (ahead.resolution + behind.resolution) / 2
        expected = pytest.approx(gradient @ step, rel=0.05, abs=noise)
        assert (ahead.value - behind.value) / 2 == expected, source.variable.name


def test_a_trend_has_its_mean_at_the_mean_depth():
    trend, mesh = DepthTrend(gradient=2, datum=20, mean_depth=5), slope(5).mesh()
    points = np.array([[10.0, 20.0], [10.0, 15.0], [10.0, 5.0]])
    assert trend.means(30.0, mesh, points) == pytest.approx([20, 30, 50])
