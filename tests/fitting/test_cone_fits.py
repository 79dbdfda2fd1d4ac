"""Fitting soundings as they come: smoothed, off the section, through layers, with wild values."""

import shutil
import tomllib

import numpy as np
import pytest

import rfemkit as rf
from helpers.site_files import cone_readings
from helpers.studies import EXAMPLES, changed, run
from rfemkit.cli import main
from rfemkit.fitting.diagnostics import layers_in
from rfemkit.site_data.measurements import readings_of


def fit(readings, **options):
    return rf.fit(rf.Measurements(readings=readings), covariance="separable_markov", **options)


def holds(estimated, truth):
    return estimated.low <= truth <= estimated.high


@pytest.mark.long
@pytest.mark.parametrize(
    "site",
    [
        {},
        {"xs": (0,)},
        {"window": "bell", "theta": 2, "noise": 0.04},
        {"window": "tail", "length": 0.25, "theta": 1, "noise": 0.01},
        {"window": "none", "xs": (0,)},
    ],
    ids=str,
)
def test_intervals_hold_the_vertical_theta_and_the_bias_holds_the_mean(site):
    fits = [fit(cone_readings(seed, **site)) for seed in range(100)]
    theta = sum(holds(one.parameters["theta_vertical"], site.get("theta", 0.5)) for one in fits)
    errors = [np.log(f.parameters["mean"].value / 31.38) / f.errors["mean"] for f in fits]
    mean, smoothed = (np.abs(errors) < 1.96).sum(), sum(one.averaging > 0 for one in fits)
    print(site, theta, mean, smoothed, np.median([one.theta()[1] for one in fits]))
    assert theta >= 85 and mean >= 85
    assert smoothed <= 3 if site.get("window") == "none" else smoothed >= 90


@pytest.mark.long
def test_a_cones_averaging_is_found_in_any_unit_and_is_not_read_as_correlation():
    readings = cone_readings(0, xs=(0, 30))
    metres, feet = fit(readings), fit(readings / [0.3048, 0.3048, 1], length_unit="ft")
    assert (
        metres.averaging
        == pytest.approx(0.1, rel=0.15)
        == pytest.approx(0.3048 * feet.averaging, rel=0.15)
    )
    assert holds(metres.parameters["theta_vertical"], 0.5)
    assert fit(readings[:400], averaging=0).parameters["theta_vertical"].low > 0.5


def test_true_distances_in_plan_are_used():
    readings = cone_readings(1, "none")[::20]
    turned = readings * [0.6, 1, 1]
    found = rf.fit(rf.Measurements(readings=turned, offsets=0.8 * readings[:, 0]))
    assert found.theta() == pytest.approx(rf.fit(rf.Measurements(readings=readings)).theta(), 1e-3)


def layered(seed, mean):
    readings = cone_readings(seed, theta=1)[::10]
    readings[:, 2] *= mean(readings[:, 0], -readings[:, 1])
    return readings


@pytest.mark.parametrize(
    "mean, count",
    [
        (lambda x, depth: 1, 0),
        (lambda x, depth: 0.05 + depth, 0),
        (lambda x, depth: np.where(depth < 3, 1, 5), 2),
        (lambda x, depth: np.where(abs(depth - 4) < 1, 1, 8), 3),
        (lambda x, depth: np.where(depth < 2 + x / 15, 1, 20), 2),
    ],
)
def test_layers_are_told_from_one_soil_and_from_a_trend(mean, count):
    sites = (readings_of(rf.Measurements(readings=layered(seed, mean))) for seed in range(40))
    assert sum(len(layers_in(site)[0]) == count for site in sites) >= 36


@pytest.mark.long
def test_a_fit_across_layers_offers_levels_that_work_and_nothing_to_paste():
    readings = layered(0, lambda x, depth: np.where(depth < 3, 1, 30))[:80]
    found = fit(readings)
    assert found.is_layered and "[materials" not in str(found) and "theta" not in str(found)
    with pytest.raises(rf.InputError, match="no one soil"):
        found.property_table()
    levels = [float(word) for word in found.warnings[0].split("--levels")[1].split()[:2]]
    top = rf.fit(rf.Measurements(readings=readings, levels=levels))
    assert not top.is_layered and 20 < top.parameters["mean"].value < 45
    assert not fit(readings, one_layer=True).is_layered


def test_a_wild_value_is_reported_by_row_and_can_be_left_out():
    readings = cone_readings(2, "none", xs=(0, 20))[::15]
    without = fit(readings).parameters["mean"].value
    readings[17, 2] *= 5
    wild = fit(readings)
    assert any("deviations" in w and "row 17 (" in w for w in wild.warnings)
    assert wild.parameters["mean"].value - without < 0.8 * (readings[:, 2].mean() - without)
    readings[17, 2] *= 4
    with pytest.raises(rf.InputError, match=r"no lognormal field .* the rest are row 17 \("):
        fit(readings)
    clean = rf.fit(rf.Measurements(readings=readings, valid=(1, 200)))
    assert "deviations" not in str(clean) and "left out: row 17" in str(clean)


@pytest.mark.long
def test_from_a_folder_and_a_drawing_to_a_stored_result_that_needs_neither(
    tmp_path, capsys, needs_gmsh
):
    site = shutil.copytree(EXAMPLES / "dike", tmp_path / "site")
    command = f"""fit {site / "cones"} --line 121000 455000 121052.8 455039.6 --cone-factor 15
        --unit-weight 18 --below 0 16 --study {site / "dike.toml"} --material clay --margin 0.2"""
    assert main(command.split()) == 0
    printed = capsys.readouterr().out
    pasted = tomllib.loads(printed[printed.index("[materials") :])["materials"]["clay"]["cohesion"]
    assert pasted["mean"] == pytest.approx(24, 0.1) and 0.15 < pasted["bias"]["cov"] < 0.2
    pasted["measurements"]["levels"] = [-1, -0.5]  # fewer readings are quicker
    method = {"type": "monte_carlo", "samples": 3, "refine": False}
    study = rf.load(site / "dike.toml").with_settings(
        {"geometry.element_size": 4, "method": method}
    )
    result = changed(study, materials__clay__cohesion=pasted).run(
        1, out=tmp_path / "out", progress=False
    )
    del pasted["bias"]
    with pytest.raises(rf.InputError, match=r"bias: missing; the readings come from a cone factor"):
        run(changed(study, materials__clay__cohesion=pasted))
    pasted["bias"] = 1
    del pasted["measurements"]["line"]
    with pytest.raises(rf.InputError, match=r"measurements.line: missing"):
        changed(study, materials__clay__cohesion=pasted).check()
    shutil.rmtree(site)
    assert rf.open_result(tmp_path / "out").replay(2).outcome.value == pytest.approx(
        result.values[2]
    )
