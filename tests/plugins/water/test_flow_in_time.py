"""Flow in time: closed forms, published drawdown and rain, and the worst moment."""

import numpy as np
import pytest

import rfemkit as rf
from helpers import flow_cases as cases
from helpers.flow_cases import DAY, HOUR, flow_of, head, pressure_heads
from helpers.studies import changed, lognormal, monte_carlo, run, warned
from helpers.zoned_sections import solved_flow, unaccounted_share
from rfemkit.evaluation.study_model import model_of

long = pytest.mark.long
DRAWDOWN = cases.dam_under_drawdown(5, [0, 20], size=2)


def test_consolidation_follows_terzaghis_series():
    soil, times = {"conductivity": 1, "specific_storage": 1}, np.array([0.05, 0.2, 0.6])
    layer = cases.column(0.02, soil, head("ground", [[0, 11], [0, 10]]), times=times.tolist())
    flow, m = flow_of(layer), np.pi * (np.arange(200)[:, None] + 0.5)
    excess = (2 / m * np.sin(m) * np.exp(-(m**2) * times)).sum(0)
    found = [pressure_heads(flow, [[0, 0]], time)[0] - 10 for time in times]
    assert found == pytest.approx(excess, abs=0.015)
    closer = flow_of(changed(layer, water__step_tolerance=1e-4))
    assert pressure_heads(closer, [[0, 0]], 0.6)[0] - 10 == pytest.approx(excess[2], abs=0.005)


def test_a_front_enters_a_dry_column_as_warrick_found():
    flow, y = flow_of(cases.dry_column()), np.linspace(0, 1, 1001)
    profile = pressure_heads(flow, np.c_[0 * y, y], 46800)
    assert np.interp(-4, profile, y) == pytest.approx(0.380, abs=0.02)
    assert profile[[600, 700, 800, 900]] == pytest.approx(
        [-0.166, -0.064, -0.02, -0.003], abs=0.012
    )


def test_gentle_rain_all_ends_up_in_the_soil():
    """The water in the column is found here from the pressures, by van Genuchten's own formula."""
    soil = {"conductivity": 1e-5, "retention": cases.van_genuchten(1.5, 2)}
    rain = cases.flux("ground", [[0, 2e-6], [10 * HOUR, 2e-6], [10 * HOUR, 0]])
    options = {"initial": {"table": [[0, 0], [1, 0]]}, "times": [DAY], "height": 3}
    flow, y = flow_of(cases.column(0.05, soil, rain, **options)), np.linspace(0, 3, 61)

    def held(time):
        suctions = np.maximum(-pressure_heads(flow, np.c_[0 * y + 0.05, y], time), 0)
        return np.trapezoid(0.35 / np.sqrt(1 + (1.5 * suctions) ** 2), y)

    assert held(DAY) - held(0) == pytest.approx(2e-6 * 10 * HOUR, rel=0.005)


def test_heads_in_a_dam_under_drawdown_are_those_of_seep_w():
    flow = flow_of(cases.dam_under_drawdown(5, [1.2], size=0.8))
    start, later = np.array([[20, 5], [25, 5], [30, 3]]), np.array([[20, 5], [30, 3]])
    assert pressure_heads(flow, start) + start[:, 1] == pytest.approx(
        [7.288, 6.253, 4.981], abs=0.1
    )
    found = pressure_heads(flow, later, 1.2 * DAY) + later[:, 1]
    assert found == pytest.approx([6.511, 4.891], abs=0.1)
    assert unaccounted_share(flow) < 0.005


@long
@pytest.mark.parametrize(
    "days_to_empty, published",
    [
        (5, [1.366, 1.236, 1.107, 1.078, 1.151, 1.231]),
        (0, [1.009, 1.039, 1.065, 1.094, 1.157, 1.234]),
    ],
)
def test_its_factor_follows_slope_w(days_to_empty, published):
    days = np.array([1.2, 2.06, 3.37, 5.35, 12.85, 30])
    timeline = (
        model_of(cases.dam_under_drawdown(days_to_empty, days.tolist())).solve_mean().timeline
    )
    found = np.interp(days * DAY, *timeline.T)
    assert found == pytest.approx(published, rel=0.03)


