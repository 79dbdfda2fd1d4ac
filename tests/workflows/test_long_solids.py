"""Long solids, solved in windows, against crossing rates and against plain runs."""

import json
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

import rfemkit as rf
from helpers.long_solids import bank, process
from helpers.studies import monte_carlo, normal, run

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def by_crossings(beta, length):
    """Rice's rate of upcrossings, taken as a Poisson process."""
    rate = 2**0.5 / (2 * np.pi * 50) * np.exp(-(beta**2) / 2)
    return 1 - norm.cdf(beta) * np.exp(-length * rate)


def with_common(beta, length, common):
    return WEIGHTS @ by_crossings((beta + common**0.5 * NODES) / (1 - common) ** 0.5, length)


def simulated_margins(length, count, seed=0):
    """Unit normal processes at the middles of slices of 4, as (draw, slice)."""
    z = np.arange(2, length, 4.0)
    values, vectors = np.linalg.eigh(np.exp(-(((z[:, None] - z) / 50) ** 2)))
    root = (vectors * np.sqrt(np.maximum(values, 0)))[:, values > 1e-9]
    return z, np.random.default_rng(seed).standard_normal((count, root.shape[1])) @ root.T


@pytest.mark.long
@pytest.mark.parametrize(
    ("beta", "common", "pf"),
    [
        (2.5, 0, 0.185),
        *(
            pytest.param(*one, marks=pytest.mark.long)
            for one in [(3, 0, 0.0501), (4, 0, 1.54e-3), (4, 0.36, 1.19e-3)]
        ),
    ],
)
def test_a_smooth_margin_has_the_crossing_rate(beta, common, pf):
    assert with_common(beta, 1000, common) == pytest.approx(pf, rel=0.01)
    result = run(process(beta, common=common))
    assert result.pf == pytest.approx(pf, rel=0.1)
    assert result.plane["pf"] == pytest.approx(norm.sf(beta), rel=0.15)


@pytest.mark.long
def test_what_is_common_saturates_over_a_hundred_kilometres():
    result = run(process(4.5, 100_000, common=0.7))
    independent = -np.expm1(100 * np.log1p(-with_common(4.5, 1000, 0.7)))
    assert result.pf == pytest.approx(with_common(4.5, 100_000, 0.7), rel=0.12)
    assert independent > 3 * with_common(4.5, 100_000, 0.7)
    lengths, chances = (np.array(result.reach[key]) for key in ("lengths", "pf"))
    assert (np.diff(chances) >= 0).all() and chances[-1] == pytest.approx(result.pf)
    expected = [with_common(4.5, one, 0.7) for one in lengths]
    assert chances[lengths > 200] == pytest.approx(np.array(expected)[lengths > 200], rel=0.3)


@pytest.mark.long
def test_a_yearly_load_on_a_long_solid():
    loads = [{"type": "surcharge", "pressure": normal(2, 0.5), "x": [0, 4]}]
    period = {"years": 30, "yearly": ["loads.0.pressure"]}
    result = run(process(7, 5000, loads=loads, period=period))
    z = np.linspace(-6, 8, 2001)
    by_load = by_crossings(5 - 0.5 * z, 5000)
    greatest = 30 * norm.cdf(z) ** 29 * norm.pdf(z)
    assert result.pf == pytest.approx(np.trapezoid(by_load * greatest, z), rel=0.12)
    assert result.first_year["pf"] == pytest.approx(
        np.trapezoid(by_load * norm.pdf(z), z), rel=0.12
    )


def sounded(places, values, noise):
    readings = [[2, 2, value] for value in values]
    placed = {"offsets": list(places), "section_z": 0, "positive_offset": "right"}
    return {"readings": readings, "relative_error": noise, **placed}


@pytest.mark.long
def test_soundings_move_the_risk_and_the_next_sounding():
    places, values = np.array([150.0, 250, 420]), np.array([14.5, 11, 13])
    settings = {"materials.soil.cohesion.measurements": sounded(places, values, 0.4 / 13)}
    result = run(process(3, 600, **settings))
    z, margins = simulated_margins(600, 200_000)
    picked = np.exp(-(((z[:, None] - places) / 50) ** 2))
    between = np.exp(-(((places[:, None] - places) / 50) ** 2)) + np.diag((0.4 / 13 * values) ** 2)
    drawn = np.array([np.interp(places, z, np.eye(len(z))[k]) for k in range(len(z))])
    noise = 0.4 / 13 * values * np.random.default_rng(1).standard_normal((len(margins), 3))
    margins += (values - 13 - margins @ drawn - noise) @ np.linalg.solve(between, picked.T)
    failed = margins.min(1) < -3
    assert result.pf == pytest.approx(failed.mean(), rel=0.12)
    edges, shares = (np.array(result.reach[key]) for key in ("z", "shares"))
    counted = np.histogram(z[margins[failed].argmin(1)], [0, 120, 200, 340, 480, 600])[0]
    found = np.diff(np.interp([0, 120, 200, 340, 480, 600], edges, np.append(0, shares.cumsum())))
    assert found == pytest.approx(counted / counted.sum(), abs=0.08)
    assert 255 < result.next_soundings()[0]["z"] < 320
    assert result.at_mean == pytest.approx((13 + margins.mean(0)).min(), rel=0.01)


