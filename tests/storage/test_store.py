import shutil
import sqlite3
import tracemalloc
from math import inf

import numpy as np
import pytest

import rfemkit as rf
from helpers.analyses import MeanStrength
from helpers.studies import EXAMPLES, ROOT, changed, lognormal, monte_carlo, run, slope
from rfemkit.api import output_folder
from rfemkit.contracts.registry import installed
from rfemkit.evaluation.model import Model
from rfemkit.storage.store import Store
from rfemkit_plugins import Lognormal

CLAY = slope(
    5, soil={"cohesion": lognormal(50, 0.4)}, field={"theta": [inf, 10]}, method=monte_carlo(12)
)
SWEEP = [{"keys": ["field.theta"], "values": [5, inf]}]


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr(output_folder, "save", lambda folder, result: None)


@pytest.fixture
def solved(monkeypatch):
    """Every point that is solved, other than the mean. Past `limit` of them, Ctrl-C is pressed."""

    class Points(list):
        limit = inf

    points, evaluate = Points(), Model.evaluate

    def counting(model, batch, request):
        if len(points) >= points.limit:
            raise KeyboardInterrupt
        points.extend(batch)
        return evaluate(model, batch, request)

    monkeypatch.setattr(Model, "evaluate", counting)
    return points


def keep(study, folder):
    return study.run(workers=1, progress=False, out=folder)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"method__only_pf": True},
        {"method__sampling": "latin_hypercube"},
        {"sweep": SWEEP},
        {"method": {"type": "form"}},
        pytest.param(
            {"method": {"type": "importance_sampling", "max_solves": 600}}, marks=pytest.mark.long
        ),
        {"method": {"type": "subset_simulation", "samples": 200}, "analysis__threshold": 0.85},
    ],
    ids=str,
)
def test_an_interrupted_run_resumes_to_the_same_result_and_reopens(settings, tmp_path, solved):
    study = changed(CLAY, **settings)
    whole, needed = run(study), len(solved)
    solved.limit = needed + needed // 3
    with pytest.raises(KeyboardInterrupt):
        keep(study, tmp_path)
    with pytest.raises(rf.InputError, match="did not finish"):
        rf.open_result(tmp_path)
    solved.limit = inf
    assert keep(study, tmp_path).to_dict() == whole.to_dict() == rf.open_result(tmp_path).to_dict()
    assert len(solved) <= 2 * needed
    assert rf.open_result(tmp_path).to_dataframe().equals(whole.to_dataframe())


@pytest.mark.parametrize("method", ["form", {"type": "subset_simulation", "samples": 200}], ids=str)
def test_any_analysis_of_an_adaptive_method_replays_from_the_store(method, tmp_path, solved):
    last = len(keep(changed(CLAY, method=method, analysis__threshold=0.85), tmp_path).outcomes) - 1
    stored = rf.open_result(tmp_path)
    solved.clear()
    assert [stored.replay(i).outcome.value for i in (1, last)] == list(
        stored.outcomes["value"][[1, last]]
    )
    assert len(solved) == 2


def test_more_samples_extend_the_run(tmp_path, solved):
    keep(CLAY, tmp_path)
    longer = keep(changed(CLAY, method__samples=20), tmp_path)
    assert (
        len(solved) == 20 and longer.to_dict() == run(changed(CLAY, method__samples=20)).to_dict()
    )


@pytest.mark.parametrize(
    "first, second, said",
    [
        ({}, {"method__seed": 2}, "method.seed is 1, not 2"),
        ({}, {"soil": {"cohesion": lognormal(50, 0.3)}}, "cohesion.cov is 0.4, not 0.3"),
        ({}, {"sweep": SWEEP}, "its sweep"),
        (
            {"soil": {"unit_weight": np.full(38, 20)}},
            {"soil": {"unit_weight": np.full(38, 21)}},
            "unit_weight",
        ),
        (
            {"method__sampling": "latin_hypercube"},
            {"method__samples": 20},
            "method.samples is 12, not 20",
        ),
    ],
)
def test_a_different_study_is_refused_and_nothing_changes(tmp_path, first, second, said):
    study = changed(CLAY, **first)
    keep(study, tmp_path)
    before = (tmp_path / "study.sqlite").read_bytes()
    with pytest.raises(rf.InputError, match=said):
        keep(changed(study, **second), tmp_path)
    assert (tmp_path / "study.sqlite").read_bytes() == before


