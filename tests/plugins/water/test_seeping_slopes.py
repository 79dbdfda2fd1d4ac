"""Slopes under seepage: published factors, suction, gradients, and every other part of a study."""

import json

import meshio
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import ndtr

import rfemkit as rf
from helpers import flow_cases as cases
from helpers.flow_cases import DAY, flux, head, seepage, van_genuchten
from helpers.gradients import assert_gradients_match_differences
from helpers.studies import changed, factor, lognormal, monte_carlo, normal, run, slope
from rfemkit import plots
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draws, Request
from rfemkit.testing import check_study
from rfemkit_plugins.water.seepage import newton

long = pytest.mark.long
PRECISE = {"type": "limit", "tolerance": 2e-4}
SILT = {"cohesion": 12, "friction_angle": 24, "conductivity": 1e-6}
WET = slope(soil=SILT, water=seepage(head("left", 18.3), head("right", 10)))
RANDOM = changed(WET, soil={"conductivity": lognormal(1e-6, 1)}, field={"theta": 15})
SUCTION = {"retention": van_genuchten(0.3, 1.6), "suction_friction_angle": 15}
STORM = changed(
    WET,
    geometry__element_size=5,
    soil={**SUCTION, "specific_storage": 1e-3},
    water=seepage(
        head("left", [[0, 14], [9 * DAY, 18.3]]),
        flux("ground", 2e-7),
        initial={"table": [[0, 14], [60, 9]], "max_suction": 50},
    ),
)


@pytest.mark.long
def test_the_slope_of_duncan_and_wright_by_both_solvers():
    study = cases.duncan_and_wright(size=7)
    assert 1.10 < factor(study) < 1.14
    assert 1.10 < factor(changed(study, analysis__solver="viscoplastic")) < 1.15


@long
@pytest.mark.parametrize(
    "angle, ratio, published", [(60, 1, 0.957), (90, 1, 0.5532), (45, 5, 1.807)]
)
def test_the_anisotropic_slopes_of_vargas_ceron(angle, ratio, published):
    study = changed(
        cases.after_drawdown(angle, ratio), method__refine=True, method__target_error=0.01
    )
    assert factor(study) == pytest.approx(published, rel=0.02)


@long
@pytest.mark.parametrize("level, published", [(61, 1.636), (63, 1.436)])
def test_the_cut_of_ng_and_shi(level, published):
    assert 0.94 < factor(cases.cut_with_suction(level)) / published < 1.03


@pytest.mark.parametrize("level", [6.3, 14.1, 17.5, 25])
def test_still_water_is_a_water_table_even_on_a_face_of_sand(level):
    sand = changed(WET, soil={"cohesion": 0, "friction_angle": 35}, analysis__solver=PRECISE)
    ponds = [head("ground", level)] if level > 10 else []
    still = seepage(*ponds, head("left", level), head("right", level))
    table = {"table": [[0, level], [60, level]], "unit_weight": 9.81}
    assert factor(changed(sand, water=still)) == pytest.approx(
        factor(changed(sand, water=table)), rel=1e-3
    )


@pytest.mark.long
@pytest.mark.parametrize("solver", ["limit", "viscoplastic"])
def test_uniform_suction_is_extra_cohesion_and_only_if_asked(solver):
    initial = {"table": [[0, -9], [60, -9]], "max_suction": 30}
    dry = slope(soil=SILT, analysis__solver=solver)
    moist = changed(dry, soil=SUCTION, water=seepage(initial=initial, times=[1, 2]))
    extra = changed(dry, soil={"cohesion": 12 + 30 * np.tan(np.radians(15))})
    assert factor(moist) == pytest.approx(factor(extra), rel=0.01)
    assert factor(changed(moist, soil={"suction_friction_angle": 0})) == pytest.approx(factor(dry))


@pytest.mark.parametrize("soil", [{}, {**SUCTION, "suction_friction_angle": lognormal(12, 0.1)}])
def test_gradients_go_back_through_steady_flow(soil):
    study = changed(
        RANDOM,
        soil={**soil, "conductivity_ratio": lognormal(3, 0.4), "friction_angle": normal(24, 2)},
        water=seepage(head("left", normal(17, 0.3)), flux("ground", lognormal(3e-8, 0.5))),
        analysis__solver=PRECISE,
    )
    assert_gradients_match_differences(study, step=0.01)  # the slope changes as each node dries


