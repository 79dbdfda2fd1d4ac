"""The yield acceleration and Newmark's block, against closed forms and published values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

import rfemkit as rf
from helpers.studies import changed, lognormal, monte_carlo, run, section, slope
from rfemkit.api.contract_checks.whole_study import check_gradients
from rfemkit.testing import check_reader
from rfemkit_plugins import Record
from rfemkit_plugins.analyses.earthquake.sliding_block import displacements

PULSE = {"time": [0, 0.5], "acceleration": [0.3, 0.3]}
FRICTIONAL = {"cohesion": 10, "friction_angle": 25}
AT2 = (
    "PEER NGA STRONG MOTION DATABASE RECORD\nA synthetic record\n"
    "ACCELERATION TIME SERIES IN UNITS OF G\nNPTS=      6, DT=   .0200 SEC,\n"
    "   .1000000E+00  -.2000000E+00-.3000000E+00   .0000000E+00   .1000000E+00\n   .5000000E-01\n"
)


def after_a_pulse(yielding, size=0.3, duration=0.5):
    return 9.81 * duration**2 * size * np.maximum(size - yielding, 0) / (2 * yielding)


def shaken(study, **keys):
    return study.with_settings({"analysis": {"type": "yield_acceleration", **keys}})


def newmark(study, *records, **keys):
    analysis = {"type": "newmark", "records": records or [PULSE], "gravity": 9.81, **keys}
    return study.with_settings({"analysis": analysis})


@pytest.mark.parametrize(("ratio", "low", "high"), [(0.5, 0.128, 0.135), (0, 0.425, 0.437)])
def test_loukidis_bandini_and_salgado(ratio, low, high, needs_gmsh):
    soil = {"unit_weight": 20, "cohesion": 25, "friction_angle": 30, "pore_pressure_ratio": ratio}
    outline = [[0, 25], [35, 25], [110, 50], [200, 50], [200, 0], [0, 0]]
    assert low < run(shaken(section(outline, soil, 2.5))).at_mean < high


@pytest.mark.parametrize("vertical", [0, 0.5])
@pytest.mark.parametrize(
    "loads", [[], [{"type": "footing", "x": [12.5, 17.5], "rough": True, "pressure": 60}]]
)
def test_that_acceleration_leaves_a_factor_of_safety_of_one(vertical, loads):
    study = slope(soil=FRICTIONAL, loads=loads)
    found = run(shaken(study, vertical_ratio=vertical)).at_mean
    earthquake = {"type": "seismic", "kh": found, "kv": vertical * found}
    assert run(changed(study, loads=[*loads, earthquake])).at_mean == pytest.approx(1, abs=3e-3)


def test_the_steeper_side_of_a_bank_governs(needs_gmsh):
    soil, bank = {"unit_weight": 20, **FRICTIONAL}, np.array([[0, 0], [60, 0], [20, 10], [15, 10]])
    found = [run(shaken(section((bank * [way, 1]).tolist(), soil, 1.5))) for way in (1, -1)]
    assert found[0].at_mean == pytest.approx(found[1].at_mean, rel=0.03) and found[0].at_mean < 0.25


def test_a_slope_that_fails_at_rest_has_none():
    weak = slope(soil={"cohesion": 25})
    assert run(shaken(weak)).at_mean == 0 and run(newmark(weak)).at_mean == np.inf


@pytest.mark.parametrize("kind", [shaken, newmark])
@pytest.mark.parametrize("name", ["cohesion", "unit_weight"])
def test_gradients_match_differences(kind, name):
    soil = {"unit_weight": 20, **FRICTIONAL}
    soil[name] = lognormal(soil[name], 0.2)
    check_gradients(kind(slope(soil=soil, field={"theta": 10})))


@pytest.mark.parametrize(
    ("waves", "centimetres"),
    [(None, [73.575, 18.394]), (0.5, [23.805, 4.022]), (1, [17.665, 4.013])],
)
@pytest.mark.parametrize("is_even", [True, False])
def test_the_closed_forms(waves, centimetres, is_even):
    shares = (
        np.linspace(0, 1, 201)
        if is_even
        else np.sort([0, 1, *np.random.default_rng(0).random(300)])
    )
    time = shares * (waves or 0.5)
    shaking = 0.3 * (np.sin(2 * np.pi * time) if waves else np.ones(len(time)))
    assert 981 * displacements(time, shaking, [0.1, 0.2]) == pytest.approx(centimetres, rel=5e-3)


@given(st.integers(0, 1000), st.floats(0.02, 0.25))
def test_any_record_agrees_with_small_plain_steps(seed, yielding):
    random = np.random.default_rng(seed)
    time = np.cumsum(random.uniform(0.01, 0.1, 30))
    shaking = np.append(random.normal(0, 0.2, 29), 0)
    fine = np.arange(time[0], time[-1] + 20, step := 2e-4)
    gained = np.cumsum(np.interp(fine, time, shaking) - yielding) * step
    speed = gained - np.minimum(np.minimum.accumulate(gained), 0)
    found = displacements(time, shaking, [yielding])[0]
    assert found == pytest.approx(speed.sum() * step, rel=0.01, abs=3e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_slope_moves_as_a_block_with_its_yield_acceleration(sign):
    study, record = slope(soil=FRICTIONAL), {**PULSE, "acceleration": [0.3 * sign] * 2}
    yielding, result = run(shaken(study)).at_mean, run(newmark(study, record))
    assert result.at_mean == pytest.approx(after_a_pulse(yielding), rel=1e-3)
    assert result.details["yield_acceleration"] == pytest.approx(yielding, rel=1e-4)
    scaled = run(newmark(study, record, peak=0.5)).at_mean
    assert scaled == pytest.approx(after_a_pulse(yielding, 0.5), rel=1e-3)


def test_a_slope_that_never_yields_does_not_move():
    result = run(newmark(slope(soil=FRICTIONAL), peak=0.05))
    assert result.at_mean < 1e-50 and "displacement at mean properties is 0." in str(result)


@pytest.mark.long
@pytest.mark.parametrize(
    "method",
    [
        {"type": "form"},
        {"type": "multilevel", "refine": False},
        pytest.param(monte_carlo(1500), marks=pytest.mark.long),
    ],
    ids=lambda one: one["type"],
)
def test_several_records_give_the_mean_of_their_exact_chances(method, tmp_path):
    """At its mean strength the slope does not move under the first."""
    study, sizes = slope(5, soil={"cohesion": lognormal(60, 0.2)}), (0.06, 0.15)

    def too_far(strength, size):
        return (
            after_a_pulse(run(shaken(slope(5, soil={"cohesion": strength}))).at_mean, size) - 0.05
        )

    sd = np.sqrt(np.log(1.04))
    least = np.array([brentq(too_far, 35, 150, (size,), xtol=0.02) for size in sizes])
    exact = norm.cdf(np.log(least / 60) / sd + sd / 2)
    records = [{**PULSE, "peak": size} for size in sizes]
    result = changed(newmark(study, *records, threshold=0.05), method=method).run(
        1, progress=False, out=tmp_path
    )
    low, high = result.pf_interval or (0.98 * result.pf, 1.02 * result.pf)
    assert low < exact.mean() < high
    assert [one.pf for one in result.cases] == pytest.approx(exact, rel=0.25)
    assert rf.open_result(tmp_path).cases[1].replay().outcome.value == pytest.approx(result.at_mean)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"analysis__gravity": 1}, "gravity: got 1; give 9.81 for m"),
        ({"analysis__safety_factor": 2}, "Give a threshold"),
        ({"analysis__record": 1}, "there are 1 records"),
        (
            {"loads": [{"type": "seismic", "kh": 0.1}]},
            "loads.0: this analysis finds the earthquake's",
        ),
        ({"analysis__records": [PULSE, PULSE], "cases": [{"name": "dry"}]}, "can have no others"),
        ({"materials__soil__cohesion": lognormal(50, 0.2), "method": "fosm"}, "FOSM would mislead"),
    ],
)
def test_refusals(changes, said):
    with pytest.raises(rf.InputError, match=said):
        run(changed(newmark(slope()), **changes))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "time,acceleration\n0,0.1\n0.02,-0.2\n0.05,-0.3\n"),
        (
            "a.csv",
            "# Station 7\nAccel (m/s²);Time (s)\n0,980665;0\n-1,96133;0,02\n-2,941995;0,05\n",
        ),
        ("a.txt", "t [ms]\ta [gal]\n0\t98.0665\n20\t-196.133\n50\t-294.1995\n"),
        ("a.txt", "0 0.1\n0.02 -0.2\n0.05 -0.3\n"),
    ],
)
def test_tables_as_people_save_them(tmp_path, name, text):
    (tmp_path / name).write_text(text, "utf-8")
    record = Record(file=tmp_path / name)
    assert record.time == pytest.approx([0, 0.02, 0.05])
    assert record.in_g() == pytest.approx([0.1, -0.2, -0.3])


@pytest.mark.parametrize(
    "text", [AT2, AT2.replace("NPTS=      6, DT=   .0200 SEC,", "   6   0.02000   NPTS, DT")]
)
def test_both_layouts_of_peer(tmp_path, text):
    (path := tmp_path / "RSN1.AT2").write_text(text)
    record = Record(file=path, scale=2)
    assert record.time[-1] == pytest.approx(0.1)
    assert record.in_g() == pytest.approx([0.2, -0.4, -0.6, 0, 0.2, 0.1])
    check_reader("peer", path)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a.csv", "time,acceleration\n0,1\n0.02,-2.9\n", "peak of 2.9, which is seldom one in g"),
        ("a.csv", "time,acceleration (cm/s2)\n0,0.1\n0.02,-0.3\n", r"peak of 0.000306 g"),
        ("a.csv", "time,acceleration (g)\n0,10\n0.02,-290\n", "peak of 290 g"),
        ("a.csv", "time,acceleration (furlongs)\n0,0.1\n0.02,0.2\n", "is in 'furlongs'"),
        (
            "a.csv",
            "time,acceleration\n0,0.1\n0.04,0.2\n0.02,0.1\n",
            "goes back in time, from 0.04 to 0.02",
        ),
        (
            "a.csv",
            "time,acceleration\n" + "".join(f"{5 * i},0.1\n" for i in range(50)),
            "has steps of 5",
        ),
        (
            "a.csv",
            "time,acceleration\n" + "".join(f"{i // 5 / 100},0.1\n" for i in range(50)),
            "repeats most",
        ),
        ("a.csv", "time,acceleration\n0,0.1\n0.01,\n0.02,0.1\n", "row 3 has no acceleration"),
        ("a.csv", "time,velocity\n0,0.1\n0.02,0.2\n", "it has time, velocity"),
        ("a.txt", "0.1 0.2 0.3 0.1 0.2\n0.1 0.2 0.3 0.1 0.2\n", "it has 5 columns"),
        ("a.AT2", AT2[:-16], "promises 6 values, and the file has 5"),
        ("a.VT2", AT2.replace("ACCELERATION", "VELOCITY"), "a record of velocity"),
    ],
)
def test_a_doubtful_record_is_refused_by_name(tmp_path, name, text, said):
    (tmp_path / name).write_text(text)
    with pytest.raises(rf.InputError, match=f"{name}.*{said}"):
        Record(file=tmp_path / name)
