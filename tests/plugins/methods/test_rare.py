from math import inf

import numpy as np
import pytest
from scipy.stats import norm

from helpers.closed_forms import ClosedForm, curved, plane, two_planes
from helpers.studies import changed, factor, lognormal, monte_carlo, normal, run, slope
from rfemkit import InputError
from rfemkit_plugins import ImportanceSampling, SubsetSimulation

METHODS = [ImportanceSampling, SubsetSimulation]
CLAY = slope(5, soil={"cohesion": lognormal(50, 0.2)}, field={"theta": 20})


def covers(estimate, pf):
    return estimate.pf_interval[0] <= pf <= estimate.pf_interval[1]


@pytest.mark.parametrize("seeds, needed", [(3, 2), pytest.param(100, 88, marks=pytest.mark.long)])
@pytest.mark.parametrize("shape", [plane, two_planes, curved])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.long
def test_intervals_cover_one_in_a_million(method, shape, seeds, needed):
    limit_state = shape()
    covered = sum(
        covers(method(seed=seed).run(limit_state), limit_state.pf) for seed in range(seeds)
    )
    print(
        f"{method.__name__}, {shape.__name__}: {covered} of {seeds}, "
        f"{limit_state.solves / seeds:.0f} solves"
    )
    assert covered >= needed


def test_importance_sampling_finds_a_mechanism_that_another_hides():
    limit_state = two_planes(steepness=3)
    found = [ImportanceSampling(seed=seed).run(limit_state).pf for seed in range(5)]
    assert np.mean(found) == pytest.approx(limit_state.pf, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("beta", [1.5, 0, -2, -9])
def test_common_and_certain_failure(method, beta):
    estimate = method().run(plane(beta))
    assert estimate.pf == pytest.approx(
        norm.sf(beta), rel=0.25 if beta > 0 else 0.12 if beta > -9 else 0
    )
    assert estimate.pf_interval[0] < estimate.pf <= estimate.pf_interval[1] <= 1


def test_subset_simulation_is_not_biased_by_values_that_move_in_steps():
    stepped = ClosedForm(
        lambda z: (np.floor(2 * (3.5 - z[0])) / 2, None), norm.sf(3.5), dimension=5
    )
    found = [SubsetSimulation(seed=seed).run(stepped).pf for seed in range(20)]
    assert np.mean(found) == pytest.approx(stepped.pf, rel=0.2)


def test_subset_simulation_gives_a_bound_when_nothing_fails():
    estimate = SubsetSimulation(samples=200, max_levels=3).run(
        ClosedForm(lambda z: (inf, None), 0, dimension=2)
    )
    assert estimate.pf_interval == pytest.approx((0, 1 - 0.025 ** (1 / 600)))
    assert "Most values are infinite" in estimate.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_unresolved_samples_widen_the_interval(method):
    def partly(z):
        return np.nan if z[1] > 0.5 and z[0] > 2 else 3 - z[0], np.array([-1.0, 0])

    estimate = method().run(ClosedForm(partly, 0, dimension=2))
    assert estimate.pf_interval[1] > norm.sf(3)
    assert estimate.warnings[-1].code == "unresolved_samples"


def test_a_spent_budget_and_poor_weights_are_reported():
    limit_state = curved(beta=7.5, bend=0.12, axes=40)
    estimate = ImportanceSampling(max_solves=600).run(limit_state)
    assert limit_state.solves == 599
    assert [one.code for one in estimate.warnings] == [
        "degenerate_weights",
        "target_error_not_reached",
    ]


@pytest.mark.long
def test_on_a_uniform_slope_every_method_gives_the_closed_form():
    study = changed(CLAY, field__theta=inf, soil={"cohesion": lognormal(50, 0.1)})
    s = np.sqrt(np.log(1.01))
    beta = (np.log(factor(study)) - s**2 / 2) / s
    assert run(changed(study, method={"type": "form", "spatial": True})).beta == pytest.approx(
        beta, abs=0.02
    )
    assert run(changed(study, method="importance_sampling")).pf == pytest.approx(
        norm.sf(beta), rel=0.35
    )


def test_the_most_likely_failing_field_just_fails():
    result = run(changed(CLAY, method={"type": "form", "spatial": True}))
    replay = result.example()
    assert replay.outcome.value == pytest.approx(1, abs=0.005) and result.pf is None
    assert replay.properties["cohesion"].max() < 50


@pytest.mark.parametrize("method", [{"type": "form", "spatial": True}, "importance_sampling"])
def test_gradient_methods_refuse_a_solver_without_gradients(method):
    with pytest.raises(InputError, match="needs gradients"):
        run(changed(CLAY, method=method, analysis__solver="viscoplastic"))


def test_risk_adds_up():
    soil = {"cohesion": lognormal(38, 0.2), "unit_weight": normal(20, 2)}
    result = run(changed(CLAY, soil=soil, field__theta=inf, method=monte_carlo(150)))
    assert result.details["variance_shares"]["soil.cohesion"] == pytest.approx(0.8, abs=0.02)
    assert (
        result.sliding_probability.max() == pytest.approx(result.pf)
        and result.sliding_probability.min() == 0
    )
    areas = CLAY.mesh().areas
    assert result.influence["cohesion"] @ areas == pytest.approx(0.198 * result.mean, rel=0.01)
    assert result.details["sliding_area"]["0.5"] == pytest.approx(result.slide["area"], rel=0.1)


def test_elements_too_large_for_theta_are_warned_of():
    assert "Use elements of 1 or less" in changed(CLAY, field__theta=[40, 2]).check()
    assert "times theta" not in CLAY.check()
