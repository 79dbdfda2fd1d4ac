"""Parameters, past survival and design, with workers, Dask, the store, replay and the report."""

import json

import pytest

import rfemkit as rf
from helpers.lognormal_laws import CLAY_BLOCK, CUT_OF_UNKNOWN_HEIGHT
from helpers.studies import changed, lognormal, monte_carlo, multilevel, normal, run, slope
from rfemkit.evaluation.model import Model

LEVEE = slope(
    5,
    parameters={"rise": normal(0, 1), "su": lognormal(8, 0.1)},
    water={"unit_weight": 9.81, "table": [[0, "= 15 + rise"], [40, 10], [60, 10]]},
    soil={"cohesion": lognormal("= su", 0.3, bias=lognormal(1, 0.1)), "friction_angle": 24},
    field={"theta": 20},
    analysis__model_factor=lognormal(1, 0.05),
    survived=[{"parameters.rise": 0}],
    method=monte_carlo(12),
)
DESIGN = {"key": "parameters.height.mean", "between": [6, 14], "pf": 0.4}
QUICK = multilevel(target_error=0.3)
STUDIES = {
    "survived": LEVEE,
    "outer loop": changed(CUT_OF_UNKNOWN_HEIGHT, method=monte_carlo(12, per_model=3)),
    "design": changed(CUT_OF_UNKNOWN_HEIGHT, method=monte_carlo(20, per_model=1), design=DESIGN),
    "survived, multilevel": changed(LEVEE, method=QUICK),
    "outer loop, multilevel": changed(CUT_OF_UNKNOWN_HEIGHT, method=QUICK),
    "outer loop, form": changed(CUT_OF_UNKNOWN_HEIGHT, method="form"),
    "design, multilevel": changed(
        LEVEE,
        survived=None,
        method=QUICK,
        design={"key": "parameters.su.mean", "between": [5, 30], "beta": 3},
    ),
}
CASES = [pytest.param(name, marks=[pytest.mark.long] * (name != "outer loop")) for name in STUDIES]


@pytest.mark.parametrize("name", CASES)
@pytest.mark.long
def test_a_stored_run_opens_replays_and_resumes(name, tmp_path, monkeypatch):
    result = STUDIES[name].run(workers=1, progress=False, out=tmp_path)
    opened = rf.open_result(tmp_path)
    assert opened.to_dict() == result.to_dict()
    assert json.loads((tmp_path / "result.json").read_text()).items() >= result.to_dict().items()
    for index in 0, len(result.outcomes) // 2, len(result.outcomes) - 1:
        assert opened.replay(index).outcome.value == pytest.approx(result.outcomes["value"][index])
    assert opened.plot().axes
    wanted, evaluate = set(), Model.evaluate
    monkeypatch.setattr(
        Model, "evaluate", lambda m, points, r: wanted.add(r.want) or evaluate(m, points, r)
    )
    again = STUDIES[name].run(workers=1, progress=False, out=tmp_path)
    assert again.to_dict() == result.to_dict() and wanted <= {"mechanism"}


@pytest.mark.long
@pytest.mark.parametrize("name", STUDIES)
def test_workers_and_dask_give_the_very_same_result(name, tmp_path):
    distributed = pytest.importorskip("distributed", reason="pip install '.[dask]'")
    study, expected = STUDIES[name], run(STUDIES[name]).to_dict()
    assert study.run(workers=2, progress=False).to_dict() == expected
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        assert study.run(progress=False, scheduler=cluster.scheduler_address).to_dict() == expected


@pytest.mark.parametrize(
    "settings",
    [
        {"materials.soil.cohesion": "= 2 * su - 50"},
        {"parameters.su.cov": 0.3},
        {"analysis.model_factor": 0.9},
        {"survived": [{"analysis.threshold": 50}]},
    ],
)
@pytest.mark.long
def test_a_store_is_not_resumed_by_a_study_that_only_has_the_same_means(settings, tmp_path):
    study = changed(
        CLAY_BLOCK,
        parameters={"su": lognormal(50, 0.2)},
        soil={"cohesion": "= su"},
        method=monte_carlo(3),
    )
    study.run(workers=1, progress=False, out=tmp_path)
    with pytest.raises(rf.InputError, match=next(iter(settings)).split(".")[0]):
        study.with_settings(settings).run(workers=1, progress=False, out=tmp_path)
