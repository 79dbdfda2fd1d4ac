"""What rfemkit 0.2.0 stored opens whole, and replays with the meaning that it had."""

import json

import numpy as np
import pytest

import rfemkit as rf
from helpers.released_stores import FORMAT_2, NAMES_IN_FORMAT_2, unpacked


@pytest.mark.parametrize("name", NAMES_IN_FORMAT_2)
def test_it_opens_whole_and_is_left_unchanged(name, tmp_path):
    before = (unpacked(name, tmp_path, FORMAT_2) / "study.sqlite").read_bytes()
    opened = rf.open_result(tmp_path)
    written = json.loads((tmp_path / "result.json").read_text())
    assert {"format_version": 1, **opened.to_dict()} == written
    opened.to_csv(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "outcomes.csv").read_text()
    assert (tmp_path / "study.sqlite").read_bytes() == before


@pytest.mark.parametrize("name", NAMES_IN_FORMAT_2)
def test_it_replays_under_the_defaults_of_its_day(name, tmp_path):
    opened = rf.open_result(unpacked(name, tmp_path, FORMAT_2))
    for result in getattr(opened, "results", [opened]):
        rows = result.outcomes
        for index in np.linspace(0, len(rows) - 1, 4).astype(int):
            found = result.replay(int(index)).outcome
            assert found.value == pytest.approx(rows["value"][index], rel=0.003)
        on_its_mesh = result.levels[0]["at_mean"] if result.levels else result.at_mean
        assert result.replay().outcome.value == pytest.approx(on_its_mesh, rel=0.003)
        assert np.isfinite(result.example().outcome.value)


@pytest.mark.parametrize("name", ["multilevel", "design", "members", "seepage", "sweep"])
def test_its_report_can_be_written_again(name, tmp_path):
    opened = rf.open_result(unpacked(name, tmp_path, FORMAT_2))
    opened.to_html(tmp_path / "again.html")
    assert opened.fingerprint in (tmp_path / "again.html").read_text("utf-8")
