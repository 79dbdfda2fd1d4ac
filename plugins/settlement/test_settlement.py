from pathlib import Path

import pytest
from scipy import stats

import rfemkit as rf
from rfemkit.testing import check_distribution, check_registered, check_study

plugin = pytest.importorskip("rfemkit_settlement", reason="pip install ./plugins/settlement")
SciPy, Settlement = plugin.SciPy, plugin.Settlement

ONE_SOLVE = {"type": "deterministic", "refine": False}
STUDY = rf.load(Path(__file__).with_name("footing.toml")).with_settings(
    {"tension_cutoff": False, "method.refine": False}
)


def test_contracts():
    check_registered("analysis", "settlement", Settlement)
    check_registered("distribution", "scipy", SciPy)
    check_distribution(SciPy(name="weibull_min", parameters={"c": 3, "scale": 40}))
    check_study(STUDY.with_settings({"method.samples": 5, "geometry.element_size": 3}))


@pytest.mark.parametrize("method", ["form", "monte_carlo", "subset_simulation"])
def test_a_footing_across_a_uniform_layer_has_the_oedometers_pf(method):
    """The settlement is pressure x thickness / constrained modulus, and fails above 0.05."""
    study = STUDY.with_settings({
        "geometry": {"type": "section", "element_size": 9, "regions": STUDY.geometry.regions},
        "loads.0.x": [0, 18],
        "field": None,
        "analysis.threshold": 0.05,
        "method": {"type": method, "refine": False},
    })  # fmt: skip
    result = study.run(workers=1, progress=False)
    per_modulus = 150 * 6 * 1.3 * 0.4 / 0.7
    exact = stats.gamma(6, scale=4000).cdf(per_modulus / 0.05)
    assert result.at_mean == pytest.approx(per_modulus / 24_000)
    assert result.pf == pytest.approx(exact, rel=0.01 if method == "form" else 0.25)


def test_bad_parameters_are_refused_by_name():
    with pytest.raises(rf.InputError, match=r"materials\.soil\.young\.parameters"):
        STUDY.with_settings({"materials.soil.young.parameters": {"b": 1}})


COARSE = STUDY.with_settings({"geometry.element_size": 3, "field": None, "method": ONE_SOLVE})


def test_a_default_stiffness_is_refused():
    soil = {"unit_weight": 18, "cohesion": 50}
    assert not COARSE.run(progress=False).warnings
    with pytest.raises(rf.InputError, match=r"materials\.soil\.young: missing"):
        COARSE.with_settings({"materials.soil": soil}).run(progress=False)


def test_a_footing_that_could_tilt_is_refused():
    with pytest.raises(rf.InputError, match=r"loads\.0\.free: .* give free = false"):
        COARSE.with_settings({"loads": [{"type": "footing", "x": [8, 10]}]}).run(progress=False)


def test_past_prandtls_pressure_there_is_no_finite_settlement():
    """The footing collapses under (2 + pi) x 50 = 257."""
    under, over = (
        COARSE.with_settings({"analysis.pressure": pressure}).run(progress=False)
        for pressure in (245, 275)
    )
    assert under.at_mean < 0.05 and over.at_mean == float("inf")
    assert "the footing collapses under 2" in over.warnings[0]


PAIR = rf.load(Path(__file__).with_name("two_footings.toml"))


def test_two_footings_on_uniform_soil_settle_alike_and_as_rsetl2d_finds():
    """Its four-node elements are a few per cent stiff, and give 1.222."""
    uniform = PAIR.with_settings({"method": ONE_SOLVE})
    each = uniform.with_settings({"analysis.differential": False})
    assert 1.222 < each.run(progress=False).at_mean < 1.27
    assert uniform.run(progress=False).at_mean < 0.002


@pytest.mark.long
def test_the_differential_settlement_has_rsetl2ds_statistics():
    """It gives a mean of 0.411, with a standard error of 0.008, and an sd of 0.351."""
    result = PAIR.run(progress=False)
    assert (result.mean, result.sd) == pytest.approx((0.411, 0.351), rel=0.1)


def test_a_differential_settlement_needs_two_footings():
    with pytest.raises(rf.InputError, match="needs two footings"):
        COARSE.with_settings({"analysis.differential": True}).run(progress=False)