def test_gradients_go_back_through_time():
    study = changed(
        STORM,
        soil={"conductivity": lognormal(1e-6, 0.5), "specific_storage": lognormal(1e-2, 0.5)},
        field={"theta": 15},
        water__boundaries__0__head=[[0, 14], [9 * DAY, normal(18.3, 0.5)]],
        water__boundaries__1__flux=lognormal(2e-7, 0.3),
        water__initial__shift=normal(0, 0.5),
        analysis={"type": "seepage", "quantity": "uplift", "along": "base"},
    )
    assert_gradients_match_differences(study, step=0.2)


@pytest.mark.parametrize(
    "measure",
    [
        {},
        {"along": "right"},
        {"quantity": "exit_gradient"},
        {"quantity": "uplift", "along": "left"},
    ],
)
def test_gradients_of_the_seepage_analysis(measure):
    study = changed(
        RANDOM,
        water__boundaries__0__head=normal(18.3, 0.3),
        analysis={"type": "seepage", **measure},
    )
    if measure.get("along") == "left":  # the pressure there is the boundary's own
        study = changed(study, soil={"conductivity": 1e-6})
    assert_gradients_match_differences(study, step=0.02)


@pytest.mark.parametrize("retention", [None, van_genuchten(0.3, 2.8)])
def test_the_flow_does_not_jump_as_the_water_reaches_a_node(retention):
    dam = changed(cases.bowles_dam(3), soil={"retention": retention})
    model = model_of(changed(dam, water__boundaries__0__head=normal(17, 1)))
    flows = [one.value for one in model.solve(np.linspace(-1.5, 1.5, 61)[:, None], Request())]
    assert np.diff(flows).min() > 0 and np.diff(flows).max() < 2.5 * np.diff(flows).mean()


@pytest.mark.parametrize("conductivity, solves", [(1e-6, 1), (lognormal(1e-6, 1), 5)])
def test_a_flow_with_nothing_random_in_it_is_solved_once(conductivity, solves, monkeypatch):
    calls, settle = [], newton.settle
    monkeypatch.setattr(newton, "settle", lambda *given: calls.append(1) or settle(*given))
    soil = {**SUCTION, "conductivity": conductivity, "friction_angle": lognormal(24, 0.1)}
    model_of(changed(RANDOM, soil=soil)).solve(Draws(0, 0, 4), Request("gradient"))
    assert len(calls) == solves


@pytest.mark.parametrize("analysis", ["strength_reduction", "seepage"])
def test_a_flow_that_does_not_converge_is_unresolved(analysis, monkeypatch, tmp_path):
    study = changed(RANDOM, analysis={"type": analysis, "threshold": 1}, method=monte_carlo(6))
    whole, settle = run(study).values, newton.settle

    def fails_in_some(problem, pressure):
        return (
            None
            if problem.medium.conductances[0] > problem.medium.conductances.mean()
            else settle(problem, pressure)
        )

    monkeypatch.setattr(newton, "settle", fails_in_some)
    result = run(study)
    lost = np.isnan(result.values)
    assert 0 < lost.sum() == result.unresolved < 6 and "did not converge" in str(result.warnings)
    assert np.array_equal(result.values[~lost], whole[~lost])
    monkeypatch.setattr(newton, "settle", lambda *_: None)
    at_the_mean = changed(study, method="deterministic")
    assert at_the_mean.run(1, progress=False, out=tmp_path).at_mean is None


FLOW = changed(
    cases.rectangular_dam(10, 10, 2, rows=6, conductivity=lognormal(1, 0.5)),
    analysis__safety_factor=2,
)
SAMPLERS = "importance_sampling", "subset_simulation", "monte_carlo"
METHODS = "form", "multilevel", *(pytest.param(name, marks=long) for name in SAMPLERS)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_exact_pf_of_too_much_flow(method):
    sd = np.sqrt(np.log(1.25))
    result, exact = run(changed(FLOW, method=method)), ndtr(-np.log(2) / sd - sd / 2)
    low, high = result.pf_interval or (0.98 * result.pf, 1.02 * result.pf)
    assert low < exact < high and high < 3 * low and not result.fails_below
    assert "errs low" not in str(result)


@long
def test_the_methods_agree_on_a_slope_with_random_flow():
    pair = {"between": ["cohesion", "conductivity"], "rho": -0.5}
    study = changed(
        RANDOM,
        soil={"cohesion": lognormal(7, 0.3), "correlations": [pair]},
        water__boundaries__0__head=normal(18, 0.5),
    )
    low, high = changed(study, method=monte_carlo(6000, only_pf=True)).run(2).pf_interval
    assert high < 2 * low
    for method in (
        {"type": "multilevel", "refine": False},
        "importance_sampling",
        "subset_simulation",
    ):
        own_low, own_high = run(changed(study, method=method)).pf_interval
        assert own_low < high and low < own_high and own_high < 3 * own_low


