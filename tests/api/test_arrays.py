"""Realisations as arrays: drawn without solving, and exported from a result."""

import numpy as np
import pytest

import rfemkit as rf
from helpers.released_stores import FORMAT_2, unpacked
from helpers.studies import (
    TWO_SLIDES,
    block,
    changed,
    lognormal,
    monte_carlo,
    normal,
    run,
    section,
    slope,
)
from rfemkit.evaluation.model import Model

CLAY = slope(5, soil={"cohesion": lognormal(45, 0.4)}, field={"theta": 10}, method=monte_carlo(6))


@pytest.mark.long
def test_drawing_solves_nothing_and_gives_the_local_averages_of_theory(monkeypatch):
    """Under the separable Markov function, a square's variance is the product of two lines'."""
    monkeypatch.delattr(Model, "solve")
    field = {"theta": 0.5, "covariance": "separable_markov"}
    drawn = block(soil={"cohesion": normal(100, 10)}, field=field).draw(20_000)
    along_a_side = 2 * (1 + np.exp(-1) - 1)  # 2 (a + exp(-a) - 1) / a^2, where a = 2 x 0.25 / 0.5
    assert list(drawn) == ["cohesion"] and drawn["cohesion"].shape == (20_000, 16)
    assert drawn["cohesion"].std(0) == pytest.approx(10 * along_a_side, rel=0.02)


@pytest.mark.parametrize("generator", ["exact", "las", "circulant", "karhunen_loeve"])
def test_the_draws_are_those_that_monte_carlo_solves(generator):
    measured = {"readings": [[11, 5, 30], [11, 15, 60]], "relative_error": 0.1}
    study = changed(
        CLAY,
        field__type=generator,
        parameters={"weight": normal(20, 1)},
        soil={
            "unit_weight": "= weight",
            "cohesion": lognormal(15, 0.4, measurements=measured, bias=lognormal(1, 0.1)),
            "friction_angle": normal(25, 3),
            "correlations": [{"between": ["cohesion", "friction_angle"], "rho": -0.5}],
        },
    )
    result, many, part = run(study), study.draw(200), study.draw(2, start=4)
    for name in "cohesion", "friction_angle", "unit_weight":
        solved = result.replay(5).properties[name]
        for found in many[name][5], part[name][1], result.arrays([5])[name][0]:
            assert found == pytest.approx(solved, rel=1e-10)
    assert np.array_equal(many["parameters.weight"], many["unit_weight"][:, 0])
    assert many["soil.cohesion.bias"].shape == (200,) and part.rows.tolist() == [4, 5]
    assert not np.allclose(study.draw(1, seed=2)["cohesion"], many["cohesion"][0])


@pytest.mark.long
def test_files_and_datasets(tmp_path, needs_gmsh):
    xarray = pytest.importorskip("xarray")
    result = run(changed(TWO_SLIDES, method=monte_carlo(4)))
    arrays = result.arrays(result.values < np.median(result.values), mechanisms=True, workers=1)
    arrays.to_npz(tmp_path / "weak")
    data, row = arrays.to_xarray(), int(arrays.rows[1])
    with np.load(tmp_path / "weak") as saved:
        assert saved["format_version"] == 1
        assert all(np.array_equal(saved[name], data[name]) for name in data.variables)
    assert isinstance(data, xarray.Dataset) and data.sizes["realisation"] == 2
    one, replay = data.sel(realisation=row), result.replay(row)
    assert float(one["value"]) == pytest.approx(result.values[row], rel=2e-3)
    assert np.array_equal(one["velocity_x"], replay.outcome.mechanism.velocity[:, 0])
    assert np.array_equal(one["stress_y"], replay.outcome.fields["stress_y"])
    assert float((one["sliding"] * one["area"]).sum()) == pytest.approx(float(one["slide_area"]))
    assert set(one["cohesion"].values[one["material"] == "bench"]) == {60}


@pytest.mark.long
def test_a_stored_multilevel_run_gives_its_rows(tmp_path):
    changed(CLAY, method={"type": "multilevel", "target_error": 0.5}).run(1, out=tmp_path)
    result = rf.open_result(tmp_path)
    arrays = result.arrays()
    assert np.array_equal(arrays["value"], result.outcomes["value"])
    last = result.replay(int(arrays.rows[-1]))
    assert np.array_equal(arrays["cohesion"][-1], last.properties["cohesion"])


def test_the_rows_that_an_earlier_release_solved_on_finer_meshes_are_left_out(tmp_path):
    result = rf.open_result(unpacked("multilevel", tmp_path, FORMAT_2))
    finer = sorted(set(range(len(result.outcomes))) - set(result.arrays().rows))
    with pytest.raises(rf.InputError, match=f"rows: analysis {finer[0]} is on a mesh of its own"):
        result.arrays(finer[:1])


