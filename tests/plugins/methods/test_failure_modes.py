"""Methods on problems in which the obvious way to fail is not the likely one."""

from math import inf

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal, norm

from helpers.closed_forms import ClosedForm
from rfemkit.contracts.limit_state import Margin
from rfemkit.plugin import Outcome, Status, Variable
from rfemkit_plugins import FORM, FOSM, ImportanceSampling, Normal, SubsetSimulation
from rfemkit_plugins.methods.first_order.failure_modes import system_index


class Planes:
    """The factor is the least of exp(rate (beta - direction . z)), over some planes."""

    threshold, fails_below, margin = 1.0, True, Margin(1.0)

    def __init__(self, names, *planes):
        standard = Normal(mean=0, sd=1)
        self.variables = [Variable(name, standard, None, (-inf, inf)) for name in names]
        self.correlation, self.planes = np.eye(len(names)), planes
        self.at_mean = self.outcome(np.zeros(len(names)))

    def pasts(self):
        return ()

    def period(self):
        return None

    def outcome(self, z):
        least = min(rate * (beta - np.dot(towards, z)) for rate, beta, towards in self.planes)
        return Outcome(Status.SOLVED, float(np.exp(least)))

    def evaluate(self, points, want="value"):
        return [self.outcome(point.values) for point in points]


def either(first, second, rho):
    rho = max(rho, -0.999999)
    both = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([-first, -second])
    return norm.sf(first) + norm.sf(second) - both


@pytest.mark.parametrize("rho", [-0.9, 0, 0.5, 0.95])
def test_two_modes_combine_as_the_bivariate_normal_does(rho):
    directions = np.array([[1, 0], [rho, np.sqrt(1 - rho**2)]])
    found = norm.sf(system_index(np.array([1.5, 2]), directions))
    assert found == pytest.approx(either(1.5, 2, rho), rel=0.003)


def test_independent_modes_add_up_far_in_the_tail():
    assert norm.sf(system_index(np.full(3, 9.0), np.eye(3))) == pytest.approx(3 * norm.sf(9))


@pytest.mark.long
@settings(max_examples=200)
@example(2.125, 1.5, 50, False)
@given(st.floats(-0.5, 7), st.floats(1.5, 5), st.floats(50, 310), st.booleans())
def test_form_finds_a_steep_mode_behind_a_gentle_one(first, second, degrees, surface):
    towards = [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]
    planes = Planes(["a.x", "b.x"], (0.02, first, [1, 0]), (0.5, second, towards))
    found = FORM(response_surface=surface).run(planes)
    assert found.pf == pytest.approx(either(first, second, towards[0]), rel=0.05)


def test_form_finds_a_mode_when_the_one_at_the_mean_is_not_random():
    planes = Planes(["a.x"], (0.1, 1, [0]), (0.5, 2.5, [-1]))
    assert FORM().run(planes).beta == pytest.approx(2.5, abs=0.01)


def test_a_mode_of_several_variables_is_found_by_form_and_warned_of_by_fosm():
    names, weak = ["fill.x", "clay.a", "clay.b", "clay.c"], np.array([0, -1, -1, -1]) / np.sqrt(3)
    planes = Planes(names, (0.02, 5, [-1, 0, 0, 0]), (0.5, 3, weak))
    found = FORM().run(planes)
    assert found.beta == pytest.approx(3, abs=0.01) and not found.warnings
    assert found.details["design_point"]["clay.b"] == pytest.approx(-np.sqrt(3), abs=0.02)
    assert "clay.a = -2." in FOSM().run(planes).warnings[0]


def test_fosm_warns_of_a_mode_that_only_one_of_its_differences_touches():
    planes = Planes(["a.x"], (0.2, 1, [0]), (0.3, 1.55, [-1]))
    assert "The body fails at a.x" in FOSM().run(planes).warnings[0]


def test_with_one_mode_fosm_does_not_warn():
    assert not FOSM().run(Planes(["a.x", "b.x"], (0.02, 3, [0.6, 0.8]))).warnings


@pytest.mark.parametrize("seed", range(3))
def test_importance_sampling_is_not_led_off_by_a_plateau(seed):
    """The factor is level until z nears 3.5, and nearly level again once it has failed."""

    def function(z):
        slope = 0 if z[0] < 2 else -0.2 if z[0] < 4 else -1e-12
        return 0.7 - 0.2 * np.clip(z[0] - 2, 0, 2) - 0.4, np.array([slope])

    found = ImportanceSampling(seed=seed).run(ClosedForm(function, 0, dimension=1))
    assert found.pf == pytest.approx(norm.sf(3.5), rel=0.4)


@pytest.mark.parametrize("plateau", [inf, 0.3])
def test_subset_simulations_interval_holds_on_a_plateau(plateau):
    cliff = ClosedForm(lambda z: (plateau if z[0] < 3 else -1, None), norm.sf(3), dimension=1)
    found = [SubsetSimulation(samples=300, seed=seed).run(cliff) for seed in range(20)]
    assert sum(low <= cliff.pf <= high for low, high in (one.pf_interval for one in found)) >= 18
    assert np.mean([one.pf for one in found]) == pytest.approx(cliff.pf, rel=0.3)
    assert all(one.warnings[0].code == "subset_plateau" for one in found)


def test_subset_simulation_goes_on_from_the_edge_of_a_plateau():
    edge = ClosedForm(lambda z: (inf if z[0] < 2.4 else 4 - z[0], None), norm.sf(4), dimension=1)
    found = [SubsetSimulation(max_levels=20, seed=seed).run(edge).pf for seed in range(6)]
    assert np.mean(found) == pytest.approx(edge.pf, rel=0.3)