def test_a_head_may_follow_a_parameter_without_a_new_mesh():
    given = changed(WET, water__boundaries__0__head=normal(18, 0.5), method="fosm")
    followed = changed(
        given, parameters={"river": normal(17, 0.5)}, water__boundaries__0__head="= river + 1"
    )
    assert run(followed).sd == pytest.approx(run(given).sd, rel=0.02)
    assert type(model_of(followed)).__name__ == "Model"
    assert_gradients_match_differences(changed(followed, analysis__solver=PRECISE), step=0.2)


def test_survival_of_a_higher_head_lowers_pf():
    study = changed(
        WET,
        geometry__element_size=5,
        soil={"cohesion": lognormal(8, 0.4), "friction_angle": normal(18, 2)},
        water__boundaries__0__head=normal(17, 1),
        method=monte_carlo(60),
    )
    stood = run(changed(study, survived=[{"water.boundaries.0.head": 19.5}]))
    assert stood.pf < 0.3 * run(study).pf
    with pytest.raises(rf.InputError, match=r"leaves water\.boundaries\.0\.head random"):
        run(changed(study, survived=[{"materials.soil.unit_weight": 21}]))


def test_a_design_finds_the_head_for_a_flow():
    design = {"key": "water.boundaries.0.head", "between": [5, 10], "at_mean": 3}
    dam = changed(cases.rectangular_dam(10, 10, 2, rows=10), design=design)
    assert run(dam).design["value"] == pytest.approx(8, rel=0.01)


def test_conductivity_may_be_conditioned_on_measurements(tmp_path):
    rows = "".join(f"{x},{y},3\n" for x in range(1, 10, 2) for y in range(1, 10, 2))
    (tmp_path / "tests.csv").write_text("x,y,value\n" + rows)
    readings = {"file": str(tmp_path / "tests.csv"), "y": "y", "relative_error": 0.05}
    soil = {"conductivity": lognormal(1, 1, measurements=readings)}
    result = run(changed(FLOW, soil=soil, field={"theta": 30}, method=monte_carlo(10)))
    charny = 3 * (10**2 - 2**2) / (2 * 10)
    assert (result.mean, result.at_mean) == pytest.approx((charny, charny), rel=0.1)
    assert result.sd < 0.1 * result.mean


@pytest.mark.long
def test_a_storm_is_stored_replayed_and_drawn(tmp_path):
    study = changed(STORM, soil={"conductivity": lognormal(1e-6, 1)}, method=monte_carlo(3))
    study = changed(study, water__times=[2000 * DAY, 4000 * DAY])  # until the worst has passed
    result = study.run(1, progress=False, out=tmp_path)
    opened, page = rf.open_result(tmp_path), (tmp_path / "report.html").read_text()
    assert opened.timeline == result.timeline and "The quantity against time" in page
    assert json.loads((tmp_path / "result.json").read_text())["timeline"] == result.timeline
    replay = opened.replay(2)
    assert replay.outcome.timeline[:, 1].min() == result.values[2]
    replay.to_vtu(tmp_path / "flow.vtu")
    saved = meshio.read(tmp_path / "flow.vtu")
    on_the_left = (saved.points[:, 0] == 0) & (saved.points[:, 1] <= 15)
    assert saved.point_data["head"][on_the_left] == pytest.approx(18.3)
    assert {"flow_x", "flow_y", "pore_pressure"} <= saved.cell_data.keys()
    axes = Figure().subplots(2)
    plots.flow(replay, axes[0])
    plots.timeline(opened, axes[1])
    assert axes[0].get_title() == f"Heads and flow at time {replay.outcome.water.time:g}"
    assert len(axes[1].lines) == 3


def test_the_flow_lines_carry_the_flow():
    result = run(cases.rectangular_dam(10, 10, 2))
    assert np.ptp(result.replay().outcome.fields["stream_function"]) == pytest.approx(4.8, rel=0.01)
    assert [axes.get_title() for axes in result.plot().axes][-1] == "Heads and flow lines"


def test_it_keeps_the_contract_of_a_plugin():
    check_study(changed(RANDOM, geometry__element_size=5, method=monte_carlo(3)))


@long
def test_a_sweep_is_the_same_on_two_workers():
    sweep = [{"keys": ["water.boundaries.0.head"], "values": [16, 19]}]
    study = changed(RANDOM, method=monte_carlo(150), sweep=sweep)
    alone, shared = ([one.values for one in study.run(n, progress=False).results] for n in (1, 2))
    assert np.array_equal(alone, shared) and np.mean(alone[0]) > np.mean(alone[1])
