"""Cases: side by side, as any failing, and as scenarios."""

import csv
import json

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

import rfemkit as rf
from helpers.studies import ONE_SOLVE, lognormal, monte_carlo, normal, rfemkit, run, slope

MULTILEVEL = {"type": "multilevel", "target_error": 0.04}


def case(name, value, **more):
    return {"name": name, "analysis": {"type": "formula", "value": value, "threshold": 0}, **more}


def formulas(*cases, combine="any", method=MULTILEVEL, **more):
    parameters = {name: normal(0, 1) for name in "ab"} | more.pop("parameters", {})
    return rf.Study(parameters=parameters, cases=cases, combine=combine, method=method, **more)


def union(first, second, rho):
    both = multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf([-first, -second])
    return norm.sf(first) + norm.sf(second) - both


ALIKE = case("first", "= 2.5 - a"), case("second", "= 2.6 - 0.96 * a - 0.28 * b")


@pytest.mark.long
@pytest.mark.parametrize(
    "method",
    [
        MULTILEVEL,
        {"type": "importance_sampling", "target_error": 0.05},
        {"type": "subset_simulation", "samples": 5000},
    ],
)
def test_any_counts_the_overlap(method):
    result = run(formulas(*ALIKE, method=method))
    first, second = (one.pf for one in result.cases)
    overlap = (norm.sf(2.5) + norm.sf(2.6) - union(2.5, 2.6, 0.96)) / norm.sf(2.6)
    assert first == pytest.approx(norm.sf(2.5), rel=0.2)
    assert result.pf == pytest.approx(first + second * (1 - overlap), rel=0.07)
    assert sum(result.details["shares"].values()) == pytest.approx(1)


def test_a_plain_sample_shares_its_random_numbers_row_by_row():
    cases = case("b", "= 1.5 - b"), case("both", "= 2 - a - b"), case("c", "= 1 + c")
    pairs = {"c": normal(0, 1), "correlations": [{"between": ["a", "c"], "rho": -0.7}]}
    result = run(formulas(*cases, method=monte_carlo(1000), parameters=pairs))
    only_b, both, only_c = (one.values for one in result.cases)
    assert result.pf == pytest.approx(np.any([one.failed for one in result.cases], 0).mean())
    assert np.corrcoef(only_b - both + 0.5, only_c)[0, 1] == pytest.approx(-0.7, abs=0.05)


def test_a_case_given_twice_adds_nothing():
    result = run(formulas(case("one", "= 3 - a"), case("again", "= 3 - a")))
    assert result.pf == max(one.pf for one in result.cases)


def test_without_a_sample_of_failures_the_sum_is_given_and_said_to_be():
    result = run(formulas(*ALIKE, method="form"))
    assert result.pf == pytest.approx(norm.sf(2.5) + norm.sf(2.6), rel=1e-3)
    assert result.warnings[0].code == "overlap_unknown"


@pytest.mark.long
def test_cases_share_their_years():
    """High water and low water seldom fail in one year, but often in one period."""
    cases = case("high", "= 2.3 - a"), case("low", "= 2.3 + a")
    result = run(formulas(*cases, period={"years": 100, "yearly": ["a"]}))
    assert result.pf == pytest.approx(1 - (1 - 2 * norm.sf(2.3)) ** 100, rel=0.06)
    assert result.first_year["pf"] == pytest.approx(2 * norm.sf(2.3), rel=0.1)
    assert result.cases[1].first_year["pf"] == pytest.approx(norm.sf(2.3), rel=0.12)


def test_scenarios_are_weighted_and_ranked_by_what_they_add():
    cases = case("rare", "= 2 - a", probability=0.01), case("usual", "= 3 - a", probability=0.99)
    result = run(formulas(*cases, combine="scenarios", method="form"))
    assert result.pf == pytest.approx(0.01 * norm.sf(2) + 0.99 * norm.sf(3), rel=1e-3)
    assert str(result).index("1. usual") < str(result).index("2. rare")


@pytest.mark.long
def test_survival_makes_the_weaker_scenario_less_likely():
    study = formulas(
        {"name": "weak", "probability": 0.5, "parameters.b.mean": 1},
        {"name": "strong", "probability": 0.5, "parameters.b.mean": 3},
        combine="scenarios",
        method=monte_carlo(4000),
        analysis={"type": "formula", "value": "= b - a", "threshold": 0},
        survived=[{"parameters.a": 1}],
    )
    random = np.random.default_rng(0)
    b, a = random.normal(random.choice([1, 3], 10**6)), random.normal(size=10**6)
    result = run(study)
    assert result.pf == pytest.approx((b < a)[b > 1].mean(), rel=0.2)
    assert result.details["probabilities_given_survival"]["weak"] == pytest.approx(0.338, abs=0.02)


