"""multilevel against closed forms, on every kind of surrogate."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import gumbel_r, norm

from helpers.analyses import MeanStrength
from helpers.studies import (
    ROOT,
    changed,
    factor,
    lognormal,
    monte_carlo,
    multilevel,
    normal,
    run,
    slope,
)
from rfemkit import InputError, Study, load
from rfemkit.plugin import FieldSupports, average_covariances
from rfemkit_plugins import Exact

ONE_MESH = multilevel(refine=False)
FIELD = slope(5, soil={"cohesion": lognormal(50, 0.4)}, field={"theta": 20}, method=multilevel())


def holds(result, pf):
    """Twice the interval's reach, so that no seed matters; and that is a fifth of pf or so."""
    low, high = result.pf_interval
    return low**2 / result.pf <= pf <= high**2 / result.pf and high < 1.7 * low


def log_sd(cov):
    return np.sqrt(np.log1p(cov**2))


@pytest.mark.parametrize("mean, cov", [(28, 0.2), (50, 0.3), (50, 0.065)])
def test_a_uniform_strength_from_likely_failure_to_one_in_a_billion(mean, cov):
    study = slope(5, soil={"cohesion": lognormal(mean, cov)})
    at_mean, result = factor(study), run(changed(study, method=ONE_MESH))
    assert holds(result, norm.cdf(log_sd(cov) / 2 - np.log(at_mean) / log_sd(cov)))
    assert result.mean == pytest.approx(at_mean, rel=0.02) and result.solves < 200
    assert result.sd == pytest.approx(cov * at_mean, rel=0.1)
    quantile = at_mean * np.exp(log_sd(cov) * norm.ppf(0.05) - log_sd(cov) ** 2 / 2)
    assert result.quantiles["0.05"] == pytest.approx(quantile, rel=0.04)
    assert not result.levels and "errs low; method.refine = true" in str(result)


def test_a_loose_solver_does_not_move_pf():
    study = slope(5, soil={"cohesion": lognormal(50, 0.065)}, method=ONE_MESH)
    loose = changed(study, analysis__solver={"type": "limit", "tolerance": 0.005})
    assert run(loose).pf == run(study).pf


def test_a_random_weight_divides_the_factor():
    study = slope(5, soil={"cohesion": lognormal(50, 0.08), "unit_weight": lognormal(20, 0.08)})
    result = run(changed(study, method=ONE_MESH))
    assert holds(result, norm.cdf(-np.log(factor(study)) / (np.sqrt(2) * log_sd(0.08))))
    assert result.details["variance_shares"]["soil.cohesion"] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(
    "key, settings, mean, sd",
    [
        (
            "water.shift",
            {"water": {"table": [[0, 11], [20, 11], [40, 1], [60, 1]], "unit_weight": 10}},
            0,
            2.5,
        ),
        (
            "loads.0.pressure",
            {"loads": [{"type": "surcharge", "x": [5, 20], "pressure": 1}]},
            40,
            12,
        ),
    ],
)
def test_random_water_and_loads(key, settings, mean, sd):
    """The threshold is put where the variable is 3.5 standard deviations high."""
    study = slope(5, soil={"cohesion": 8, "friction_angle": 22}, **settings)
    threshold = factor(study.with_settings({key: mean + 3.5 * sd}))
    study = study.with_settings({key: normal(mean, sd), "analysis.threshold": threshold})
    assert holds(run(changed(study, method=ONE_MESH)), norm.sf(3.5))


@pytest.mark.long
def test_a_mechanism_that_is_hidden_at_the_mean_is_found(needs_gmsh):
    regions = [
        {"material": "fill", "points": [[0, 8], [30, 8], [18, 14], [0, 14]]},
        {"material": "clay", "points": [[0, 0], [50, 0], [50, 8], [0, 8]]},
    ]
    fill = {"unit_weight": 20, "cohesion": 2, "tan_friction": lognormal(0.5, 0.01)}
    study = slope(
        geometry={"type": "section", "element_size": 3, "regions": regions},
        materials={"fill": fill, "clay": {"unit_weight": 18, "cohesion": lognormal(120, 0.4)}},
    )
    strengths = np.linspace(15, 30, 7)
    factors = [factor(changed(study, materials__clay__cohesion=one)) for one in strengths]
    critical = np.log(np.interp(1, factors, strengths) / 120)
    result = run(changed(study, method=ONE_MESH))
    assert holds(result, norm.cdf(critical / log_sd(0.4) + log_sd(0.4) / 2))
    assert result.details["sliding_area"]["0.5"] > 3 * result.slide["area"]


@pytest.mark.long
def test_a_field_gets_weaker_from_mesh_to_mesh_and_the_result_says_so():
    result = run(FIELD)
    by_mesh = [level["pf"] for level in result.levels]
    assert by_mesh[0] < by_mesh[1] < by_mesh[2] < result.pf
    same_mesh = changed(FIELD, geometry__element_size=2, method=monte_carlo(1500, only_pf=True))
    counted = run(same_mesh)
    assert counted.elements == result.elements
    assert counted.pf_interval[0] / 1.2 < by_mesh[0] < counted.pf_interval[1] * 1.2
    assert set(result.details["relative_error"]) == {"sampling", "mesh"}
    assert "corrected for discretisation error" in str(result) and "errs low" not in str(result)
    assert "this mesh's, and errs low; method.refine" in str(counted)
    assert result.sliding_probability.max() == pytest.approx(result.pf, rel=0.1)
    assert 0 < result.next_soundings()[0]["variance_reduction"] < 1


