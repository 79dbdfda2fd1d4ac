"""What rfemkit 0.1.0 stored, in format 1, opens whole. Never write these files again."""

import json
import shutil
import tomllib

import numpy as np
import pytest

import rfemkit as rf
from helpers.released_stores import FOLDER, NAMES, unpacked
from helpers.studies import WIDTHS, run
from rfemkit.api import output_folder
from rfemkit.core.input_files import relative_to
from rfemkit.results.result import run_behind
from rfemkit.storage import format_1
from rfemkit_plugins import Slope


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_whole_and_is_left_unchanged(name, tmp_path):
    before = (unpacked(name, tmp_path) / "study.sqlite").read_bytes()
    opened = rf.open_result(tmp_path)
    written = json.loads((tmp_path / "result.json").read_text())
    assert {"format_version": 1, **opened.to_dict()} == written
    opened.to_csv(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "outcomes.csv").read_text()
    assert (tmp_path / "study.sqlite").read_bytes() == before


# Since 0.1.0, these draw other fields from the same seed, or take another path to failure.
OTHER_NUMERICS = "importance_sampling_under_water", "nearly_singular", "nearly_singular_verdicts"


@pytest.mark.parametrize("name", OTHER_NUMERICS)
def test_where_the_numerics_differ_a_replay_is_right_or_refused(name, tmp_path):
    result = rf.open_result(unpacked(name, tmp_path))
    for index in np.linspace(0, len(result.outcomes) - 1, 8).astype(int):
        try:
            found, row = result.replay(int(index)).outcome, result.outcomes[index]
        except rf.InputError as error:
            assert "computed with rfemkit 0.1.0" in str(error)
        else:
            assert_agrees(found, row)


def assert_agrees(found, row):
    if row["status"] in (b"above", b"below"):
        assert (found.value < 1) == (row["status"] == b"below")
    else:
        assert found.value == pytest.approx(row["value"], rel=0.003)


@pytest.mark.parametrize("name", sorted({*NAMES} - {*OTHER_NUMERICS}))
def test_it_replays(name, tmp_path):
    opened = rf.open_result(unpacked(name, tmp_path))
    for result in getattr(opened, "results", [opened]):
        rows = result.outcomes
        for index in np.linspace(0, len(rows) - 1, 12 if "verdicts" in name else 3).astype(int):
            assert_agrees(result.replay(int(index)).outcome, rows[index])
        assert result.replay().outcome.value == pytest.approx(result.at_mean, rel=0.003)
        assert len(result.example().properties["unit_weight"]) == result.elements


@pytest.mark.parametrize("name", ["importance_sampling", "subset_simulation"])
def test_a_method_that_adapts_is_retraced_though_rounding_moves_every_point(
    name, tmp_path, monkeypatch
):
    monkeypatch.setattr(format_1, "digest", lambda numbers: "of other digits")
    result = rf.open_result(unpacked(name, tmp_path))
    found = result.replay(len(result.outcomes) - 1).outcome.value
    assert found == pytest.approx(result.outcomes["value"][-1], rel=0.003)


def test_a_bare_store_opens_and_replays(tmp_path):
    shutil.copy(FOLDER / "study.sqlite", tmp_path)
    stored = rf.open_result(tmp_path)
    assert (stored.solves, stored.elements, len(stored.values)) == (13, 38, 12)
    assert stored.mean == pytest.approx(stored.values.mean()) and stored.history[-1, 1] == stored.pf
    assert stored.replay(5).outcome.value == pytest.approx(stored.values[5], rel=0.002)


def as_it_was_run(name):
    """With the defaults of 0.1.0 written out."""
    tables = tomllib.loads((FOLDER / "studies.toml").read_text())
    with relative_to(FOLDER):
        study = rf.Study(**tables["base"]).with_settings(tables[name])
    settings = {"tension_cutoff": False, "bound_pore_pressure": False}
    settings |= {"method.refine": False, "analysis.count_slivers": True}
    if isinstance(study.geometry, Slope):
        settings |= {f"geometry.{key}": width for key, width in WIDTHS.items()}
    return study.with_settings(settings | ({"water.ponding": True} if study.water else {}))


@pytest.mark.parametrize("name", ["sweep", "section", "subset_simulation"])
def test_a_seed_still_gives_its_numbers(name, tmp_path):
    stored, today = rf.open_result(unpacked(name, tmp_path)), as_it_was_run(name)
    if name == "section":  # another gmsh may number the elements differently
        today = today.with_settings({"geometry": run_behind(stored).model.args[0].study.geometry})
    pairs = (getattr(one, "results", [one]) for one in (stored, run(today)))
    for old, new in zip(*pairs, strict=True):
        assert new.outcomes["value"] == pytest.approx(old.outcomes["value"], rel=0.003)


def test_importance_sampling_starts_alike_and_finds_the_same_pf(tmp_path):
    """Its later draws follow the gradients, so they hang on digits that the solver leaves open."""
    old = rf.open_result(unpacked("importance_sampling", tmp_path))
    new = run(as_it_was_run("importance_sampling"))
    assert new.outcomes["value"][:50] == pytest.approx(old.outcomes["value"][:50], rel=0.003)
    assert old.pf_interval[0] < new.pf < old.pf_interval[1]


@pytest.mark.parametrize("name", ["sweep", "section"])
def test_it_can_be_extended(name, tmp_path, monkeypatch):
    monkeypatch.setattr(output_folder, "save", lambda folder, result: None)
    stored = rf.open_result(unpacked(name, tmp_path))
    as_it_was_run(name).with_settings({"method.samples": 14}).run(1, progress=False, out=tmp_path)
    pairs = (getattr(one, "results", [one]) for one in (stored, rf.open_result(tmp_path)))
    for old, new in zip(*pairs, strict=True):
        assert np.array_equal(new.values[:12], old.values)
        assert new.replay(13).outcome.value == new.values[13]


@pytest.mark.parametrize("name", ["nearly_singular", "circulant_sweep"])
def test_where_a_seed_now_draws_otherwise_it_is_not_mixed_with_new_outcomes(name, tmp_path):
    figures = rf.open_result(unpacked(name, tmp_path)).to_dict()
    with pytest.raises(rf.InputError, match=r"computed with rfemkit 0\.1\.0"):
        as_it_was_run(name).run(1, progress=False, out=tmp_path)
    assert rf.open_result(tmp_path).to_dict() == figures