@pytest.mark.long
def test_two_cases_along_one_solid_overlap_as_they_should():
    """The heavier case fails wherever the lighter does, so together they are the heavier."""
    load = {"type": "surcharge", "x": [0, 4]}
    cases = [{"name": str(p), "loads": [{**load, "pressure": p}]} for p in (0.3, 0.5)]
    result = run(process(3.5, 2000, cases=cases, combine="any"))
    assert result.cases[0].pf > 0.4 * result.cases[1].pf
    assert result.pf == pytest.approx(result.cases[1].pf, rel=0.03)
    assert result.plane["pf"] == pytest.approx(norm.sf(3), rel=0.12)


@pytest.mark.long
def test_a_long_solid_and_an_unrelated_formula_overlap_by_chance():
    formula = {"type": "formula", "value": "= x", "threshold": 0}
    study, cases = process(2.4, 2000), [{"name": "soil"}, {"name": "load", "analysis": formula}]
    result = run(
        study.with_settings({"cases": cases, "combine": "any", "parameters": {"x": normal(0, 1)}})
    )
    assert result.pf == pytest.approx(1 - (1 - by_crossings(2.4, 2000)) / 2, rel=0.05)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    return folder, bank(3000, 50, **{"method.target_error": 0.25}).run(
        1, progress=False, out=folder
    )


@pytest.mark.long
def test_a_long_slope_is_stored_replayed_and_reported(stored):
    folder, result = stored
    again = rf.open_result(folder)
    assert again.to_dict() == result.to_dict()
    last = len(result.outcomes) - 1
    assert again.replay(last).outcome.value == pytest.approx(
        result.outcomes["value"][last], rel=3e-3
    )
    figures = json.loads((folder / "result.json").read_text())
    assert figures["reach"]["length"] == 3000 and figures["plane"]["pf"] > 0
    assert 20 < figures["details"]["sliding_length"]["0.5"] <= figures["reach"]["window"]
    report = (folder / "report.html").read_text()
    assert "Where to sound next" in report and "The risk along the solid" in report
    assert "anywhere in a solid of length 3000, with fixed ends" in " ".join(str(result).split())


@pytest.mark.long
def test_the_value_at_the_mean_is_the_whole_lengths(stored):
    whole = run(bank(3000, 50, field=None, method={"type": "deterministic", "refine": False}))
    assert stored[1].at_mean == pytest.approx(whole.at_mean, rel=0.005)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"survived": [{"materials.soil.unit_weight": 22}]}, "^survived: .* windows, which cannot"),
        ({"geometry.ends": "free"}, "^geometry: .* a free end"),
        ({"analysis.safety_factor": 1.2}, "^analysis: .* a safety_factor"),
        ({"geometry.length": 100_000, "geometry.ends": "free"}, "^geometry: .* a free end"),
        (
            {
                "geometry.length": 90_000,
                "materials.soil.cohesion.measurements": sounded([80_000], [40], 0.1),
            },
            "^geometry.length: .* Split it",
        ),
    ],
)
def test_what_windows_cannot_take_is_refused_by_name(settings, message):
    with pytest.raises(rf.InputError, match=message):
        bank(5000, **{"method.refine": True, **settings}).check()


@pytest.mark.long
@pytest.mark.parametrize("ends", ["fixed", "smooth"])
def test_the_windows_interval_holds_a_plain_run_on_the_whole_solid(ends):
    study = bank(360, 39, **{"geometry.ends": ends})
    plain = study.with_settings({"method": monte_carlo(16_000, only_pf=True)}).run(progress=False)
    results = [run(study.with_settings({"method.seed": seed})) for seed in range(20)]
    assert 0.03 < plain.pf < 0.08 and 2.5 < 360 / results[0].reach["window"] < 3.5
    assert sum(one.pf_interval[0] <= plain.pf <= one.pf_interval[1] for one in results) >= 17


@pytest.mark.long
def test_pf_never_falls_as_the_length_grows():
    lengths = 40, 80, 120, 160, 300, 1000, 10_000, 100_000
    results = [run(bank(length, 44)) for length in lengths]
    for shorter, longer in pairwise(results):
        assert longer.pf_interval[1] > shorter.pf