@pytest.mark.long
def test_a_threshold_from_a_safety_factor_is_corrected_too():
    study = slope(5, soil={"cohesion": lognormal(50, 0.2)}, analysis__safety_factor=1.5)
    result = run(changed(study, method=multilevel()))
    assert result.threshold == pytest.approx(result.at_mean / 1.5) and result.at_mean < factor(
        study
    )
    assert holds(result, norm.cdf(log_sd(0.2) / 2 - np.log(1.5) / log_sd(0.2)))


def test_without_gradients_a_coarse_mesh_is_the_surrogate():
    study = changed(FIELD, geometry__element_size=2.5, analysis=MeanStrength(), method=ONE_MESH)
    supports = FieldSupports(study.mesh().polygons)
    sd = log_sd(0.4) * np.sqrt(average_covariances(Exact(theta=20).correlation(), supports).mean())
    result = run(study)
    assert result.details["cheap_model"] == "a coarse mesh" and result.solves < 200
    assert holds(result, norm.cdf((log_sd(0.4) ** 2 / 2 - np.log(1.47)) / sd))
    with pytest.raises(InputError, match=r"gives no gradients.*subset_simulation"):
        run(changed(study, soil={"cohesion": lognormal(50, 0.1)}))


@pytest.mark.long
def test_the_limit_solver_stands_in_for_the_viscoplastic_one():
    soil = {"cohesion": lognormal(50, 0.1)}
    study = slope(5, soil=soil, analysis__solver="viscoplastic", method=ONE_MESH)
    result = run(study)
    assert result.details["stand_in_solves"] > 20
    assert holds(result, norm.cdf(log_sd(0.1) / 2 - np.log(result.at_mean) / log_sd(0.1)))


@pytest.mark.long
@pytest.mark.parametrize("path", ["docs/examples/clay_slope.toml", "rfemkit/study/starter.toml"])
def test_the_first_studies_need_no_warning(path):
    result = load(ROOT / path).run(progress=False)
    assert result.levels and result.pf and not result.warnings


def test_a_pf_too_small_to_estimate_and_a_budget_too_small_are_reported():
    remote = run(changed(FIELD, soil={"cohesion": lognormal(50, 0.03)}, method=ONE_MESH))
    assert remote.pf is None and remote.pf_interval == (0, 1e-12) and remote.mean > 1.4
    short = run(changed(FIELD, method=multilevel(refine=False, target_error=0.01, max_solves=130)))
    assert short.solves <= 130 and short.warnings[-1].code == "target_error_not_reached"


@pytest.mark.long
def test_a_sweep_of_statistics_reuses_its_mechanisms_and_no_other_sweep_does():
    study = changed(FIELD, method=ONE_MESH)
    axes = [{"keys": ["materials.soil.unit_weight"], "values": [20, 19]}]
    axes += [{"keys": ["materials.soil.cohesion.cov"], "values": [0.4, 0.3]}]
    first, second, heavier, _ = run(changed(study, sweep=axes)).results
    alone = run(changed(study, soil={"cohesion": lognormal(50, 0.3)}))
    assert second.solves < 0.7 * alone.solves and holds(second, alone.pf)
    assert heavier.pf == run(changed(study, soil={"unit_weight": 19})).pf < first.pf
    assert second.replay(30).outcome.value == second.outcomes["value"][30]


@pytest.mark.long
def test_a_way_of_failing_that_the_initial_design_overshoots(needs_gmsh):
    """A flood hardly changes this bank's factor until it tops the crest, which then soon falls."""

    def bank(river, method):
        ground = [[0, 0], [10, 0], [22, 4], [27, 4], [39, 0], [55, 0]]
        layers = [{"material": "fill"}, {"material": "clay", "top": 0}]
        flood = [[0, "= river"], ["= 10 + 3 * min(river, 4)", "= river"]]
        return Study(
            parameters={"river": river},
            geometry={"type": "layers", "ground": ground, "base": -6, "layers": layers},
            materials={
                "fill": {"unit_weight": 18, "cohesion": 2, "friction_angle": 32},
                "clay": {"unit_weight": 16, "cohesion": 22},
            },
            water={"unit_weight": 9.81, "table": [*flood, [27, 1.5], [39, -0.5], [55, -0.5]]},
            analysis="strength_reduction",
            method={"type": method, "refine": False},
        )

    critical = brentq(lambda river: run(bank(river, "deterministic")).at_mean - 1, 4, 5, xtol=2e-3)
    scale = 0.45 * np.sqrt(6) / np.pi
    exact = gumbel_r.sf(critical, 2 - np.euler_gamma * scale, scale)
    assert holds(run(bank({"distribution": "gumbel", "mean": 2, "sd": 0.45}, "multilevel")), exact)