def test_a_random_theta_is_drawn_and_a_random_geometry_is_refused():
    uncertain = {"a": {"distribution": "uniform", "low": 8, "high": 12}}
    study = changed(CLAY, parameters=uncertain, field__theta="= a")
    result = run(study)
    assert np.array_equal(result.arrays()["cohesion"][4], result.replay(4).properties["cohesion"])
    assert len(set(study.draw(3)["parameters.a"])) == 3
    with pytest.raises(rf.InputError, match=r"changes geometry.height.*Arrays need one mesh"):
        changed(CLAY, parameters=uncertain, geometry__height="= a", geometry__remesh=True).draw(2)


@pytest.mark.parametrize(
    "action, said",
    [
        (lambda: CLAY.draw(3, "cohesoin"), "names: there is no property 'cohesoin'.*cohesion"),
        (lambda: CLAY.draw(0), "count: got 0"),
        (lambda: CLAY.draw(10_000_000), "380,000,000 numbers, past the limit.*start"),
        (lambda: slope(5).draw(3), "nothing in this study is random"),
        (
            lambda: changed(CLAY, sweep=[{"keys": ["field.theta"], "values": [1]}]).draw(1),
            "sweep: it makes many studies",
        ),
        (lambda: run(CLAY).arrays([6]), "rows: got 6; there are 6 analyses"),
        (lambda: run(CLAY).arrays(np.ones(6)), "rows: got .* 6 booleans"),
    ],
)
def test_mistakes(action, said):
    with pytest.raises(rf.InputError, match=said):
        action()


@pytest.mark.parametrize("solver", ["limit", "viscoplastic"])
def test_the_stress_in_a_crushed_block(solver):
    fields = run(block(analysis__solver=solver)).replay().outcome.fields
    assert fields["stress_y"] == pytest.approx(200 * np.sqrt(3), rel=0.01)
    assert np.abs([fields["stress_x"], fields["stress_xy"]]).max() < 2


@pytest.mark.parametrize(
    "analysis",
    [
        "strength_reduction",
        "gravity_increase",
        {"type": "strength_reduction", "solver": "viscoplastic"},
    ],
    ids=str,
)
def test_the_stresses_at_collapse_carry_the_weight_and_do_not_pass_the_strength(analysis):
    """By virtual work, the integral of the total vertical stress is that of weight times height."""
    water = {"table": [[0, 8], [60, 8]], "unit_weight": 10}
    result = run(
        slope(2.5, analysis=analysis, water=water if analysis != "gravity_increase" else None)
    )
    replay, is_reduced = result.replay(), analysis != "gravity_increase"
    fields, mesh = replay.outcome.fields, replay.mesh
    gravity, strength = (1, 50 / result.at_mean) if is_reduced else (result.at_mean, 50)
    total = fields["stress_y"] + fields.get("pore_pressure", 0)
    assert total @ mesh.areas == pytest.approx(
        20 * gravity * mesh.centroids[:, 1] @ mesh.areas, rel=0.01
    )
    radius = np.hypot((fields["stress_x"] - fields["stress_y"]) / 2, fields["stress_xy"])
    assert radius.max() == pytest.approx(strength, rel=0.02)
    under_the_face = np.hypot(*(mesh.centroids - [30, 1]).T).argmin()
    assert fields["stress_xy"][under_the_face] < -0.8 * strength  # the soil above moves right


@pytest.mark.parametrize("side, major", [("active", "stress_y"), ("passive", "stress_x")])
@pytest.mark.long
def test_the_stresses_behind_a_wall(side, major, needs_gmsh):
    """Within a rigid wedge they are not unique, so only the slip band's are Rankine's."""
    wall = {"type": "earth_pressure", "wall": [[0, 0], [0, 5]], "side": side}
    sand = {"unit_weight": 20, "cohesion": 0, "friction_angle": 30}
    replay = run(section([[0, 0], [12, 0], [12, 5], [0, 5]], sand, 0.7, analysis=wall)).replay()
    fields, areas = replay.outcome.fields, replay.mesh.areas
    assert np.average(fields["stress_y"], weights=areas) == pytest.approx(20 * 2.5, rel=0.005)
    band = areas * replay.outcome.mechanism.shear_strain
    share = band @ fields[major] / (band @ (fields["stress_x"] + fields["stress_y"]))
    assert share == pytest.approx(3 / 4, abs=0.02)


def test_tab_completion_shows_only_our_own_names():
    def public(thing):
        return {name for name in dir(thing) if not name.startswith("_")}

    methods = {"run", "check", "check_mesh", "draw", "plot", "mesh", "with_settings", "arguments"}
    methods |= {"case", "profile", "plot_profile"}
    assert public(CLAY) == methods | set(rf.Study.model_fields)
    assert not any(name.startswith("model_") for name in public(CLAY.materials["soil"]))
    documented = rf.Result.__doc__ + " ".join(vars(rf.Result))
    assert all(name in documented for name in public(run(CLAY)))


@pytest.mark.long
def test_the_mechanisms_of_a_run_that_was_corrected_for_the_mesh():
    corrected = run(CLAY.with_settings({"method.refine": True}))
    found = corrected.arrays([0, 3], mechanisms=True, workers=1, progress=False)
    assert np.array_equal(found["value"], corrected.values[[0, 3]])
    assert corrected.replay(3).outcome.on_mesh > 1.01 * found["value"][1]
    assert found["sliding"].any(1).all()
