import numpy as np
import pytest

import rfemkit as rf
from helpers.studies import block, changed, factor, lognormal, monte_carlo, normal, run, slope
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import Draw
from rfemkit.results.result import run_behind

THETA, S = np.array([6.0, 3.0]), np.sqrt(np.log(1.09))
POINTS = np.array([[1.3, 0.4], [1.3, 1.5], [1.3, 2.2], [4.6, 3.5], [4.0, 2.0]])
GAUSSIANS = np.array([-1.2, -0.7, 0.1, 1.4, 0.6])


def measured(points, values, error=0.06, **more):
    return {"readings": np.column_stack([points, values]), "relative_error": error, **more}


def exact_covariances(lows):
    """Of unit squares and POINTS under the separable Markov function, in closed form."""

    def once(t):
        return np.sign(t) * THETA / 2 * -np.expm1(-2 * np.abs(t) / THETA)

    def twice(t):
        return THETA / 2 * (np.abs(t) + THETA / 2 * np.expm1(-2 * np.abs(t) / THETA))

    lags, offsets = lows[:, None] - lows, lows[:, None] - POINTS
    cells = (twice(lags + 1) - 2 * twice(lags) + twice(lags - 1)).prod(2)
    points = np.exp(-2 * (np.abs(POINTS[:, None] - POINTS) / THETA).sum(2))
    return cells, (once(offsets + 1) - once(offsets)).prod(2), points


def conditioned_block(generator, rho):
    readings = (20 + 2 * (4 - POINTS[:, 1])) * np.exp(S * GAUSSIANS - S**2 / 2)
    trend = {"gradient": 2, "datum": "surface"}
    soil = {
        "cohesion": lognormal(20, 0.3, trend=trend, measurements=measured(POINTS, readings)),
        "friction_angle": normal(30, 2),
        "correlations": [{"between": ["cohesion", "friction_angle"], "rho": rho}],
    }
    geometry = {"type": "block", "width": 6, "height": 4, "element_size": 1}
    return block(
        geometry=geometry,
        soil=soil,
        field={"type": generator, "theta": THETA, "covariance": "separable_markov"},
    )


@pytest.mark.parametrize(
    "generator, allowed", [("cholesky", 0.005), ("circulant", 0.03), ("las", 0.06)]
)
@pytest.mark.parametrize("rho", [0, -0.6, 1])
def test_conditional_means_and_covariances_match_the_closed_form(generator, allowed, rho):
    model = model_of(conditioned_block(generator, rho))
    cells, cross, points = exact_covariances(model.site.mesh.polygons[:, 0])
    cross, data = np.vstack([cross, rho * cross]), points + (0.06 / S) ** 2 * np.eye(5)
    mean = cross @ np.linalg.solve(data, GAUSSIANS)
    covariance = np.kron([[1, rho], [rho, 1]], cells) - cross @ np.linalg.solve(data, cross.T)
    sampler = model.sampler
    assert np.hstack(sampler.gaussians(np.zeros(sampler.dimension))) == pytest.approx(
        mean, abs=0.004
    )
    matrix = np.array([sampler.by_normals(np.split(row, 2)) for row in np.eye(48)])
    assert matrix @ matrix.T == pytest.approx(covariance, abs=allowed)
    normals = Draw(0, 0).normals(sampler.dimension)
    assert np.hstack(sampler.gaussians(normals)) == pytest.approx(
        mean + matrix @ normals, abs=0.004
    )


SOUNDING = np.column_stack([np.full(8, 30.0), np.linspace(0.5, 14.5, 8)])
WEAK = slope(
    5,
    soil={"cohesion": lognormal(50, 0.3, measurements=measured(SOUNDING, np.full(8, 37.0)))},
    field={"theta": [80, 20]},
)


def test_with_no_field_it_is_the_bayesian_update_of_one_variable():
    sampler = model_of(changed(WEAK, field=None)).sampler
    precision = 8 * (S / 0.06) ** 2
    assert sampler.gaussians(np.zeros(9))[0] == pytest.approx(
        (np.log(37 / 50) / S + S / 2) * precision / (1 + precision)
    )
    assert np.linalg.norm(sampler.by_normals([np.eye(38)[0]])) == pytest.approx(
        (1 + precision) ** -0.5, rel=1e-4
    )