@pytest.mark.long
def test_a_design_meets_the_combined_target():
    cases = case("one", "= height - a"), case("other", "= height - b")
    design = {"key": "parameters.height", "between": [2, 5], "pf": 1e-3}
    result = run(formulas(*cases, parameters={"height": 3}, design=design))
    assert result.design["value"] == pytest.approx(norm.isf(5e-4), abs=0.06)


TRAFFIC = {"type": "surcharge", "pressure": 30, "x": [11, 19]}
LOADED = slope(
    5,
    soil={"cohesion": lognormal(42, 0.4)},
    field={"theta": 15},
    cases=[{"name": "bare"}, {"name": "=<b>traffic", "loads": [TRAFFIC]}, case("rule", "= 1 - x")],
    parameters={"x": normal(0, 1)},
    method=monte_carlo(40),
)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases")
    return folder, LOADED.run(1, progress=False, out=folder)


def test_load_cases_stand_side_by_side_on_one_ground(stored):
    result = stored[1]
    bare, loaded, _ = result.cases
    assert result.pf is None and "is the likeliest to fail" in str(result)
    assert np.array_equal(bare.arrays()["cohesion"], loaded.arrays()["cohesion"])
    assert (loaded.values < bare.values).all()
    with pytest.raises(rf.InputError, match=r"result.cases\[0\]"):
        result.replay()


@pytest.mark.long
def test_one_store_and_one_report_hold_every_case(stored):
    folder, result = stored
    again = rf.open_result(folder)
    assert again.to_dict() == result.to_dict()
    assert again.cases[1].replay(3).outcome.value == pytest.approx(
        result.cases[1].values[3], rel=1e-3
    )
    assert len(json.loads((folder / "result.json").read_text())["cases"]) == 3
    report = (folder / "report.html").read_text()
    assert "=&lt;b&gt;traffic" in report and "<b>traffic" not in report
    with open(folder / "outcomes.csv", newline="") as file:
        assert {row["case"] for row in csv.DictReader(file)} == {"bare", "'=<b>traffic", "rule"}
    assert "bare, =<b>traffic, rule" in rfemkit("replay", folder, "3").stderr
    said = rfemkit("replay", folder, "3", "--case", "bare").stdout.split()[1]
    assert float(said) == pytest.approx(result.cases[0].values[3], rel=1e-3)


@pytest.mark.long
def test_workers_and_resuming_change_nothing(stored):
    folder, result = stored
    for again in LOADED.run(2, progress=False), LOADED.run(1, progress=False, out=folder):
        assert [one.values.tolist() for one in again.cases] == [
            one.values.tolist() for one in result.cases
        ]


@pytest.mark.long
def test_a_sweep_of_cases(tmp_path):
    axis = {"keys": ["materials.soil.cohesion.mean"], "values": [35, 45]}
    study = LOADED.with_settings({"sweep": [axis], "combine": "any", "method.samples": 20})
    result = study.run(1, progress=False, out=tmp_path)
    assert "case bare" in str(result) and "any of bare" in " ".join(str(result).split())
    assert result.results[0].pf > result.results[1].pf
    assert rf.open_result(tmp_path).results[1].cases[0].replay(0).outcome.value > 0


def test_deterministic_cases_are_ranked_by_their_margin():
    result = run(LOADED.with_settings({"method": ONE_SOLVE, "cases": LOADED.cases[:2]}))
    assert result.at_mean == result.cases[1].at_mean < result.cases[0].at_mean
    assert "traffic is the least safe" in str(result)


def test_cases_with_nothing_random_have_no_pf_but_count_beside_one_that_has():
    fixed = case("safe", 1, probability=0.5), case("falls", -1, probability=0.5)
    assert run(rf.Study(cases=fixed, combine="scenarios")).pf is None
    cases = case("random", "= 1 - a", probability=0.9), case("falls", -1, probability=0.1)
    result = run(formulas(*cases, combine="scenarios", method={}))
    assert result.pf == pytest.approx(0.9 * result.cases[0].pf + 0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cases.0": {}}, "^cases.0.name: missing"),
        ({"cases.0.name": "rule"}, "^cases.2.name: two cases"),
        ({"cases.0.probability": 0.5}, "^cases.0.probability: only scenarios"),
        ({"combine": "scenarios"}, "^cases.0.probability: missing"),
        ({"combine": "scenarios", **{f"cases.{i}.probability": 0.3 for i in range(3)}}, "to 0.9,"),
        ({"cases": [], "combine": "any"}, "^cases: missing"),
        ({"cases.0.period": {"years": 2}}, "^cases.0: an entry cannot set 'period'"),
        ({"cases.0.field": {"theta": 5}, "combine": "any"}, "^combine: .* field or the measure"),
        ({"design": {"key": "parameters.x.mean", "between": [0, 1], "beta": 2}}, "^combine: miss"),
        ({"survived": [{"materials.soil.unit_weight": 21}]}, "^survived.0: the case '=<b>traffic'"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(rf.InputError, match=message):
        LOADED.with_settings(changes).check()
