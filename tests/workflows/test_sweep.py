from math import inf

import numpy as np
import pytest
from scipy.stats import norm

import rfemkit as rf
from helpers.analyses import MeanStrength
from helpers.studies import EXAMPLES, changed, lognormal, monte_carlo, run, slope
from rfemkit.evaluation.study_model import model_of
from rfemkit.plugin import FieldSupports
from rfemkit_plugins import Circulant

CLAY = slope(5, soil={"cohesion": lognormal(50, 0.5)}, field={"theta": 10}, method=monte_carlo(8))
COV, THETA = "materials.soil.cohesion.cov", "field.theta"


def swept(study, **axes):
    keys = {"cov": COV, "theta": THETA}
    return run(changed(study, sweep=[rf.Axis(keys=[keys[k]], values=v) for k, v in axes.items()]))


def test_each_point_is_the_study_run_alone_with_the_same_random_numbers(tmp_path):
    sweep = swept(CLAY, theta=[10, inf], cov=[0.1, 0.2, 0.5])
    assert sweep.table("mean").shape == (2, 3) and sweep.settings[2] == {THETA: 10, COV: 0.5}
    assert np.array_equal(sweep.results[2].values, run(CLAY).values)
    assert np.corrcoef(sweep.results[0].values, sweep.results[1].values)[0, 1] > 0.99
    assert sweep.results[1].replay(3).outcome.value == sweep.results[1].values[3]
    assert len(sweep.plot(tmp_path / "sweep.png").axes[0].lines) == 2
    assert sweep.to_dict()["sweep"][5]["settings"][THETA] == "inf"
    assert "Critical cov" in sweep.summary(verbose=True)


@pytest.mark.long
def test_critical_cov_and_worst_case_where_they_are_known():
    """Averaging alone crosses theta = inf where the median just fails: cov = sqrt(1.47^2 - 1)."""
    study = changed(CLAY, analysis=MeanStrength(), method=monte_carlo(1500))
    sweep = swept(study, cov=[0.5, 0.9, 1.3, 2], theta=[inf, 3, 30])
    for row in sweep.critical_cov():
        assert row["interval"][0] < row["cov"] < row["interval"][1]
        assert row["cov"] == pytest.approx(1.077, abs=0.2)
    low, *_, high = sweep.worst_case_theta()
    assert (low["theta"], high["theta"], high["interval"]) == (inf, 3, [3, 3])
    assert low["pf"] == pytest.approx(
        norm.cdf((np.log(1.25) / 2 - np.log(1.47)) / np.log(1.25) ** 0.5), abs=0.04
    )


def test_findings_say_what_the_sweep_lacks():
    with pytest.raises(rf.InputError, match="needs inf"):
        swept(CLAY, theta=[5, 10], cov=[0.1, 0.2]).critical_cov()


def test_a_bad_point_is_refused_before_any_runs():
    with pytest.raises(rf.InputError, match=r"cov: got -1.*In the sweep"):
        swept(changed(CLAY, method__samples=10**6), cov=[0.1, -1])


def test_a_sweep_reads_files_from_beside_its_study(tmp_path, monkeypatch):
    (tmp_path / "job").mkdir()
    (tmp_path / "job" / "study.toml").write_text(
        (EXAMPLES / "soundings.toml").read_text()
        + '[[sweep]]\nkeys = ["materials.clay.cohesion.measurements.file"]\nvalues = ["b.csv"]\n'
    )
    for name in "job/soundings.csv", "job/b.csv", "b.csv":
        (tmp_path / name).write_text("x,elevation,su\n22,9,40\n" + "22,7,45\n" * (name == "b.csv"))
    monkeypatch.chdir(tmp_path)
    study = rf.load("job/study.toml").with_settings(
        {"method": monte_carlo(2), "geometry.element_size": 5}
    )
    assert "conditioned on 1 readings" in run(study).summary(verbose=True)
    (tmp_path / "job" / "b.csv").unlink()
    with pytest.raises(rf.InputError, match="there is no file"):
        study.check()
    assert "conditioned on 2 readings" in changed(study, sweep=study.sweep).check()


@pytest.mark.long
def test_circulant_points_share_their_random_numbers_and_replay(tmp_path):
    study = changed(CLAY, field__type="circulant", method=monte_carlo(25))
    axis = rf.Axis(keys=[THETA], values=[15, 20, 200, inf])
    sweep = changed(study, sweep=[axis]).run(1, progress=False, out=tmp_path)
    alike = np.corrcoef([result.values for result in sweep.results]).diagonal(1)
    assert alike[0] > 0.97 and alike.min() > 0.5
    for results in sweep.results, rf.open_result(tmp_path).results:
        assert results[2].replay(7).outcome.value == sweep.results[2].values[7]
    assert np.array_equal(swept(study, cov=[0.2, 0.5]).results[1].values, run(study).values)


def test_sharing_normals_leaves_each_covariance_as_it_was():
    supports = FieldSupports(CLAY.mesh().polygons)
    fields = [Circulant(theta=theta) for theta in (6, [150, 9], 333, inf)]
    for field in fields:
        own = field.linear_map(supports)
        shared = field.share_normals(own, supports, fields)
        assert shared.dimension > own.dimension
        for unit in np.eye(len(supports))[::9]:
            assert shared.apply(shared.transpose(unit)) == pytest.approx(
                own.apply(own.transpose(unit)), abs=1e-12
            )


def test_a_method_with_no_room_for_shared_normals_still_runs(monkeypatch):
    study = changed(
        CLAY, field__type="circulant", method=monte_carlo(2, sampling="latin_hypercube")
    )
    most = max(model_of(changed(study, field__theta=t)).sampler.dimension for t in (10, 333))
    monkeypatch.setattr("rfemkit_plugins.methods.sampling.monte_carlo.MAX_HYPERCUBE", 2 * most)
    assert "do not share random numbers" in swept(study, theta=[10, 333]).summary(verbose=True)