@pytest.mark.parametrize(
    "method",
    [
        monte_carlo(30),
        pytest.param({"type": "importance_sampling", "max_solves": 600}, marks=pytest.mark.long),
        {"type": "subset_simulation", "samples": 200},
        "form",
        {"type": "form", "spatial": True},
        "fosm",
        "extended_fosm",
    ],
    ids=str,
)
def test_every_method_sees_the_measurements_and_so_does_the_mean(method):
    study = changed(WEAK, method=method, analysis__threshold=1.3)
    known, unknown = run(study), run(changed(study, soil={"cohesion.measurements": None}))
    assert 37 / 50 < known.at_mean / unknown.at_mean < 0.85
    assert known.pf == 1 or known.beta < unknown.beta - 0.5
    assert "conditioned on 8 readings" in " ".join(known.assumptions)


@pytest.mark.long
def test_depths_and_elevations_give_the_same_field_and_a_store_needs_no_file(tmp_path):
    table = tmp_path / "vanes.csv"
    table.write_text("x,z,value\n" + "".join(f"30,{15 - y},37\n" for y in SOUNDING[:, 1]))
    by_depth = changed(
        WEAK,
        method=monte_carlo(3),
        soil={"cohesion.measurements": {"file": table, "depth": "z", "relative_error": 0.06}},
    )
    result = by_depth.run(workers=1, progress=False, out=tmp_path / "out")
    assert result.values == pytest.approx(run(changed(WEAK, method=monte_carlo(3))).values)
    table.write_text(table.read_text().replace("37", "38"))
    with pytest.raises(rf.InputError, match=r"different study: its .*readings"):
        changed(by_depth).run(out=tmp_path / "out")
    table.unlink()
    assert rf.open_result(tmp_path / "out").replay(1).outcome.value == result.values[1]
    assert "Where to sound next" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    "row, said",
    [
        ([50, 15, 40], r"row 8 \(40 at 50, 15\) lie outside"),
        ([30, 3, 0], r"row 8 .*cannot come from"),
        ([30, 3, 37_000], "units"),
    ],
)
def test_impossible_readings_are_refused_by_row(row, said):
    readings = np.vstack([np.column_stack([SOUNDING, np.full(8, 37.0)]), row])
    with pytest.raises(rf.InputError, match=rf"^materials.soil.cohesion.measurements: .*{said}"):
        changed(WEAK, soil={"cohesion.measurements.readings": readings}).check()


def test_skipped_readings_and_a_poor_fit_are_reported():
    readings = measured([*SOUNDING, [50, 15]], [20, 90] * 4 + [40], outside="skip")
    said = " ".join(changed(WEAK, soil={"cohesion.measurements": readings}).check().split())
    assert "1 outside the material were skipped" in said and "The measurements scatter" in said


def test_the_mesh_check_keeps_the_measurements():
    check = WEAK.check_mesh(4, workers=1, progress=False)
    unknown = factor(changed(WEAK, soil={"cohesion.measurements": None}))
    assert max(check.mean) < 0.85 * unknown and abs(check.mean_shift) < 0.05


def test_a_soundings_gain_is_the_fall_in_variance_once_it_is_made():
    study = changed(WEAK, field__theta=[20, 10], method=monte_carlo(60))
    result = run(study)
    ranked = result.next_soundings(x=[30, 15, 59], spacing=2)
    assert ranked[0]["x"] == 15 and ranked[-1]["variance_reduction"] < 0.1
    both = np.vstack([SOUNDING, np.column_stack([np.full(10, 15), np.arange(1, 20, 2)])])
    after = changed(study, soil={"cohesion.measurements": measured(both, np.full(18, 37.0))})
    gradient = run_behind(result).estimate.risk.gradient
    before, after = (
        np.sum(model_of(one).sampler.by_normals(gradient) ** 2) for one in (study, after)
    )
    assert ranked[0]["variance_reduction"] == pytest.approx(
        (before - after) / result.sd**2, rel=0.02
    )
