"""What rfemkit 0.1.0 stored, in format 1, opens whole and replays. Never write these again."""

import json
import shutil
import tarfile

import numpy as np
import pytest

import rfemkit as rf
from studies import ROOT

FOLDER = ROOT / "tests" / "data" / "format_1"
NAMES = sorted(path.name.removesuffix(".tar.xz") for path in FOLDER.glob("*.tar.xz"))


def unpacked(name, folder):
    with tarfile.open(FOLDER / f"{name}.tar.xz") as archive:
        for member in archive:
            (folder / member.name).write_bytes(archive.extractfile(member).read())
    return folder


@pytest.mark.parametrize("name", NAMES)
def test_it_opens_whole_and_is_left_unchanged(name, tmp_path):
    before = (unpacked(name, tmp_path) / "study.sqlite").read_bytes()
    opened = rf.open_result(tmp_path)
    written = json.loads((tmp_path / "result.json").read_text())
    assert {"format_version": 1, **opened.to_dict()} == written
    opened.to_csv(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (tmp_path / "outcomes.csv").read_text()
    assert (tmp_path / "study.sqlite").read_bytes() == before


@pytest.mark.parametrize("name", NAMES)
def test_it_replays(name, tmp_path):
    opened = rf.open_result(unpacked(name, tmp_path))
    for result in getattr(opened, "results", [opened]):
        rows = result.outcomes
        for index in np.linspace(0, len(rows) - 1, 12 if "verdicts" in name else 3).astype(int):
            found = result.replay(int(index)).outcome
            if "verdicts" in name:
                assert (found.value < 1) == (rows["status"][index] == b"below")
            else:
                assert found.value == pytest.approx(rows["value"][index], rel=0.003)
        assert result.replay().outcome.value == pytest.approx(result.at_mean, rel=0.003)
        assert len(result.example().properties["unit_weight"]) == result.elements


def test_a_bare_store_opens_and_replays(tmp_path):
    shutil.copy(FOLDER / "study.sqlite", tmp_path)
    stored = rf.open_result(tmp_path)
    assert (stored.solves, stored.elements, len(stored.values)) == (13, 38, 12)
    assert stored.mean == pytest.approx(stored.values.mean()) and stored.history[-1, 1] == stored.pf
    assert stored.replay(5).outcome.value == pytest.approx(stored.values[5], rel=0.002)