def test_a_refused_study_does_not_take_the_folder(tmp_path):
    with pytest.raises(rf.InputError, match="Extend it"):
        keep(changed(CLAY, water={"table": [[0, 5], [9, 5]], "unit_weight": 10}), tmp_path)
    assert keep(CLAY, tmp_path).solves == 13


def test_a_result_replays_without_its_files_and_a_changed_mesh_file_is_refused(tmp_path):
    geo = shutil.copy(ROOT / "meshes" / "embankment.geo", tmp_path / "a.geo")
    geo.write_text(geo.read_text().replace("size = 1.0", "size = 3.0"))
    study = changed(
        rf.load(EXAMPLES / "embankment.toml"), geometry__file=geo, method=monte_carlo(3)
    )
    result = keep(study, tmp_path)
    geo.write_text(geo.read_text().replace("size = 3.0", "size = 2.5"))
    with pytest.raises(rf.InputError, match="different mesh"):
        keep(study, tmp_path)
    geo.unlink()
    replay = rf.open_result(tmp_path).replay(2)
    assert replay.outcome.value == result.values[2] and replay.outcome.mechanism is not None
    assert np.array_equal(replay.properties["cohesion"], result.replay(2).properties["cohesion"])


def test_a_plugin_from_a_script_replays_once_it_is_registered(tmp_path, monkeypatch):
    class Mine(Lognormal):
        pass

    registry = installed()
    monkeypatch.setattr(registry, "claims", list(registry.claims))
    rf.register("distribution", "mine", Mine)
    result = keep(
        changed(CLAY, soil={"cohesion": {"distribution": "mine", "mean": 50, "cov": 0.2}}), tmp_path
    )
    assert rf.open_result(tmp_path).replay(1).outcome.value == result.values[1]
    registry.claims.pop()
    assert rf.open_result(tmp_path).mean == result.mean
    with pytest.raises(rf.InputError, match="install or register"):
        rf.open_result(tmp_path).replay(1)


def test_a_plugin_that_raises_on_one_realisation_is_recorded(tmp_path):
    class Fragile(Lognormal):
        def from_normal(self, gaussian):
            if gaussian[0] > 1:
                raise ZeroDivisionError("too strong")
            return super().from_normal(gaussian)

    study = changed(CLAY, field=None, method__samples=30)
    sound, result = (
        run(study),
        keep(changed(study, soil={"cohesion": Fragile(mean=50, cov=0.4)}), tmp_path),
    )
    broken = rf.open_result(tmp_path).outcomes["status"] == b"error"
    assert 0 < broken.sum() == result.unresolved and "ZeroDivisionError: too strong" in str(
        result.warnings
    )
    assert np.array_equal(result.values[~broken], sound.values[~broken])
    assert result.pf_interval[1] > sound.pf_interval[1]


def test_a_second_run_on_a_folder_is_refused(tmp_path):
    with Store(tmp_path, writing=True), pytest.raises(rf.InputError, match="another run is using"):
        keep(CLAY, tmp_path)


def test_other_files_and_later_formats_are_left_alone(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(rf.InputError, match="would be overwritten"):
        keep(CLAY, tmp_path)
    (tmp_path / "study.sqlite").write_text(
        "not a database, and long enough to be taken for one " * 9
    )
    with pytest.raises(rf.InputError, match="not a database"):
        keep(CLAY, tmp_path)
    keep(CLAY, tmp_path / "new")
    sqlite3.connect(tmp_path / "new" / "study.sqlite").execute(
        "PRAGMA user_version = 99"
    ).connection.close()
    with pytest.raises(rf.InputError, match="Upgrade rfemkit"):
        rf.open_result(tmp_path / "new")


@pytest.mark.long
def test_memory_grows_by_only_a_row_a_sample():
    def peak(samples):
        tracemalloc.start()
        run(
            changed(
                CLAY, analysis=MeanStrength(), field=None, method=monte_carlo(samples, only_pf=True)
            )
        )
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    peak(100)  # the first run also fills the caches
    # A peak moves by 0.3 MB with the garbage collector, so the counts stand far apart.
    assert (peak(24000) - peak(4000)) / 20000 < 200  # bytes