@pytest.mark.parametrize(
    "a, conductivity, rain, size, published",
    [
        (10, 1e-4, 36, 1, 1.486),
        pytest.param(10, 1e-4, 360, 0.5, 0.826, marks=long),
        pytest.param(50, 1e-5, 18, 0.5, 1.480, marks=long),
        pytest.param(50, 1e-5, 36, 0.5, 1.030, marks=long),
        pytest.param(100, 1e-6, 9, 0.5, 1.549, marks=long),
    ],
)
@pytest.mark.long
def test_rain_on_the_slope_of_rahardjo(a, conductivity, rain, size, published):
    slope = cases.rain_on_a_slope(a, conductivity, rain, size=size)
    result = run(slope)
    assert result.timeline["at_mean"][0] == pytest.approx(2.098, rel=0.03)
    assert result.at_mean == pytest.approx(published, rel=0.03) and not result.warnings
    assert unaccounted_share(flow_of(slope)) < 0.005


def test_the_result_is_the_worst_of_the_times_and_the_corners():
    result = run(changed(DRAWDOWN, analysis__model_factor=0.9))
    times, values = result.timeline["times"], result.timeline["at_mean"]
    assert times == [0, 5 * DAY, 20 * DAY] and result.timeline["worst_time"] == 5 * DAY
    assert result.at_mean == min(values) == values[1] and not result.warnings
    assert result.replay().outcome.water.time == 5 * DAY and "time 432000" in result.summary()


@pytest.mark.long
def test_a_verdict_is_that_of_the_worst_moment():
    study = changed(DRAWDOWN, materials__fill__cohesion=lognormal(4, 0.4), method=monte_carlo(8))
    in_full, verdicts = run(study), run(changed(study, method__only_pf=True))
    assert 0 < in_full.pf < 1 and np.array_equal(in_full.failed, verdicts.failed)


def test_times_that_end_while_it_gets_worse_are_refused():
    with pytest.raises(rf.InputError, match=r"water\.times: .* the worst moment is the last"):
        run(changed(DRAWDOWN, water__times=[]))


@pytest.mark.long
def test_times_that_miss_the_worst_moment_are_refused():
    soaking = cases.rain_on_a_slope(10, 1e-4, 90, hours=[], size=2)
    easing = changed(soaking, water__boundaries__0__flux=[[0, 2.5e-5], [3 * DAY, 0]])
    with pytest.raises(rf.InputError, match=r"water\.times: they miss the worst moment"):
        run(changed(easing, water__times=[9 * DAY]))


def test_a_fall_that_is_faster_than_the_soil_can_swell_is_refused():
    sudden = changed(DRAWDOWN, water__boundaries__0__head=[[0, 8], [0.2 * DAY, 8], [0.2 * DAY, 0]])
    with pytest.raises(rf.InputError, match=r"0\.head: it falls faster than the soil can swell"):
        run(sudden)


@pytest.mark.long
def test_soil_that_stores_nothing_is_refused_unless_it_keeps_up_with_the_pool():
    free = changed(DRAWDOWN, materials__fill__retention=None)
    with pytest.raises(rf.InputError, match="falls through fill, which has no retention"):
        run(free)
    with pytest.raises(rf.InputError, match="no material stores water"):
        run(changed(free, materials__fill__specific_storage=None))
    gravel = changed(
        free,
        materials__fill__conductivity=0.01,
        water__times=[0, DAY, 2 * DAY, 3 * DAY, 4 * DAY, 20 * DAY],
    )
    assert not run(gravel).warnings


def test_times_in_days_beside_metres_per_second_are_refused_if_the_water_rises():
    falling = changed(DRAWDOWN, water__times=[20], water__boundaries__0__head=[[0, 8], [5, 0]])
    assert "the same unit of time" in warned(
        changed(falling, materials__fill__specific_storage=None)
    )
    with pytest.raises(rf.InputError, match=r"water\.times: .* the same unit of time"):
        run(changed(falling, water__boundaries__0__head=[[0, 2], [5, 8]]))


@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 200), marks=long)])
def test_steady_flow_converges_in_zoned_sections(seeds):
    flows = [solved_flow(seed)[1] for seed in seeds]
    assert flows.count(None) <= len(seeds) // 100
    assert max(unaccounted_share(flow) for flow in flows if flow) < 0.005


@long
def test_drawdown_and_rain_converge_in_zoned_sections():
    assert max(unaccounted_share(solved_flow(seed, in_time=True)[1]) for seed in range(30)) < 0.005
