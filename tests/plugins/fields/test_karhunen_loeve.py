"""The Karhunen-Loeve generator."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import rfemkit as rf
from helpers.studies import changed, lognormal, run, slope
from rfemkit.contracts.correlation import SQUARE
from rfemkit.experimental import average_variances
from rfemkit.plugin import FieldSupports
from rfemkit_plugins import KarhunenLoeve

CLAY = slope(soil={"cohesion": lognormal(45, 0.4)}, field={"type": "karhunen_loeve", "theta": 20})


def cells(across, up, size=1.0):
    return FieldSupports((SQUARE + np.indices((across, up)).reshape(2, -1).T[:, None]) * size)


@pytest.mark.parametrize("terms", [1, 2, 5])
def test_the_variance_kept_on_a_line_is_that_of_the_closed_form(terms):
    """For exp(-c |x|) on (-a, a), the eigenvalues are 2 c / (w^2 + c^2), where w a + atan(w / c)
    is a multiple of pi / 2 (Ghanem and Spanos 1991)."""
    a, c, line = 5, 2 / 8, cells(400, 1, 0.025)
    roots = [
        brentq(lambda w, n=n: w * a + np.arctan(w / c) - n * np.pi / 2, 0, 99) for n in range(1, 6)
    ]
    exact = sum(2 * c / (w**2 + c**2) for w in roots[:terms]) / (2 * a)
    made = KarhunenLoeve(theta=[8, np.inf], terms=terms).linear_map(line)
    assert made.dimension == terms and made.kept == pytest.approx(exact, rel=0.004)


@settings(max_examples=10)
@given(st.floats(2, 40), st.floats(0.6, 1), st.sampled_from(["markov", "gaussian"]))
def test_every_element_gets_its_variance_back_from_the_fewest_terms(theta, variance, covariance):
    field, supports = (
        KarhunenLoeve(theta=theta, variance=variance, covariance=covariance),
        cells(9, 6),
    )
    made = field.linear_map(supports)
    exact = average_variances(field.correlation(), supports)
    assert (made.matrix**2).sum(1) == pytest.approx(exact, rel=2e-3)
    assert made.kept >= variance - 1e-8
    if made.terms > 1:
        fewer = KarhunenLoeve(theta=theta, terms=made.terms - 1, covariance=covariance)
        assert fewer.linear_map(supports).kept < variance


def test_rounding_does_not_turn_the_modes_of_a_symmetric_section():
    field, square = KarhunenLoeve(theta=5, terms=12), cells(8, 8)
    moved = FieldSupports(square.polygons + 1000.1)
    assert field.linear_map(square).matrix == pytest.approx(
        field.linear_map(moved).matrix, abs=1e-4
    )


@pytest.mark.long
def test_the_result_reports_the_cut_and_its_cost_is_as_stated():
    study = changed(CLAY, field__variance=0.9)
    (said,) = (one for one in run(study).assumptions if "Karhunen" in one)
    assert (
        said.startswith("soil.cohesion: ") and "hold 90." in said and "about 11% too much" in said
    )
    variances = [
        np.log(one.draw(20_000)["cohesion"]).mean(1).var()
        for one in (study, changed(CLAY, field__type="exact"))
    ]
    assert variances[0] / variances[1] == pytest.approx(1.11, abs=0.04)
    with pytest.raises(rf.InputError, match="its 2 terms hold only"):
        run(changed(CLAY, field__terms=2))


def test_conditioning_agrees_with_the_exact_generator():
    rows = [[11, y, 30 + y] for y in np.arange(1, 20, 0.5)]
    study = changed(CLAY, soil={"cohesion.measurements": {"readings": rows, "relative_error": 0.1}})
    cut, exact = (
        np.log(one.draw(4000)["cohesion"]) for one in (study, changed(study, field__type="exact"))
    )
    assert cut.mean(0) == pytest.approx(exact.mean(0), abs=0.03)
    # The 5% that is cut counts twice at the most: in an element, and in the readings near it.
    extra = (cut.var(0) - exact.var(0)) / np.log(1 + 0.4**2)
    is_beside = np.abs(study.mesh().centroids[:, 0] - 11) < 1
    assert extra[is_beside].min() > 0 and np.abs(extra).max() < 0.1


def test_mistakes():
    with pytest.raises(rf.InputError, match="exactly one of terms and variance"):
        KarhunenLoeve(theta=5, terms=3, variance=0.9)
    with pytest.raises(rf.InputError, match="variance: got 95"):
        KarhunenLoeve(theta=5, variance=95)
    with pytest.raises(rf.InputError, match="at most 5,000 elements"):
        KarhunenLoeve(theta=5).linear_map(cells(100, 51))
